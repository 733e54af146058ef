"""Two runs' boxes laid over each other: links and offsets are worked out in turn, each from the other."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.threads import cached_property
from .agreement import Agreement, Pairs
from .beliefs import Beliefs, Odds, propagate
from .drift import Drift
from .unrolled import AROUND, Boxes, cut_into_parts
from .votes import REACH_M, cast_votes, rough_offsets

_LEARNING_ROUNDS, _SETTLING_ROUNDS, _PROPAGATION_ROUNDS = 10, 3, 8
_SAMPLE_PIECES = 10
_FEWEST_TO_CENTRE_ON = 8


@dataclass(frozen=True)
class Overlay:
    """`offset_m` is later less earlier at each later box, ALONG and AROUND. It drifts about `base_m`.

    `is_settled` marks the boxes, earlier and then later, that have their partner elsewhere.
    """

    earlier: Boxes
    later: Boxes
    offset_m: Floats
    base_m: Floats
    offset_variance_m2: Floats
    is_settled: Mask
    agreement: Agreement
    drifts: tuple[Drift, ...] = (Drift(), Drift())

    @classmethod
    def by_votes(cls, earlier: Boxes, later: Boxes) -> Self:
        rough = rough_offsets(cast_votes(earlier, later))
        offset_variance_m2 = np.full((2, len(later)), Drift().sd_m ** 2)
        is_settled = np.zeros(len(earlier) + len(later), dtype=bool)
        agreement = Agreement.first_guess(later.girth_m)
        return cls(earlier, later, rough.local_m, rough.base_m, offset_variance_m2, is_settled, agreement)

    def part(self, earlier: Indices, later: Indices | slice) -> Self:
        is_settled = np.append(self.is_settled[earlier], self.is_settled[len(self.earlier) :][later])
        offsets: dict[str, Any] = {
            name: np.ascontiguousarray(getattr(self, name)[:, later])
            for name in ("offset_m", "base_m", "offset_variance_m2")
        }
        return replace(self, earlier=self.earlier[earlier], later=self.later[later], is_settled=is_settled, **offsets)

    def parts(self, size: int) -> list[tuple[Indices, slice]]:
        return cut_into_parts(self.earlier, self.later, size, 2 * REACH_M)

    def sample(self, size: int) -> Self:
        """About `size` later boxes, in whole stretches from all along the line."""
        if len(self.later) <= size:
            return self
        parts = self.parts(size // _SAMPLE_PIECES)
        parts = [part for part in parts if len(part[0])] or parts
        chosen = [parts[n] for n in np.unique(np.linspace(0, len(parts) - 1, _SAMPLE_PIECES).round().astype(int))]
        earlier = np.unique(np.concatenate([near for near, _ in chosen]))
        return self.part(earlier, np.concatenate([np.arange(part.start, part.stop) for _, part in chosen]))

    @cached_property
    def pairs(self) -> Pairs:
        return self.agreement.pairs(self.earlier, self.later.moved(-self.offset_m), self.offset_variance_m2)

    @cached_property
    def odds(self) -> Odds:
        return self.agreement.odds(self.pairs, self.is_settled)

    @cached_property
    def beliefs(self) -> Beliefs:
        return propagate(self.odds, _PROPAGATION_ROUNDS)

    def learnt(self, rounds: int = _LEARNING_ROUNDS) -> Self:
        """With the agreement, drifts and offsets that explain the boxes best, by expectation-maximisation."""
        overlay = self
        for _ in range(rounds):
            agreement = overlay.agreement.with_likeness_of(overlay.pairs, overlay.beliefs)
            agreement = agreement.with_roles_of(overlay.pairs, overlay.odds, overlay.beliefs)
            overlay = replace(overlay._with_new_offsets(refit_drifts=True), agreement=agreement)
        return overlay

    def with_learnt_roles(self, rounds: int = _LEARNING_ROUNDS) -> Self:
        """As `learnt`, but only for how often boxes are linked, which changes when some are settled."""
        agreement = self.agreement
        for _ in range(rounds):
            odds = agreement.odds(self.pairs, self.is_settled)
            agreement = agreement.with_roles_of(self.pairs, odds, propagate(odds, _PROPAGATION_ROUNDS))
        return replace(self, agreement=agreement)

    def taught_by(self, other: "Overlay") -> Self:
        """With what was learnt on a sample, and offsets that are as yet as uncertain as the drift."""
        offset_variance_m2 = np.zeros_like(self.offset_variance_m2) + [[drift.sd_m**2] for drift in other.drifts]
        return replace(
            self,
            agreement=other.agreement,
            drifts=other.drifts,
            offset_variance_m2=np.minimum(offset_variance_m2, self.offset_variance_m2),
        )

    def settled(self, rounds: int = _SETTLING_ROUNDS) -> Self:
        """With offsets that follow from the links."""
        overlay = self
        for _ in range(rounds):
            overlay = overlay._with_new_offsets(refit_drifts=False)
        return overlay

    def _with_new_offsets(self, refit_drifts: bool) -> Self:
        pairs, beliefs, count = self.pairs, self.beliefs, len(self.later)
        misfit_m, variance_m2 = self.agreement.twin_misfit(pairs)
        dof = self.agreement.dof[:, None]
        outlying = (dof + misfit_m**2 / (variance_m2 + pairs.offset_variance_m2)) / (dof + 1)
        as_twin = np.fmax(beliefs.twin / (variance_m2 * outlying), 0)
        as_guest = beliefs.guest / (self.agreement.scatter[:, :1] + pairs.grown_m**2 / 2) * ~np.isnan(misfit_m)
        pulls = np.where(np.isnan(misfit_m), 0, as_twin * misfit_m + as_guest * pairs.apart_m)
        base_m, offset_m, offset_variance_m2, drifts = (
            self.base_m.copy(),
            self.offset_m.copy(),
            self.offset_variance_m2.copy(),
            [],
        )
        for axis, drift in enumerate(self.drifts):
            precision = np.bincount(pairs.j, as_twin[axis] + as_guest[axis], count).astype(np.float64) + 1e-9
            seen_m = offset_m[axis] - base_m[axis] + np.bincount(pairs.j, pulls[axis], count) / precision
            if (beliefs.link * (axis != AROUND or ~np.isnan(misfit_m[AROUND]))).sum() >= _FEWEST_TO_CENTRE_ON:
                mean_m = np.average(seen_m, weights=precision)
                base_m[axis], seen_m = base_m[axis] + mean_m, seen_m - mean_m
            drifts.append(drift.refitted(self.later.along_m, seen_m, precision) if refit_drifts else drift)
            drifted_m, offset_variance_m2[axis] = drifts[-1].predict(self.later.along_m, seen_m, precision)
            offset_m[axis] = base_m[axis] + drifted_m
        return replace(
            self, offset_m=offset_m, base_m=base_m, offset_variance_m2=offset_variance_m2, drifts=tuple(drifts)
        )

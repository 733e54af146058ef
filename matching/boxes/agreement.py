"""How alike two runs report one piece of corrosion, as learnt from the runs, and the odds of a link that follow."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices, Mask
from .beliefs import ALONE, GUEST, HOST, TWIN, Beliefs, Odds
from .pair_odds import weigh_pairs
from .unrolled import ALONG, AREA_CLASSES, AROUND, DEPTH_CLASSES, Boxes, near_pairs

# Each first guess counts for this many boxes, so that a handful cannot overturn it.
_GUESS_WEIGHT = 5.0
_ROLE_GUESS = np.array([0.25, 0.55, 0.1, 0.1])
_EXTRA_GUESTS_GUESS = 0.05
_SCATTER_GUESS_M, _SCATTER_GUESS_DEG = 0.035, 7.0
_LEAST_SCATTER_M = 0.003
_TAILS = np.array([3.0, 5.0, 10.0, 30.0])
_MARGIN_SDS = 4.0
_MARGIN_RANGE_M, _MARGIN_RANGE_DEG = (0.08, 0.6), (12.0, 60.0)
_AREA = 3


@dataclass(frozen=True)
class Pairs:
    """Boxes that lie near each other. `apart_m` is later less earlier; `doubt_m2` is the variance of their offset."""

    earlier: Boxes
    later: Boxes
    i: Indices
    j: Indices
    apart_m: Floats
    grown_m: Floats
    half_m: Floats
    doubt_m2: Floats


@dataclass(frozen=True)
class Agreement:
    """Twins' centres scatter as Student's t with `tails` degrees of freedom, ALONG and AROUND.

    Its variance is `scatter` times (1, the difference of their half sizes squared, their half size squared). The later
    centre moves by `lead` times that difference: 1 if runs agree on where a box starts, 0 if on its centre.
    `likeness` is the correlation of their scores of length, width and depth. The arrays of roles and guests hold one
    entry for each run, and within that for each class of size and depth.
    """

    scatter: Floats
    tails: Floats = field(default_factory=lambda: np.array([5.0, 5.0]))
    lead: float = 0.0
    likeness: Floats = field(default_factory=lambda: np.full(3, 0.4))
    other_side_share: float = 0.1
    role_shares: Floats = field(default_factory=lambda: np.tile(_ROLE_GUESS, (2, 1)))
    role_odds: Floats = field(
        default_factory=lambda: np.tile(
            _ROLE_GUESS / _ROLE_GUESS[ALONE], (2, len(AREA_CLASSES) + 1, len(DEPTH_CLASSES) + 1, 1)
        )
    )
    extra_guests: Floats = field(default_factory=lambda: np.full((2, len(AREA_CLASSES) + 1), _EXTRA_GUESTS_GUESS))

    @classmethod
    def first_guess(cls, girth_m: float) -> Self:
        return cls(np.array([[_SCATTER_GUESS_M**2, 0.2, 0.01], [(_SCATTER_GUESS_DEG * girth_m / 360) ** 2, 0.2, 0.01]]))

    def pairs(self, earlier: Boxes, later: Boxes, doubt_m2: Floats) -> Pairs:
        """The pairs that could be links, once the later boxes have had their offsets taken off."""
        sd_m = np.sqrt(self.scatter[:, 0] + np.quantile(doubt_m2, 0.9, axis=1))
        limits_m = np.array([_MARGIN_RANGE_M, np.multiply(_MARGIN_RANGE_DEG, later.girth_m / 360)])
        margin_m = np.clip(_MARGIN_SDS * sd_m, *limits_m.T)
        i, j = near_pairs(earlier, later, margin_m)
        apart_m = later.centre_m.take(j, axis=1) - earlier.centre_m.take(i, axis=1)
        apart_m[AROUND] = later.wrapped(apart_m[AROUND])
        before_m, after_m = earlier.half_m.take(i, axis=1), later.half_m.take(j, axis=1)
        return Pairs(
            earlier, later, i, j, apart_m, after_m - before_m, (before_m + after_m) / 2, doubt_m2.take(j, axis=1)
        )

    def twin_misfit(self, pairs: Pairs) -> tuple[Floats, Floats]:
        """How far each pair is from where twins would be, and the variance of that apart from the offset's."""
        constant, by_growth, by_size = self.scatter.T[:, :, None]
        variance_m2 = constant + by_growth * pairs.grown_m**2 + by_size * pairs.half_m**2
        return pairs.apart_m - np.array([[self.lead], [0.0]]) * pairs.grown_m, variance_m2

    def odds(self, pairs: Pairs, is_settled: Mask) -> Odds:
        """Each pair's likelihood as twins, and as guest and host, over that of two boxes that merely lie near."""
        earlier, later, i, j = pairs.earlier, pairs.later, pairs.i, pairs.j
        run, area, depth = _classes(earlier, later)
        role = (run * self.role_odds.shape[1] + area) * self.role_odds.shape[2] + depth
        as_twin, as_guest, as_host = (self.role_odds[..., kind].take(role) for kind in (TWIN, GUEST, HOST))
        later_is_larger = np.multiply(*later.half_m)[j] >= np.multiply(*earlier.half_m)[i]
        small = np.where(later_is_larger, i, j + len(earlier))
        large = i + j + len(earlier) - small
        densities = np.concatenate([earlier.per_m2, later.per_m2, earlier.per_m, later.per_m])
        lacks_clock = len(run) * np.isnan(pairs.apart_m[AROUND])
        small_density, large_density = densities[small + lacks_clock], densities[large + lacks_clock]
        surfaces = self._surface_odds(pairs)

        twin, guest, inside, covers, dwarfs = weighed = np.empty((5, len(i)))
        places = pairs.apart_m, pairs.grown_m, pairs.half_m, pairs.doubt_m2
        scores = np.ascontiguousarray(np.hstack([earlier.scores[:_AREA], later.scores[:_AREA]]))
        learnt = scores, self.scatter, self.tails, _t_peak(self.tails), self.likeness
        weigh_pairs(weighed, small, large, len(earlier), *places, *learnt, self.lead)
        twin *= surfaces * as_twin[small] * as_twin[large]
        twin /= np.sqrt(small_density * large_density * self.role_shares[:, TWIN].prod())
        guest *= surfaces * as_guest[small] / (small_density * self.role_shares[:, GUEST][run[small]])
        covers *= np.sqrt(surfaces)
        guests = np.maximum(np.bincount(large, inside, len(run)), 1.0)
        extra_guests = self.extra_guests.take(run * self.extra_guests.shape[1] + area)
        return Odds(small, large, twin, guest, as_host, guests, extra_guests, is_settled, dwarfs, covers)

    def _surface_odds(self, pairs: Pairs) -> Floats:
        """A change of surface counts against a link as far as it is rarer among links than among mere neighbours."""
        sides = pairs.earlier.side[pairs.i] * pairs.later.side[pairs.j]
        by_chance = (1 - _mean_side(pairs.earlier) * _mean_side(pairs.later)) / 2
        return np.where(sides < 0, min(self.other_side_share / by_chance, 1.0), 1.0)

    def with_likeness_of(self, pairs: Pairs, beliefs: Beliefs) -> Self:
        """The scatter and likeness that best explain the twins, each counted by its probability."""
        likely = beliefs.twin > 0.02
        guess = self.first_guess(pairs.later.girth_m)
        misfit_m, _ = self.twin_misfit(pairs)
        scatter, tails, lead = self.scatter.copy(), self.tails.copy(), self.lead
        for axis in (ALONG, AROUND):
            used = likely & ~np.isnan(misfit_m[axis])
            grown_m = pairs.grown_m[axis, used]
            terms = np.array([np.ones(used.sum()), grown_m**2, pairs.half_m[axis, used] ** 2])
            scatter[axis], tails[axis], pull = _fit_scatter(
                misfit_m[axis, used], terms, pairs.doubt_m2[axis, used], beliefs.twin[used], scatter[axis], tails[axis]
            )
            twins = beliefs.twin[used].sum()
            scatter[axis] = (twins * scatter[axis] + _GUESS_WEIGHT * guess.scatter[axis]) / (twins + _GUESS_WEIGHT)
            if axis == ALONG:
                lead += (pull * grown_m) @ misfit_m[axis, used] / (pull @ grown_m**2 + _GUESS_WEIGHT)
        scatter[:, 0] = np.maximum(scatter[:, 0], _LEAST_SCATTER_M**2)

        before, after = pairs.earlier.scores[:_AREA, pairs.i[likely]], pairs.later.scores[:_AREA, pairs.j[likely]]
        weight = beliefs.twin[likely] * ~np.isnan(before + after)
        shared = np.nansum(weight * before * after, axis=1) + _GUESS_WEIGHT * guess.likeness
        spread = np.nansum(weight * (before**2 + after**2) / 2, axis=1) + _GUESS_WEIGHT
        sides = pairs.earlier.side[pairs.i] * pairs.later.side[pairs.j]
        changed = beliefs.link @ (sides < 0) + _GUESS_WEIGHT * guess.other_side_share
        return replace(
            self,
            scatter=scatter,
            tails=tails,
            lead=float(np.clip(lead, -1, 1)),
            likeness=np.clip(shared / spread, 0, 0.98),
            other_side_share=changed / (beliefs.link @ (sides != 0) + _GUESS_WEIGHT),
        )

    def with_roles_of(self, pairs: Pairs, odds: Odds, beliefs: Beliefs) -> Self:
        """How often boxes of each size and depth are alone, twins, guests and hosts."""
        run, area, depth = _classes(pairs.earlier, pairs.later)
        # Where the other run lists nothing far and wide, a box is alone for a reason that says nothing of the rest.
        is_seen = np.append(_has_company(pairs.earlier, pairs.later), _has_company(pairs.later, pairs.earlier))
        extra = np.bincount(odds.large, beliefs.extra_guest, len(run))
        partnered = np.where(odds.is_settled, 1.0, beliefs.roles[TWIN] + beliefs.roles[GUEST])
        shares, role_odds, extra_guests = (
            np.empty_like(a) for a in (self.role_shares, self.role_odds, self.extra_guests)
        )
        for number in (0, 1):
            is_own = (run == number) & is_seen
            is_open = is_own & ~odds.is_settled
            roles = beliefs.roles[:, is_open]
            counts = roles.sum(axis=1) + _GUESS_WEIGHT * _ROLE_GUESS
            overall, shares[number] = counts / counts.sum(), counts / (is_own.sum() + _GUESS_WEIGHT)
            by_area, by_depth = (
                np.array([np.bincount(classes[is_open], role, size) for role in roles]).T + 4 * _GUESS_WEIGHT * overall
                for classes, size in zip((area, depth), role_odds.shape[1:3], strict=True)
            )
            joint = by_area[:, None] * by_depth[None] / overall
            role_odds[number] = joint / joint[..., ALONE, None]
            guests, boxes = (np.bincount(area[is_own], n[is_own], extra_guests.shape[1]) for n in (extra, partnered))
            extra_guests[number] = (guests + _GUESS_WEIGHT * _EXTRA_GUESTS_GUESS) / (boxes + _GUESS_WEIGHT)
        return replace(self, role_shares=shares, role_odds=role_odds, extra_guests=extra_guests)


def _classes(earlier: Boxes, later: Boxes) -> tuple[Indices, Indices, Indices]:
    """The run, class of area and class of depth of every box."""
    area, depth = np.hstack([earlier.classes, later.classes]).astype(np.intp)
    return np.repeat([0, 1], [len(earlier), len(later)]), area, depth


def _has_company(boxes: Boxes, others: Boxes, reach_m: float = 100.0) -> Mask:
    before, after = (np.searchsorted(others.along_m, boxes.along_m + by_m) for by_m in (-reach_m, reach_m))
    return after > before


def _mean_side(boxes: Boxes) -> float:
    return float(boxes.side.sum() / (np.abs(boxes.side).sum() + _GUESS_WEIGHT))


def _t_peak(tails: Floats) -> Floats:
    return np.exp(special.gammaln((tails + 1) / 2) - special.gammaln(tails / 2)) / np.sqrt(np.pi * tails)


def _t_density(misfit: Floats, variance: Floats, tails: Floats) -> Floats:
    return _t_peak(tails) / np.sqrt(variance) * (1 + misfit**2 / (variance * tails)) ** (-(tails + 1) / 2)


def _fit_scatter(
    misfit_m: Floats, terms: Floats, doubt_m2: Floats, weight: Floats, factors: Floats, tails: float
) -> tuple[Floats, float, Floats]:
    """The factors and tails of greatest likelihood, and each pair's weight in a least-squares fit."""
    for _ in range(6):
        variance_m2 = factors @ terms + doubt_m2
        pull = weight * (tails + 1) / (tails * variance_m2 + misfit_m**2)
        seen, expected = terms @ (pull * misfit_m**2 / variance_m2), terms @ (weight / variance_m2)
        factors = factors * ((seen + 1e-9) / (expected + 1e-9)).clip(0.3, 3)
    if weight.sum() > 10 * _GUESS_WEIGHT:
        # Heavier tails go with a narrower core, so each is tried at the same quartiles.
        widths = (special.stdtrit(tails, 0.8) / special.stdtrit(_TAILS, 0.8))[:, None] ** 2
        best = (np.log(_t_density(misfit_m, widths * variance_m2, _TAILS[:, None]) + 1e-300) @ weight).argmax()
        factors, tails = factors * widths[best], _TAILS[best]
    return factors, tails, pull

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
_DOFS = np.array([3.0, 5.0, 10.0, 30.0])
_MARGIN_SDS = 4.0
_MARGIN_RANGE_M, _MARGIN_RANGE_DEG = (0.08, 0.6), (12.0, 60.0)
_AREA = 3
_DOF_GUESS, _LIKENESS_GUESS, _OTHER_SIDE_GUESS = 5.0, 0.4, 0.1
# The factors of the scatter on the difference of two half sizes, and on their mean.
_SIZE_SCATTER_GUESS = (0.2, 0.01)
# The margins suit this share of the boxes, by the variance of their offsets.
_MARGIN_QUANTILE = 0.9
_LEAST_TWIN_PROBABILITY, _MOST_LIKENESS = 0.02, 0.98
# Each class of size or depth leans on the whole run as if on this many boxes.
_CLASS_GUESS_WEIGHT = 4 * _GUESS_WEIGHT
_COMPANY_REACH_M = 100.0
_SCATTER_ROUNDS, _SCATTER_STEP_RANGE = 6, (0.3, 3.0)
_FEWEST_TWINS_TO_FIT_TAILS, _CORE_QUANTILE = 10 * _GUESS_WEIGHT, 0.8


@dataclass(frozen=True)
class Pairs:
    """Boxes that lie near each other. `apart_m` is later less earlier; `offset_variance_m2` is that of their offset."""

    earlier: Boxes
    later: Boxes
    i: Indices
    j: Indices
    apart_m: Floats
    grown_m: Floats
    half_m: Floats
    offset_variance_m2: Floats


@dataclass(frozen=True)
class Agreement:
    """Twins' centres scatter as Student's t with `dof` degrees of freedom, ALONG and AROUND.

    Its variance is `scatter` times (1, the difference of their half sizes squared, their half size squared). The later
    centre moves by `lead` times that difference: 1 if runs agree on where a box starts, 0 if on its centre.
    `likeness` is the correlation of their z-values of length, width and depth. The arrays of roles and guests hold one
    entry for each run, and within that for each class of size and depth.
    """

    scatter: Floats
    dof: Floats = field(default_factory=lambda: np.full(2, _DOF_GUESS))
    lead: float = 0.0
    likeness: Floats = field(default_factory=lambda: np.full(3, _LIKENESS_GUESS))
    other_side_share: float = _OTHER_SIDE_GUESS
    role_shares: Floats = field(default_factory=lambda: np.tile(_ROLE_GUESS, (2, 1)))
    role_odds: Floats = field(
        default_factory=lambda: np.tile(
            _ROLE_GUESS / _ROLE_GUESS[ALONE], (2, len(AREA_CLASSES) + 1, len(DEPTH_CLASSES) + 1, 1)
        )
    )
    extra_guests: Floats = field(default_factory=lambda: np.full((2, len(AREA_CLASSES) + 1), _EXTRA_GUESTS_GUESS))

    @classmethod
    def first_guess(cls, girth_m: float) -> Self:
        sds_m = _SCATTER_GUESS_M, _SCATTER_GUESS_DEG * girth_m / 360
        return cls(np.array([[sd_m**2, *_SIZE_SCATTER_GUESS] for sd_m in sds_m]))

    def pairs(self, earlier: Boxes, later: Boxes, offset_variance_m2: Floats) -> Pairs:
        """The pairs that could be links, once the later boxes have had their offsets taken off."""
        sd_m = np.sqrt(self.scatter[:, 0] + np.quantile(offset_variance_m2, _MARGIN_QUANTILE, axis=1))
        limits_m = np.array([_MARGIN_RANGE_M, np.multiply(_MARGIN_RANGE_DEG, later.girth_m / 360)])
        margin_m = np.clip(_MARGIN_SDS * sd_m, *limits_m.T)
        i, j = near_pairs(earlier, later, margin_m)
        apart_m = later.centre_m.take(j, axis=1) - earlier.centre_m.take(i, axis=1)
        apart_m[AROUND] = later.wrapped(apart_m[AROUND])
        before_m, after_m = earlier.half_m.take(i, axis=1), later.half_m.take(j, axis=1)
        return Pairs(
            earlier,
            later,
            i,
            j,
            apart_m,
            after_m - before_m,
            (before_m + after_m) / 2,
            offset_variance_m2.take(j, axis=1),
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
        places = pairs.apart_m, pairs.grown_m, pairs.half_m, pairs.offset_variance_m2
        z_values = np.ascontiguousarray(np.hstack([earlier.z_values[:_AREA], later.z_values[:_AREA]]))
        learnt = z_values, self.scatter, self.dof, _t_peak(self.dof), self.likeness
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
        likely = beliefs.twin > _LEAST_TWIN_PROBABILITY
        guess = self.first_guess(pairs.later.girth_m)
        misfit_m, _ = self.twin_misfit(pairs)
        scatter, dof, lead = self.scatter.copy(), self.dof.copy(), self.lead
        for axis in (ALONG, AROUND):
            used = likely & ~np.isnan(misfit_m[axis])
            grown_m = pairs.grown_m[axis, used]
            terms = np.array([np.ones(used.sum()), grown_m**2, pairs.half_m[axis, used] ** 2])
            scatter[axis], dof[axis], pull = _fit_scatter(
                misfit_m[axis, used],
                terms,
                pairs.offset_variance_m2[axis, used],
                beliefs.twin[used],
                scatter[axis],
                dof[axis],
            )
            twins = beliefs.twin[used].sum()
            scatter[axis] = (twins * scatter[axis] + _GUESS_WEIGHT * guess.scatter[axis]) / (twins + _GUESS_WEIGHT)
            if axis == ALONG:
                lead += (pull * grown_m) @ misfit_m[axis, used] / (pull @ grown_m**2 + _GUESS_WEIGHT)
        scatter[:, 0] = np.maximum(scatter[:, 0], _LEAST_SCATTER_M**2)

        before, after = pairs.earlier.z_values[:_AREA, pairs.i[likely]], pairs.later.z_values[:_AREA, pairs.j[likely]]
        weight = beliefs.twin[likely] * ~np.isnan(before + after)
        shared = np.nansum(weight * before * after, axis=1) + _GUESS_WEIGHT * guess.likeness
        spread = np.nansum(weight * (before**2 + after**2) / 2, axis=1) + _GUESS_WEIGHT
        sides = pairs.earlier.side[pairs.i] * pairs.later.side[pairs.j]
        changed = beliefs.link @ (sides < 0) + _GUESS_WEIGHT * guess.other_side_share
        return replace(
            self,
            scatter=scatter,
            dof=dof,
            lead=float(np.clip(lead, -1, 1)),
            likeness=np.clip(shared / spread, 0, _MOST_LIKENESS),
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
                np.array([np.bincount(classes[is_open], role, size) for role in roles]).T
                + _CLASS_GUESS_WEIGHT * overall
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


def _has_company(boxes: Boxes, others: Boxes) -> Mask:
    before, after = (
        np.searchsorted(others.along_m, boxes.along_m + by_m) for by_m in (-_COMPANY_REACH_M, _COMPANY_REACH_M)
    )
    return after > before


def _mean_side(boxes: Boxes) -> float:
    return float(boxes.side.sum() / (np.abs(boxes.side).sum() + _GUESS_WEIGHT))


def _t_peak(dof: Floats) -> Floats:
    return np.exp(special.gammaln((dof + 1) / 2) - special.gammaln(dof / 2)) / np.sqrt(np.pi * dof)


def _t_density(misfit: Floats, variance: Floats, dof: Floats) -> Floats:
    return _t_peak(dof) / np.sqrt(variance) * (1 + misfit**2 / (variance * dof)) ** (-(dof + 1) / 2)


def _fit_scatter(
    misfit_m: Floats, terms: Floats, offset_variance_m2: Floats, weight: Floats, factors: Floats, dof: float
) -> tuple[Floats, float, Floats]:
    """The factors and degrees of freedom of greatest likelihood, and each pair's weight in a least-squares fit."""
    for _ in range(_SCATTER_ROUNDS):
        variance_m2 = factors @ terms + offset_variance_m2
        pull = weight * (dof + 1) / (dof * variance_m2 + misfit_m**2)
        seen, expected = terms @ (pull * misfit_m**2 / variance_m2), terms @ (weight / variance_m2)
        factors = factors * ((seen + 1e-9) / (expected + 1e-9)).clip(*_SCATTER_STEP_RANGE)
    if weight.sum() > _FEWEST_TWINS_TO_FIT_TAILS:
        # Heavier tails go with a narrower core, so each is tried at the same width of its core.
        widths = (special.stdtrit(dof, _CORE_QUANTILE) / special.stdtrit(_DOFS, _CORE_QUANTILE))[:, None] ** 2
        best = (np.log(_t_density(misfit_m, widths * variance_m2, _DOFS[:, None]) + 1e-300) @ weight).argmax()
        factors, dof = factors * widths[best], _DOFS[best]
    return factors, dof, pull

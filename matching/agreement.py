"""How alike two runs report one piece of corrosion, as learnt from the runs, and the odds of a link that follow."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from ..core.arrays import Floats, Indices, Mask
from .beliefs import ALONE, GUEST, HOST, TWIN, Beliefs, Odds
from .unrolled import ALONG, AROUND, Boxes, near_pairs

# Each first guess counts for this many boxes, so that a handful cannot overturn it.
_GUESS_WEIGHT = 5.0
_ROLE_GUESS = np.array([0.25, 0.55, 0.1, 0.1])
_EXTRA_GUESTS_GUESS = 0.05
_SCATTER_GUESS_M, _SCATTER_GUESS_DEG = 0.035, 7.0
_LEAST_SCATTER_M = 0.003
_TAILS = np.array([3.0, 5.0, 10.0, 30.0])
_MARGIN_SDS = 4.0
_MARGIN_RANGE_M, _MARGIN_RANGE_DEG = (0.08, 0.6), (12.0, 60.0)
# The share of twins whose length, width or depth says nothing. That of depth lets a fast pit keep its past.
_UNLIKE_SHARES = np.array([[0.03], [0.03], [0.15]])
# The share of guests that stick out of their host.
_OVERHANG_SHARE = 0.15
# A box of this many times another's area, beyond the error of sizing, holds more than that one.
_DWARFING_RATIO, _SIZING_ERROR_M = 2.5, 0.008
_HOSTING_RATIO = 1.4
_DEPTH, _AREA = 2, 3
_AREA_CLASSES, _DEPTH_CLASSES = special.ndtri([0.25, 0.5, 0.75, 0.9, 0.97]), special.ndtri([0.25, 0.5, 0.75])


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
            _ROLE_GUESS / _ROLE_GUESS[ALONE], (2, len(_AREA_CLASSES) + 1, len(_DEPTH_CLASSES) + 1, 1)
        )
    )
    extra_guests: Floats = field(default_factory=lambda: np.full((2, len(_AREA_CLASSES) + 1), _EXTRA_GUESTS_GUESS))

    @classmethod
    def first_guess(cls, girth_m: float) -> Self:
        return cls(np.array([[_SCATTER_GUESS_M**2, 0.2, 0.01], [(_SCATTER_GUESS_DEG * girth_m / 360) ** 2, 0.2, 0.01]]))

    def pairs(self, earlier: Boxes, later: Boxes, doubt_m2: Floats) -> Pairs:
        """The pairs that could be links, once the later boxes have had their offsets taken off."""
        sd_m = np.sqrt(self.scatter[:, 0] + np.quantile(doubt_m2, 0.9, axis=1))
        limits_m = np.array([_MARGIN_RANGE_M, np.multiply(_MARGIN_RANGE_DEG, later.girth_m / 360)])
        margin_m = np.clip(_MARGIN_SDS * sd_m, *limits_m.T)
        i, j = near_pairs(earlier, later, margin_m)
        apart_m = later.centre_m[:, j] - earlier.centre_m[:, i]
        apart_m[AROUND] = later.wrapped(apart_m[AROUND])
        halves_m = earlier.half_m[:, i], later.half_m[:, j]
        is_near = ~(np.abs(apart_m[AROUND]) > halves_m[0][AROUND] + halves_m[1][AROUND] + margin_m[AROUND])
        i, j, (before_m, after_m) = i[is_near], j[is_near], (half_m[:, is_near] for half_m in halves_m)
        return Pairs(
            earlier, later, i, j, apart_m[:, is_near], after_m - before_m, (before_m + after_m) / 2, doubt_m2[:, j]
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
        role_odds = self.role_odds[run, area, depth].T
        later_is_larger = later.half_m.prod(axis=0)[j] >= earlier.half_m.prod(axis=0)[i]
        small, large = np.where(later_is_larger, [i, j + len(earlier)], [j + len(earlier), i])
        has_clock = ~np.isnan(pairs.apart_m[AROUND])
        per_m2, per_m = (np.append(getattr(earlier, name), getattr(later, name)) for name in ("per_m2", "per_m"))
        small_density, large_density = (np.where(has_clock, per_m2[box], per_m[box]) for box in (small, large))
        surfaces = self._surface_odds(pairs)

        misfit_m, variance_m2 = self.twin_misfit(pairs)
        twin = _both_ways(_t_density(misfit_m, variance_m2 + pairs.doubt_m2, self.tails[:, None]))
        twin *= self._likeness_odds(pairs) * surfaces * role_odds[TWIN, small] * role_odds[TWIN, large]
        twin /= np.sqrt(small_density * large_density * self.role_shares[:, TWIN].prod())

        sd_m = np.sqrt(self.scatter[:, :1] + pairs.doubt_m2)
        room_m = np.maximum(np.abs(pairs.grown_m), sd_m / 2)
        within = _blurred_box(pairs.apart_m, room_m, sd_m)
        touching = _blurred_box(pairs.apart_m, 2 * pairs.half_m, sd_m)
        fits = special.expit(np.where(later_is_larger, 1, -1) * pairs.grown_m / (0.1 * pairs.half_m + 0.003) + 1)
        place = (1 - _OVERHANG_SHARE) * _both_ways(within * fits) + _OVERHANG_SHARE * _both_ways(touching)
        # A host is as deep as its deepest guest, which tells between two that overlap.
        deeper_by = np.where(later_is_larger, 1, -1) * (later.scores[_DEPTH, j] - earlier.scores[_DEPTH, i])
        place *= 0.3 + 0.8 * special.expit(3 * np.nan_to_num(deeper_by) + 2)
        guest = place * surfaces * role_odds[GUEST, small] / (small_density * self.role_shares[run[small], GUEST])
        inside = np.bincount(large, _both_ways(2 * room_m * within), len(run))
        guests = np.maximum(inside, 1.0)
        areas = ((pairs.half_m + sign * pairs.grown_m / 2 + _SIZING_ERROR_M).prod(axis=0) for sign in (1, -1))
        log_ratio = np.abs(np.log(np.divide(*areas)))
        dwarfs = special.expit(4 * (log_ratio - np.log(_DWARFING_RATIO)))
        # A pair of one size is left to be twins, as one of them is the larger only by chance.
        guest *= special.expit(10 * (log_ratio - np.log(_HOSTING_RATIO)))
        reach_m = pairs.half_m + np.abs(pairs.grown_m) / 2
        covers = _both_ways(special.expit((reach_m + sd_m - np.abs(pairs.apart_m)) / (0.6 * sd_m))) * np.sqrt(surfaces)
        extra_guests = self.extra_guests[run, area]
        return Odds(small, large, twin, guest, role_odds[HOST], guests, extra_guests, is_settled, dwarfs, covers)

    def _likeness_odds(self, pairs: Pairs) -> Floats:
        """A Gaussian copula for each of length, width and depth."""
        before, after = pairs.earlier.scores[:_AREA, pairs.i], pairs.later.scores[:_AREA, pairs.j]
        rho = self.likeness[:, None]
        copula = np.exp(rho * (before * after - rho * (before**2 + after**2) / 2) / (1 - rho**2)) / np.sqrt(1 - rho**2)
        return np.nanprod(_UNLIKE_SHARES + (1 - _UNLIKE_SHARES) * copula, axis=0)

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
    scores = np.nan_to_num(np.hstack([earlier.scores[_DEPTH:], later.scores[_DEPTH:]]))
    run = np.repeat([0, 1], [len(earlier), len(later)])
    return run, np.searchsorted(_AREA_CLASSES, scores[1]), np.searchsorted(_DEPTH_CLASSES, scores[0])


def _has_company(boxes: Boxes, others: Boxes, reach_m: float = 100.0) -> Mask:
    before, after = (np.searchsorted(others.along_m, boxes.along_m + by_m) for by_m in (-reach_m, reach_m))
    return after > before


def _mean_side(boxes: Boxes) -> float:
    return float(boxes.side.sum() / (np.abs(boxes.side).sum() + _GUESS_WEIGHT))


def _both_ways(density: Floats) -> Floats:
    """ALONG times AROUND, or ALONG alone for a pair that lacks a clock."""
    return density[ALONG] * np.nan_to_num(density[AROUND], nan=1.0)


def _t_density(misfit: Floats, variance: Floats, tails: Floats) -> Floats:
    peak = np.exp(special.gammaln((tails + 1) / 2) - special.gammaln(tails / 2)) / np.sqrt(np.pi * tails)
    return peak / np.sqrt(variance) * (1 + misfit**2 / (variance * tails)) ** (-(tails + 1) / 2)


def _blurred_box(apart_m: Floats, half_m: Floats, sd_m: Floats) -> Floats:
    """The density of a place anywhere within ±`half_m`, reported with a logistic error."""
    scale_m, apart_m = 0.6 * sd_m, np.abs(apart_m)
    return (special.expit((half_m - apart_m) / scale_m) - special.expit((-half_m - apart_m) / scale_m)) / (2 * half_m)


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

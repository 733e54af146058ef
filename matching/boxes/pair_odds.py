"""The odds of each pair of nearby boxes, compiled. `Agreement.odds` gives it what was learnt."""

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.compute.compiled import compiled

# The share of twins whose length, width or depth says nothing. That of depth lets a fast pit keep its past.
_UNLIKE_SHARES = (0.03, 0.03, 0.15)
# The share of guests that stick out of their host.
_OVERHANG_SHARE = 0.15
# A box of this many times another's area, beyond the error of sizing, holds more than that one.
_DWARFING_RATIO, _SIZING_ERROR_M = 2.5, 0.008
_HOSTING_RATIO = 1.4
_DEPTH = 2
# A logistic error of this scale is close to a normal one with a standard deviation of 1.
_LOGISTIC_SCALE = 0.6
# A guest is no longer or wider than its host, to within this share of their half size and this much more.
_FIT_SLACK_SHARE, _FIT_SLACK_M = 0.1, 0.003
# The factor on a guest's odds rises from the floor by the rise, as a logistic of the host's lead in depth.
_DEEPER_FLOOR, _DEEPER_RISE, _DEEPER_SLOPE, _DEEPER_OFFSET = 0.3, 0.8, 3, 2
# How sharply hosting and dwarfing set in at their ratios of area.
_HOSTING_POWER, _DWARFING_POWER = 10, 4


@compiled
def weigh_pairs(
    out: Floats,
    small: Indices,
    large: Indices,
    earlier_count: int,
    apart_m: Floats,
    grown_m: Floats,
    half_m: Floats,
    offset_variance_m2: Floats,
    z_values: Floats,
    scatter: Floats,
    dof: Floats,
    peaks: Floats,
    likeness: Floats,
    lead: float,
) -> None:
    """Fills five rows of `out`, which know nothing of the density of corrosion, of surfaces or of roles.

    They are the density of the pair as twins, and as guest and host; how surely the small box lies inside the large
    one, and how surely it is covered by it; and how surely the large one dwarfs it. The last rows of the pairs' arrays
    are AROUND, and count only where both boxes have a clock. `z_values` has the boxes of both runs.
    """
    for pair in range(len(small)):
        sign = 1.0 if large[pair] >= earlier_count else -1.0
        twin = fitting = touching = inside = covers = area_ratio = 1.0
        for axis in range(2):
            apart, grown, half = apart_m[axis, pair], grown_m[axis, pair], half_m[axis, pair]
            area_ratio *= (half + grown / 2 + _SIZING_ERROR_M) / (half - grown / 2 + _SIZING_ERROR_M)
            if np.isnan(apart):
                continue
            least_m2, freedom = scatter[axis, 0] + offset_variance_m2[axis, pair], dof[axis]
            variance_m2 = least_m2 + scatter[axis, 1] * grown**2 + scatter[axis, 2] * half**2
            misfit_m = apart - lead * grown if axis == 0 else apart
            # Student's t. Its degrees of freedom are whole, so its power is one of a square root.
            root = np.sqrt(1 + misfit_m**2 / (variance_m2 * freedom))
            twin *= peaks[axis] / (np.sqrt(variance_m2) * root ** (int(freedom) + 1))

            # A guest lies anywhere within the room that its host leaves, and is reported with a logistic error.
            sd_m, apart = np.sqrt(least_m2), abs(apart)
            room_m, per_m = max(abs(grown), sd_m / 2), 1 / (_LOGISTIC_SCALE * sd_m)
            within = 1 / (1 + np.exp((apart - room_m) * per_m)) - 1 / (1 + np.exp((apart + room_m) * per_m))
            near = 1 / (1 + np.exp((apart - 2 * half) * per_m)) - 1 / (1 + np.exp((apart + 2 * half) * per_m))
            inside *= within
            fitting *= within / (
                2 * room_m * (1 + np.exp(-sign * grown / (_FIT_SLACK_SHARE * half + _FIT_SLACK_M) - 1))
            )
            touching *= near / (4 * half)
            covers /= 1 + np.exp((apart - half - abs(grown) / 2 - sd_m) * per_m)

        # A Gaussian copula for each of length, width and depth.
        for mark in range(3):
            one, other, rho = z_values[mark, small[pair]], z_values[mark, large[pair]], likeness[mark]
            if not np.isnan(one + other):
                copula = np.exp(rho * (one * other - rho * (one**2 + other**2) / 2) / (1 - rho**2))
                twin *= _UNLIKE_SHARES[mark] + (1 - _UNLIKE_SHARES[mark]) * copula / np.sqrt(1 - rho**2)

        guest = (1 - _OVERHANG_SHARE) * fitting + _OVERHANG_SHARE * touching
        # A host is as deep as its deepest guest, which tells between two that overlap.
        deeper_by = z_values[_DEPTH, large[pair]] - z_values[_DEPTH, small[pair]]
        deeper_by = 0.0 if np.isnan(deeper_by) else deeper_by
        guest *= _DEEPER_FLOOR + _DEEPER_RISE / (1 + np.exp(-_DEEPER_SLOPE * deeper_by - _DEEPER_OFFSET))
        # A pair of one size is left to be twins, as one of them is the larger only by chance.
        area_ratio = max(area_ratio, 1 / area_ratio)
        guest /= 1 + (_HOSTING_RATIO / area_ratio) ** _HOSTING_POWER
        out[0, pair], out[1, pair], out[2, pair], out[3, pair] = twin, guest, inside, covers
        out[4, pair] = 1 / (1 + (_DWARFING_RATIO / area_ratio) ** _DWARFING_POWER)

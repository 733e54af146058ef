"""Links the metal loss of two aligned runs, as boxes on the unrolled pipe."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from ..core.arrays import Floats, Mask
from ..core.boxes import half_width_deg, starts_within, wrapped_deg

# Boxes this far apart can be one defect. The margins widen, up to the limit, where the runs scatter more.
_AXIAL_MARGIN_RANGE_M = (0.05, 0.3)
_CLOCK_MARGIN_RANGE_DEG = (12.0, 40.0)
_FEWEST_PAIRS_TO_LEARN_FROM = 8
_SURFACE_MISMATCH_COST = 1.0


@dataclass(frozen=True)
class BoxLinks:
    """`links` has `earlier_feature_id`, `later_feature_id` and `confidence`. The offset is None if not measurable."""

    links: pd.DataFrame
    clock_offset_deg: float | None


def link_boxes(earlier: pd.DataFrame, later: pd.DataFrame) -> BoxLinks:
    """Link metal-loss features whose `distance_m`, the box's start, is on one odometer.

    Two boxes are linked if each is the other's best fit, or if one lies within the box that fits it best. So a box
    can take in many pits, while neighbours in dense corrosion do not chain together.
    """
    pairs = _nearby_pairs(earlier, later)
    clock_offset_deg = _clock_offset_deg(pairs)
    pairs["turn_deg"] = wrapped_deg(pairs["turn_deg"] - (clock_offset_deg or 0.0))
    shift_m, axial_margin_m, clock_margin_deg = _axial_shift_and_margins(pairs)

    # From here on, sizes are in margins. Without a clock, a pair is judged on distance alone and is less sure.
    axial = (pairs["shift_m"] - shift_m + pairs["later_half_m"] - pairs["earlier_half_m"]).abs() / axial_margin_m
    around = pairs["turn_deg"].abs().fillna(clock_margin_deg) / clock_margin_deg
    halves = {
        side: (pairs[f"{side}_half_m"] / axial_margin_m, pairs[f"{side}_half_deg"] / clock_margin_deg)
        for side in ("earlier", "later")
    }
    axial_gap = (axial - halves["earlier"][0] - halves["later"][0]).clip(lower=0)
    around_gap = (around - halves["earlier"][1] - halves["later"][1]).clip(lower=0)
    for side, (half_length, half_width) in halves.items():
        is_larger = pairs[f"{side}_half_m"] > 1.5 * np.minimum(pairs["earlier_half_m"], pairs["later_half_m"])
        pairs[f"within_{side}"] = is_larger & (axial <= half_length + 0.5) & (around <= half_width + 1)
    # Centres count in proportion to the larger box, as its centre says little about where a pit in it lies.
    reach_along, reach_around = (1 + np.maximum(a, b) for a, b in zip(*halves.values(), strict=True))
    off_centre = (axial / reach_along) ** 2 + (around / reach_around) ** 2
    pairs["cost"] = axial_gap + around_gap + off_centre + _SURFACE_MISMATCH_COST * pairs["surfaces_differ"]
    links = _choose(pairs[(axial_gap <= 1) & (around_gap <= 1)].sort_values(["cost", "earlier", "later"]))
    return BoxLinks(
        pd.DataFrame(
            {
                "earlier_feature_id": earlier["feature_id"].array[links["earlier"].to_numpy()],
                "later_feature_id": later["feature_id"].array[links["later"].to_numpy()],
                "confidence": np.exp(-links["cost"].to_numpy() / 2),
            }
        ),
        clock_offset_deg,
    )


def _nearby_pairs(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """Every pair of boxes within the widest margin along the pipe, at any clock."""
    margin_m = _AXIAL_MARGIN_RANGE_M[1]
    starts_m = [side["distance_m"].to_numpy() for side in (earlier, later)]
    lengths_m = [side["length_mm"].to_numpy() / 1e3 for side in (earlier, later)]
    # Of two boxes that are near, one starts within reach of the other.
    i_first, j_second = starts_within(starts_m[0], lengths_m[0] + margin_m, starts_m[1], "left")
    j_first, i_second = starts_within(starts_m[1], lengths_m[1] + margin_m, starts_m[0], "right")
    i, j = np.concatenate([i_first, i_second]), np.concatenate([j_second, j_first])
    sides = [
        side["surface"].map({"internal": -1.0, "external": 1.0}).to_numpy(dtype=float) for side in (earlier, later)
    ]
    return pd.DataFrame(
        {
            "earlier": i,
            "later": j,
            "shift_m": starts_m[1][j] - starts_m[0][i],
            "turn_deg": wrapped_deg(later["clock_deg"].to_numpy()[j] - earlier["clock_deg"].to_numpy()[i]),
            "earlier_half_m": lengths_m[0][i] / 2,
            "later_half_m": lengths_m[1][j] / 2,
            "earlier_half_deg": _half_width_deg(earlier)[i],
            "later_half_deg": _half_width_deg(later)[j],
            "surfaces_differ": sides[0][i] * sides[1][j] < 0,
        }
    )


def _half_width_deg(boxes: pd.DataFrame) -> Floats:
    return half_width_deg(boxes["width_mm"], boxes["diameter_mm"]).fillna(0).to_numpy()


def _clock_offset_deg(pairs: pd.DataFrame) -> float | None:
    """The most common turn between nearby boxes, if it stands out from chance. A colony counts as one vote a box."""
    pairs = pairs.dropna(subset="turn_deg")
    rivals = np.maximum(*(pairs.groupby(side)[side].transform("size").to_numpy() for side in ("earlier", "later")))
    votes = np.histogram(pairs["turn_deg"], bins=360, range=(-180, 180), weights=1 / rivals)[0]
    peak_deg = ndimage.gaussian_filter1d(votes.astype(float), sigma=8, mode="wrap").argmax() - 179.5
    from_peak_deg = wrapped_deg(pairs["turn_deg"].to_numpy() - peak_deg)
    near = np.abs(from_peak_deg) <= 20
    near_votes = (1 / rivals)[near].sum()
    if near_votes < 3 or stats.poisson.sf(near_votes - 1, votes.sum() * 40 / 360) > 0.01:
        return None
    return float(wrapped_deg(peak_deg + np.median(from_peak_deg[near])))


def _axial_shift_and_margins(pairs: pd.DataFrame) -> tuple[float, float, float]:
    """The typical shift along the pipe, and the two margins, from pairs that have no rival."""
    close = pairs[~(pairs["turn_deg"].abs() > _CLOCK_MARGIN_RANGE_DEG[1])]
    alone = close[~close["earlier"].duplicated(keep=False) & ~close["later"].duplicated(keep=False)]
    if len(alone) < _FEWEST_PAIRS_TO_LEARN_FROM:
        # Too few to learn from, and so few that a wide margin seldom meets the wrong box.
        return 0.0, float(np.mean(_AXIAL_MARGIN_RANGE_M)), float(np.mean(_CLOCK_MARGIN_RANGE_DEG))
    axial_sd_m, clock_sd_deg = (
        stats.median_abs_deviation(alone[column].fillna(0), scale="normal") for column in ("shift_m", "turn_deg")
    )
    # Where one run draws larger boxes, their starts and ends move apart. Only what both have in common is a shift.
    end_shift_m = alone["shift_m"] + 2 * (alone["later_half_m"] - alone["earlier_half_m"])
    return (
        float(np.median([alone["shift_m"].median(), end_shift_m.median(), 0.0])),
        float(np.clip(3 * axial_sd_m, *_AXIAL_MARGIN_RANGE_M)),
        float(np.clip(3 * clock_sd_deg, *_CLOCK_MARGIN_RANGE_DEG)),
    )


def _choose(pairs: pd.DataFrame) -> pd.DataFrame:
    """The links among pairs sorted by cost. Boxes that lose their first choice try again among themselves."""
    chosen = [pairs.head(0)]
    while len(pairs):
        best_for_earlier: Mask = ~pairs["earlier"].duplicated()
        best_for_later: Mask = ~pairs["later"].duplicated()
        is_merged, is_split = best_for_earlier & pairs["within_later"], best_for_later & pairs["within_earlier"]
        links = pairs[(best_for_earlier & best_for_later) | is_merged | is_split]
        chosen.append(links)
        pairs = pairs[~pairs["earlier"].isin(links["earlier"]) & ~pairs["later"].isin(links["later"])]
    return pd.concat(chosen)

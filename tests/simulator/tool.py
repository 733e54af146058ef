"""What a pig reports of a true line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, spatial

from .line import as_year


@dataclass(frozen=True)
class Tool:
    """The default depth error is ±10% of wall at 80% certainty, and four times that for a `wild_share` of readings.

    Pits whose gaps are within `merge_gap_m` are drawn as one box. The clock swings by `clock_swing_deg` every 2 km, and
    each joint has offsets of its own. `covers` is the stretch that the run passes, in shares of the line.
    """

    depth_sd_pct: float = 7.8
    depth_bias_pct: float = 0.0
    wild_share: float = 0.0
    length_sd_mm: float = 7.8
    length_margin_mm: float = 0.0
    threshold_pct: float = 10.0
    missed_share: float = 0.03
    half_detected_pct: float = 0.0
    false_calls: int = 0
    position_sd_m: float = 0.015
    clock_sd_deg: float = 4.0
    clock_offset_deg: float = 0.0
    odometer_start_m: float = 0.0
    odometer_scale: float = 1.0
    slip_sd_m: float = 0.02
    missed_weld_share: float = 0.0
    false_weld_share: float = 0.0
    merge_gap_m: float | None = None
    clock_swing_deg: float = 0.0
    joint_clock_sd_deg: float = 0.0
    joint_shift_sd_m: float = 0.0
    wrong_surface_share: float = 0.0
    reports_centres: bool = False
    is_reversed: bool = False
    covers: tuple = (0.0, 1.0)
    gain: float = 1.0

    def detected(self, depth_pct):
        """The share of pits of this depth."""
        return (1 - self.missed_share) * (1 - 0.5 ** ((depth_pct / max(self.half_detected_pct, 1e-9)) ** 3))


def inspect(line, date, tool, seed):
    """A run's rows in order of distance. `truth` is the row of `line.defects` or `line.welds_m`, or −1 for neither.

    `pits` lists every row of `line.defects` in a box, and its `truth` is the deepest of them.
    """
    rng = np.random.default_rng(seed)
    slip_m = np.cumsum(rng.normal(0, tool.slip_sd_m, len(line.welds_m)))

    def odometer_m(true_m):
        run_m = tool.odometer_scale * true_m + np.interp(true_m, line.welds_m, slip_m)
        return tool.odometer_start_m + (line.welds_m[-1] - run_m if tool.is_reversed else run_m)

    welds = pd.DataFrame({"kind": "weld", "distance_m": line.welds_m, "truth": np.arange(len(line.welds_m))})
    welds = welds[rng.random(len(welds)) >= tool.missed_weld_share]
    fitted = [sleeve for sleeve in line.sleeves if sleeve[2] < as_year(date)]
    ends = ("sleeve_end", "sleeve_start") if tool.is_reversed else ("sleeve_start", "sleeve_end")
    others = [("valve", line.welds_m[1] / 2), ("valve", line.welds_m[-2:].mean())]
    others += [row for sleeve in fitted for row in zip(ends, sleeve, strict=False)]
    metal_loss = _as_the_vendor_draws(_metal_loss(line, date, tool, rng), line, tool, rng)
    false_welds_m = rng.uniform(0, line.welds_m[-1], round(tool.false_weld_share * len(welds)))
    others = pd.DataFrame(others + [("weld", m) for m in false_welds_m], columns=["kind", "distance_m"])
    rows = pd.concat([welds, others.assign(truth=-1), metal_loss])
    if tool.covers != (0, 1):
        rows = rows[(rows["distance_m"] / line.welds_m[-1]).between(*tool.covers)]
    rows = rows.sort_values("distance_m", ascending=not tool.is_reversed, kind="stable", ignore_index=True)
    return rows.assign(
        joint=10 * np.searchsorted(line.welds_m, rows["distance_m"], side="right"),
        distance_m=odometer_m(rows["distance_m"]),
        wall_mm=line.wall_mm,
    )


def _metal_loss(line, date, tool, rng):
    pits = line.defects.assign(depth_pct=100 * line.depth_mm(date) / line.wall_mm, truth=line.defects.index)
    pits["length_mm"] = line.length_mm(date)
    false_calls = pits.sample(tool.false_calls, random_state=rng).assign(
        distance_m=rng.uniform(1, line.welds_m[-1] - 1, tool.false_calls), depth_pct=tool.threshold_pct, truth=-1
    )
    pits = pits[pits["depth_pct"] > 0]
    pits = pits.assign(pits=pits["truth"].map(lambda row: (row,)))
    if tool.merge_gap_m is not None:
        pits = _merged(pits, np.pi * line.diameter_mm / 1e3, tool.merge_gap_m)
    pits = pd.concat([pits, false_calls], ignore_index=True)

    def noisy(column, sd):
        return pits[column] + rng.normal(0, sd, len(pits))

    pits["depth_pct"] *= tool.gain
    wildness = np.where(rng.random(len(pits)) < tool.wild_share, 4, 1) if tool.wild_share else 1
    reported = pits[["surface", "truth", "pits"]].assign(
        kind="metal_loss",
        distance_m=noisy("distance_m", tool.position_sd_m),
        clock_deg=(noisy("clock_deg", tool.clock_sd_deg) + tool.clock_offset_deg) % 360,
        depth_pct=(noisy("depth_pct", wildness * tool.depth_sd_pct) + tool.depth_bias_pct).round().clip(upper=100),
        length_mm=(noisy("length_mm", tool.length_sd_mm) + tool.length_margin_mm).clip(lower=5),
        width_mm=noisy("width_mm", tool.length_sd_mm).clip(lower=5),
    )
    return reported[
        (reported["depth_pct"] >= tool.threshold_pct)
        & (rng.random(len(pits)) >= 1 - tool.detected(pits["depth_pct"] / tool.gain))
    ]


def _merged(pits, girth_m, gap_m):
    """One box round each group of pits on one surface that are joined by small gaps, as deep as the deepest."""
    pits = pits.sort_values("depth_pct", ascending=False, ignore_index=True)
    half_m = pits[["length_mm", "width_mm"]].to_numpy() / 2e3
    centre_m = np.column_stack([pits["distance_m"] + half_m[:, 0], pits["clock_deg"] * girth_m / 360 % girth_m])

    def apart_m(one, other):
        apart = centre_m[one] - centre_m[other]
        return apart - [0, girth_m] * np.round(apart / girth_m)

    tree = spatial.KDTree(centre_m, boxsize=[0, girth_m])
    one, other = tree.query_pairs(2 * half_m.max() + gap_m, p=np.inf, output_type="ndarray").T
    touch = (np.abs(apart_m(one, other)) <= half_m[one] + half_m[other] + gap_m).all(axis=1)
    touch &= pits["surface"].to_numpy()[one] == pits["surface"].to_numpy()[other]
    graph = sparse.coo_array((np.ones(touch.sum()), (one[touch], other[touch])), shape=(len(pits),) * 2)
    group = sparse.csgraph.connected_components(graph, directed=False)[1]
    deepest = np.unique(group, return_index=True)[1]
    from_deepest_m = apart_m(np.arange(len(pits)), deepest[group])
    low_m = pd.DataFrame(from_deepest_m - half_m).groupby(group).min().to_numpy() + centre_m[deepest]
    high_m = pd.DataFrame(from_deepest_m + half_m).groupby(group).max().to_numpy() + centre_m[deepest]
    members = np.split(pits["truth"].to_numpy()[np.argsort(group, kind="stable")], np.cumsum(np.bincount(group))[:-1])
    return pits.iloc[deepest].assign(
        distance_m=low_m[:, 0],
        clock_deg=(low_m + high_m)[:, 1] / 2 * 360 / girth_m % 360,
        length_mm=1e3 * (high_m - low_m)[:, 0],
        width_mm=1e3 * (high_m - low_m)[:, 1],
        pits=list(map(tuple, members)),
    )


def _as_the_vendor_draws(boxes, line, tool, rng):
    joint = np.searchsorted(line.welds_m, boxes["distance_m"])
    shift_m, turn_deg = (
        rng.normal(0, sd, len(line.welds_m) + 1)[joint] for sd in (tool.joint_shift_sd_m, tool.joint_clock_sd_deg)
    )
    clock_deg = boxes["clock_deg"] + turn_deg + tool.clock_swing_deg * np.sin(np.pi * boxes["distance_m"] / 1e3)
    along_box = 0.5 if tool.reports_centres else float(tool.is_reversed)
    other_surface = boxes["surface"].map({"internal": "external", "external": "internal"})
    return boxes.assign(
        distance_m=boxes["distance_m"] + shift_m + along_box * boxes["length_mm"] / 1e3,
        clock_deg=(-clock_deg if tool.is_reversed else clock_deg) % 360,
        surface=boxes["surface"].mask(rng.random(len(boxes)) < tool.wrong_surface_share, other_surface),
    )

"""What a pig reports of a true line."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .line import as_year


@dataclass(frozen=True)
class Tool:
    """The default depth error is ±10% of wall at 80% certainty."""

    depth_sd_pct: float = 7.8
    depth_bias_pct: float = 0.0
    length_sd_mm: float = 7.8
    threshold_pct: float = 10.0
    missed_share: float = 0.03
    false_calls: int = 0
    position_sd_m: float = 0.015
    clock_sd_deg: float = 4.0
    clock_offset_deg: float = 0.0
    odometer_start_m: float = 0.0
    odometer_scale: float = 1.0
    slip_sd_m: float = 0.02
    missed_weld_share: float = 0.0


def inspect(line, date, tool, seed):
    """A run's rows in order of distance. `truth` is the row of `line.defects` or `line.welds_m`, or −1 for neither."""
    rng = np.random.default_rng(seed)
    slip_m = np.cumsum(rng.normal(0, tool.slip_sd_m, len(line.welds_m)))

    def odometer_m(true_m):
        return tool.odometer_start_m + tool.odometer_scale * true_m + np.interp(true_m, line.welds_m, slip_m)

    welds = pd.DataFrame({"kind": "weld", "distance_m": line.welds_m, "truth": np.arange(len(line.welds_m))})
    welds = welds[rng.random(len(welds)) >= tool.missed_weld_share]
    fitted = [sleeve for sleeve in line.sleeves if sleeve[2] < as_year(date)]
    others = pd.DataFrame(
        [("valve", line.welds_m[1] / 2), ("valve", line.welds_m[-2:].mean())]
        + [row for start_m, end_m, _ in fitted for row in (("sleeve_start", start_m), ("sleeve_end", end_m))],
        columns=["kind", "distance_m"],
    )
    rows = pd.concat([welds, others.assign(truth=-1), _metal_loss(line, date, tool, rng)])
    rows = rows.sort_values("distance_m", kind="stable", ignore_index=True)
    return rows.assign(
        joint=10 * np.searchsorted(line.welds_m, rows["distance_m"], side="right"),
        distance_m=odometer_m(rows["distance_m"]),
        wall_mm=line.wall_mm,
    )


def _metal_loss(line, date, tool, rng):
    pits = line.defects.assign(depth_pct=100 * line.depth_mm(date) / line.wall_mm, truth=line.defects.index)
    false_calls = pits.sample(tool.false_calls, random_state=rng).assign(
        distance_m=rng.uniform(1, line.welds_m[-1] - 1, tool.false_calls), depth_pct=tool.threshold_pct, truth=-1
    )
    pits = pd.concat([pits[pits["depth_pct"] > 0], false_calls], ignore_index=True)

    def noisy(column, sd):
        return pits[column] + rng.normal(0, sd, len(pits))

    reported = pits[["surface", "truth"]].assign(
        kind="metal_loss",
        distance_m=noisy("distance_m", tool.position_sd_m),
        clock_deg=(noisy("clock_deg", tool.clock_sd_deg) + tool.clock_offset_deg) % 360,
        depth_pct=(noisy("depth_pct", tool.depth_sd_pct) + tool.depth_bias_pct).round().clip(upper=100),
        length_mm=noisy("length_mm", tool.length_sd_mm).clip(lower=5),
        width_mm=noisy("width_mm", tool.length_sd_mm).clip(lower=5),
    )
    return reported[(reported["depth_pct"] >= tool.threshold_pct) & (rng.random(len(pits)) >= tool.missed_share)]

"""Lays the welds and boxes of every run on the latest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.line.boxes import box_centre_m
from .aligned_runs import History


def list_aligned(history: History, offsets: Mapping[str, pd.DataFrame | None]) -> pd.DataFrame:
    """The rows of `aligned_features`. `offsets` has those of `BoxLinks` to the latest run, by the earlier `run_id`."""
    latest = history.latest
    parts = [latest.welds, latest.metal_loss]
    for run in (run for run in history.runs if run is not latest and history.is_placed(run, latest)):
        welds, boxes = (history.on_current_odometer(rows, run) for rows in (run.welds, run.metal_loss))
        parts += [welds, _with_offsets(boxes, offsets.get(run.run_id))]
    rows = pd.concat([part.reindex(columns=["feature_id", "distance_m", "clock_deg"]) for part in parts])
    rows = rows.rename(columns={"distance_m": "aligned_m", "clock_deg": "aligned_clock_deg"})
    return rows.dropna(subset="feature_id", ignore_index=True)


def _with_offsets(boxes: pd.DataFrame, offsets: pd.DataFrame | None) -> pd.DataFrame:
    if offsets is None:
        return boxes
    centre_m = box_centre_m(boxes)
    shift_m = np.interp(centre_m, offsets["along_m"], offsets["shift_m"])
    turn_deg = np.interp(centre_m, offsets["along_m"], np.unwrap(offsets["turn_deg"], period=360))
    return boxes.assign(distance_m=boxes["distance_m"] + shift_m, clock_deg=(boxes["clock_deg"] + turn_deg) % 360)

"""Gives a defect or a group that lies across a segment's boundary the worse settings of the two sides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..findings import Findings
from ..settings import BURST_TARGETS, Line, Segment
from ..settings.project import DEFAULT_DESIGN_FACTOR
from ..topics import Topic
from .boxes import group_end_m
from .pipe import stated_values

# For each setting, how bad a value is. One that is not known meets every rule, and so is the worst.
_BADNESS: dict[str, Callable[[Any], float]] = {
    "safety_class": lambda name: -BURST_TARGETS[name],
    "design_factor": lambda factor: -(factor or DEFAULT_DESIGN_FACTOR),
    "class_location": lambda number: number or 5,
    "high_consequence": lambda is_high: 2 if is_high is None else is_high,
    "crossing": bool,
}
_WORSE_IF_HIGHER = ("diameter_mm", "maop_mpa")


@dataclass(frozen=True)
class Sides:
    """The whole odometer in pieces, each a stated segment or None. Pieces with the same settings share a kind."""

    line: Line
    edges_m: Floats
    segments: Sequence[Segment | None]
    kinds: Indices

    @classmethod
    def of(cls, line: Line) -> Self:
        starts: dict[float, Segment | None] = {}
        for number, segment in enumerate(line.segments):
            starts[segment.start_m] = segment
            # A millimetre of slack, for one boundary written in two units.
            if all(later.start_m > segment.end_m + 1e-3 for later in line.segments[number + 1 : number + 2]):
                starts[segment.end_m] = None
        segments, placing = [None, *starts.values()], {"name", "start_m", "end_m"}
        stated = [one.model_dump_json(exclude=placing, exclude_defaults=True) if one else "{}" for one in segments]
        return cls(line, np.array(list(starts)), segments, pd.factorize(pd.Series(stated))[0])

    def at(self, distance_m: ArrayLike) -> Indices:
        return np.searchsorted(self.edges_m, np.asarray(distance_m), "right")

    def name(self, side: int) -> str:
        return f'the segment "{segment.name}"' if (segment := self.segments[side]) else "no stated segment"

    def reached(self, start_m: float, end_m: float) -> Sequence[Segment | None]:
        return self.segments[int(self.at(start_m)) : int(self.at(end_m)) + 1]

    def worst(self, setting: str, start_m: float, end_m: float) -> Any:
        stated = (getattr(segment, setting, None) for segment in self.reached(start_m, end_m))
        return max((getattr(self.line, setting, None) if own is None else own for own in stated), key=_BADNESS[setting])


def with_worse_sides(defects: pd.DataFrame, line: Line, findings: Findings) -> pd.DataFrame:
    """`defects`, with the reach and the worse pipe of those whose group lies in segments with different settings."""
    if not line.segments or defects.empty:
        return defects.assign(reach_start_m=np.nan, reach_end_m=np.nan)
    sides, end_m = Sides.of(line), group_end_m(defects)
    start_m = defects["distance_m"].groupby(defects["group_id"]).transform("min").fillna(defects["distance_m"])
    changes = np.cumsum(np.diff(sides.kinds, prepend=0) != 0)
    is_across = (changes[sides.at(start_m)] != changes[sides.at(end_m)]) & (defects["status"] == "active")
    defects = defects.assign(reach_start_m=start_m.where(is_across), reach_end_m=end_m.where(is_across))
    for (from_m, to_m), rows in defects[is_across].groupby(["reach_start_m", "reach_end_m"]):
        reached = sides.reached(from_m, to_m)
        stated = [stated_values(segment) if segment else {} for segment in reached]
        for column in {column for own in stated for column in own}:
            values = [(stated_values(line) | own).get(column, np.nan) for own in stated]
            worse = np.fmax if column in _WORSE_IF_HIGHER else np.fmin
            defects.loc[rows.index, column] = worse(rows[column], worse.reduce(values))
        names = " and ".join(dict.fromkeys(f'"{one.name}"' if one else "unlisted pipe" for one in reached))
        reason = f"This defect, or its group, lies in {names}. It was assessed on the worse of each of their settings."
        findings.flag(Topic.ACROSS_SEGMENTS, reason, rows["feature_id"])
    return defects

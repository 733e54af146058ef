"""Chooses the coordinates that a line's route rests on, or says why there are none."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices
from ...core.errors import SettingsError
from ...core.findings import Findings
from ...core.line.earth import apart_m, in_space_m
from ...core.settings import Line
from ...core.settings.loading import example_line_setting, line_key
from ...core.topics import Topic
from .grids import Converted, from_grid
from .odometer import against_odometer

DEGREES, GRID = ("latitude_deg", "longitude_deg"), ("easting_m", "northing_m")
_WORDS = {DEGREES: "latitudes and longitudes", GRID: "eastings and northings"}
# More than any two datums differ by.
_SAME_PLACE_M = 1000.0


@dataclass(frozen=True)
class RouteSurvey:
    """`status` and `note` are as in `line_plans`. The points are in order of distance, and from the columns `pair`."""

    status: str
    note: str | None = None
    pair: tuple[str, str] = DEGREES
    points: Floats = field(default_factory=lambda: np.empty((3, 0)))


def survey_route(rows: pd.DataFrame, line_id: str, line: Line, findings: Findings) -> RouteSurvey:
    """Its points are three rows: distance, latitude and longitude. Degrees are tried before a map grid."""
    tried = [_tried(rows, pair, line_id, line, findings) for pair in (DEGREES, GRID)]
    found = next((one for one in tried if one.status == "mapped"), None)
    if found is None:
        return min(tried, key=lambda one: ("refused", "needs_crs", "too_few", "none").index(one.status))
    findings.assume(f"{found.note}")
    if all(one.status == "mapped" for one in tried):
        _, degrees, grid = np.intersect1d(tried[0].points[0], tried[1].points[0], return_indices=True)
        gaps_m = apart_m(in_space_m(*tried[0].points[1:, degrees]), in_space_m(*tried[1].points[1:, grid]))
        if len(gaps_m) and (gap_m := np.median(gaps_m)) > _SAME_PLACE_M:
            note = f"The line's {_WORDS[DEGREES]} lie {gap_m / 1e3:,.0f} km from its {_WORDS[GRID]} on {line.crs}."
            findings.flag(
                Topic.DOUBTFUL_COORDINATES, f"{note} The map has the former. Check the zone of crs, and the columns."
            )
    return found


def given(rows: pd.DataFrame, pair: tuple[str, str]) -> tuple[Indices, Floats, Floats]:
    """The rows that have both of a pair of coordinates, and those. Two zeros stand for no position."""
    first, second = (
        rows[name].to_numpy(float, na_value=np.nan) if name in rows else np.full(len(rows), np.nan) for name in pair
    )
    known = np.flatnonzero(np.isfinite(first + second) & ((first != 0) | (second != 0)))
    return known, first[known], second[known]


def in_degrees(first: Floats, second: Floats, pair: tuple[str, str], line: Line) -> Converted:
    if pair == GRID:
        return from_grid(first, second, str(line.crs))
    return Converted(first, second - 360 * np.round(second / 360), f"{_WORDS[pair]}, taken to be on WGS 84")


def _tried(rows: pd.DataFrame, pair: tuple[str, str], line_id: str, line: Line, findings: Findings) -> RouteSurvey:
    known, first, second = given(rows, pair)
    at_m, once = np.unique(rows["distance_m"].to_numpy(float)[known], return_index=True)
    known, first, second, words = known[once], first[once], second[once], _WORDS[pair]
    if len(at_m) < 2:
        counts = [int((rows[name].fillna(0) != 0).sum()) if name in rows else 0 for name in pair]
        if not any(counts):
            return RouteSurvey("none")
        note = f"The line's {words} give no route, as fewer than two rows have both."
        if pair == DEGREES and counts[1] > 1:
            note += " If the latitudes were unreadable, the two columns may be swapped."
        findings.flag(Topic.NOT_MAPPED, note)
        return RouteSurvey("too_few", note)
    if pair == GRID and not line.crs:
        note = (
            f"The line's {words} cannot be mapped without their grid. Set {line_key(line_id)}.crs, for example: "
            f"{example_line_setting('crs')}"
        )
        if len(given(rows, DEGREES)[0]) < 2:
            findings.flag(Topic.NOT_MAPPED, note)
        return RouteSurvey("needs_crs", note)
    try:
        found = in_degrees(first, second, pair, line)
    except SettingsError as error:
        findings.refuse(note := f"{line_key(line_id)}.{error}")
        return RouteSurvey("needs_crs", note)
    agreement = against_odometer(at_m, found.latitude_deg, found.longitude_deg)
    if agreement.contradiction:
        swapped = in_degrees(second, first, pair, line)
        is_swapped = not against_odometer(at_m, swapped.latitude_deg, swapped.longitude_deg).contradiction
        advice = "Check the columns and their unit" + f", and the zone and unit of crs = {line.crs}" * (pair == GRID)
        advice = "They would fit if swapped, so name each under the run's columns" if is_swapped else advice
        note = f"The line's {words} contradict its odometer, and are not mapped: {agreement.contradiction}. {advice}."
        findings.flag(Topic.DOUBTFUL_COORDINATES, note)
        return RouteSurvey("refused", note)
    if len(stray := known[~agreement.is_kept]):
        reason = f"This row's {words} do not fit the odometer and the rows around it. The map places it by those."
        findings.flag(Topic.DOUBTFUL_COORDINATES, reason, rows["feature_id"].iloc[stray])
    points = np.stack([at_m, found.latitude_deg, found.longitude_deg])[:, agreement.is_kept]
    # A position that is only repeated belongs to the first row that has it.
    points = points[:, np.append(True, np.diff(points[1:]).any(axis=0))]
    note = (
        f"The route rests on {points.shape[1]:,} {found.method}, from {points[0, 0]:,.0f} to {points[0, -1]:,.0f} m. "
        f"It starts at latitude {points[1, 0]:.5f}, longitude {points[2, 0]:.5f}."
    )
    return RouteSurvey(
        "mapped", note + " A wrong zone would move it whole, so check that." * (pair == GRID), pair, points
    )

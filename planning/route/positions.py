"""A line's route, and the positions of its defects and markers on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices
from ...core.compute import ids
from ...core.compute.frames import rows_of, texts_at
from ...core.findings import Findings
from ...core.line.earth import along, apart_m, in_space_m
from ...core.settings import Line
from ...core.tables.network import DEFECT_POSITIONS, POSITION_SOURCES, ROUTE, ROUTE_MARKERS
from ..places import COORDINATES, LONGEST_INTERPOLATION_M, SURVEYED
from .odometer import can_be_joined
from .survey import RouteSurvey, given, in_degrees, survey_route

_TOLERANCE_M, _MOST_POINTS = 0.5, 5000
_TABLES = (ROUTE, DEFECT_POSITIONS, ROUTE_MARKERS)


@dataclass(frozen=True)
class LinePositions:
    """The `tables` `route`, `defect_positions` and `route_markers`, and the route's `summary` for `line_plans`."""

    tables: dict[str, pd.DataFrame]
    summary: dict[str, str | None]


def locate(
    defects: pd.DataFrame, latest: pd.DataFrame, features: pd.DataFrame, line_id: str, line: Line, findings: Findings
) -> LinePositions:
    """By the coordinates of the `latest` run, or those that `surroundings` has put into `features` in their stead."""
    surveyed = features["kind"] == SURVEYED
    columns = ["feature_id", "distance_m", *COORDINATES]
    rows = rows_of(features, surveyed, columns) if surveyed.any() else latest
    survey = survey_route(rows, line_id, line, findings)
    summary = {"route_status": survey.status, "route_note": survey.note}
    if survey.status != "mapped":
        return LinePositions({table.name: table.empty() for table in _TABLES}, summary)
    if surveyed.any():
        run_id = rows["feature_id"].iloc[0].rpartition(":")[0]
        findings.assume(f"The latest run has no coordinates, so the route is that of the run {run_id}.")
    route = pd.DataFrame(survey.points[:, thinned(survey.points)].T, columns=ROUTE.names[1:])
    placed = _placed(defects, "defect_id", survey, line)
    if len(placed) < len(defects):
        findings.assume(f"{len(defects) - len(placed):,} defects lie beyond the route's ends, and are on no map.")
    markers = _placed(rows_of(latest, latest["kind"] == "reference", columns), "feature_id", survey, line)
    tables = zip(_TABLES, (route, placed, markers), strict=True)
    return LinePositions({table.name: table.conform(own, line_id=line_id) for table, own in tables}, summary)


def thinned(points: Floats) -> Indices:
    """The points of a route between which the rest can be interpolated by distance, to half a metre.

    This is Douglas and Peucker's method, with every stretch split at once. A very winding route ends less exact.
    """
    at_m, space_m = points[0], in_space_m(*points[1:])
    # A metre's detail adds nothing, and a crowded line has many rows in each.
    open_ = np.flatnonzero(np.diff(np.floor(at_m), prepend=-np.inf))
    kept = np.unique([0, len(at_m) - 1])
    while len(open_) and len(kept) < _MOST_POINTS:
        between = np.stack([np.interp(at_m[open_], at_m[kept], axis[kept]) for axis in space_m])
        off_m = apart_m(between, space_m[:, open_])
        firsts = np.flatnonzero(np.diff(np.searchsorted(kept, open_, "right"), prepend=-1))
        worst_m = np.repeat(np.maximum.reduceat(off_m, firsts), np.diff(firsts, append=len(open_)))
        splits = np.flatnonzero((off_m == worst_m) & (off_m > _TOLERANCE_M))
        splits = splits[np.argsort(-off_m[splits], kind="stable")[: _MOST_POINTS - len(kept)]]
        kept, open_ = np.union1d(kept, open_[splits]), open_[worst_m > _TOLERANCE_M]
    return kept


def with_positions(dig_defects: pd.DataFrame, positions: pd.DataFrame) -> pd.DataFrame:
    """`dig_defects`, with the degrees of those that lack them, as a line on a map grid does."""
    if positions.empty or not (is_lacking := dig_defects["latitude_deg"].isna()).any():
        return dig_defects
    close = rows_of(positions, positions["position_from"] != "approximate").reset_index(drop=True)
    found = close.reindex(ids.positions(dig_defects["defect_id"], close["defect_id"])).set_axis(dig_defects.index)
    return dig_defects.assign(
        latitude_deg=dig_defects["latitude_deg"].mask(is_lacking, found["latitude_deg"]),
        longitude_deg=dig_defects["longitude_deg"].mask(is_lacking, found["longitude_deg"]),
        coordinates_from=dig_defects["coordinates_from"].fillna(found["position_from"]),
    )


def _placed(rows: pd.DataFrame, key: str, survey: RouteSurvey, line: Line) -> pd.DataFrame:
    """Each row's own position if that fits the route, or else the route's at its distance."""
    at_m, route_m = rows["distance_m"].to_numpy(float), survey.points[0]
    latitude_deg, longitude_deg = along(at_m, *survey.points)
    after = np.searchsorted(route_m, at_m).clip(1, len(route_m) - 1)
    source = np.where(route_m[after] - route_m[after - 1] <= LONGEST_INTERPOLATION_M, 1, 2)
    is_placed = (at_m >= route_m[0]) & (at_m <= route_m[-1])
    known, first, second = given(rows, survey.pair)
    if len(known):
        own = in_degrees(first, second, survey.pair, line)
        own_m, space_m = in_space_m(own.latitude_deg, own.longitude_deg), in_space_m(*survey.points[1:])
        fits = np.logical_and(
            *(can_be_joined(own_m, space_m[:, side], at_m[known] - route_m[side]) for side in after[known] - [[1], [0]])
        )
        known = known[fits]
        latitude_deg[known], longitude_deg[known] = own.latitude_deg[fits], own.longitude_deg[fits]
        source[known], is_placed[known] = 0, True
    placed = {key: rows[key].array, "distance_m": at_m, "latitude_deg": latitude_deg, "longitude_deg": longitude_deg}
    found = pd.DataFrame(placed | {"position_from": texts_at(POSITION_SOURCES, source)})
    return rows_of(found, is_placed).reset_index(drop=True)

"""Sends to review what a run may hold, but seldom does, and what would make its results safer if it were wrong."""

import numpy as np
import pandas as pd

from ...core.findings import as_text
from ...core.line.depths import has_depth
from ...core.topics import Topic
from ..columns.body import Body
from ..columns.header import SourceColumn
from ..files.grid import quoted

_FEWEST_DEPTHS, _FEWEST_ROWS = 3, 8
# Tools report from 10% of the wall, and size nothing this short.
_SHALLOW_PCT, _SHORT_MM, _ROWS_OF_A_STRETCH = 8.0, 4.5, 10
_WALL_IF_UNKNOWN_MM = 12.7
# Pipe at a crossing can have twice the line's wall.
_THICKER_THAN_LINE, _THICKER_THAN_JOINT = 2.2, 1.3
_STRAY_GAP_M, _STRAY_GAPS, _MOST_STRAYS = 150.0, 10.0, 3
_LEAST_STEP_BACK_M = 1.0


def flag_depth_unit(body: Body, features: pd.DataFrame, columns: list[SourceColumn]) -> None:
    """Depths in mm or inches under a header in % are all less than the wall."""
    column = next((c for c in columns if c.field == "depth" and c.unit in ("%", "fraction")), None)
    loss = features.loc[(features["kind"] == "metal_loss") & features["depth_mm"].isna(), ["depth_pct", "wall_mm"]]
    if column is None or column.unit_is_stated or len(loss) < _FEWEST_DEPTHS:
        return
    unit, numbers_mm = "mm", loss["depth_pct"]
    if column.unit == "fraction":
        unit, numbers_mm = "in", loss["depth_pct"] / 100 * 25.4
    is_usual = any(c.unit == "in" for c in columns) if unit == "in" else numbers_mm.median() < _SHALLOW_PCT
    if is_usual and (numbers_mm <= loss["wall_mm"].fillna(_WALL_IF_UNKNOWN_MM)).mean() > 0.98:
        body.findings.flag(
            Topic.DOUBTFUL_DEPTH,
            f'{body.grid.place}: the depths under "{column.header}" were read as up to {loss["depth_pct"].max():.3g}% '
            f"of wall, but would fit within the wall as {unit} too, and then be deeper. State their unit for the run: "
            f'units = {quoted(body.settings.units | {"depth": unit})}, or "{column.unit}".',
        )


def flag_sizes(body: Body, features: pd.DataFrame, is_start: pd.Series, columns: list[SourceColumn]) -> None:
    loss = features.loc[features["kind"] == "metal_loss", ["feature_id", "distance_m", "length_mm", "wall_mm"]]
    stated = {column.field for column in columns if column.unit_is_stated}
    stretch = np.arange(len(loss)) * max(len(loss) // _ROWS_OF_A_STRETCH, 1) // max(len(loss), 1)
    is_short = (loss["length_mm"] < _SHORT_MM).groupby(stretch).transform("mean") >= 0.7
    if is_short.sum() >= _FEWEST_DEPTHS and "length" not in stated:
        body.findings.flag(
            Topic.DOUBTFUL_SIZE,
            f"{body.grid.place}: from {loss['distance_m'][is_short].min():,.0f} to "
            f"{loss['distance_m'][is_short].max():,.0f} m, metal loss is mostly under {_SHORT_MM:g} mm long. The "
            "lengths may be in inches or cm. Check them, and state units.length for the run.",
        )
    welds = features.loc[is_start, ["distance_m", "wall_mm"]].sort_values("distance_m")
    walls_mm = np.append(welds["wall_mm"], np.nan)
    joint_mm = walls_mm[np.searchsorted(welds["distance_m"], loss["distance_m"], "right") - 1]
    # A weld's row can state the wall of the joint before it, and a change of wall can follow it.
    next_mm = walls_mm[np.searchsorted(welds["distance_m"], loss["distance_m"], "right")]
    has_changes = (features["role"] == "wall_change").any()
    is_odd = (loss["wall_mm"] > _THICKER_THAN_JOINT * np.maximum(joint_mm, next_mm)) & (not has_changes)
    usual_mm = features["wall_mm"].median()
    thick = loss[is_odd | (loss["wall_mm"] > _THICKER_THAN_LINE * usual_mm)]
    if len(thick):
        body.findings.flag(
            Topic.DOUBTFUL_SIZE,
            f"{body.grid.place}: {len(thick)} rows of metal loss, the first at {thick['distance_m'].min():,.1f} m, "
            f"have a wall of up to {thick['wall_mm'].max():.4g} mm, far more than the pipe around them. The run's "
            f"usual wall is {usual_mm:.4g} mm. They were assessed as listed: check the wall.",
            thick["feature_id"].head(1),
        )


def flag_sized_others(body: Body, features: pd.DataFrame) -> None:
    """A row with a depth and a length is an anomaly, whatever its type says."""
    could = features["kind"].isin(["girth_weld", "other", "reference"]) & (features["length_mm"] > 0)
    # The settings settle a type, unless that leaves a run with sized rows and no corrosion.
    is_settled = features["reported_type"].isin(body.own_types) & (features["kind"] == "metal_loss").any()
    rows = features[could & has_depth(features) & ~is_settled]
    for name, own in rows.groupby(rows["reported_type"].astype("str")):
        deepest = own.sort_values(["depth_pct", "depth_mm"], ascending=False).head(1)
        depth = (as_text(deepest["depth_pct"], ".0f") + "% of wall").where(
            deepest["depth_pct"] > 0, as_text(deepest["depth_mm"]) + " mm"
        )
        body.findings.flag(
            Topic.NOT_ASSESSED,
            f'{len(own)} rows of the type "{name}" have a length and a depth, up to ' + depth + ", but that type is no "
            "anomaly. They were not assessed. If they are corrosion, say so under types in the settings.",
            deepest["feature_id"],
        )


def flag_distances(body: Body, features: pd.DataFrame) -> None:
    """`features` are by their row numbers."""
    placed = features.loc[features["distance_m"].notna(), ["distance_m", "kind", "reported_type"]]
    _flag_reset(body, placed)
    distances_m = placed["distance_m"].sort_values(kind="stable")
    gaps_m = np.diff(distances_m)
    if len(gaps_m) < _FEWEST_ROWS:
        return
    ends = min(_MOST_STRAYS, len(gaps_m) // _FEWEST_ROWS)
    is_far = gaps_m > max(_STRAY_GAP_M, _STRAY_GAPS * gaps_m[ends:-ends].max())
    for gap in np.flatnonzero(is_far):
        stray = distances_m.index[gap if gap < ends else gap + 1]
        body.findings.flag(
            Topic.DOUBTFUL_DISTANCE,
            f"{body.grid.place}, row {stray} lies at {distances_m[stray]:,.0f} m, {gaps_m[gap]:,.0f} m from the rest "
            "of the listing. It may be a footer or a slip. If so, mend the row, or state the run's coverage.",
        )


def _flag_reset(body: Body, placed: pd.DataFrame) -> None:
    """A listing can be sorted by type, so the order is that of its commonest type of weld, or else of row."""
    welds = placed[placed["kind"] == "girth_weld"]
    rows = welds if len(welds) > 3 else placed
    types = rows["reported_type"].cat.codes
    steps_m = rows["distance_m"][types == types.mode().max()].diff().dropna()
    steps_m *= -1 if steps_m.median() < 0 else 1
    back_m = steps_m[steps_m < -_LEAST_STEP_BACK_M]
    if 0 < len(back_m) <= len(steps_m) / (3 if rows is welds else 5):
        body.findings.flag(
            Topic.DOUBTFUL_DISTANCE,
            f"{body.grid.place}, row {back_m.index[0]}: the distance falls back by {-back_m.iloc[0]:,.1f} m, in a "
            "listing that is otherwise in order. If the odometer was reset, the rows after it lie on the wrong pipe: "
            "mend their distances. If the rows are only out of order, sort them.",
        )

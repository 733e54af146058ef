"""Works out a distance or a depth that a listing does not give, from the columns that it has."""

import numpy as np
import pandas as pd

from ...core.tables.exports import ANOMALIES
from ...core.topics import Topic
from ..columns.body import Body
from ..columns.fields import Fields
from ..columns.guesses import guess_fields, unread_samples
from ..columns.header import SourceColumn
from ..columns.vocabulary import SHARES, unit_factor
from .joints import begins_joint, fill_from_pipe_rows

_USUAL_JOINTS_M = (12.2, 18.3, 24.4)


def add_distances_by_joint(body: Body, fields: Fields) -> None:
    """Lays the joints end to end by their numbers, unless an unread column may be the odometer."""
    features = fields.features
    if not {"joint", "upstream_weld_m"} <= set(features) or not features["joint"].count():
        return
    if guess_fields(unread_samples(body, fields.columns, features.index), ["distance"], None):
        return
    is_weld = features["kind"] == "girth_weld"
    # A weld's own row can give the distance to the weld before.
    offset_m = features["upstream_weld_m"].mask(is_weld, 0.0)
    joint = features["joint"].fillna(features["joint"].where(is_weld).ffill())
    rows = pd.DataFrame({"reach_m": offset_m, "length_m": features.get("joint_length_m", np.nan)})
    joints = rows.groupby(joint, sort=False).max()
    joints["number"] = joints.index.str.extract(r"(\d+)\D*$", expand=False).astype("float64")
    joints = joints.dropna(subset="number").sort_values("number", kind="stable")
    if joints.empty:
        return
    reach_m = joints["reach_m"].quantile(0.95)
    usual_m = next((length for length in _USUAL_JOINTS_M if not reach_m > 1.05 * length), _USUAL_JOINTS_M[-1])
    usual_m = joints["length_m"].median() if joints["length_m"].count() else usual_m
    length_m = joints["length_m"].fillna(joints["reach_m"].clip(lower=usual_m)).fillna(usual_m)
    step = 10 if (joints["number"] % 10 == 0).mean() > 0.8 else 1
    unlisted = (joints["number"].diff().fillna(joints["number"]) // step - 1).clip(lower=0)
    start_m = (unlisted * usual_m + length_m).cumsum() - length_m
    features["distance_m"] = (joint.map(start_m).astype("float64") + offset_m).round(6)
    fields.source_of["distance_m"] = fields.source_of["upstream_weld_m"]
    fields.unreadable["distance_m"] = features.index[features["distance_m"].isna()]
    cause = f"{body.grid.place} has no distance along the line, so its joints were laid end to end by their numbers"
    if guessed := int(unlisted.sum() + joints["length_m"].isna().sum()):
        body.findings.flag(
            Topic.DOUBTFUL_DISTANCE,
            f"{cause}, with {usual_m:.1f} m for each of {guessed:,} whose length it does not give. Find a dig by its "
            "joint and its distance from the weld, and check the ends of any segments.",
        )
    else:
        body.findings.assume(f"{cause} and lengths.")


def add_depths_from_remaining_wall(body: Body, fields: Fields, columns: list[SourceColumn]) -> None:
    """For the anomalies that have no depth. Raises ExportError if they need a wall or a unit that is not given."""
    features = fields.features
    column = next((column for column in columns if column.field == "remaining_wall"), None)
    if column is None:
        return
    has_none = features["depth_pct"].isna() & features["depth_mm"].isna()
    is_wanted = has_none & features["kind"].isin(["unknown", *ANOMALIES]) & (features["kind"] != "dent")
    is_wanted &= body.filled(column)
    if not is_wanted.any() and "depth" in {other.field for other in fields.columns}:
        return
    numbers, wall = body.quantities(column)["number"].where(is_wanted), fields.source_of.get("wall_mm")
    units = body.quantities(column)["unit"].astype("str").fillna(column.unit or "")
    if (numbers.notna() & (units == "")).any():
        example = "%" if numbers.max() > 50 or wall is None else wall.unit
        body.refuse(f'the column "{column.header}" does not say which unit it is in.', "units", example, column.field)
    remaining = numbers * units.map({unit: unit_factor("depth", unit) for unit in units.unique()}).astype("float64")
    is_share = units.isin(SHARES)
    if column.unit == "%" and not column.unit_is_stated and numbers.max() <= 1:
        body.refuse(f'no number under "{column.header}" is above 1.', "units", "fraction", column.field)
    features["depth_pct"] = features["depth_pct"].fillna((100 - remaining).where(is_share).round(9))
    if remaining[~is_share].count():
        if wall is None:
            cause = f'"{column.header}" gives no depth without the wall, and no column is recognised as that.'
            body.refuse(cause, "columns", "<its header>", "wall")
        filled = fill_from_pipe_rows(features, begins_joint(features), np.zeros(len(features), bool), lambda _: None)
        features["depth_mm"] = features["depth_mm"].fillna((filled["wall_mm"] - remaining).mask(is_share).round(6))
    is_unread = is_wanted & features["depth_pct"].isna() & features["depth_mm"].isna()
    name = "depth_pct" if column.unit in SHARES else "depth_mm"
    fields.add(name, features[name], column, features.index[is_unread])
    body.infer(f'{is_wanted.sum()} depths were taken as the wall less "{column.header}".')

"""The record of the digs that were made, and the measurements that would tell most next."""

import numpy as np
import pandas as pd

from ..core.compute.frames import rows_of
from ..core.compute.ids import positions
from ..core.findings import Findings, as_text
from ..core.settings import Line
from ..core.tables.field import DONE_DIGS, FIELD_RESULTS, NEXT_MEASUREMENTS
from ..core.topics import Topic
from ..growth.field import level_2

# The summary names the shallower ones too.
_WORTH_A_WARNING_PCT = 30.0
_MOST_CANDIDATES, _MOST_OF_A_DIG = 2000, 3
# A measurement that needs a dig of its own has to tell this many times as much.
_COST_OF_A_DIG = 10.0
# Of a call's offset and gain, over the variance of one pair.
_PRIOR_PRECISION = np.diag([(8 / 3) ** 2, (8 / 0.15) ** 2])


def list_results(results: pd.DataFrame, line_id: str, line: Line, findings: Findings) -> dict[str, pd.DataFrame]:
    """The tables `field_results` and `done_digs`."""
    deeper_pct = results["depth_pct"] - results["called_depth_pct"]
    rows = results.rename(columns={name: f"found_{name}" for name in ("depth_pct", "length_mm", "width_mm", "wall_mm")})
    rows = rows.assign(
        line_id=line_id,
        repair_effect=rows["effect"],
        called_feature_id=rows["feature_id"],
        crew_comment=rows["comment"],
        is_worse=(deeper_pct > line.sizing.field_sd_pct) | (rows["finding"] == "missed"),
    )
    is_far = (deeper_pct > rows["called_tolerance_pct"]) | (rows["finding"] == "missed")
    far = rows[is_far & (rows["found_depth_pct"] >= _WORTH_A_WARNING_PCT)]
    call = (", and was called as " + as_text(far["called_depth_pct"], ".0f") + "%.").where(far["finding"] != "missed")
    what = far["place"] + ": it was found " + as_text(far["found_depth_pct"], ".0f") + "% deep"
    findings.flag(Topic.FOUND_WORSE, what + call.fillna(", and the tool had missed it."), far["feature_id"])
    if count := rows["is_date_assumed"].sum():
        findings.flag(Topic.FIELD_DOUBTFUL, f"{count} results have no date, and were taken to be of their run's day.")
    digs = (
        rows.sort_values("found_depth_pct", ascending=False, kind="stable")
        .groupby("done_dig_id")
        .agg(
            done_on=("found_on", "max"),
            start_m=("found_at_m", "min"),
            results=("defect_id", "size"),
            called_depth_pct=("called_depth_pct", lambda called: called.iloc[0]),
            found_depth_pct=("found_depth_pct", "max"),
            repair_made=("repair_made", lambda made: ", ".join(made.dropna().unique()) or None),
            first_defect_id=("defect_id", "first"),
        )
    )
    digs = digs.rename_axis("dig_id").reset_index().sort_values(["done_on", "start_m"], ignore_index=True)
    return {"field_results": FIELD_RESULTS.conform(rows), "done_digs": DONE_DIGS.conform(digs, line_id=line_id)}


def next_measurements(
    defects: pd.DataFrame, dig_defects: pd.DataFrame, validation: pd.DataFrame, pairs: pd.DataFrame
) -> pd.DataFrame:
    """Each in turn is the call that narrows the latest run's offset and gain most, for its cost."""
    is_open = (defects["evidence"] == "latest") & (defects["status"] == "active") & defects["field_note"].isna()
    calls = rows_of(defects, is_open, ["line_id", "run_id", "defect_id", "distance_m", "depth_pct"])
    if calls.empty:
        return NEXT_MEASUREMENTS.empty()
    run_id, dig = calls["run_id"].iloc[0], positions(calls["defect_id"], dig_defects["defect_id"])
    more = validation["more_pairs"][validation["run_id"] == run_id].tolist() or [level_2.ENOUGH_PAIRS]
    calls = calls.assign(dig_id=dig_defects["dig_id"].array.take(dig, allow_fill=True))
    calls = rows_of(calls, np.lexsort((-calls["depth_pct"], dig < 0))[:_MOST_CANDIDATES])
    place = pd.factorize(calls["dig_id"].fillna(calls["defect_id"]))[0]
    points = np.column_stack([np.ones(len(calls)), calls["depth_pct"]])
    known_pct = pairs["called_depth_pct"][pairs["run_id"] == run_id].to_numpy()
    known = np.column_stack([np.ones(len(known_pct)), known_pct])
    precision, cost = _PRIOR_PRECISION + known.T @ known, np.where(calls["dig_id"].isna(), _COST_OF_A_DIG, 1.0)
    chosen: list[int] = []
    while len(chosen) < more[0] and np.isfinite(cost).any():
        chosen.append(best := int(((points @ np.linalg.inv(precision) * points).sum(axis=1) / cost).argmax()))
        precision, cost[best] = precision + np.outer(points[best], points[best]), np.inf
        cost[(place == place[best]) & ((place[chosen] == place[best]).sum() >= _MOST_OF_A_DIG)] = np.inf
    rows = calls.iloc[chosen].reset_index(drop=True)
    return NEXT_MEASUREMENTS.conform(rows.assign(turn=rows.index + 1, called_depth_pct=rows["depth_pct"]))

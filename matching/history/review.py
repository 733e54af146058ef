"""Reports the metal loss of earlier runs that may be matched with the wrong box, or that the welds call cut out."""

import pandas as pd

from ...core.compute.frames import rows_of
from ...core.compute.ids import is_in
from ...core.findings import Findings, as_text
from ...core.topics import Topic
from ..run_features import EARLIER, LATER, LINK_KEYS
from .aligned_runs import History
from .unmatched import RepairsMade, reached_from, repairs_over

DEEP_PCT = 40.0
_SURE_CONFIDENCE = 0.8
_FAR_SHALLOWER_PCT = 20.0
_DEEP_COLUMNS = ["key", "feature_id", "distance_m", "position_slack_m", "length_mm", "depth_pct"]


def flag_deep(
    history: History,
    matches: pd.DataFrame,
    found_again: pd.DataFrame,
    steps: pd.DataFrame,
    made: RepairsMade,
    findings: Findings,
) -> None:
    """Deep readings that lead to a defect of the latest run only by a doubtful link."""
    deep = pd.concat(_deep_and_unrepaired(history, made), ignore_index=True)
    steps_back = steps[LATER].to_numpy(), steps[EARLIER].to_numpy()
    is_followed = reached_from(history.latest.metal_loss["key"], *steps_back, history.key_count)[deep["key"]]
    onward = pd.concat([matches, found_again])[[*LINK_KEYS, "confidence", "own_confidence", "decision_place"]]
    onward = rows_of(onward, onward[EARLIER].isin(deep["key"][is_followed])).reset_index(drop=True)
    onward["later_pct"] = history.of_keys("depth_pct", onward[LATER])
    onward["deep"] = pd.Index(deep["key"]).get_indexer(onward[EARLIER])
    onward["depth_pct"] = deep["depth_pct"].to_numpy()[onward["deep"]]
    deepest = onward[["later_pct", "deep"]].sort_values("later_pct", kind="stable").drop_duplicates("deep", keep="last")
    is_shallower = onward["depth_pct"] - onward["later_pct"] >= _FAR_SHALLOWER_PCT
    is_doubtful = (is_shallower | (onward["own_confidence"] < _SURE_CONFIDENCE)) & onward["decision_place"].isna()
    doubtful = onward.loc[deepest.index[is_doubtful.to_numpy()[deepest.index]]]
    findings.flag(
        Topic.DOUBTFUL_MATCH,
        _reading(doubtful)
        + " is matched with "
        + history.of_keys("feature_id", doubtful[LATER])
        + ", which is "
        + as_text(doubtful["later_pct"], ".0f")
        + "% deep, at a confidence of "
        + as_text(doubtful["confidence"], ".2f")
        + ". Look at both, and force or forbid the match.",
        history.of_keys("feature_id", doubtful[EARLIER]),
    )


def _reading(boxes: pd.DataFrame) -> pd.Series:
    return "Metal loss " + as_text(boxes["depth_pct"], ".0f") + "% deep"


def _deep_and_unrepaired(history: History, made: RepairsMade) -> list[pd.DataFrame]:
    tables = [history.latest.metal_loss[_DEEP_COLUMNS].head(0)]
    for run in history.before(history.latest)[::-1]:
        deep = rows_of(run.metal_loss, run.metal_loss["depth_pct"] >= DEEP_PCT, _DEEP_COLUMNS)
        tables.append(rows_of(deep, repairs_over(deep, run, history, made)["repair_id"].isna()))
    return tables


def flag_new_pipe(repairs: pd.DataFrame, unmatched: pd.DataFrame, history: History, findings: Findings) -> None:
    """Corrosion that leaves the assessment on no better word than that of the welds."""
    stretches = repairs[repairs["found_in"] == "welds"]
    if stretches.empty:
        return
    gone = unmatched[is_in(unmatched["repair_id"], stretches["repair_id"])]
    boxes = pd.concat(run.metal_loss[run.metal_loss["key"].isin(gone["key"])] for run in history.runs)
    readings = gone.merge(boxes[["feature_id", "depth_pct"]]).sort_values("depth_pct", ascending=False)
    readings = readings.groupby("repair_id").agg(
        size=("feature_id", "size"), max=("depth_pct", "max"), deepest_id=("feature_id", "first")
    )
    stretches = stretches.join(readings, on="repair_id", how="inner")
    findings.flag(
        Topic.REPLACED_PIPE,
        "The welds of run "
        + stretches["run_id"]
        + " show new pipe from "
        + as_text(stretches["start_m"], ".1f")
        + " to "
        + as_text(stretches["end_m"], ".1f")
        + " m. The "
        + as_text(stretches["size"])
        + " earlier readings there, up to "
        + as_text(stretches["max"], ".0f")
        + "% deep, count as cut out. Confirm that in the repair log.",
        stretches["deepest_id"],
    )

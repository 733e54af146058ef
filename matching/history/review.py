"""Reports the metal loss of earlier runs that leaves the assessment, or that may be matched with the wrong box."""

import numpy as np
import pandas as pd

from ...core.compute.frames import rows_of
from ...core.compute.ids import is_in
from ...core.findings import Findings, as_text
from ...core.topics import Topic
from ..run_features import EARLIER, LATER, LINK_KEYS, RunFeatures
from .aligned_runs import History
from .unmatched import reached_from, repairs_over

DEEP_PCT = 40.0
_SURE_CONFIDENCE = 0.8
_FAR_SHALLOWER_PCT = 20.0
_DEEP_COLUMNS = ["key", "feature_id", "distance_m", "position_slack_m", "length_mm", "depth_pct"]


def flag_uncovered(history: History, unmatched: pd.DataFrame, findings: Findings) -> None:
    """Whole stretches of corrosion that the latest run leaves out."""
    latest = history.latest
    gone = unmatched[(unmatched["missing_from"] == "later") & (unmatched["status"] == "not_reported")]
    if len(gone) and latest.metal_loss.empty:
        findings.flag(
            Topic.NOT_COVERED,
            f"The latest run, {latest.run_id}, lists no corrosion, though earlier runs do. The line is assessed as "
            "free of it. If that tool does not detect metal loss, set skip = true for its file.",
        )
        return
    causes = gone["cause"][gone["other_run_id"] == latest.run_id].value_counts().to_dict()
    places = {
        "outside_coverage": f"nothing outside {latest.extent_m[0]:.0f} to {latest.extent_m[1]:.0f} m",
        "silent_stretch": "no corrosion in one or more long stretches",
        "silent_surface": "no corrosion on one side of the wall",
    }
    # A run in between may have passed those places, and so be the one that `unmatched` names.
    causes["outside_coverage"] = sum(_count_outside(gone, run, history) for run in history.before(latest))
    for cause, place in places.items():
        if count := causes.get(cause, 0):
            findings.flag(
                Topic.NOT_COVERED,
                f"The latest run, {latest.run_id}, lists {place}. {count} readings of corrosion in earlier runs lie "
                "there, and are not assessed: see the table unmatched. Check that its export is whole.",
            )


def _count_outside(gone: pd.DataFrame, run: RunFeatures, history: History) -> int:
    distances_m = run.metal_loss["distance_m"][run.metal_loss["key"].isin(gone["key"])]
    at_m, (from_m, to_m) = history.carried_m(distances_m, run, history.latest), history.latest.extent_m
    return int(((at_m < from_m) | (at_m > to_m)).sum())


def flag_deep(
    history: History, matches: pd.DataFrame, found_again: pd.DataFrame, logged: pd.DataFrame, findings: Findings
) -> None:
    """Deep readings that lead to no defect of the latest run, or only by a doubtful link."""
    latest = history.latest
    deep = pd.concat(_deep_and_unrepaired(history, logged), ignore_index=True)
    links = pd.concat(table[LINK_KEYS] for table in (matches, found_again, *_kin_links(history)))

    steps_back = links[LATER].to_numpy(), links[EARLIER].to_numpy()
    is_followed = reached_from(latest.metal_loss["key"], *steps_back, history.key_count)[deep["key"]]
    missing = deep[~is_followed]
    # One report is enough for a defect that was deep in several runs.
    seen_again = matches.loc[matches[LATER].isin(missing["key"]), EARLIER]
    vanished = missing[~missing["key"].isin(seen_again)]
    place = "and no repair covers all of it at " + as_text(vanished["latest_m"], ".1f") + " m"
    findings.flag(
        Topic.VANISHED,
        _reading(vanished)
        + f" has no match in the latest run, {latest.run_id}, "
        + place.where(vanished["latest_m"].notna(), "which could not be aligned with its own")
        + ". This reading is not assessed: find out whether the defect is gone, or was missed.",
        vanished["feature_id"],
    )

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


def _deep_and_unrepaired(history: History, logged: pd.DataFrame) -> list[pd.DataFrame]:
    tables = [history.latest.metal_loss[_DEEP_COLUMNS].head(0).assign(latest_m=np.nan)]
    for run in history.runs[:-1]:
        deep = rows_of(run.metal_loss, run.metal_loss["depth_pct"] >= DEEP_PCT, _DEEP_COLUMNS)
        deep = rows_of(deep, repairs_over(deep, run, history, logged)["repair_id"].isna())
        tables.append(deep.assign(latest_m=history.carried_m(deep["distance_m"], run, history.latest)))
    return tables


def _kin_links(history: History) -> list[pd.DataFrame]:
    """A cluster stands for its members, and its deepest member for the cluster."""
    links = []
    for run in history.runs[:-1]:
        if not (is_member := run.metal_loss["cluster_key"] >= 0).any():
            continue
        members = rows_of(run.metal_loss, is_member).sort_values("depth_pct", ascending=False)
        deepest = members.drop_duplicates("cluster_key")
        links.append(members[["key", "cluster_key"]].set_axis(LINK_KEYS, axis=1))
        links.append(deepest[["cluster_key", "key"]].set_axis(LINK_KEYS, axis=1))
    return links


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

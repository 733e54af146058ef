"""Says which run each stretch of a line rests on, and takes the welds, references and dents of each from that run."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.compute.frames import rows_of
from ...core.findings import Findings
from ...core.line.spans import NOWHERE, holds, joined, without
from ...core.line.years import CAMPAIGN
from ...core.tables.matching import COVERAGE
from ...core.topics import Topic
from ..alignment.align import END_MARGIN_M
from ..coverage import SURFACES
from ..run_features import RunFeatures
from .aligned_runs import History
from .sight import Sight

# No two runs start and stop in one place. A whole run may lack this much at each end: a share of the line, or a length.
_END_SHARE, _END_M, _MOST_END_SHARE = 0.02, 50.0, 0.1
_SAME_WELD_M, _LEAST_GAP_M, _MOST_NAMED = 0.5, 0.1, 5


def list_coverage(sights: list[Sight], history: History) -> pd.DataFrame:
    """The `coverage` table, without its line."""
    whole, rows = np.array([history.extent_m]), []
    margin_m = min(max(_END_SHARE * np.ptp(whole), _END_M), _MOST_END_SHARE * np.ptp(whole))
    for surface in SURFACES:
        left = whole
        for sight in reversed(sights):
            rest = without(left, _placed(sight.spans_m[surface], sight.run, history))
            own = {"run_id": sight.run.run_id, "inspected_on": sight.run.inspected_on, "surface": surface}
            rows += [own | {"start_m": start_m, "end_m": end_m} for start_m, end_m in without(left, rest)]
            left = rest
        rows += [{"surface": surface, "start_m": start_m, "end_m": end_m} for start_m, end_m in left]
    table = COVERAGE.padded(pd.DataFrame(rows))
    is_on_both = table.duplicated(["run_id", "start_m", "end_m"], keep=False)
    table = table.assign(surface=table["surface"].mask(is_on_both, "both")).drop_duplicates()
    is_at_end = (table["end_m"] <= whole[0, 0] + margin_m) | (table["start_m"] >= whole[0, 1] - margin_m)
    is_older = table["run_id"] != history.latest.run_id
    table = table.assign(is_gap=is_older & ~is_at_end)[~is_older | (table["end_m"] - table["start_m"] > _LEAST_GAP_M)]
    return table.sort_values(["start_m", "surface"], ignore_index=True)


def flag_coverage(coverage: pd.DataFrame, standing: pd.DataFrame, history: History, findings: Findings) -> None:
    latest = history.latest
    for run in (run for run in history.runs if not run.finds_metal_loss):
        findings.flag(
            Topic.NOT_COVERED if run.coverage.stated.metal_loss is None else Topic.OTHER_TOOL,
            f"Run {run.run_id} is taken for a tool that does not find metal loss, such as a caliper, so it takes no "
            "defect off the list."
            + " Confirm or correct that with its coverage.metal_loss."
            * (run.coverage.stated.metal_loss is None),
        )
    for run_id, gaps in coverage[coverage["is_gap"]].groupby("run_id", dropna=False):
        sides = gaps["surface"].map({"both": "", "internal": " inside", "external": " outside"})
        places = [
            f"{gap.start_m:,.0f} to {gap.end_m:,.0f} m{side}"
            for gap, side in zip(gaps.itertuples(), sides, strict=True)
        ]
        where = ", ".join(places[:_MOST_NAMED]) + (" and more" if places[_MOST_NAMED:] else "")
        rests = (
            "No run has, so nothing shows that pipe to be sound."
            if pd.isna(run_id)
            else f"That pipe rests on run {run_id}, whose readings there stand and are grown from its date."
        )
        findings.flag(
            Topic.NOT_COVERED,
            f"The latest run, {latest.run_id}, did not look at {where}. {rests} If its export is whole and it did "
            "look there, state its coverage.",
        )
    if count := (standing["evidence"] == "not_covered").sum():
        findings.assume(f"{count} defects lie where no later run looked, and are assessed on their last reading.")


def carried_features(coverage: pd.DataFrame, history: History) -> pd.DataFrame:
    """The other runs' rows that the latest cannot replace, by the index of the features and on the current odometer.

    They are the welds and references of the pipe that it did not pass, and the anomalies that it could not have seen.
    """
    latest, parts = history.latest, []
    # A run that lists no dent at all may not have looked for them.
    last_with_dents = next((run for run in reversed(history.runs) if (run.others["kind"] == "dent").any()), None)
    passed_m = joined(np.add(latest.extent_m, [-END_MARGIN_M, END_MARGIN_M]))
    for run in sorted(history.runs, key=lambda run: (not run.finds_metal_loss, -run.inspected_on.value)):
        if run is latest:
            continue
        rows = history.on_current_odometer(pd.concat([run.welds.assign(kind="girth_weld"), run.others]), run)
        at_m, own_m = rows["distance_m"], joined(coverage.loc[coverage["run_id"] == run.run_id, ["start_m", "end_m"]])
        is_recent = run.inspected_on >= latest.inspected_on - CAMPAIGN
        is_anomaly = rows["kind"].isin(["dent", "weld_anomaly", "mill_anomaly", "other_anomaly"])
        is_carried = (rows["kind"] != "unknown") & ~holds(passed_m, at_m, at_m)
        is_carried |= is_anomaly & (is_recent | holds(own_m, at_m, at_m))
        is_carried |= (rows["kind"] == "dent") & (run is last_with_dents)
        parts.append(rows_of(rows, is_carried, ["distance_m", "clock_deg"]))
        passed_m = joined(np.vstack([passed_m, _placed(np.array([run.extent_m]), run, history)]))
    return pd.concat([pd.DataFrame(NOWHERE, columns=["distance_m", "clock_deg"]), *parts])


def weld_names(welds_m: pd.Series, history: History) -> pd.Series:
    """For welds on the current odometer: the oldest run that lists each, and its distance there.

    So a name outlives new runs, and the renumbering of an export's rows.
    """
    names = pd.Series(None, welds_m.index, "str")
    for run in (run for run in history.runs if len(run.welds)):
        own_m = run.welds_m()
        at_m = history.placed_m(welds_m[names.isna()], history.latest, run)
        nearest_m = own_m[np.searchsorted((own_m[1:] + own_m[:-1]) / 2, at_m).clip(max=len(own_m) - 1)]
        metres = pd.Series(np.floor(nearest_m).astype(int), welds_m.index[names.isna()]).astype("str")
        names = names.fillna((run.run_id + ":" + metres + "m")[np.abs(nearest_m - at_m) <= _SAME_WELD_M])
    return names


def _placed(spans_m: Floats, run: RunFeatures, history: History) -> Floats:
    return joined(history.placed_m(spans_m.ravel(), run, history.latest, else_as_read=True))

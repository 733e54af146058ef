"""Places the repair log, and the new pipe that the welds show, on the runs' odometers."""

import datetime as dt

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.findings import Findings
from ...core.tables.matching import KNOWN_REPAIRS
from ...core.topics import Topic
from ..run_features import RunFeatures
from .aligned_runs import History
from .listed_repairs import LONGEST_REPAIR_M, ROUNDING_M, listed_repairs

# A longer one more likely has a slip of the pen, and would take all that it spans off the list.
_LONGEST_CUT_OUT_M = 100.0
_NOT_PLACED = "cannot be placed in the latest run, which is not surely aligned with its own"


def logged_repairs(log: pd.DataFrame, history: History, findings: Findings) -> pd.DataFrame:
    """The log's rows of `known_repairs`, each on the odometer of its own `run_id`.

    One that is not `is_placed` on the latest run's counts only for what its own run read.
    """
    placed = []
    for row in log.to_dict("records"):
        place = f"{row['source_file']}, row {row['source_row']}"
        try:
            run = _run_of(row["run"], history)
            start_m, end_m = logged_span_m(row, run)
            # A dig sheet gives the current odometer, also where the latest run did not pass.
            from_m, to_m = history.extent_m if run is history.latest else run.extent_m
            if start_m < from_m - LONGEST_REPAIR_M or end_m > to_m + LONGEST_REPAIR_M:
                raise ValueError(f"it reaches outside that run, which covers {from_m:.0f} to {to_m:.0f} m")
        except ValueError as error:
            findings.refuse(f"{place} was not used: {error}.")
            continue
        alignment = history.between(run, history.latest)
        is_placed = alignment.is_proven if alignment else history.is_placed(run, history.latest)
        doubt = _doubt(row)
        if words := doubt or (None if is_placed or row["effect"] == "none" else _NOT_PLACED):
            findings.flag(
                Topic.DOUBTFUL_REPAIR, f'{place}: "{row["reported_type"]}" {words}. Metal loss near it stays active.'
            )
        on_odometer = {"run_id": run.run_id, "start_m": start_m, "end_m": end_m}
        effect = "none" if doubt else row["effect"]
        placed.append(row | on_odometer | {"repair_id": place, "effect": effect, "is_placed": is_placed})
    flags = {name: np.array([row[name] for row in placed], dtype=bool) for name in ("is_removal", "is_placed")}
    return as_known_repairs(pd.DataFrame(placed).assign(found_in="log")).assign(**flags)


def _run_of(date_or_year: str, history: History) -> RunFeatures:
    try:
        return history.named(date_or_year)
    except ValueError as error:
        raise ValueError(f"its run, {date_or_year}, {error}") from None


def logged_span_m(row: dict, run: RunFeatures) -> Floats:
    """Its ends on that run's odometer. Raises ValueError if its joint does not fit."""
    ends_m = np.array([row["start_m"], row["end_m"]])
    if pd.isna(joint := row["joint"]):
        return ends_m
    welds_m = run.welds["distance_m"][run.welds["joint"] == joint]
    if len(welds_m) != 1:
        raise ValueError(f'run {run.run_id} has {len(welds_m)} welds that begin a joint "{joint}"')
    joint_m = (run.welds["distance_m"] - welds_m.item()).where(lambda on_m: on_m > 0).min()
    if row["start_m"] > joint_m or row["end_m"] < 0:
        raise ValueError(f'it lies outside joint "{joint}". With a joint, start and end count from its upstream weld')
    return ends_m + float(welds_m.item())


def is_to_come(day: pd.Timestamp) -> bool:
    return day.date() > dt.date.today()


def _doubt(row: dict) -> str | None:
    if row["effect"] == "none":
        return None if row["is_type_known"] or row["is_removal"] else "is no type that is known to restore strength"
    if is_to_come(row["repaired_on"]):
        return f"is dated {row['repaired_on'].date()}, and so is only planned"
    if pd.notna(row["open_status"]):
        return f'may not have been made, as its row has "{row["open_status"]}". If it was, give it the status done'
    longest_m = LONGEST_REPAIR_M if row["effect"] == "reinforced" else _LONGEST_CUT_OUT_M
    if row["end_m"] - row["start_m"] > longest_m:
        return f"is over {longest_m:g} m long, and counts only if it is given as several rows"
    return None


def new_pipe(earlier: RunFeatures, later: RunFeatures, history: History) -> pd.DataFrame:
    """Rows of `known_repairs` for the pipe that was replaced between two runs, on the later one's odometer."""
    alignment = history.between(earlier, later)
    start_m, end_m = alignment.replaced[:, 2:].T if alignment else np.empty((2, 0))
    weld = later.welds.iloc[np.searchsorted(later.welds_m(), start_m - ROUNDING_M)]
    rows = {
        "repair_id": [f"{later.run_id}, new pipe at {m:.1f} m" for m in start_m],
        "feature_id": weld["feature_id"].to_numpy(),
        "start_m": start_m,
        "end_m": end_m,
    }
    about = {"found_in": "welds", "effect": "cut_out", "run_id": later.run_id, "source_file": later.source_file}
    return as_known_repairs(pd.DataFrame(rows).assign(**about))


def as_known_repairs(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns of `known_repairs`, and `slack_m`. A tally, the log and the welds each give only some."""
    return KNOWN_REPAIRS.padded(rows).assign(slack_m=0.0)


def on_odometer_of(target: RunFeatures, repairs: pd.DataFrame, history: History) -> pd.DataFrame:
    """`repairs`, each of which is on the odometer of its own `run_id`."""
    if repairs.empty:
        return repairs.reset_index(drop=True)
    carried = [history.carried_spans(repairs[repairs["run_id"] == run.run_id], run, target) for run in history.runs]
    return pd.concat(carried, ignore_index=True)


def tallied_repairs(history: History) -> pd.DataFrame:
    """What every run lists, each on its own odometer."""
    return pd.concat([as_known_repairs(listed_repairs(run.others)) for run in history.runs], ignore_index=True)


def known_repairs(logged: pd.DataFrame, tallied: pd.DataFrame, history: History, findings: Findings) -> pd.DataFrame:
    """What the tallies, the log and the welds show, on the latest run's odometer."""
    replaced = [new_pipe(history.before(run)[0], run, history) for run in history.runs[1:]]
    repairs = on_odometer_of(history.latest, pd.concat([tallied, logged, *replaced]), history)
    repairs = repairs.sort_values("start_m", kind="stable", ignore_index=True)
    undone_by = _undone_by(repairs, history)
    repairs = repairs.assign(effect=repairs["effect"].mask(repairs.index.isin(undone_by.index), "none"))
    undone_by = undone_by[is_current(repairs, history).loc[undone_by.index]]
    undone = repairs.loc[undone_by.index]
    findings.flag(
        Topic.DOUBTFUL_REPAIR,
        '"' + undone["reported_type"] + '" (' + undone["repair_id"] + ") is not credited, as it may have been cut out "
        "or taken off since: see " + undone_by + ".",
    )
    return repairs


def is_current(repairs: pd.DataFrame, history: History) -> pd.Series:
    """All but those of another run's tally, which count only for what that run or an earlier one read."""
    return (repairs["found_in"] != "tally") | (repairs["run_id"] == history.latest.run_id)


def _undone_by(repairs: pd.DataFrame, history: History) -> pd.Series:
    """For each reinforcement that a later cut-out or removal overlaps, the `repair_id` of that one."""
    if not (repairs["effect"] == "reinforced").any():
        return repairs["repair_id"].head(0)
    # What a run shows is dated by the run. On one day, the order is that of the log's rows, then welds, then tally.
    dates = repairs["repaired_on"].fillna(repairs["run_id"].map({run.run_id: run.inspected_on for run in history.runs}))
    source = repairs["found_in"].map({"log": 0, "welds": 1, "tally": 2})
    turn = np.lexsort((repairs["source_row"].fillna(0), source, dates)).argsort()
    spans = repairs[["repair_id", "start_m", "end_m"]].assign(turn=turn)
    undoing = spans[(repairs["effect"] == "cut_out") | repairs["is_removal"].eq(True)]
    pairs = spans[repairs["effect"] == "reinforced"].reset_index().merge(undoing, "cross", suffixes=("", "_other"))
    pairs = pairs.query("turn < turn_other and start_m < end_m_other and start_m_other < end_m")
    return pairs.groupby("index")["repair_id_other"].first()

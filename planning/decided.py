"""Says what became of each decision once the line is planned, and quietens the items of review that were accepted."""

import pandas as pd

from ..core.compute.frames import rows_of
from ..core.compute.ids import is_in
from ..core.findings import Findings
from ..core.tables.field import DECISIONS
from ..core.topics import Topic
from ..matching.field.decisions import applied

_WORDS = {
    "to_review": (Topic.DECISION_TO_REVIEW, "It still applies. If it is still right, give it today's id and date."),
    "not_applied": (Topic.DECISION_LAPSED, "It is not applied."),
}


def list_decisions(
    decisions: pd.DataFrame, plans: dict[str, pd.DataFrame], run_on: pd.Timestamp, findings: Findings
) -> pd.DataFrame:
    """The table `decisions`. `run_on` is the date of the latest run. Nothing may be flagged after this."""
    line_id, decisions = plans["line_plans"]["line_id"].item(), decisions.copy()
    listed = rows_of(plans["repair_priority"], is_in(plans["repair_priority"]["defect_id"], decisions["defect_id"]))
    listed = listed.set_index("defect_id").join(
        plans["digs"].set_index("dig_id")["due_date"].rename("dig_on"), "dig_id"
    )
    for row, decision in applied(decisions, "defer", "bring_forward").iterrows():
        if decision["defect_id"] in listed.index and (why := _not_moved(decision, listed.loc[decision["defect_id"]])):
            decisions.loc[row, ["state", "state_reason"]] = why
    for row, decision in applied(decisions, "accept").iterrows():
        is_of_line = decision["named_id"] == line_id
        if is_of_line and decision["decided_on"] < run_on:
            decisions.loc[row, ["state", "state_reason"]] = "not_applied", f"the run of {run_on.date()} came after it"
        elif not accept(decision, findings, is_of_line) and not is_of_line:
            decisions.loc[row, ["state", "state_reason"]] = "not_needed", "there is no such item to review now"
    for state, (topic, advice) in _WORDS.items():
        rows = decisions[decisions["state"] == state]
        reasons = rows["note"] + " But " + rows["state_reason"] + f". {advice}"
        findings.flag(topic, reasons.astype("str"), rows["defect_id"].where(rows["defect_id"] != line_id))
    return DECISIONS.conform(decisions, line_id=line_id)


def accept(decision: pd.Series, findings: Findings, is_of_line: bool) -> int:
    ids = None if is_of_line else [decision["named_id"], decision["defect_id"]]
    return findings.accept(decision["value"] if pd.notna(decision["value"]) else None, ids, decision["note"])


def _not_moved(decision: pd.Series, repair: pd.Series) -> tuple[str, str] | None:
    if decision["decision"] == "defer" and repair["urgency"] == "immediate":
        return "not_applied", "an immediate condition cannot be deferred"
    if repair["due_date"] != decision["until"]:
        when = repair["due_date"].date() if pd.notna(repair["due_date"]) else "no date within the forecast"
        return "not_needed", f"it is due on {when} without that"
    if repair["dig_on"] < decision["until"] and decision["decision"] == "defer":
        return "to_review", f"another defect keeps its dig at {repair['dig_on'].date()}"
    return None

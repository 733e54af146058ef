"""Follows each of an engineer's decisions to the defect that it concerns now, and weighs what was learnt since."""

import pandas as pd

from ...core.compute.frames import rows_of
from ...core.compute.ids import positions
from ...core.findings import Findings

_APPLIED = ("applied", "to_review")
# A later reading that is deeper by this share of its tolerance is no longer the one that was decided on.
_CHANGED_SHARE = 0.5


def follow_decisions(
    decisions: pd.DataFrame,
    defects: pd.DataFrame,
    aliases: pd.DataFrame,
    features: pd.DataFrame,
    results: pd.DataFrame,
    findings: Findings,
) -> pd.DataFrame:
    """The rows of the table `decisions`. Each has its `note`, and the `named_id` and `named_on` of the row it names.

    `results` are the field results. Where the evidence is worse than it was, only what adds urgency is still applied.
    """
    decisions = decisions.assign(named_id=decisions["defect_id"].astype("str"), state="applied", state_reason=None)
    named = positions(decisions["named_id"], features["feature_id"])
    alias = positions(decisions["named_id"], aliases["alias_id"])
    rows = positions(pd.Series(aliases["defect_id"].array.take(alias, allow_fill=True)), defects["defect_id"])
    followed = []
    for decision, feature, row in zip(decisions.to_dict("records"), named, rows, strict=True):
        place = f"{decision['source_file']}, row {decision['source_row']}"
        is_of_line = decision["decision"] == "accept" and decision["named_id"] == features["line_id"].iloc[0]
        if feature < 0 and not is_of_line:
            findings.refuse(f'{place} was not used: "{decision["named_id"]}" is no row of this line\'s runs.')
            continue
        decision["note"] = f"{_in_words(decision)} by {decision['decided_by']} on {decision['decided_on'].date()}"
        decision["note"] += f" ({place}): {decision['reason'].rstrip('.')}."
        decision["named_on"] = features["inspected_on"].iloc[feature] if feature >= 0 else pd.NaT
        if row >= 0:
            defect = defects.iloc[row]
            since = rows_of(results, results["defect_id"] == defect["defect_id"])
            state = _state(decision, defect, features["depth_pct"].iloc[feature], since)
            decision |= {"defect_id": defect["defect_id"], "state": state[0], "state_reason": state[1]}
        elif decision["decision"] != "accept":
            decision |= {"state": "not_needed", "state_reason": "it leads to no defect now"}
        followed.append(decision)
    followed_rows = pd.DataFrame(followed, columns=[*decisions, "note", "named_on", "is_least"])
    # A deferral and a date brought forward answer the same question.
    subject = followed_rows["decision"].replace("bring_forward", "defer")
    keys = followed_rows.assign(subject=subject).sort_values(["decided_on", "source_row"])
    is_replaced = keys.duplicated(["defect_id", "subject"], keep="last") & (keys["subject"] != "accept")
    followed_rows.loc[is_replaced, ["state", "state_reason"]] = "not_needed", "a later decision replaces it"
    return followed_rows


def applied(decisions: pd.DataFrame, *kinds: str) -> pd.DataFrame:
    return decisions[decisions["state"].isin(_APPLIED) & decisions["decision"].isin(kinds)]


def with_decisions(defects: pd.DataFrame, decisions: pd.DataFrame) -> pd.DataFrame:
    """`defects` with each one's `decision_note`, the dates that its repair is moved to, and the cleared marked."""
    defects = defects.copy(deep=False)
    for decision in applied(decisions, "defer", "bring_forward", "depth", "rate", "clear").itertuples():
        row = defects.index[defects["defect_id"] == decision.defect_id]
        defects.loc[row, "decision_note"] = (defects["decision_note"][row] + " ").fillna("") + decision.note
        if decision.decision == "clear":
            defects.loc[row, "status"] = "cleared"
        elif decision.decision in ("defer", "bring_forward"):
            name = "deferred_days" if decision.decision == "defer" else "brought_days"
            defects.loc[row, name] = (decision.until - defects["inspected_on"][row]).dt.days
    return defects


def _in_words(decision: dict) -> str:
    return {
        "defer": f"Deferred until {decision['until']}"[:25],
        "bring_forward": f"Brought forward to {decision['until']}"[:29],
        "depth": f"Depth stated as {decision['amount']:g}% of wall",
        "rate": f"Rate stated as {decision['value']}" + " mm/yr" * (not str(decision["value"])[-1].isalpha()),
        "clear": "Cleared",
        "accept": "Accepted",
    }[decision["decision"]]


def _state(decision: dict, defect: pd.Series, named_pct: float, results: pd.DataFrame) -> tuple[str, str | None]:
    kind, read_on = decision["decision"], defect["read_on"].date()
    if defect["status"] == "repaired" and kind != "accept":
        return "not_needed", "the defect is repaired"
    if kind == "clear":
        objection = _objection_to_clearing(defect, decision["decided_on"], results)
        return "not_applied" if objection else "applied", objection
    is_reread = defect["read_on"] > decision["named_on"]
    measured = results[results["found_on"] > decision["decided_on"]].dropna(subset="found_depth_pct")
    if not is_reread and measured.empty:
        return "applied", None
    depth_pct, evidence = defect["depth_pct"], f"the run of {read_on} has read it again, as {defect['depth_pct']:.0f}%"
    if len(measured):
        depth_pct = measured["found_depth_pct"].max()
        evidence = f"a crew has since measured it as {depth_pct:.0f}%"
    is_worse = depth_pct > named_pct + _CHANGED_SHARE * defect["sizing_tolerance_pct"]
    evidence += f", against {named_pct:.0f}% in the row that it names"
    if kind == "depth" and len(measured):
        return "not_applied", evidence
    # A stated rate is then kept as a least rate.
    lapses = is_worse and kind not in ("bring_forward", "rate") and not decision["amount"] > depth_pct
    decision["is_least"] = is_worse
    return "not_applied" if lapses else "to_review", evidence


def _objection_to_clearing(defect: pd.Series, decided_on: pd.Timestamp, results: pd.DataFrame) -> str | None:
    if (results["finding"] == "nothing").any():
        return None
    if (results["found_on"] > decided_on).any():
        return "a crew has found it since"
    if defect["evidence"] == "not_covered":
        return "no run has looked there since it was read"
    if pd.isna(defect["missed_by"]):
        return f"the run of {defect['read_on'].date()} lists it"
    if decided_on < defect["read_on"]:
        return f"it was read on {defect['read_on'].date()}, after that decision"
    return None

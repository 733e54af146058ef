"""Takes off the list the defects that a later run did not list, where a person has decided that they are gone."""

import pandas as pd

from ..core.compute.ids import is_in, positions
from ..core.findings import Findings
from ..core.topics import Topic


def with_cleared(
    defects: pd.DataFrame, decisions: pd.DataFrame, aliases: pd.DataFrame, known_ids: pd.Series, findings: Findings
) -> pd.DataFrame:
    """`decisions` name their defects by any of their `aliases`. `known_ids` has the id of every row of every run."""
    if decisions.empty:
        return defects
    defect_id = aliases["defect_id"].array.take(positions(decisions["defect_id"], aliases["alias_id"]), allow_fill=True)
    rows, is_known = positions(pd.Series(defect_id), defects["defect_id"]), is_in(decisions["defect_id"], known_ids)
    defects = defects.copy(deep=False)
    for decision, row, exists in zip(decisions.itertuples(), rows, is_known, strict=True):
        place = f"{decision.source_file}, row {decision.source_row}"
        if not exists:
            findings.refuse(f'{place} was not used: "{decision.defect_id}" is no row of this line\'s runs.')
        elif row < 0:
            findings.assume(f"{place} is not needed, as {decision.defect_id} leads to no defect now.")
        elif objection := _objection(defects.iloc[row], decision.decided_on):
            reason = f"{place} clears this defect, but {objection}. It stays on the list."
            findings.flag(Topic.DECISION_LAPSED, reason, defects["feature_id"].iloc[[row]])
        else:
            note = f"Cleared by {decision.decided_by} on {decision.decided_on.date()} ({place}): {decision.reason}"
            defects.loc[defects.index[row], ["status", "decision_note"]] = "cleared", note
    return defects


def _objection(defect: pd.Series, decided_on: pd.Timestamp) -> str | None:
    if defect["evidence"] == "not_covered":
        return "no run has looked there since it was read"
    if pd.isna(defect["missed_by"]):
        return f"the run of {defect['read_on'].date()} lists it"
    if decided_on < defect["read_on"]:
        return f"it was read on {defect['read_on'].date()}, after that decision"
    return None

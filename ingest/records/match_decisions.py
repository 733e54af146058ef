"""The matches that an engineer forces or forbids."""

from ...core.settings import Settings
from ...core.storage.paths import MATCH_DECISIONS
from .sheet import RecordFile, Row, line_of_id


def _as_decision(row: Row, _: Settings) -> Row:
    if row["decision"].lower() not in ("force", "forbid"):
        raise ValueError(f'its decision is "{row["decision"]}". Write force or forbid')
    return {"decision": row["decision"].lower()}


MATCH_DECISIONS_FILE = RecordFile(
    MATCH_DECISIONS,
    "decisions",
    headers=("earlier_feature_id", "later_feature_id", "decision"),
    line_of=lambda row: line_of_id(row["earlier_feature_id"] or row["later_feature_id"]),
    read_row=_as_decision,
)

"""The matches that an engineer forces or forbids."""

import re

from ...core.settings import Settings
from ...core.storage.paths import MATCH_DECISIONS
from .sheet import RecordFile, Row


def _as_decision(row: Row, _: Settings) -> Row:
    if row["decision"].lower() not in ("force", "forbid"):
        raise ValueError(f'its decision is "{row["decision"]}". Write force or forbid')
    return {"decision": row["decision"].lower()}


def _line_of(row: Row) -> str:
    return re.split(r":\d{4}-\d\d-\d\d:", row["earlier_feature_id"] or row["later_feature_id"])[0]


MATCH_DECISIONS_FILE = RecordFile(
    MATCH_DECISIONS,
    "decisions",
    headers=("earlier_feature_id", "later_feature_id", "decision"),
    line_of=_line_of,
    read_row=_as_decision,
)

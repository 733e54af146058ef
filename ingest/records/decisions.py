"""What an engineer has decided about a defect, with who, when and why."""

import pandas as pd

from ...core.settings import Settings
from ...core.storage.paths import DECISIONS
from .sheet import RecordFile, Row, date_in, line_of_id


def _as_decision(row: Row, _: Settings) -> Row:
    if row["decision"].lower() not in ("clear", "cleared"):
        raise ValueError(f'its decision is "{row["decision"]}". Write clear')
    if missing := [name for name in ("decided_by", "reason") if not row[name]]:
        raise ValueError(f"it has no {' and no '.join(missing)}. A decision needs who made it, when and why")
    return {"decision": "clear", "decided_on": pd.Timestamp(date_in(row, "decided_on"))}


DECISIONS_FILE = RecordFile(
    DECISIONS,
    "defect_decisions",
    headers=("defect_id", "decision", "decided_by", "decided_on", "reason"),
    line_of=lambda row: line_of_id(row["defect_id"]),
    read_row=_as_decision,
)

"""What an engineer has decided about a defect or an item of review, with who, when and why."""

import re

import pandas as pd

from ...core import units
from ...core.settings import Settings
from ...core.settings.value_types import RATE_RANGE_MM_YR
from ...core.storage.paths import DECISIONS
from ...core.tables.field import DECISION_KINDS
from ...core.topics import Severity, Topic
from ..columns.vocabulary import squeeze
from .sheet import RecordFile, Row, date_in, line_of_id

_SPELLINGS = {
    "defer": "defer(red|ral)?|postponed?",
    "bring_forward": "(bring|brought)forward|advanced?|expedited?",
    "depth": "(stated?|set)?depth(pct)?",
    "rate": "(stated?|set)?(growth)?rate(mmyr)?",
    "clear": "clear(ed)?",
    "accept": "accept(ed)?(review)?",
}
_CAN_BE_ACCEPTED = [str(topic) for topic in Topic if topic.severity is not Severity.FAILURE]


def _as_decision(row: Row, _: Settings) -> Row:
    kind = next((name for name, words in _SPELLINGS.items() if re.fullmatch(words, squeeze(row["decision"]))), None)
    if not kind:
        raise ValueError(f'its decision is "{row["decision"]}". Write one of {", ".join(DECISION_KINDS)}')
    if missing := [name for name in ("decided_by", "reason") if not row[name]]:
        raise ValueError(f"it has no {' and no '.join(missing)}. A decision needs who made it, when and why")
    row = {"value": "", "until": ""} | row
    if kind in ("defer", "bring_forward"):
        row["until"] = row["until"] or row["value"]
        until = pd.Timestamp(date_in(row, "until"))
    elif row["until"]:
        raise ValueError(
            f"only a repair is moved until a date. Leave until empty, and delete the row to end the {kind}"
        )
    else:
        until = pd.NaT
    if kind == "accept" and row["value"] not in ("", *_CAN_BE_ACCEPTED):
        raise ValueError(f'"{row["value"]}" is no topic that can be accepted. Copy it from review.csv')
    if kind == "accept" and not row["value"] and line_of_id(row["defect_id"]) == row["defect_id"]:
        raise ValueError("for a whole line, its value must be the topic that is accepted")
    return {
        "decision": kind,
        "decided_on": pd.Timestamp(date_in(row, "decided_on")),
        "value": row["value"] or None,
        "until": until,
        "amount": _amount(kind, row["value"]) if kind in ("depth", "rate") else float("nan"),
    }


def _amount(kind: str, value: str) -> float:
    """A depth in % of wall, or a rate in mm/yr."""
    text, (low, high) = value.replace(",", ".").removesuffix("%"), (1, 100) if kind == "depth" else RATE_RANGE_MM_YR
    try:
        amount = units.parse_quantity(text, units.MM_YR) if kind == "rate" and text[-1:].isalpha() else float(text)
    except ValueError:
        amount = float("nan")
    if not low <= amount <= high:
        example = "45, in % of wall" if kind == "depth" else '"0.3 mm/yr" or "12 mpy"'
        raise ValueError(f'its value, "{value}", is no {kind}. Write, for example, {example}')
    return amount


DECISIONS_FILE = RecordFile(
    DECISIONS,
    "defect_decisions",
    headers=("defect_id", "decision", "decided_by", "decided_on", "reason"),
    line_of=lambda row: line_of_id(row["defect_id"]),
    read_row=_as_decision,
    optional_headers=("value", "until"),
)

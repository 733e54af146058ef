"""The repair log: what was done to the pipe, where and when."""

import re

import pandas as pd

from ... import data
from ...core.settings import Line, Settings
from ...core.storage.paths import REPAIR_LOG
from ..columns.vocabulary import squeeze
from ..rows.classify import classify_one
from .repair_status import open_status
from .sheet import RecordFile, Row, date_in, distance_m_in

# A header of these words alone may name the joint that start and end count from.
_JOINT_WORDS = {"joint", "jt", "weld", "gw"}
_WITH_JOINT_WORDS = _JOINT_WORDS | {"girth", "upstream", "us", "u", "s", "ref", "no", "nr", "num", "number", "id"}


def _as_repair(row: Row, settings: Settings) -> Row:
    if row["is_too_wide"]:
        raise ValueError("it has more cells than the header. Put a cell that holds the separator in quotes")
    start_m, end_m = distance_m_in(row, "start"), distance_m_in(row, "end")
    if end_m <= start_m:
        raise ValueError("its end is not after its start")
    if not row["type"]:
        raise ValueError('it has no type. Write, for example, "sleeve", "composite wrap", "cut-out" or "recoat"')
    # A spreadsheet or a script may have written a whole number as 2022.0.
    run, joint = (re.sub(r"^(\d+)\.0$", r"\1", row.get(name, "")) for name in ("run", "joint"))
    return repair_meaning(row["type"], settings.line(row["line"])) | {
        "repaired_on": pd.Timestamp(date_in(row, "date")),
        "reported_type": row["type"],
        "open_status": open_status(row.get("status", ""), row["type"], row["other_cells"]),
        "run": run if re.fullmatch(r"\d{4}", run) else str(date_in(row, "run")),
        "joint": joint or None,
        "start_m": start_m,
        "end_m": end_m,
    }


def repair_meaning(written: str, line: Line) -> Row:
    vocabulary = data.load("feature_types")
    is_removal = bool(set(re.findall(r"[a-z]+", written.lower())) & set(vocabulary["removals"]))
    meaning = classify_one((written,), line.vocabulary.types)
    if "?" in written or is_removal:
        return {"effect": "none", "is_type_known": False, "is_removal": is_removal}
    if squeeze(written) in map(squeeze, vocabulary["cut_outs"]):
        return {"effect": "cut_out", "is_type_known": True, "is_removal": False}
    return {
        "effect": "reinforced" if meaning.kind == "repair" and not meaning.role else "none",
        "is_type_known": meaning.kind != "unknown" and meaning.role != "unspecified",
        "is_removal": False,
    }


def _may_be_joint(header: str) -> bool:
    words = set(header.split("_"))
    return bool(words & _JOINT_WORDS) and words <= _WITH_JOINT_WORDS


REPAIR_LOG_FILE = RecordFile(
    REPAIR_LOG,
    "repair_log",
    headers=("line", "date", "type", "run", "start", "end"),
    line_of=lambda row: row["line"],
    read_row=_as_repair,
    optional_headers=("joint", "status"),
    is_unclear=_may_be_joint,
)

"""Reads a project's repair log and match decisions. A row that cannot be read is refused, and the rest is used."""

import datetime as dt
import re
import string
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ... import data
from ...core import units
from ...core.errors import ExportError
from ...core.findings import Findings
from ...core.records import DECISION_COLUMNS, REPAIR_LOG_COLUMNS, Records
from ...core.settings import Line, Run, Settings
from ...core.storage.paths import MATCH_DECISIONS, REPAIR_LOG, TEXT_SUFFIXES, WORKBOOK_SUFFIXES, is_passed_over
from ..columns.dates import dates_in_cell
from ..columns.numbers import parse_numbers
from ..columns.vocabulary import Words, squeeze
from ..files.grid import CellGrid
from ..files.opening import read_content, read_grids
from ..rows.classify import classify_one

_LOG_HEADERS, _OPTIONAL_LOG_HEADERS = ("line", "date", "type", "run", "start", "end"), ("joint", "status")
# A header of these words alone may name the joint that start and end count from.
_JOINT_WORDS = {"joint", "jt", "weld", "gw"}
_WITH_JOINT_WORDS = _JOINT_WORDS | {"girth", "upstream", "us", "u", "s", "ref", "no", "nr", "num", "number", "id"}
_MOST_TITLE_ROWS = 10
_DECISION_HEADERS = ("earlier_feature_id", "later_feature_id", "decision")
Row = dict[str, Any]


@dataclass
class ProjectRecords:
    """Each line's rows, and each message about what was refused, by its line; that is None if it is not known."""

    repair_log: dict[str, list[Row]] = field(default_factory=dict)
    decisions: dict[str, list[Row]] = field(default_factory=dict)
    refusals: dict[str | None, list[str]] = field(default_factory=dict)
    has_unread_file: bool = False

    def of(self, line_id: str) -> Records:
        return Records(
            pd.DataFrame(self.repair_log.get(line_id, []), columns=REPAIR_LOG_COLUMNS),
            pd.DataFrame(self.decisions.get(line_id, []), columns=DECISION_COLUMNS),
        )


def read_records(folder: Path | str, settings: Settings, line_ids: Collection[str]) -> ProjectRecords:
    """The repair log and the match decisions in a project folder, each as CSV or a workbook. Neither is needed."""
    records = ProjectRecords()
    readers: list[tuple[str, tuple[str, ...], Callable[[Row, Settings], Row], dict[str, list[Row]]]] = [
        (REPAIR_LOG, _LOG_HEADERS, _as_repair, records.repair_log),
        (MATCH_DECISIONS, _DECISION_HEADERS, _as_decision, records.decisions),
    ]
    for name, headers, read_row, rows_of in readers:
        try:
            rows = list(_rows(only_sheet(path), headers)) if (path := _only_file(Path(folder), name)) else []
        except ExportError as error:
            records.refusals.setdefault(None, []).append(f"{error} None of its rows was used.")
            records.has_unread_file = True
            continue
        for row in rows:
            line_id = row["line"] if "line" in row else _line_of(row["earlier_feature_id"] or row["later_feature_id"])
            try:
                if line_id not in line_ids:
                    raise ValueError(f'"{line_id}" names no line of this project, which has {", ".join(line_ids)}')
                rows_of.setdefault(line_id, []).append(row | read_row(row, settings))
            except ValueError as error:
                message = f"{row['source_file']}, row {row['source_row']} was not used: {error}."
                records.refusals.setdefault(line_id if line_id in line_ids else None, []).append(message)
    return records


def _line_of(feature_id: str) -> str:
    return re.split(r":\d{4}-\d\d-\d\d:", feature_id)[0]


def _only_file(folder: Path, name: str) -> Path | None:
    """Whatever its letter case, punctuation and suffix. Windows hides a suffix, so it may be typed twice."""
    paths = [
        path
        for path in sorted(folder.iterdir())
        if squeeze(path.name.removesuffix(path.suffix).removesuffix(path.suffix)) == squeeze(Path(name).stem)
        and path.suffix.lower() in TEXT_SUFFIXES + WORKBOOK_SUFFIXES
        and not is_passed_over(path.name)
    ]
    if len(paths) > 1:
        raise ExportError(f"{paths[0].name} has a second file beside it, {paths[1].name}. Keep one of them.")
    return paths[0] if paths else None


def only_sheet(path: Path) -> CellGrid:
    """Of a file that is no export, so its errors give no advice on a run's settings or the inbox."""
    try:
        grids = read_grids(read_content(path, path.name), path.name, Run(file=path.name), Words(), Findings())
    except ExportError as error:
        raise ExportError(re.split(r" Say so in | Copy it into the inbox", str(error))[0]) from None
    filled = [grid for grid in grids if (grid.cells != "").any(axis=None)]
    if len(filled) != 1:
        raise ExportError(f"{path.name} has {len(filled)} sheets with cells. It needs exactly one.")
    return filled[0]


def _rows(grid: CellGrid, needed: tuple[str, ...]) -> Iterator[Row]:
    """Each row by its headers, with the unit that a header has, such as `start_unit`, and the row's place."""
    cells = grid.cells[(grid.cells != "").any(axis=1)]
    known, columns, constants = (*needed, *_OPTIONAL_LOG_HEADERS), {}, {"source_file": grid.file}
    header_counts = cells.head(_MOST_TITLE_ROWS).map(lambda cell: _name_and_unit(cell)[0] in known).sum(axis=1)
    cells = cells.loc[header_counts.idxmax() :]
    for position, header in cells.iloc[0].items():
        name, unit = _name_and_unit(header)
        words = set(name.split("_"))
        may_be_joint = "start" in needed and words & _JOINT_WORDS and words <= _WITH_JOINT_WORDS
        if name in columns or (name not in known and may_be_joint):
            raise ExportError(f'{grid.file}: it is unclear what the column "{header}" is. Rename it.')
        if name in known:
            columns[name], constants[f"{name}_unit"] = position, unit
    if missing := [name for name in needed if name not in columns]:
        raise ExportError(
            f"{grid.file}: its header, row {cells.index[0]}, lacks the column {', '.join(missing)}. "
            f"It needs {', '.join(needed)}."
        )
    for number, row in cells.iloc[1:].iterrows():
        is_too_wide = grid.odd_widths.get(number, 0) > cells.iloc[0].ne("").to_numpy().nonzero()[0].max() + 1
        named = {name: row[position] for name, position in columns.items()}
        yield constants | named | {"source_row": number, "is_too_wide": is_too_wide}


def _name_and_unit(header: str) -> tuple[str, str]:
    words = re.findall(r"[^\W_]+", header.lower())
    unit = words.pop() if len(words) == 2 and words[0] in ("start", "end") and words[1] in units.M else ""
    return "_".join(words), unit


def _as_repair(row: Row, settings: Settings) -> Row:
    if row["is_too_wide"]:
        raise ValueError("it has more cells than the header. Put a cell that holds the separator in quotes")
    start_m, end_m = _distance_m(row, "start"), _distance_m(row, "end")
    if end_m <= start_m:
        raise ValueError("its end is not after its start")
    if not row["type"]:
        raise ValueError('it has no type. Write, for example, "sleeve", "composite wrap", "cut-out" or "recoat"')
    # A spreadsheet or a script may have written a whole number as 2022.0.
    run, joint = (re.sub(r"^(\d+)\.0$", r"\1", row.get(name, "")) for name in ("run", "joint"))
    status = row.get("status", "")
    is_done = not status or status.lower() in data.load("feature_types")["done_statuses"]
    return _meaning(row["type"], settings.line(row["line"])) | {
        "repaired_on": pd.Timestamp(_date(row, "date")),
        "reported_type": row["type"],
        "open_status": None if is_done else status,
        "run": run if re.fullmatch(r"\d{4}", run) else str(_date(row, "run")),
        "joint": joint or None,
        "start_m": start_m,
        "end_m": end_m,
    }


def _meaning(written: str, line: Line) -> Row:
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


def _as_decision(row: Row, _: Settings) -> Row:
    if row["decision"].lower() not in ("force", "forbid"):
        raise ValueError(f'its decision is "{row["decision"]}". Write force or forbid')
    return {"decision": row["decision"].lower()}


def _date(row: Row, name: str) -> dt.date:
    dates = dates_in_cell(row[name])
    if len(dates) != 1:
        raise ValueError(f'its {name}, "{row[name]}", is not one clear date. Write it as year-month-day')
    return dates.pop()


def _distance_m(row: Row, name: str) -> float:
    number = row[name].lower().rstrip(string.ascii_lowercase)
    unit, number = row[name].lower().removeprefix(number), number.strip()
    # With no mark given, 1,500 fits two readings and gives no number; 1.500 is taken as it is written.
    value = parse_numbers(pd.Series([number], dtype="str"), None if "," in number else ".").item()
    if not abs(value) < 1e7:
        raise ValueError(f'its {name}, "{row[name]}", is not one clear number. Write it as in 1500.25')
    if (unit := unit or row[f"{name}_unit"]) not in units.M:
        raise ValueError(f'its {name} has no known unit. Name the column "{name}_m" or "{name}_ft"')
    return value * units.M[unit]

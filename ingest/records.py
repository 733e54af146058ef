"""Reads a project's repair log and match decisions. A row that cannot be read is refused, and the rest is used."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .. import data
from ..core import units
from ..core.errors import ExportError
from ..core.findings import Findings
from ..core.layout import MATCH_DECISIONS, REPAIR_LOG
from ..core.records import DECISION_COLUMNS, REPAIR_LOG_COLUMNS, Records
from ..core.settings import Run, Settings
from .cells import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, read_content, read_grids
from .classify import classify_one
from .dates import dates_in_cell
from .grid import Grid
from .numbers import parse_numbers
from .vocabulary import Words, squeeze

_LOG_HEADERS, _OPTIONAL_LOG_HEADERS = ("line", "date", "type", "run", "start", "end"), ("joint",)
_DECISION_HEADERS = ("earlier_feature_id", "later_feature_id", "decision")
Row = dict[str, Any]


@dataclass
class ProjectRecords:
    """Each line's rows, and each message about what was refused, by its line; that is None if it is not known."""

    repair_log: dict[str, list[Row]] = field(default_factory=dict)
    decisions: dict[str, list[Row]] = field(default_factory=dict)
    refusals: dict[str | None, list[str]] = field(default_factory=dict)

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
        paths = (path for path in sorted(Path(folder).iterdir()) if path.stem.lower() == Path(name).stem)
        for path in (path for path in paths if path.suffix.lower() in TEXT_SUFFIXES + WORKBOOK_SUFFIXES):
            try:
                rows = list(_rows(_only_sheet(path), headers))
            except ExportError as error:
                records.refusals.setdefault(None, []).append(str(error).partition(" Say so in ")[0])
                continue
            for row in rows:
                line_id = row["line"] if "line" in row else re.split(r":\d{4}-\d\d-\d\d:", row["later_feature_id"])[0]
                try:
                    if line_id not in line_ids:
                        raise ValueError(f"it names no line of this project, which has {', '.join(line_ids)}")
                    rows_of.setdefault(line_id, []).append(row | read_row(row, settings))
                except ValueError as error:
                    message = f"{path.name}, row {row['source_row']} was not used: {error}."
                    records.refusals.setdefault(line_id if line_id in line_ids else None, []).append(message)
    return records


def _only_sheet(path: Path) -> Grid:
    grids = read_grids(read_content(path, path.name), path.name, Run(file=path.name), Words(), Findings())
    filled = [grid for grid in grids if (grid.cells != "").any(axis=None)]
    if len(filled) != 1:
        raise ExportError(f"{path.name} has {len(filled)} sheets with cells, and was not used. It needs exactly one.")
    return filled[0]


def _rows(grid: Grid, needed: tuple[str, ...]) -> Iterator[Row]:
    """Each row by its headers, with the unit that a header has, such as `start_unit`, and the row's place."""
    cells = grid.cells[(grid.cells != "").any(axis=1)]
    known, columns, constants = (*needed, *_OPTIONAL_LOG_HEADERS), {}, {"source_file": grid.file}
    for position, header in cells.iloc[0].items():
        words = re.findall(r"[^\W_]+", header.lower())
        unit = words.pop() if len(words) == 2 and words[0] in ("start", "end") and words[1] in units.M else ""
        name = "_".join(words)
        if name in columns or (name not in known and {"joint", "weld"} & set(words) and "start" in needed):
            raise ExportError(f'{grid.file} was not used: it is unclear what the column "{header}" is. Rename it.')
        if name in known:
            columns[name], constants[f"{name}_unit"] = position, unit
    if missing := [name for name in needed if name not in columns]:
        raise ExportError(
            f"{grid.file} was not used: its first row, {cells.index[0]}, lacks the column {', '.join(missing)}. "
            f"It needs {', '.join(needed)}."
        )
    for number, row in cells.iloc[1:].iterrows():
        is_too_wide = grid.odd_widths.get(number, 0) > cells.iloc[0].ne("").to_numpy().nonzero()[0].max() + 1
        named = {name: row[position] for name, position in columns.items()}
        yield constants | named | {"source_row": number, "is_too_wide": is_too_wide}


def _as_repair(row: Row, settings: Settings) -> Row:
    if row["is_too_wide"]:
        raise ValueError("it has more cells than the header. Put a cell that holds the separator in quotes")
    start_m, end_m = _distance_m(row, "start"), _distance_m(row, "end")
    if end_m <= start_m:
        raise ValueError("its end is not after its start")
    if not row["type"]:
        raise ValueError('it has no type. Write, for example, "sleeve", "composite wrap", "cut-out" or "recoat"')
    meaning = classify_one((row["type"],), settings.line(row["line"]).vocabulary.types)
    is_cut_out = squeeze(row["type"]) in map(squeeze, data.load("feature_types")["cut_outs"])
    return {
        "repaired_on": pd.Timestamp(_date(row, "date")),
        "reported_type": row["type"],
        "is_type_known": is_cut_out or (meaning.kind != "unknown" and meaning.role != "unspecified"),
        "effect": "cut_out"
        if is_cut_out
        else "reinforced"
        if meaning.kind == "repair" and not meaning.role
        else "none",
        "run": row["run"] if re.fullmatch(r"\d{4}", row["run"]) else str(_date(row, "run")),
        "joint": row.get("joint") or None,
        "start_m": start_m,
        "end_m": end_m,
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
    number, unit = re.fullmatch(r"(.*?)\s*([a-z]*)", row[name].lower(), re.DOTALL).groups()  # type: ignore[union-attr]
    # With no mark given, 1,500 fits two readings and gives no number; 1.500 is taken as it is written.
    value = parse_numbers(pd.Series([number], dtype="str"), None if "," in number else ".").item()
    if not abs(value) < 1e7:
        raise ValueError(f'its {name}, "{row[name]}", is not one clear number. Write it as in 1500.25')
    if (unit := unit or row[f"{name}_unit"]) not in units.M:
        raise ValueError(f'its {name} has no known unit. Name the column "{name}_m" or "{name}_ft"')
    return value * units.M[unit]

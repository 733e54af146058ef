"""Reads the one sheet of a file that a user keeps, as rows by their headers."""

import datetime as dt
import re
import string
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...core import units
from ...core.errors import ExportError
from ...core.findings import Findings
from ...core.settings import Run, Settings
from ...core.storage.paths import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, is_passed_over
from ..columns.dates import dates_in_cell
from ..columns.numbers import parse_numbers
from ..columns.vocabulary import Words, squeeze
from ..files.grid import CellGrid
from ..files.opening import read_content, read_grids

_MOST_TITLE_ROWS = 10

Row = dict[str, Any]


@dataclass(frozen=True)
class RecordFile:
    """A kind of file in the project folder, and how to read it. `field` is where `Records` holds its rows.

    `read_row` raises ValueError with the cause. A header that `is_unclear` may be a known one under another name.
    """

    name: str
    field: str
    headers: tuple[str, ...]
    line_of: Callable[[Row], str]
    read_row: Callable[[Row, Settings], Row]
    optional_headers: tuple[str, ...] = ()
    is_unclear: Callable[[str], bool] = lambda _: False


def only_file(folder: Path, name: str) -> Path | None:
    """Whatever its letter case, punctuation and suffix. Windows hides a suffix, so it may be typed twice."""
    paths = [
        path
        for path in sorted(folder.iterdir())
        if squeeze(path.name.removesuffix(path.suffix).removesuffix(path.suffix)) == squeeze(Path(name).stem)
        and path.suffix.lower() in TEXT_SUFFIXES + WORKBOOK_SUFFIXES
        and not is_passed_over(path.name)
    ]
    if len(paths) > 1:
        raise ExportError.about(
            paths[0].name, f"has a second file beside it, {paths[1].name}.", fix="Keep one of them."
        )
    return paths[0] if paths else None


def only_sheet(path: Path) -> CellGrid:
    """Of a file that is no export, so its errors advise no entry under `runs`."""
    try:
        grids = read_grids(read_content(path, path.name), path.name, Run(file=path.name), Words(), Findings())
    except ExportError as error:
        raise error.settled_by() from None
    filled = [grid for grid in grids if (grid.cells != "").any(axis=None)]
    if len(filled) != 1:
        raise ExportError.about(path.name, f"has {len(filled)} sheets with cells.", "It needs exactly one.")
    return filled[0]


def named_rows(grid: CellGrid, kind: RecordFile) -> Iterator[Row]:
    """Each row by its headers, with any header's unit, such as `start_unit`, its place and its `other_cells`."""
    cells = grid.cells[(grid.cells != "").any(axis=1)]
    needed, known = kind.headers, (*kind.headers, *kind.optional_headers, "confirmed")
    columns, constants = {}, {"source_file": grid.file, "confirmed": ""}
    header_counts = cells.head(_MOST_TITLE_ROWS).map(lambda cell: _name_and_unit(cell)[0] in known).sum(axis=1)
    cells = cells.loc[header_counts.idxmax() :]
    for position, header in cells.iloc[0].items():
        name, unit = _name_and_unit(header)
        if name in columns or (name not in known and kind.is_unclear(name)):
            raise ExportError(f'it is unclear what the column "{header}" is.', place=grid.file, fix="Rename it.")
        if name in known:
            columns[name], constants[f"{name}_unit"] = position, unit
    if missing := [name for name in needed if name not in columns]:
        raise ExportError(
            f"its header, row {cells.index[0]}, lacks the column {', '.join(missing)}.",
            place=grid.file,
            fix=f"It needs {', '.join(needed)}.",
        )
    unread = cells.iloc[0].drop(list(columns.values()))
    unread = unread.mask(
        (unread == "") | unread.duplicated(), unread + " (column " + (unread.index + 1).astype("str") + ")"
    )
    for number, row in cells.iloc[1:].iterrows():
        is_too_wide = grid.odd_widths.get(number, 0) > cells.iloc[0].ne("").to_numpy().nonzero()[0].max() + 1
        named = {name: row[position] for name, position in columns.items()}
        others = {header: row[position] for position, header in unread.items()}
        yield constants | named | {"source_row": number, "is_too_wide": is_too_wide, "other_cells": others}


def _name_and_unit(header: str) -> tuple[str, str]:
    words = re.findall(r"[^\W_]+", header.lower())
    unit = words.pop() if len(words) == 2 and words[0] in ("start", "end") and words[1] in units.M else ""
    return "_".join(words), unit


def line_of_id(feature_id: str) -> str:
    return re.split(r":\d{4}-\d\d-\d\d:", feature_id)[0]


def date_in(row: Row, name: str) -> dt.date:
    dates = dates_in_cell(row[name])
    if len(dates) != 1:
        raise ValueError(f'its {name}, "{row[name]}", is not one clear date. Write it as year-month-day')
    return dates.pop()


def distance_m_in(row: Row, name: str) -> float:
    number = row[name].lower().rstrip(string.ascii_lowercase)
    unit, number = row[name].lower().removeprefix(number), number.strip()
    # With no mark given, 1,500 fits two readings and gives no number; 1.500 is taken as it is written.
    value = parse_numbers(pd.Series([number], dtype="str"), None if "," in number else ".").item()
    if not abs(value) < 1e7:
        raise ValueError(f'its {name}, "{row[name]}", is not one clear number. Write it as in 1500.25')
    if (unit := unit or row[f"{name}_unit"]) not in units.M:
        raise ValueError(f'its {name} has no known unit. Name the column "{name}_m" or "{name}_ft"')
    return value * units.M[unit]

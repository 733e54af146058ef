"""Turns the bytes of a CSV file or a workbook into grids of text."""

import codecs
import csv
import io
import json
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import PurePath

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from ..core.errors import ExportError

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls")
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Source:
    """A sheet of a workbook, or a text file, which has no sheet name."""

    file: str
    sheet: str | None

    @property
    def place(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet}"

    def advise(self, setting: str) -> str:
        """The sentence that tells a user which run setting to add for this source."""
        names = {"file": self.file, "sheet": self.sheet}
        keys = [f"{key} = {json.dumps(name, ensure_ascii=False)}" for key, name in names.items() if name is not None]
        rows = ("[[lines.<line>.runs]]", *keys, setting)
        return "Say so in pigtrail.toml, for example:" + "".join(f"\n    {row}" for row in rows)


@dataclass(frozen=True)
class Grid(Source):
    """A source's trimmed cells, "" where empty, indexed by the row numbers that a spreadsheet shows."""

    cells: pd.DataFrame
    encoding_was_guessed: bool = False


def read_grids(content: bytes, file: str) -> list[Grid]:
    """Every sheet of an export; a text file has one."""
    suffix = PurePath(file).suffix.lower()
    if suffix not in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES):
        raise ExportError(
            f"{file} is not a CSV file or an Excel workbook. Save it as one, or move it out of the inbox."
        )
    if not content.strip():
        raise ExportError(f"{file} is empty. Copy it into the inbox again.")
    return [_read_text(content, file)] if suffix in TEXT_SUFFIXES else _read_workbook(content, file)


def _read_workbook(content: bytes, file: str) -> list[Grid]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names
        }
    except CalamineError as error:
        raise ExportError(
            f"{file} cannot be opened as a workbook ({error}). It may be damaged or have a password: "
            "open it in Excel and save a plain copy."
        ) from None
    # Excel holds every number as a float, so joint 10 and the year 2022 arrive with a ".0".
    return [
        Grid(file, name, _as_text(rows).replace(r"^(-?\d+)\.0$", r"\1", regex=True)) for name, rows in sheets.items()
    ]


def _read_text(content: bytes, file: str) -> Grid:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text, guessed = content.decode("utf-16" if is_utf16 else "utf-8-sig"), False
    except UnicodeDecodeError:
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise ExportError(f"{file} is not text in an encoding that pigtrail reads. Save it again as CSV in UTF-8.")
    separator = _find_separator(text)
    # Strict, because an unclosed quote would otherwise swallow the rows after it.
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        raise ExportError(f"{file}, row {len(rows) + 1}: the quotes do not pair up ({error}). Mend that row.") from None
    last_widths = [len(row) for row in rows[-4:]]
    if not text.endswith(("\n", "\r")) and len(set(last_widths[:-1])) == 1 and last_widths[-1] < last_widths[0]:
        raise ExportError(f"{file} ends in the middle of row {len(rows)}. Copy it into the inbox again, whole.")
    return Grid(file, None, _as_text(rows), guessed)


def _find_separator(text: str) -> str:
    """The separator that stands most often in nearly every one of the first lines, header and data alike."""
    lines = pd.Series([line for line in text[:200_000].splitlines()[:200] if line.strip()] or [""], dtype="str")
    counts = {separator: lines.str.count(f"[{separator}]") for separator in _SEPARATORS}
    # With decimal commas, data rows can hold as many commas as separators; the header never does.
    return max(counts, key=lambda s: (counts[s].median() > 1 and s != ",", counts[s].median(), counts[s].sum()))


def _as_text(rows: list) -> pd.DataFrame:
    numbers = pd.RangeIndex(1, len(rows) + 1)
    columns = (pd.Series(cells, numbers, dtype=object) for cells in zip_longest(*rows, fillvalue=""))
    return pd.DataFrame({position: cells.astype("str").str.strip() for position, cells in enumerate(columns)}, numbers)

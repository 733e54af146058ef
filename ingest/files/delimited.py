"""Turns a text file with separators into a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc
import pyarrow.csv

from ...core.arrays import Indices
from ...core.errors import ExportError
from ...core.findings import Findings
from ...core.settings import Run
from ..columns.vocabulary import Words
from .decoding import as_utf8
from .grid import CellGrid, Source, as_cells, as_columns
from .limits import check_limit

_SEPARATORS = ";\t|,"
_SAMPLE_BYTES, _SAMPLE_ROWS = 500_000, 300


def read_delimited(content: bytes, source: Source, run: Run, words: Words, findings: Findings) -> CellGrid:
    text, encoding = as_utf8(content, source, run.encoding, words, findings)
    _check_is_table(text, source.file)
    lines = text.count(b"\n") or text.count(b"\r")
    check_limit(source.file, lines, "rows")
    sample = text[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = run.separator or _find_separator(sample, words)
    sampled = Counter(len(row) for row in _first_rows(sample, separator) if len(row) > 1)
    width = max(sampled, key=lambda width: (sampled[width], width), default=1)
    _check_size(source.file, lines, width)
    columns, widths = _split_in_bulk(text, source.file, separator, width) or _split_by_row(text, source.file, separator)
    ends_whole = text.endswith((b"\n", b"\r"))
    if len(widths) < lines + (not ends_whole):
        _check_no_row_is_quoted(columns, source.file, separator, width)
    cells = as_cells(columns)
    odd_widths = pd.Series(widths, cells.index)[widths != width]
    grid = CellGrid(source.file, None, cells, encoding, separator, width, odd_widths)
    if not ends_whole:
        _check_last_row(grid, widths)
    return grid


def _check_is_table(text: bytes, file: str) -> None:
    if not text or text.isspace():
        raise ExportError.about(file, "is empty.", fix="Copy it again.")
    if re.match(rb"\s*(<(\?xml|!doctype|html|table)|%PDF)", text, re.IGNORECASE):
        raise ExportError.about(
            file, "is a web page, XML or PDF, whatever its name says.", fix="Save it as CSV or as a workbook."
        )
    if b"\0" in text:
        raise ExportError.about(file, "is damaged, or is not text.", fix="Copy it again, or save it as CSV in UTF-8.")


def _check_size(file: str, rows: int, width: int) -> None:
    check_limit(file, width, "columns")
    check_limit(file, rows * width, "cells")


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=strict, skipinitialspace=True)


def _first_rows(sample: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(_rows(sample, separator), _SAMPLE_ROWS))
    return rows


def _find_separator(sample: str, words: Words) -> str:
    """The separator that cuts a row into the most known headers; else the one that cuts most rows alike."""

    def evidence(separator: str) -> tuple[int, int, int]:
        cut = [row for row in _first_rows(sample, separator) if len(row) > 1]
        # Two cells may be one number with a decimal comma, so such rows only break a tie.
        rows = [row for row in cut if len(row) > 2]
        headers = max((len({words.header(cell).field for cell in row} - {None}) for row in rows[:50]), default=0)
        return headers if headers > 2 else 0, max(Counter(map(len, rows)).values(), default=0), len(cut)

    return max(_SEPARATORS, key=evidence)


def _split_in_bulk(text: bytes, file: str, separator: str, width: int) -> tuple[list[pyarrow.Array], Indices] | None:
    """The columns and each row's count of cells. None if a quote is out of place: Arrow would not object to it."""
    if b'"' in text and not _are_quotes_in_place(text, separator):
        return None
    try:
        table, odd_rows = _read_with_arrow(text, separator, width)
        rows = list(_rows("\n".join(odd_rows.values()), separator))
    except (pyarrow.ArrowInvalid, csv.Error):
        return None
    widths = np.full(len(table) + len(odd_rows), width)
    if not odd_rows:
        return table.columns, widths
    widths[list(odd_rows)] = [len(row) for row in rows]
    _check_size(file, len(widths), widths.max())
    is_odd = np.zeros(len(widths), dtype=bool)
    is_odd[list(odd_rows)] = True
    order = np.where(is_odd, len(table) + is_odd.cumsum(), (~is_odd).cumsum()) - 1
    blank = pyarrow.repeat(pyarrow.scalar("", pyarrow.large_string()), len(table))
    odd_columns = as_columns([*rows, [""] * width])
    usual = [column.chunks for column in table.columns] + [[blank]] * (len(odd_columns) - width)
    return [pyarrow.concat_arrays([*a, b]).take(order) for a, b in zip(usual, odd_columns, strict=True)], widths


def _are_quotes_in_place(text: bytes, separator: str) -> bool:
    ends = rf"\x{ord(separator):02x}\r\n"
    cell = rf'(?:"(?:[^"]|"")*" *| *(?:[^" {ends}][^{ends}]*)?)'
    whole = pyarrow.array([text], pyarrow.large_binary())
    return pc.match_substring_regex(whole, rf"^(?:{cell}[{ends}])*{cell}$")[0].as_py()


def _read_with_arrow(text: bytes, separator: str, width: int) -> tuple[pyarrow.Table, dict[int, str]]:
    """The rows that have `width` cells, and the text of the others by their positions."""
    names = [str(position) for position in range(width)]
    odd_rows: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd_rows[row.number - 1] = row.text
        return "skip"

    table = pyarrow.csv.read_csv(
        pyarrow.BufferReader(text),
        # Only a single thread knows the number of a row.
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
        pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string()), check_utf8=False),
    )
    return table, odd_rows


def _split_by_row(text: bytes, file: str, separator: str) -> tuple[list[pyarrow.Array], Indices]:
    rows: list[list[str]] = []
    padding = rf'(?<=") +(?={re.escape(separator)}|\r|$)'
    try:
        # Strict, because an unclosed quote would otherwise swallow the rows after it.
        rows.extend(_rows(re.sub(padding, "", text.decode(), flags=re.MULTILINE), separator, strict=True))
    except csv.Error as error:
        cause = f"the quotes do not pair up ({error})."
        if "field limit" in str(error):
            cause = f"a cell is over the limit of {csv.field_size_limit():,} characters, or the quotes do not pair up."
        raise ExportError(cause, place=f"{file}, row {len(rows) + 1}", fix="Mend that row.") from None
    widths = np.array([len(row) for row in rows])
    _check_size(file, len(rows), widths.max())
    return as_columns(rows), widths


def _check_no_row_is_quoted(columns: list[pyarrow.Array], file: str, separator: str, width: int) -> None:
    """Two stray quotes, such as ditto marks, pair up and make one cell of all the rows between them."""
    for column in columns:
        cells = pd.Series(pd.array(column, "str"), range(1, len(column) + 1))
        broken = cells[cells.str.contains("[\r\n]")]
        swallowing = broken[(broken.str.count(re.escape(separator)) >= max(width - 1, 2)) & broken.str.contains(r"\d")]
        if len(swallowing):
            raise ExportError(
                "the quotes of one cell take in the rows after it.",
                place=f"{file}, row {swallowing.index[0]}",
                fix="Mend that row.",
            )


def _check_last_row(grid: CellGrid, widths: Indices) -> None:
    """A file with no line end after a short last row was cut off, unless that row is a footer of words."""
    is_short = len(widths) > 2 and widths[-1] < grid.usual_width and (widths[-4:-1] == grid.usual_width).all()
    first, above = grid.cells.iloc[-1, 0], grid.cells.iloc[-2:, 0].iloc[0]
    is_footer = widths[-1] == 1 and any(map(str.isalpha, first)) and not any(map(str.isalpha, above))
    if is_short and not is_footer:
        raise ExportError.about(grid.file, f"ends in the middle of row {len(widths)}.", fix="Copy it again, whole.")

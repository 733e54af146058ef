"""Writes a table as aligned text, CSV or JSON. Text from a vendor's file stays text in each."""

import csv
import io
import json
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, BinaryIO, TextIO, TypeAlias

from tabulate import tabulate

from ...core.errors import ProjectError

if TYPE_CHECKING:
    import pyarrow

    # A table, or its pieces.
    Rows: TypeAlias = pyarrow.Table | Iterator[pyarrow.Table]

_ROWS_AT_ONCE = 10_000
_TERMINAL_COLUMNS = 100
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# Spelt out, since Arrow's \s takes in fewer characters than Python's.
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001))))
_FORMULA = re.compile(rf"[\t\r]|[{_BLANKS}]*[=+\-@]")


def printable(text: str) -> str:
    """Text without the characters that would steer a terminal."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def wrapped(text: str, first: str = "") -> str:
    """A paragraph that fits a terminal, and hangs from `first`. Ids, dates and paths are not broken."""
    fit = textwrap.TextWrapper(
        _TERMINAL_COLUMNS, first, " " * len(first), break_long_words=False, break_on_hyphens=False
    )
    return fit.fill(printable(text))


def aligned(headers: Sequence[str], rows: Iterable[Sequence[Any]], is_numeric: Sequence[bool] = ()) -> str:
    """Rows as text in columns, with numbers to the right."""
    rows = list(rows)
    is_numeric = is_numeric or [
        any(isinstance(row[i], int | float | Decimal) for row in rows) for i in range(len(headers))
    ]
    return tabulate(
        [[_shown(value) for value in row] for row in rows],
        [printable(header) for header in headers],
        disable_numparse=True,
        colalign=["right" if numeric else "left" for numeric in is_numeric] if rows else None,
    )


def write_table(rows: "Rows", stream: TextIO) -> None:
    """A long answer is aligned a block at a time, so that it need not be held."""
    names, values = _opened(rows)
    block = list(islice(values, _ROWS_AT_ONCE))
    stream.write(aligned(names, block) + "\n")
    while block := list(islice(values, _ROWS_AT_ONCE)):
        stream.write(aligned(names, block).split("\n", 2)[2] + "\n")


def write_csv(rows: "Rows", stream: TextIO) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
        # Windows gives a redirected stream its code page, which lacks most alphabets.
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    names, values = _opened(rows)
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_inert, names))
    writer.writerows(map(_inert, row) for row in values)


def csv_header(table: "pyarrow.Table") -> bytes:
    """Excel takes a CSV file for UTF-8 only if it has the byte-order mark."""
    return (",".join(table.column_names) + "\n").encode("utf-8-sig")


def save_rows(table: "pyarrow.Table", stream: BinaryIO) -> None:
    """As `write_csv`, but a column at a time, for a report of millions of rows."""
    import pyarrow.compute as pc
    import pyarrow.csv

    def inert(column: pyarrow.Array) -> pyarrow.Array:
        if not pyarrow.types.is_string(column.type):
            return column
        text = pc.replace_substring_regex(column, f"^({_FORMULA.pattern})", r"'\1")
        return pc.replace_substring_regex(text, _CONTROL_CHARACTERS.pattern, " ")

    for batch in table.to_batches(max_chunksize=50_000):
        rows = pyarrow.record_batch([inert(column) for column in batch.columns], schema=batch.schema)
        pyarrow.csv.write_csv(rows, stream, pyarrow.csv.WriteOptions(include_header=False))


def write_json(rows: "Rows", stream: TextIO) -> None:
    """A list of objects, one to a line."""
    names, values = _opened(rows)
    names = [f"{name}_{names[:i].count(name)}" if name in names[:i] else name for i, name in enumerate(names)]
    stream.write("[")
    for number, row in enumerate(values):
        record = dict(zip(names, map(_as_json, row), strict=True))
        stream.write((",\n" if number else "\n") + json.dumps(record, default=str))
    stream.write("\n]\n")


WRITERS = {"table": write_table, "csv": write_csv, "json": write_json}


def _opened(rows: "Rows") -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    pieces = rows if isinstance(rows, Iterator) else iter([rows])
    first = next(pieces)
    return first.column_names, chain.from_iterable(map(_rows, chain([first], pieces)))


def _rows(table: "pyarrow.Table") -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(max_chunksize=_ROWS_AT_ONCE):
        yield from zip(*map(_values, batch.columns), strict=True)


def _values(column: "pyarrow.Array") -> list[Any]:
    try:
        return column.to_pylist()
    except (OverflowError, ValueError) as error:
        raise ProjectError(
            f"A value of the type {column.type} cannot be shown ({error}).", fix="Cast it to TEXT."
        ) from None


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.7g}"
    return "" if value is None else printable(str(value)).replace("\n", " ")


def _inert(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return printable(f"'{value}" if _FORMULA.match(value) else value)


def _as_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value

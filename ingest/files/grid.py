"""A sheet or a text file as a grid of text."""

import datetime as dt
import json
import re
import unicodedata
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NoReturn, TypeVar

import pandas as pd
import pyarrow
import pyarrow.compute as pc

from ...core.errors import ExportError

SeriesOrFrame = TypeVar("SeriesOrFrame", pd.Series, pd.DataFrame)


@dataclass(frozen=True)
class Source:
    """A sheet of a workbook, or a text file, which has no sheet name."""

    file: str
    sheet: str | None

    @property
    def place(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet}"

    def run_entry(self, setting: str) -> list[str]:
        """The rows of an entry under `runs` that gives this source a setting."""
        names = {"file": self.file, "sheet": self.sheet}
        return [*(f"{key} = {quoted(name)}" for key, name in names.items() if name is not None), setting]

    def refusal(self, cause: str, setting: str) -> ExportError:
        return ExportError(cause, place=self.place).settled_by(*self.run_entry(setting))

    def refuse(self, cause: str, setting: str) -> NoReturn:
        raise self.refusal(cause, setting)


@dataclass(frozen=True)
class CellGrid(Source):
    """A source's trimmed cells, "" where empty, indexed by the row numbers that a spreadsheet shows.

    For a text file, `odd_widths` counts the cells of each row that has not the `usual_width`.
    """

    cells: pd.DataFrame
    encoding: str | None = None
    separator: str | None = None
    usual_width: int = 0
    odd_widths: pd.Series = field(default_factory=lambda: pd.Series(dtype=int))


def quoted(text: object) -> str:
    """A value as TOML spells it."""
    if isinstance(text, dict):
        keys = (key if key.isascii() and key.isidentifier() else quoted(key) for key in text)
        return f"{{ {', '.join(f'{key} = {quoted(value)}' for key, value in zip(keys, text.values(), strict=True))} }}"
    if isinstance(text, list):
        return f"[{', '.join(map(quoted, text))}]"
    return str(text) if isinstance(text, dt.date) else json.dumps(text, ensure_ascii=False)


def folded(text: str) -> str:
    """Text without letter case and accents."""
    return (
        text.lower()
        if text.isascii()
        else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())
    )


def as_columns(rows: Sequence[Sequence[str]]) -> list[pyarrow.Array]:
    """Rows of any lengths as columns."""
    return [pyarrow.array(cells, pyarrow.large_string()) for cells in zip_longest(*rows, fillvalue="")]


def as_cells(columns: list[pyarrow.Array]) -> pd.DataFrame:
    """Trimmed cells. Each column is let go as it is done, which leaves `columns` without them."""
    rows = pd.RangeIndex(1, len(columns[0]) + 1 if columns else 1)

    def trim(position: int) -> pd.api.extensions.ExtensionArray:
        trimmed, columns[position] = pc.utf8_trim_whitespace(columns[position]), None
        # Arrow would join a column's chunks anew for each selection of rows.
        return pd.array(trimmed.combine_chunks() if isinstance(trimmed, pyarrow.ChunkedArray) else trimmed, "str")

    with ThreadPoolExecutor(pyarrow.cpu_count()) as pool:
        return pd.DataFrame(dict(enumerate(pool.map(trim, range(len(columns))))), rows, copy=False)


def per_distinct(text: pd.Series, read: Callable[[pd.Series], SeriesOrFrame]) -> SeriesOrFrame:
    """`read(text)`, worked out once for each distinct cell."""
    codes, distinct = pd.factorize(text, use_na_sentinel=False)
    return read(pd.Series(distinct, dtype="str")).take(codes).set_axis(text.index)


def join_cells(columns: Sequence[pd.Series], separator: str) -> pd.Series:
    """The cells of each row as one text."""
    joined = columns[0]
    for column in columns[1:]:
        joined = joined + separator + column
    return joined

"""Parses columns of numbers as people write them. A cell that cannot be read gives NaN."""

import re

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute as pc

from ..files.grid import per_distinct
from .vocabulary import is_blank, unit_named

# Nothing on a pipe is this large, and larger numbers overflow when they are converted.
_LARGEST = 1e15
_SPACE = "[ '’]"
# A range such as 10-20 is read as "up to 20". A station such as 12+34.5 is the number without its plus.
_QUANTITY = (
    r"^(?:(?P<bound>[<>≤≥])=?|(?P<range>\d{1,2}) ?[-–] ?|±|\+/?-|~|'|=|[Kk][Pp]?)? ?"
    r"(?P<number>[-+]?[\d.,](?:[\d.,]|[ '’+]\d)*(?:[eE][-+]?\d{1,3})?) ?(?P<unit>\D.*)?$"
)
_BOUNDS = {"<": "below", "≤": "below", ">": "above", "≥": "above"}


def _pattern(decimal_mark: str) -> str:
    point, group = (r"\.", ",") if decimal_mark == "." else (",", r"\.")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d{{1,3}}(?:{_SPACE}\d{{3}})+|\d+\+\d{{2,3}})"
    return rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d{{1,3}})?"


def parse_plain(text: pd.Series, decimal_mark: str = ".") -> pd.DataFrame | None:
    """As `parse_quantities`, and much faster, for a column of only bare numbers and empty cells. Else None."""
    cells = pyarrow.array(text)
    if decimal_mark == ",":
        if pc.any(pc.match_substring(cells, ".")).as_py():
            return None
        cells = pc.replace_substring(cells, ",", ".")
    try:
        numbers = pc.if_else(pc.equal(cells, ""), None, cells).cast(pyarrow.float64())
    except pyarrow.ArrowInvalid:
        return None
    if pc.all(pc.less(pc.abs(numbers), _LARGEST)).as_py() is False:
        return None
    nothing = pd.Categorical.from_codes(np.full(len(text), -1, dtype=np.int8), pd.Index([], dtype="str"))
    columns = {"number": numbers.to_numpy(zero_copy_only=False), "unit": nothing, "bound": nothing}
    return pd.DataFrame(columns, text.index, copy=False)


def parse_quantities(text: pd.Series, decimal_mark: str | None = ".") -> pd.DataFrame:
    """Each cell's `number`, with its own `unit` and its `bound` ("below" or "above") where it has them.

    A cell that only one decimal mark fits is read with that. `decimal_mark` settles the others, such as 1,500.
    """
    plain = parse_plain(text, decimal_mark) if decimal_mark else None
    return per_distinct(text, lambda distinct: _parse_distinct(distinct, decimal_mark)) if plain is None else plain


def parse_numbers(text: pd.Series, decimal_mark: str | None = ".") -> pd.Series:
    """The numbers of the cells that hold nothing else."""
    parsed = parse_quantities(text, decimal_mark)
    return parsed["number"].where(parsed["unit"].isna() & parsed["bound"].isna())


def decimal_evidence(text: pd.Series) -> tuple[set[str], pd.Series]:
    """The decimal marks that these cells prove, and the cells that fit both. "1,5" proves a comma; "1,500" nothing."""
    marked = text[text.str.contains(".", regex=False) | text.str.contains(",", regex=False)].drop_duplicates()
    if marked.empty:
        return set(), marked
    number = _split(marked)["number"]
    with_point, with_comma = (number.str.fullmatch(_pattern(mark)) for mark in ".,")
    proven = {mark for mark, only in ((".", with_point & ~with_comma), (",", with_comma & ~with_point)) if only.any()}
    return proven, marked[with_point & with_comma]


def _split(text: pd.Series) -> pd.DataFrame:
    cells = pc.utf8_normalize(pyarrow.array(text.mask(is_blank(text))), "NFKC")
    parts = pc.extract_regex(pc.replace_substring(cells, "−", "-"), _QUANTITY)
    names = re.compile(_QUANTITY).groupindex
    return pd.DataFrame({name: pd.array(pc.struct_field(parts, name), "str") for name in names}, text.index).fillna("")


def _parse_distinct(text: pd.Series, decimal_mark: str | None) -> pd.DataFrame:
    parts = _split(text)
    with_point, with_comma = (_with_mark(parts["number"], mark) for mark in ".,")
    if decimal_mark is None:
        number = with_point.fillna(with_comma).mask((with_point - with_comma).abs() > 0)
    else:
        number = with_point.fillna(with_comma) if decimal_mark == "." else with_comma.fillna(with_point)
    unit = per_distinct(parts["unit"], lambda distinct: distinct.map(unit_named).astype("str"))
    is_range = parts["range"] != ""
    is_sound = (number.abs() < _LARGEST) & (unit.notna() | (parts["unit"] == ""))
    is_sound &= ~is_range | (parts["range"].where(is_range).astype("float64") < number)
    bound = parts["bound"].map(_BOUNDS).astype("str").mask(is_range, "below")
    parsed = pd.DataFrame({"number": number, "unit": unit, "bound": bound}).where(is_sound, axis=0)
    return parsed.astype({"unit": "category", "bound": "category"})


def _with_mark(number: pd.Series, decimal_mark: str) -> pd.Series:
    number = number.where(number.str.fullmatch(_pattern(decimal_mark)))
    ungrouped = number.str.replace(f"{_SPACE}|[+{',' if decimal_mark == '.' else '.'}]", "", regex=True)
    numbers = pyarrow.array(ungrouped.str.replace(",", ".")).cast(pyarrow.float64())
    return pd.Series(numbers.to_numpy(zero_copy_only=False), number.index, dtype="float64")

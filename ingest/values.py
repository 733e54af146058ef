"""Parses columns of text. Each function gives NaN for a cell that it cannot read."""

import numpy as np
import pandas as pd

from .. import data

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_CLOCK = r"^(?:1 day, )?(?P<hours>\d{1,2}):(?P<minutes>\d{2})(?::(?P<seconds>\d{2}(?:\.\d+)?))?(?:\s*[AaPp][Mm])?$"
# Such a number is either about a thousand or about one, depending on where it was written.
_GROUPED = r"[-+]?[1-9]\d{0,2}%s\d{3}"


def is_blank(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(data.load("columns")["blanks"])


def decimal_marks(cells: pd.Series) -> set[str]:
    """The decimal marks that these cells prove. "1,5" proves the comma; "1,500" proves nothing."""
    return {
        mark
        for mark, pattern in ((".", r"\."), (",", ","))
        if (cells.str.fullmatch(rf"[-+]?\d*{pattern}\d+") & ~cells.str.fullmatch(_GROUPED % pattern)).any()
    }


def parse_numbers(text: pd.Series, decimal_mark: str = ".") -> pd.Series:
    """Plain numbers. Thousands separators are not read, so that none is taken for a decimal mark."""
    if decimal_mark == ",":
        text = text.mask(text.str.contains(".", regex=False)).str.replace(",", ".")
    return text.where(text.str.fullmatch(_NUMBER)).astype("float64")


def parse_clocks_deg(text: pd.Series) -> pd.Series:
    """Clock positions as `h:mm` or `h:mm:ss`, in degrees from the top. 12:00 and 0:00 are both 0."""
    parts = text.str.extract(_CLOCK).astype("float64")
    hours = parts["hours"] + parts["minutes"] / 60 + parts["seconds"].fillna(0) / 3600
    return (30 * hours % 360).where((hours <= 24) & (parts["minutes"] <= 60), np.nan)


def parse_surfaces(text: pd.Series, vocabulary: str = "surfaces") -> pd.Series:
    """The side of the wall, from its name or, with the vocabulary "answers", from yes or no to "internal?"."""
    sides = {word: side for side, words in data.load("columns")[vocabulary].items() for word in words}
    return text.str.lower().map(sides).astype("str")

"""Reads positions around the pipe, as degrees clockwise from the top."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..files.grid import per_distinct
from .body import Body
from .header import SourceColumn
from .numbers import parse_quantities
from .vocabulary import unit_factor

# Excel gives a time of 24 hours or more as a duration, or as a date in its first days.
_TIME = (
    r"(?i)^(?:\d days?,? |(?:1899-12-3\d|19(?:00|04|70)-01-0\d)[ T])?(?P<hours>\d{1,2}) ?[:hч：] ?(?P<minutes>\d{2})"
    r"(?::(?P<seconds>\d{2}(?:\.\d+)?))?(?: ?(?:[ap]\.?m\.?|h|hrs?|m|min|o['’]?clock))?$"
)
_RANGE = r"^(?P<start>\d{1,2}:\d{2}) ?(?:-|–|to) ?(?P<end>\d{1,2}:\d{2})$"
_FULL_TURN = {"deg": 390.0, "hours": 24.0, "h.mm": 24.0, "days": 1.05, "rad": 6.3}
# By chance, this many decimal hours would all have decimals up to .60 once in a thousand times.
_PROOF_OF_MINUTES = 14
_PROOF_OF_RANGE = 5


def parse_times_deg(text: pd.Series) -> pd.Series:
    """Positions written as times, such as 3:30, 03:30:00 or 3:00-4:00. 12:00 and 0:00 are both 0."""
    ends = text.str.extract(_RANGE).fillna("")
    return _time_deg(text).fillna(middle_deg(_time_deg(ends["start"]), _time_deg(ends["end"])))


def numbers_deg(numbers: pd.Series, unit: str) -> pd.Series:
    """Positions written as numbers. In "h.mm", 1.36 is 1:36; in "days", 0.25 is 6:00, as Excel stores it."""
    if unit == "h.mm":
        minutes = (100 * (numbers % 1)).round(6)
        degrees = (30 * (numbers // 1) + minutes / 2).where(minutes <= 60)
    else:
        degrees = numbers * unit_factor("angle", unit)
    return (degrees.round(9) % 360).where(numbers.between(-180 * (unit == "deg"), _FULL_TURN.get(unit, np.inf)))


def middle_deg(start_deg: pd.Series, end_deg: pd.Series) -> pd.Series:
    """The middle of each arc. Arcs run clockwise, unless most would then be longer than half the way round."""
    arc_deg = (end_deg - start_deg) % 360
    if (arc_deg > 180).sum() > arc_deg.between(0, 180, inclusive="right").sum():
        arc_deg = -(-arc_deg % 360)
    return (start_deg + arc_deg / 2) % 360


def read_clock(body: Body, column: SourceColumn) -> tuple[pd.Series, SourceColumn] | None:
    """The column in degrees, and the column with the unit it was read in. None if its numbers could be in two."""
    parsed = per_distinct(body.text(column), _parse)
    times_deg, numbers = parsed["time_deg"], parsed["number"]
    if times_deg.max() < 6.5 and (2 * times_deg.drop_duplicates() % 1 > 1e-6).sum() > 1:
        body.infer(f'"{column.header}" was read as minutes and seconds for hours and minutes, since none is past 0:13.')
        times_deg = (60 * times_deg).round(6) % 360
    is_times = times_deg.count() >= numbers.count()
    if column.unit_is_stated or column.unit in ("deg", "rad"):
        unit = column.unit
    elif is_times:
        # A time that has lost its format is a fraction of a day. Any other stray number stays unread.
        unit = "days" if numbers.between(0, 1, inclusive="neither").sum() == numbers.count() else None
    else:
        unit, evidence = _unit_of_numbers(numbers.dropna().drop_duplicates(), column.unit)
        if unit is None:
            return None
        if unit != column.unit:
            body.infer(f'"{column.header}" was read as {evidence}.')
    degrees = times_deg.fillna(numbers_deg(numbers, unit)) if unit and numbers.count() else times_deg
    return degrees, replace(column, unit="h:mm" if is_times else unit)


def _time_deg(text: pd.Series) -> pd.Series:
    parts = text.str.extract(_TIME).astype("float64")
    hours = parts["hours"] + parts["minutes"] / 60 + parts["seconds"].fillna(0) / 3600
    return ((30 * hours).round(9) % 360).where((hours <= 25) & (parts["minutes"] <= 60))


def _parse(text: pd.Series) -> pd.DataFrame:
    text = text.str.replace(r"(?i)^(\d\d?) ?o['’]?clock$", r"\1:00", regex=True)
    # No clock reaches a thousand, so a comma is always a decimal mark.
    parsed = parse_quantities(text.str.replace(",", "."))
    times_deg = parse_times_deg(text.where(parsed["number"].isna(), "")) if parsed["number"].isna().any() else np.nan
    numbers = parsed["number"].where(parsed["bound"].isna())
    clocks = pd.DataFrame({"time_deg": times_deg, "number": numbers.where(parsed["unit"].isna())})
    for unit in ("deg", "hours"):
        clocks["time_deg"] = clocks["time_deg"].fillna(numbers_deg(numbers.where(parsed["unit"] == unit), unit))
    return clocks


def _unit_of_numbers(numbers: pd.Series, in_header: str | None) -> tuple[str | None, str]:
    """The unit that a column's distinct numbers prove, with the evidence."""
    if (numbers.abs() > 24).mean() > 0.25:
        return "deg", "degrees, since its numbers go far above 12"
    numbers = numbers[numbers.between(0, 24)]
    if len(numbers) < _PROOF_OF_RANGE and not in_header:
        return None, ""
    if numbers.max() <= 1 and (len(numbers) >= _PROOF_OF_RANGE or in_header == "h:mm"):
        return "days", "Excel's fractions of a day, since none is above 1"
    if (numbers > 13).mean() > 0.1 and not in_header:
        return None, ""
    hundredths = (100 * (numbers % 1)).round(6)
    hundredths = hundredths[hundredths > 0]
    # A few mistyped minutes do not make a column of hundreds decimal.
    if (hundredths > 60).mean() > 0.05 or (hundredths % 1 > 0).any() or hundredths.empty:
        return "hours", "decimal hours, since its numbers stay near or below 12 and are not hours and minutes"
    if in_header == "h:mm" or (len(hundredths) >= _PROOF_OF_MINUTES and (hundredths % 25 > 0).any()):
        return "h.mm", "hours and minutes, with 1.36 for 1:36, since its decimals stop at 60"
    return ("hours", "") if in_header == "hours" else (None, "")

"""Parses dates as people write them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from ... import data

# Dates this close together are the days of one run. The two readings of 01/02 are always further apart.
LONGEST_RUN = dt.timedelta(days=21)
ORDERS = ("dmy", "mdy", "ymd")
_FULL_YEAR = r"(?:19|20)\d\d"
_YEAR = rf"({_FULL_YEAR}|\d\d)(?![\d:])"
_WORD = r"(?<![^\W\d_])([^\W\d_]{3,10})(?![^\W\d_])"
_DAY = r"(\d\d?)(?:st|nd|rd|th)?"
_YEAR_FIRST = re.compile(rf"(?<!\d)({_FULL_YEAR})(?:[-_./ 年](\d\d?)[-_./ 月](\d\d?)|(\d\d)(\d\d))(?!\d)")
_IN_ANY_ORDER = re.compile(rf"(?<!\d)(\d\d?)([-_./])(\d\d?)\2{_YEAR}")
_DAYS = rf"{_DAY}(?: ?(?:[-–/&]|to|and) ?\d\d?(?:st|nd|rd|th)?)?"
_DAY_MONTH = re.compile(rf"(?<!\d){_DAYS}(?: of)?[-_./ »\"]*{_WORD}[-_./, ]*({_FULL_YEAR})(?!\d)")
_MONTH_DAY = re.compile(rf"{_WORD}[-_./ ]*{_DAYS}[-_./, ]+({_FULL_YEAR})(?!\d)")
_SHORT_YEAR = re.compile(rf"(?<!\d)(\d\d?)([-/ ]?){_WORD}\2(\d\d)(?![^\W_]|:|[-–, ]+{_FULL_YEAR})")
_YEAR_MONTH = re.compile(rf"(?<!\d)({_FULL_YEAR})[-_./ ]*{_WORD}[-_./ ]*(\d\d?)(?!\d)")
_EXCEL_EPOCH, _EXCEL_DAYS = dt.date(1899, 12, 30), range(25_569, 73_050)
_FIRST_YEAR = 1965


def dates_in(text: str, order: str | None = None) -> set[dt.date]:
    """Every date that the text could mean: without an `order` such as "dmy", 03/04/2020 gives two."""
    text = unicodedata.normalize("NFKC", text).lower()
    readings: list[tuple[str, str | int, str]] = [
        (year, month or packed_month, day or packed_day)
        for year, month, day, packed_month, packed_day in _YEAR_FIRST.findall(text)
    ]
    text = _YEAR_FIRST.sub(" ", text)
    named = [(year, month, day) for day, month, year in _DAY_MONTH.findall(text)]
    named += [(year, month, day) for month, day, year in _MONTH_DAY.findall(text)] + _YEAR_MONTH.findall(text)
    named += [(year, month, day) for day, _, month, year in _SHORT_YEAR.findall(text)]
    readings += [(year, _month(month), day) for year, month, day in named]
    dates = _valid(readings)
    for first, _, second, third in _IN_ANY_ORDER.findall(text):
        by_order = _by_order(first, second, third)
        dates |= {by_order[order]} if order in by_order else set(by_order.values())
    return dates


def dates_in_cell(text: str, order: str | None = None) -> set[dt.date]:
    """As `dates_in`, for a cell that is known to hold a date: it can be Excel's count of days too."""
    if (serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)) and int(serial[1]) in _EXCEL_DAYS:
        return {_EXCEL_EPOCH + dt.timedelta(int(serial[1]))}
    return dates_in(text, order)


def proven_order(texts: Iterable[str]) -> str | None:
    """The one order of day, month and year that fits all the dates in these texts, if there is just one."""
    orders = set(ORDERS)
    for text in texts:
        for first, _, second, third in _IN_ANY_ORDER.findall(_YEAR_FIRST.sub(" ", text)):
            orders &= set(_by_order(first, second, third)) or orders
    return orders.pop() if len(orders) == 1 else None


def years_in(text: str) -> set[int]:
    return {year for year in map(int, re.findall(rf"(?<!\d){_FULL_YEAR}(?!\d)", text)) if year >= _FIRST_YEAR}


def _by_order(first: str, second: str, third: str) -> dict[str, dt.date]:
    readings = zip(ORDERS, [(third, second, first), (third, first, second), (first, second, third)], strict=True)
    return {order: date for order, reading in readings for date in _valid([reading])}


def _month(word: str) -> int:
    months = enumerate(data.load("dates")["months"], start=1)
    return next((number for number, names in months if any(name.startswith(word) for name in names)), 0)


def _valid(readings: Iterable[tuple[str, str | int, str]]) -> set[dt.date]:
    dates = set()
    for year, month, day in readings:
        century = 0 if len(year) == 4 else 1900 if int(year) >= _FIRST_YEAR % 100 else 2000
        with suppress(ValueError):
            dates |= {dt.date(century + int(year), int(month), int(day))} if len(year) > 1 else set()
    return dates

"""Finds the date of a run: in the settings, else in the file, else in the name of its sheet or file."""

import datetime as dt
import re
from contextlib import suppress
from pathlib import PurePath

import numpy as np
import pandas as pd

from .. import data
from ..core.errors import ExportError
from ..core.findings import Findings
from ..core.settings import Run
from .cells import Grid
from .header import squeeze

_YEAR = r"(?<!\d)((?:19|20)\d\d)"
_YEAR_FIRST = re.compile(_YEAR + r"([-_./]?)(\d\d)\2(\d\d)(?!\d)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)[-_./](\d\d?)[-_./]((?:19|20)\d\d)(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]*"
_DAY_MONTH = re.compile(rf"(?<!\d)(\d\d?)[-_. ]*{_MONTH}[-_., ]*{_YEAR}")
_MONTH_DAY = re.compile(rf"{_MONTH}[-_. ]*(\d\d?)[-_., ]+{_YEAR}")
_LABEL_SEARCH_ROWS = 50


def find_run_date(
    grid: Grid, header_row: int, summaries: list[Grid], run: Run, findings: Findings
) -> tuple[dt.date, str]:
    """The run's date and where it was found. `summaries` are the workbook's sheets that list no features."""
    if run.date:
        return run.date, "settings"
    names = {"sheet name": grid.sheet or "", "file name": PurePath(grid.file).stem}
    in_names = {source: dates for source, name in names.items() if (dates := dates_in(name))}
    year = next((years for name in names.values() if len(years := re.findall(_YEAR + r"(?!\d)", name)) == 1), None)

    candidates = [("title row or date column", labelled_dates(grid.cells, header_row))]
    for summary in summaries:
        dates = labelled_dates(summary.cells, None)
        # A summary can list every run of the line; the year in a name picks this sheet's.
        candidates.append((f"sheet {summary.sheet}", {d for d in dates if not year or d.year == int(year[0])}))
    for source, dates in [*candidates, *in_names.items()]:
        dates = next((dates & named for named in in_names.values() if dates & named), dates)
        if len(dates) == 1:
            (date,) = dates
            for name in (name for name, named in in_names.items() if date not in named):
                findings.flag(
                    "date_disagrees",
                    f"{grid.place} was dated {date} ({source}), but its {name} says {min(in_names[name])}. "
                    "The date decides which run is the latest: state it in the run's settings.",
                )
            return date, source
        if dates:
            raise ExportError(
                f"{grid.place}: the run's date ({source}) could be {' or '.join(map(str, sorted(dates)[:4]))}. "
                + grid.advise(f"date = {min(dates)}")
            )
    raise ExportError(f"{grid.place}: the run's date was not found. " + grid.advise("date = 2022-02-23"))


def dates_in(text: str) -> set[dt.date]:
    """Every date that the text could mean: 03/04/2020 gives two."""
    text = text.lower()
    readings = [(year, month, day) for year, _, month, day in _YEAR_FIRST.findall(text)]
    for first, second, year in _YEAR_LAST.findall(text):
        readings += [(year, first, second), (year, second, first)]
    readings += [(year, _MONTHS.index(month) + 1, day) for day, month, year in _DAY_MONTH.findall(text)]
    readings += [(year, _MONTHS.index(month) + 1, day) for month, day, year in _MONTH_DAY.findall(text)]
    dates = set()
    for reading in readings:
        with suppress(ValueError):
            dates.add(dt.date(*map(int, reading)))
    return dates


def labelled_dates(cells: pd.DataFrame, header_row: int | None) -> set[dt.date]:
    """Dates in, beside or under a cell that labels them as the date of an inspection."""
    labels = set(map(squeeze, data.load("columns")["date_labels"]))
    top = cells.head(header_row or _LABEL_SEARCH_ROWS)
    is_label = top.map(lambda cell: squeeze(cell.partition(":")[0]) in labels).to_numpy(dtype=bool)
    dates: set[dt.date] = set()
    for row, column in np.argwhere(is_label):
        beside = dates_in(" | ".join(top.iloc[row, column : column + 2]))
        dates |= beside or dates_in(" | ".join(cells.iloc[row + 1 :, column].unique()))
    return dates

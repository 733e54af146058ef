"""Finds the date of a run: in the settings, else in the file, else in the name of its sheet or file."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd

from ... import data
from ...core.topics import Topic
from ..columns.body import Body
from ..columns.dates import LONGEST_RUN, dates_in, dates_in_cell, proven_order, years_in
from ..columns.header import SEARCHED_ROWS
from ..columns.vocabulary import Words
from ..files.grid import CellGrid
from .split import RunRows

_VAGUE = "a date with no clear label"


@dataclass(frozen=True)
class RunDate:
    date: dt.date
    source: str

    @property
    def is_of_sheet(self) -> bool:
        """Whether the date is surely this sheet's, and not one that the whole file may have for another reason."""
        return self.source not in ("file name", _VAGUE)


def find_run_date(rows: RunRows, summaries: Sequence[CellGrid]) -> RunDate | None:
    """The date of a run, if anything gives it. Raises ExportError if it could be one of several.

    `summaries` are the sheets that list no features.
    """
    body, grid, settings = rows.body, rows.body.grid, rows.body.settings
    names = {"sheet name": grid.sheet or "", "file name": PurePath(grid.file).stem}
    in_name = next((min(years) for name in names.values() if len(years := years_in(name)) == 1), None)
    year = rows.year if rows.is_year_of_run else in_name
    if settings.date and not (body.run_label and settings.date.year != year):
        return RunDate(settings.date, "settings")
    if stated := [date for date in settings.dates if date.year == year]:
        return RunDate(stated[0], "settings")
    titles = grid.cells.loc[: body.header.row - 1]
    tops = [titles, *(summary.cells.head(SEARCHED_ROWS) for summary in summaries)]
    order = settings.date_order or proven_order(cell for top in tops for cell in top.to_numpy().ravel())
    in_names = {source: dates for source, name in names.items() if (dates := dates_in(name, settings.date_order))}
    in_column = rows.dates if rows.is_year_of_run else set()
    candidates = [("title row or date column", in_column or labelled_dates(titles, body.words, order))]
    for summary in summaries:
        dates = labelled_dates(summary.cells.head(SEARCHED_ROWS), body.words, order)
        # A summary can list every run of the line; the year in a name picks this sheet's.
        candidates.append((f"sheet {summary.sheet}", {date for date in dates if year in (None, date.year)}))
    vague = rows.dates or set(_unlabelled_dates(titles, order))
    unlabelled = [(_VAGUE, vague)]
    for source, dates in [*candidates, *in_names.items(), *unlabelled]:
        dates = {date for date in dates if not body.run_label or date.year == year}
        dates = next((dates & named for named in in_names.values() if dates & named), dates)
        if dates:
            date = _only_date(body, source, dates)
            if source in names and (others := years_in(names[source]) - {date.year}):
                in_names["a year in its name"] = {dt.date(min(others), 1, 1)}
            _flag_other_dates(body, RunDate(date, source), {} if body.run_label else in_names | dict(unlabelled))
            return RunDate(date, source)
    return None


def date_of_year(body: Body, year: int | None) -> RunDate | None:
    """The year's first day, for a run that a column or its sheet's name gives only the year of."""
    years = {year} if year else years_in(body.grid.sheet or "")
    if len(years) != 1:
        return None
    date = dt.date(years.pop(), 1, 1)
    body.findings.flag(
        Topic.DATE_ASSUMED,
        f"{body.grid.place} gives only the year of a run. It was dated {date}, so that due dates err early, and its "
        f"growth rates are less sure. State the day for the file, as in dates = [{date.year}-06-30].",
    )
    return RunDate(date, "year only")


def labelled_dates(cells: pd.DataFrame, words: Words, order: str | None = None) -> set[dt.date]:
    """Dates in, beside or under a cell that labels them as the date of an inspection."""
    rows, dates = cells.to_numpy().tolist(), set()
    for number, row in enumerate(rows):
        for position, cell in enumerate(row):
            label = words.header(re.split(r"[:：=\d]", cell)[0])
            if label.field == "date" and not label.is_fallback:
                beside = next(filter(None, row[position + 1 :]), "")
                below = [lower[position] for lower in rows[number + 1 :]]
                # The comma in "March 3, 2022" can have parted the date.
                for texts in [cell], [beside], [f"{cell}, {beside}"], below:
                    own = (_starting_with("other_events").split(text)[0] for text in texts)
                    if found := {date for text in own for date in dates_in_cell(text, order)}:
                        dates |= found
                        break
    return dates


def _starting_with(words: str) -> re.Pattern[str]:
    """Finds a word that begins with one in this list of the vocabulary. Chinese has no spaces before its words."""
    return re.compile(rf"(?<![a-zа-я])(?:{'|'.join(data.load('dates')[words])})", re.IGNORECASE)


def _unlabelled_dates(titles: pd.DataFrame, order: str | None) -> Iterator[dt.date]:
    for row in titles.to_numpy().tolist():
        text = " | ".join(row)
        is_of_run = _starting_with("run_words").search(text) or not any(map(str.isalpha, text))
        if is_of_run and not _starting_with("other_events").search(text):
            yield from dates_in(text, order)


def _only_date(body: Body, source: str, dates: set[dt.date]) -> dt.date:
    if max(dates) - min(dates) > LONGEST_RUN:
        listed = " or ".join(map(str, sorted(dates)[:4]))
        setting = f"dates = [{min(dates)}]" if body.run_label else f"date = {min(dates)}"
        body.grid.refuse(f"the run's date ({source}) could be {listed}.", setting)
    return min(dates)


def _flag_other_dates(body: Body, found: RunDate, elsewhere: dict[str, set[dt.date]]) -> None:
    for source, dates in elsewhere.items():
        if dates and all(abs(date - found.date) > LONGEST_RUN for date in dates):
            body.findings.flag(
                Topic.DATE_DISAGREES,
                f"{body.grid.place} was dated {found.date} ({found.source}), but {min(dates)} stands elsewhere "
                f"({source}). The date decides which run is the latest: state it in the run's settings.",
            )

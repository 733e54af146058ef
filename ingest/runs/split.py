"""Splits a table that holds several runs, by its column of years or dates."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from ..columns.body import Body, sample
from ..columns.dates import LONGEST_RUN, dates_in_cell, proven_order, years_in
from ..columns.header import SourceColumn
from ..files.grid import per_distinct
from ..rows.listing import Listing

_MOST_RUNS = 50


@dataclass(frozen=True)
class RunRows:
    """One run's rows, with what the `column` that tells runs apart says of it."""

    body: Body
    column: SourceColumn | None = None
    year: int | None = None
    dates: set[dt.date] = field(default_factory=set)

    @property
    def is_year_of_run(self) -> bool:
        """One value under a vague header, such as "Year", may be that of something else."""
        return self.column is not None and (bool(self.body.run_label) or not self.column.is_fallback)


def split_runs(body: Body) -> list[RunRows]:
    """Raises ExportError if a row belongs to none of several runs."""
    columns = sorted(
        (c for c in body.header.columns if c.field in ("date", "year")), key=lambda c: (c.is_fallback, c.field)
    )
    column = next((column for column in columns if _names_runs(body, column)), None)
    if column is None:
        _refuse_other_labels(body, None)
        return [RunRows(body)]
    text = body.text(column)
    cells = text.drop_duplicates().tolist()
    order = body.settings.date_order or proven_order(cells)
    readings = {cell: dates_in_cell(cell, order) for cell in cells}
    first_days = {cell: min(dates) for cell, dates in readings.items() if dates}
    first_days |= {
        cell: dt.date(min(years), 1, 1) for cell in cells if not readings[cell] and (years := years_in(cell))
    }
    run_of, start = {}, dt.date.min
    for cell, day in sorted(first_days.items(), key=lambda item: item[1]):
        run_of[cell] = start = day if day - start > LONGEST_RUN else start
    starts = sorted(set(run_of.values()))
    if len(starts) > _MOST_RUNS:
        _refuse_column(body, column, f"it has {len(starts)} different values")
    numbers = per_distinct(
        text, lambda distinct: distinct.map({c: starts.index(s) for c, s in run_of.items()}).astype(float)
    )
    if len(starts) > 1:
        _check_every_row_has_a_run(body, column, numbers)
    parts = []
    for number, start in enumerate(starts):
        dates = {date for cell, own_start in run_of.items() if own_start == start for date in readings[cell]}
        rows = body
        if len(starts) > 1:
            cells_of_run = body.cells[numbers.ffill().bfill() == number]
            rows = Body(body.grid, body.header, cells_of_run, body.words, f", run of {start.year}")
        _refuse_other_labels(rows, column)
        parts.append(RunRows(rows, column, start.year, dates))
    return parts


def check_are_runs(parts: Sequence[RunRows], listings: Sequence[Listing]) -> None:
    """Runs pass the same pipe. A column named only "Year" or "Date" may be that of building it, or of a dig."""
    column = parts[0].column
    if len(parts) < 2 or column is None:
        return
    spans = pd.DataFrame(
        [
            (one.features["distance_m"].min(), one.features["distance_m"].max(), one.count("girth_weld"))
            for one in listings
        ],
        columns=["first_m", "last_m", "welds"],
    )
    length_m = spans["last_m"] - spans["first_m"]
    longest, welds_per_m = spans.loc[length_m.fillna(0).idxmax()], spans["welds"] / length_m
    shared_m = spans["last_m"].clip(upper=longest["last_m"]) - spans["first_m"].clip(lower=longest["first_m"])
    are_runs = (shared_m >= length_m.max() / 2).all() and welds_per_m.min() >= welds_per_m.max() / 2
    if column.is_fallback and not are_runs:
        _refuse_column(parts[0].body, column, "its rows do not cover the same pipe each time")
    for part in parts:
        part.body.infer(f'"{column.header}" tells this run from the {len(parts) - 1} others in the table.')


def _refuse_other_labels(body: Body, dating: SourceColumn | None) -> None:
    """Runs that are told apart by a number or a name have no dates, and lines belong in folders of their own."""
    for column in (column for column in body.header.columns if column.field in ("run", "year") and column != dating):
        text = body.sampled(column)
        labels = text[text != column.header].unique()
        if 1 < len(labels) <= len(text) / 2:
            body.refuse_unless_ignored(
                column,
                f'"{column.header}" has "{labels[0]}" and "{labels[1]}", which may be different runs or lines. If so, '
                "save each as a file or a sheet of its own. If not, ignore the column.",
            )


def _names_runs(body: Body, column: SourceColumn) -> bool:
    text = sample(body.text(column)) if column.is_fallback else body.sampled(column)
    is_dated = per_distinct(text, lambda cells: cells.map(lambda cell: bool(dates_in_cell(cell) or years_in(cell))))
    return len(text) > 0 and is_dated.mean() > (0.9 if column.is_fallback else 0.5)


def _check_every_row_has_a_run(body: Body, column: SourceColumn, numbers: pd.Series) -> None:
    """A row without a year amid the rows of one run is of that run. So is one without a figure, such as a header."""
    doubtful = body.cells[numbers.isna() & (numbers.ffill() != numbers.bfill())]
    doubtful = doubtful[doubtful.apply(lambda cells: cells.str.fullmatch(r"[-\d.,]*\d")).any(axis=1)]
    if len(doubtful):
        _refuse_column(body, column, f"row {doubtful.index[0]} has no value in it. Mend that row")
    if numbers.hasnans:
        body.infer(f'{numbers.isna().sum()} rows with nothing under "{column.header}" joined the run around them.')


def _refuse_column(body: Body, column: SourceColumn, cause: str) -> None:
    body.refuse_unless_ignored(
        column,
        f'"{column.header}" may tell several runs apart, but {cause}. If it does, name it under columns as the '
        f"{column.field}. If it does not, ignore it.",
    )

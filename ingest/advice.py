"""Turns a refusal into one step: all that a file lacks, and one entry for the settings with which it loads.

The file is read again with each setting that a refusal advises, until it loads or nothing more can be advised.
"""

import copy
import re
import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from ..core.errors import ExportError
from ..core.settings import Line, Run
from .columns.body import Body
from .columns.guesses import GUESSED_FIELDS, CellEvidence, Guess, Sample, guess_fields, sample_column, unread_samples
from .columns.header import Header, find_header, first_row_of_words
from .columns.layouts import ignored_positions
from .columns.vocabulary import Words
from .files.grid import CellGrid, quoted
from .intake import Intake

PLACEHOLDER = re.compile(r'"<(its )?header>"')
NO_DATE = "the run's date was not found, so the one below is only an example."
_MOST_TRIES, _MOST_REFUSALS = 12, 8
_NEEDED = ("distance", "depth", "length")

Entry = dict[str, Any]


def with_whole_advice(intake: Intake, grids: Sequence[CellGrid], line: Line, read: Callable[[Line], Intake]) -> Intake:
    """`read` reads the same `grids` with other settings."""
    for number, error in enumerate(intake.errors[:_MOST_REFUSALS]):
        entry = _entry(error)
        if entry and "skip" not in entry and error.cause != NO_DATE:
            grid = next(grid for grid in grids if grid.sheet == entry.get("sheet"))
            intake.errors[number] = _completed(error, grid, line, read)
            intake.refusals[number] = str(intake.errors[number])
    return intake


def _entry(error: ExportError) -> Entry:
    return tomllib.loads("\n".join(error.run_entry))


def _completed(first: ExportError, grid: CellGrid, line: Line, read: Callable[[Line], Intake]) -> ExportError:
    entry: Entry = {key: value for key, value in _entry(first).items() if key in ("file", "sheet")}
    notes = _guess_columns(entry, grid, line)
    # Columns that were guessed may answer the first refusal better than its own advice.
    error = _own_error(read(_with_entry(line, entry)), grid) if notes else first
    for _ in range(_MOST_TRIES):
        if error is None:
            break
        step = _entry(error)
        # A setting can free a column, or take one away.
        if PLACEHOLDER.search(quoted(step)) and not notes and (notes := _guess_columns(entry, grid, line)):
            error = _own_error(read(_with_entry(line, entry)), grid)
            continue
        if error.cause != first.cause:
            notes.append(f"Also, {error.cause}" if step else f"Also: {error}")
        if "skip" in step or (merged := _merged(entry, step)) == entry:
            break
        entry = merged
        error = None if PLACEHOLDER.search(quoted(step)) else _own_error(read(_with_entry(line, entry)), grid)
    rows = [f"{key} = {quoted(value)}" for key, value in entry.items()]
    whole = copy.copy(first)
    whole.cause = "\n  ".join([first.cause, *notes]) + "\n " * bool(notes)
    return whole.settled_by(*rows)


def _own_error(intake: Intake, grid: CellGrid) -> ExportError | None:
    return next((one for one in intake.errors if re.match(rf"{re.escape(grid.place)}(, row|$)", one.place or "")), None)


def _merged(entry: Entry, step: Entry) -> Entry:
    return entry | {
        key: entry.get(key, {}) | value if isinstance(value, dict) else value for key, value in step.items()
    }


def _with_entry(line: Line, entry: Entry) -> Line:
    return line.model_copy(update={"runs": [*line.runs, Run.model_validate(entry)]})


def _guess_columns(entry: Entry, grid: CellGrid, line: Line) -> list[str]:
    """Adds the header's row and the columns to `entry`, if the sheet lacks a needed one. Gives the evidence."""
    words, run = Words(line.vocabulary), _with_entry(line, entry).run(grid.file, grid.sheet)
    header = find_header(grid, run, words, line.layouts)
    if header is None and (row := first_row_of_words(grid)):
        header = find_header(grid, run.model_copy(update={"header_row": row}), words, line.layouts)
        entry["header_row"] = row
    if header is None:
        return []
    cells = grid.cells.loc[header.last_row + 1 :]
    body = Body(grid, header, cells[(cells != "").any(axis=1)], words)
    if header.fields >= set(_NEEDED) and "header_row" not in entry:
        return []
    guesses = _guesses(body, header)
    if guesses:
        entry["columns"] = run.columns | {guess.field: guess.column.choice for guess in guesses}
    notes = [f"Guessed {guess.field}: {guess.column.described}, since {guess.fit.why}." for guess in guesses]
    known = header.fields | {guess.field for guess in guesses}
    known |= {"depth"} if "remaining_wall" in known else set()
    known |= {"length"} if "end_distance" in known else set()
    known |= {"distance"} if {"joint", "upstream_weld"} <= known else set()
    lacking = [field for field in _NEEDED if field not in known]
    return notes + [f"No column looks like this run's {' or '.join(lacking)}."] * bool(lacking)


def _guesses(body: Body, header: Header) -> list[Guess]:
    # Rows from the whole listing, as its first ones may all be welds. Neighbours stay together.
    count, index = len(body.cells), body.cells.index
    rows = index if count <= 400 else index[pd.RangeIndex(count) % (count // 20) < 19]
    lacking = set(GUESSED_FIELDS) - header.fields - ({"length"} if "end_distance" in header.fields else set())
    distance = next((column for column in header.columns if column.field == "distance"), None)
    distances = sample_column(body, distance.position, rows).numbers if distance else None
    samples = unread_samples(body, header.columns, rows)
    seen = {sample.position for sample in samples} | {column.position for column in header.columns}
    # A column that few rows fill is looked at in those rows.
    for place in sorted(set(range(len(header.names))) - seen - ignored_positions(header.settings, header.names)):
        samples += [own for own in [sample_column(body, place, index[body.cells[place] != ""])] if len(own.cells)]
    guesses = guess_fields(samples, lacking, distances)
    sizes = {c.field: sample_column(body, c.position, rows) for c in header.columns if c.field in ("depth", "wall")}
    sizes |= {guess.field: guess.column for guess in guesses}
    return [_as_remaining_wall(guess, sizes.get("wall")) for guess in guesses if _is_usable(guess, sizes.get("depth"))]


def _is_usable(guess: Guess, depth: Sample | None) -> bool:
    """A side can be told only from known words. Unknown words are types only if some rows have no depth."""
    if guess.field == "type" and not guess.is_hinted and depth and len(depth.cells) == depth.count:
        return guess.fit.is_telling
    if guess.field in ("depth", "length") and not guess.is_hinted and guess.column.unit is None:
        # Among headers that are known, one that says nothing of a size is none.
        return not {"distance", "type"} <= guess.column.body.header.fields
    return guess.field != "surface" or guess.fit.is_telling


def _as_remaining_wall(guess: Guess, wall: Sample | None) -> Guess:
    """Most defects are shallow. Read as depths, the wall that is left of them would make the deepest the safest."""
    column = guess.column
    whole = 100.0 if column.unit == "%" else wall.numbers.median() if wall and wall.unit == column.unit else 0.0
    if guess.field != "depth" or guess.is_hinted or not 0.55 * whole < column.numbers.median() < whole:
        return guess
    return Guess(column, "remaining_wall", CellEvidence("its numbers are mostly over half of the wall"))

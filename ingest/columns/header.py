"""Finds a listing's header, and what each column's header says that it is."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ...core.settings import Layout, Run
from ..files.grid import CellGrid
from .layouts import ignored_positions, stated_positions, with_layout
from .vocabulary import Words, is_qualified, stated_unit, unit_named

SEARCHED_ROWS = 100
_MOST_HEADER_ROWS = 3
_FIGURE = re.compile(r"[-+<>]?[\d.,: ]*\d[\d.,: ]*%?")
_RUN_WORDS = re.compile(r"(?i)\b(run|inspection|survey|ili|data|results|values)\b|\W")
_LISTING_FIELDS = {"distance", "type", "joint", "joint_length", "depth", "dent_depth", "length", "width", "clock"}


@dataclass(frozen=True)
class SourceColumn:
    """A column and a field that it may hold. What the settings name or state is not put in doubt."""

    position: int
    header: str
    field: str
    unit: str | None = None
    is_fallback: bool = False
    is_named: bool = False
    unit_is_stated: bool = False
    is_by_parts: bool = False
    year: int | None = None


@dataclass(frozen=True)
class Header:
    """The rows from `row` to `last_row`, as one name for each column. `settings` include the `layout` that fits."""

    row: int
    last_row: int
    names: list[str]
    columns: list[SourceColumn]
    settings: Run
    layout: str | None

    @property
    def fields(self) -> set[str]:
        return fields_of(self.columns)

    def of_year(self, year: int, words: Words) -> "Header":
        """With the columns that are headed by this year, and none that is headed by another."""
        return replace(self, columns=_columns(self.names, self.settings, words, year))


def fields_of(columns: Sequence[SourceColumn]) -> set[str]:
    """The remaining wall gives the depth too."""
    fields = {column.field for column in columns}
    return fields | {"depth"} if "remaining_wall" in fields else fields


def find_header(grid: CellGrid, run: Run, words: Words, layouts: Mapping[str, Layout]) -> Header | None:
    """The rows that name the most fields, if they name enough for the sheet to be a listing of features."""
    top = grid.cells.loc[run.header_row or 1 :].head(SEARCHED_ROWS)
    top = top[top.index < (run.header_row or 1) + SEARCHED_ROWS]
    rows = {
        number: [" ".join(cell.split()) for cell in cells]
        for number, cells in zip(top.index, top.to_numpy().tolist(), strict=True)
        if any(cells)
    }
    headers = []
    for first, last, names in _candidates(rows, words):
        if run.header_row in (None, first):
            settings, layout = with_layout(run, names, layouts)
            headers.append(Header(first, last, names, _columns(names, settings, words), settings, layout))
    best = max(headers, key=_merit, default=None)
    return best if best and (run.header_row or is_listing(best.fields)) else None


def first_row_of_words(grid: CellGrid) -> int | None:
    """Where a header of unknown words begins: the fullest row of words above the first row that has several figures."""
    best, most = None, 2
    top = grid.cells.head(SEARCHED_ROWS)
    for number, cells in zip(top.index, top.to_numpy().tolist(), strict=True):
        filled = [cell for cell in cells if cell]
        figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in filled)
        if best and figures > 1 and not _are_column_numbers(filled):
            return best
        if not figures and len(filled) > most:
            best, most = int(number), len(filled)
    return None


def is_listing(fields: set[str]) -> bool:
    # A depth counts twice: a sheet that has one must be read or refused, and never passed over.
    return len(fields & _LISTING_FIELDS) + ("depth" in fields) + ("distance" in fields) >= 3


def _merit(header: Header) -> tuple[bool, int, int, int, int]:
    units = {column.field for column in header.columns if column.unit}
    return is_listing(header.fields), len(header.fields), len(units), -header.last_row, header.row


def _candidates(rows: dict[int, list[str]], words: Words) -> Iterator[tuple[int, int, list[str]]]:
    """Each row, alone and joined with the rows of words under it: its first and last row and its names."""
    numbers = list(rows)
    for start, first in enumerate(numbers):
        names, last = rows[first], first
        if first - 1 in rows and _has_group_titles(rows[first - 1], names):
            continue
        for number in numbers[start + 1 : start + 1 + _MOST_HEADER_ROWS]:
            filled = [cell for cell in rows[number] if cell]
            if _are_column_numbers(filled):
                last = number
                continue
            if any(map(_FIGURE.fullmatch, filled)) or (
                sum(map(bool, names)) < 2 and not _has_group_titles(names, rows[number])
            ):
                break
            if not _are_units(filled) and sum(bool(words.header(cell).field) for cell in filled) < 2:
                yield first, last, names
            names, last = _joined(names, rows[number], words), number
        yield first, last, names


def _has_group_titles(above: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row has a title such as "Previous run" over some of the columns below, and so is part of the header."""
    first_above, first_below = (next(n for n, cell in enumerate(row) if cell) for row in (above, below))
    titles = [cell for cell in above if cell]
    # A lone title with a year is that of the whole sheet.
    bare = [_RUN_WORDS.sub(" ", title if len(titles) > 1 else re.sub(r"\d", "", title)).split() for title in titles]
    return first_above > first_below and any(words and all(map(is_qualified, words)) for words in bare)


def _are_column_numbers(cells: Sequence[str]) -> bool:
    digits = [cell.strip("()[]") for cell in cells]
    return len(cells) > 2 and any(digits == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def _are_units(cells: Sequence[str]) -> bool:
    worded = [cell for cell in cells if cell.strip("-–()[] ")]
    return sum(unit_named(cell) is not None for cell in worded) > len(worded) / 2


def _joined(upper: Sequence[str], lower: Sequence[str], words: Words) -> list[str]:
    names, title = [], ""
    for above, below in zip(upper, lower, strict=True):
        # A merged cell has its text in its first column only.
        title = above or title
        if not below.strip("-–()[] "):
            names.append(above)
        elif unit_named(below):
            names.append(f"{title} [{below.strip('()[]')}]")
        elif unit_named(above):
            names.append(f"{below} [{above.strip('()[]')}]")
        else:
            both = f"{title} {below}".strip()
            alone = [name for name in (below, above) if words.header(name).field]
            # A title's span has no clear end, so one such as "Previous run" rules out only the columns of a box.
            is_other = is_qualified(below) or (
                is_qualified(title) and words.header(below).field in ("depth", "length", "width", "distance")
            )
            is_one_name = words.header(both).field or words.header(both).standby or is_other or not alone
            names.append(both if is_one_name else max(alone, key=lambda name: bool(words.header(name).unit)))
    return names


def _columns(names: Sequence[str], settings: Run, words: Words, year: int | None = None) -> list[SourceColumn]:
    """Until the run's `year` is known, it is the latest in the headers."""
    named = stated_positions(settings, names)
    taken = {position for position, _ in named} | ignored_positions(settings, names)
    headings = [words.header(name) for name in names]
    year = year or max((heading.year for heading in headings if heading.year), default=None)
    known = [
        (position, field)
        for position, heading in enumerate(headings)
        if position not in taken and heading.year in (None, year)
        for field in (heading.field or heading.standby, heading.also)
        if field and field not in settings.columns
    ]
    return [
        SourceColumn(
            position,
            names[position],
            field,
            stated_unit(settings.units.get(field, "")) or headings[position].unit,
            is_fallback=headings[position].is_fallback and field not in settings.columns,
            is_named=field in settings.columns,
            unit_is_stated=field in settings.units,
            is_by_parts=headings[position].is_by_parts and field not in settings.columns,
            year=None if field in settings.columns else headings[position].year,
        )
        for position, field in sorted([*named, *known])
    ]

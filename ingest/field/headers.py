"""Finds the tables of results in a sheet: a crew's one table, or the many of pigtrail's dig sheets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import pandas as pd

from ... import data
from ...core.errors import ExportError
from ...core.storage.digests import digest
from ..columns.vocabulary import Words, squeeze
from ..files.grid import CellGrid

SIZES = ("depth", "length", "width", "wall")
FOUND = (*SIZES, "depth_mm", "remaining_wall", "profile", "finding", "repair_made")
_OF_EXPORTS = {"joint": "joint", "distance": "distance", "upstream_weld": "from_weld", "clock": "clock"}
_OF_EXPORTS |= {"comment": "comment", "vendor_id": "defect_id"}
_PLACES = {"defect_id", "source_row", "joint", "distance"}
_LONGEST_HEADER = 60
# What a dig sheet of the workbook says above and below its table.
_TITLE = r"^Line (?P<line>.+), dig \d+:"
_NOTES = {"dig_id": "Dig id", "run": "Odometer", "found_on": "Date dug, and by whom"}


@dataclass(frozen=True)
class FieldHeader:
    """A size that `is_found` was measured. Any other may be the tool's. The lower `rank` is the surer spelling."""

    name: str
    unit: str | None
    text: str
    is_found: bool = False
    rank: int = 100


@dataclass(frozen=True)
class FieldTable:
    """The `cells` under one set of headers, by their names.

    If pigtrail wrote the sheet, `edition` is a digest of what it printed there.
    """

    cells: pd.DataFrame
    headers: dict[str, FieldHeader]
    edition: str | None


def field_tables(grid: CellGrid, words: Words) -> Iterator[FieldTable]:
    """Raises ExportError if two columns may be the same thing."""
    cells = grid.cells[(grid.cells != "").any(axis=1)]
    texts = pd.Series(cells.to_numpy().ravel()).drop_duplicates()
    texts = texts[(texts.str.len() <= _LONGEST_HEADER) & texts.str.match(r"[^\d]{2}") & ~texts.str.contains(r":\d")]
    known = {text: header for text in texts if (header := _header(text, words))}
    candidates = cells[cells.isin([text for text, header in known.items() if header.name in _PLACES]).any(axis=1)]
    layouts = {number: tuple(row) for number, row in zip(candidates.index, candidates.to_numpy(), strict=True)}
    chosen = {layout: _chosen(layout, known, grid.place) for layout in dict.fromkeys(layouts.values())}
    layouts = {number: layout for number, layout in layouts.items() if chosen[layout]}
    above = pd.Series(list(layouts), list(layouts), dtype=float).reindex(cells.index).ffill()
    notes = _notes(cells)
    for layout, columns in ((layout, columns) for layout, columns in chosen.items() if columns):
        rows = cells[above.isin([number for number in layouts if layouts[number] == layout]) & (above != above.index)]
        named = rows[list(columns)].set_axis([header.name for header in columns.values()], axis=1)
        is_own = bool(len(notes.columns)) or {"dig_id", "source_row"} <= set(named)
        blanks = [place for place, header in columns.items() if header.name in (*FOUND, "found_on")]
        printed = rows.drop(columns=blanks)[named.get("source_row", named.iloc[:, 0]).str.isdigit()]
        edition = digest(printed.to_numpy().tolist()) if is_own else None
        yield FieldTable(named.join(notes.add_prefix("sheet_")), {h.name: h for h in columns.values()}, edition)


def _notes(cells: pd.DataFrame) -> pd.DataFrame:
    """For each row of a dig sheet, the `line`, `dig_id`, `run` and `found_on` that its page gives."""
    label = cells.iloc[:, 0]
    if not (line := label.str.extract(_TITLE)["line"]).count() or cells.shape[1] < 3:
        return pd.DataFrame(index=cells.index)
    page, written = line.notna().cumsum(), cells.iloc[:, 1] + cells.iloc[:, 2]
    notes = pd.DataFrame({name: written.where(label == text) for name, text in _NOTES.items()}).assign(line=line)
    notes["run"] = notes["run"].str.extract(r"run of (\d{4}-\d\d-\d\d)")[0]
    return notes.groupby(page).transform("first").fillna("")


def _chosen(layout: tuple[str, ...], known: dict[str, FieldHeader], place: str) -> dict[int, FieldHeader]:
    """By position. Empty unless the row heads a table of results."""
    headers = {position: known[text] for position, text in enumerate(layout) if text in known}
    names = {header.name for header in headers.values()}
    # Beside a measured size, a plain one is the tool's. Without any, only a date shows that a crew wrote them.
    if any(header.is_found for header in headers.values()) or "found_on" not in names:
        sizes = (*SIZES, "depth_mm", "surface")
        headers = {place: one for place, one in headers.items() if one.is_found or one.name not in sizes}
    chosen: dict[str, tuple[int, FieldHeader]] = {}
    for position, header in sorted(headers.items(), key=lambda pair: pair[1].rank):
        _, first = chosen.setdefault(header.name, (position, header))
        if header.name in FOUND and first.rank == header.rank and chosen[header.name][0] != position:
            raise ExportError(f'"{first.text}" and "{header.text}" mean the same.', place=place, fix="Rename one.")
    has_result = chosen.keys() & {"depth", "depth_mm", "remaining_wall", "profile"}
    return dict(chosen.values()) if has_result or {"repair_made", "found_on"} <= chosen.keys() else {}


def _header(text: str, words: Words) -> FieldHeader | None:
    vocabulary, heading = data.load("field_results"), words.header(text)
    if own := _names().get(squeeze(text)) or _names().get(heading.name):
        return FieldHeader(own[0], heading.unit, text, rank=own[1])
    parts = set(re.findall(r"[^\W_]+", spaced := re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text).lower()))
    is_found, is_called = (bool(parts & set(vocabulary[name])) for name in ("found", "called"))
    if is_found:
        spaced = _without(spaced, vocabulary["found"])
    for bare in (spaced, _without(spaced, vocabulary["fillers"], keep_last=True)):
        heading = words.header(bare)
        if own := _names().get(heading.name) if is_found else None:
            return FieldHeader(own[0], heading.unit, text, own[0] in ("remaining_wall", "profile"), own[1])
        if heading.field in (*SIZES, "surface") and not is_called:
            name = "depth_mm" if heading.field == "depth" and heading.unit not in (None, "%", "fraction") else None
            return FieldHeader(name or str(heading.field), heading.unit, text, is_found)
        if heading.field in _OF_EXPORTS:
            return FieldHeader(_OF_EXPORTS[heading.field], heading.unit, text, rank=100 + heading.is_fallback)
    return None


def _without(text: str, words: list[str], keep_last: bool = False) -> str:
    """A last "in" is a unit."""
    ahead = r"(?=\W+\w)" * keep_last
    return re.sub(r"[(\[]\W*[)\]]", " ", re.sub(rf"\b({'|'.join(words)})\b{ahead}", " ", text))


@cache
def _names() -> dict[str, tuple[str, int]]:
    names = data.load("field_results")["names"]
    return {squeeze(text): (name, rank) for name, texts in names.items() for rank, text in enumerate(texts)}

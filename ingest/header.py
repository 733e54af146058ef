"""Finds a listing's header row, and the meaning and unit of each column."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from .. import data
from ..core import units
from ..core.errors import ExportError
from ..core.findings import Findings
from ..core.settings import Run
from .cells import Grid

_PERCENT = {"%": 1.0, "%wt": 1.0, "pct": 1.0, "percent": 1.0, "fraction": 100.0}
UNITS_OF: dict[str, Mapping[str, float]] = {
    "distance": units.M,
    "size": units.MM,
    "pressure": units.MPA,
    "percent": _PERCENT,
    "depth": _PERCENT | units.MM,
    "angle": {"deg": 1.0, "degrees": 1.0, "°": 1.0, "hours": 30.0},
}
_ALL_UNITS = {unit for table in UNITS_OF.values() for unit in table}
REQUIRED_FIELDS = ("distance", "type", "depth", "length")
# A wrong choice between two columns for one of these would change a result.
_UNAMBIGUOUS_FIELDS = (*REQUIRED_FIELDS, "depth_mm", "wall", "maop", "smys", "depth_tolerance")
_HEADER_SEARCH_ROWS = 50
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")


@dataclass(frozen=True)
class SourceColumn:
    """A column that is read. `factor` converts its numbers to the field's metric unit, where that is known."""

    position: int
    header: str
    field: str
    unit: str | None = None
    factor: float | None = None
    unit_is_stated: bool = False


def find_header_row(grid: Grid, run: Run) -> int | None:
    """The row that names the most fields, if it names enough for the sheet to be a listing of features."""
    top = grid.cells.head(_HEADER_SEARCH_ROWS)
    if not top.size:
        return None
    fields = top.map(lambda header: _field_of(header, run))
    # A depth counts twice: a sheet that has one must be read or refused, and never passed over.
    counts = fields.nunique(axis=1) + (fields == "depth").any(axis=1)
    return int(counts.idxmax()) if counts.max() >= 3 else None


def map_columns(grid: Grid, header_row: int, run: Run, findings: Findings) -> list[SourceColumn]:
    """The columns to read. Raises ExportError where a needed one is missing, doubtful or without a unit."""
    headers = [" ".join(header.split()) for header in grid.cells.loc[header_row]]
    _check_stated_columns(grid, headers, run)
    columns: list[SourceColumn] = []
    for position, header in enumerate(headers):
        field = _field_of(header, run)
        column = _with_unit(grid, position, header, field, run) if field else None
        if column is None:
            continue
        rival = next((other for other in columns if other.field == column.field != "type"), None)
        if rival is None:
            columns.append(column)
        elif column.field in _UNAMBIGUOUS_FIELDS:
            raise ExportError(
                f'{grid.place}, row {header_row}: both "{rival.header}" and "{header}" could be the {field}. '
                + grid.advise(f"columns = {{ {field} = {json.dumps(rival.header, ensure_ascii=False)} }}")
            )
        else:
            findings.assume(f'{grid.place}: "{rival.header}" was read as the {field}, and "{header}" was not used.')
    found = {column.field.removesuffix("_mm") for column in columns}
    if missing := [field for field in REQUIRED_FIELDS if field not in found]:
        raise ExportError(
            f"{grid.place}, row {header_row}: no column is recognised as the {' or '.join(missing)}. "
            + grid.advise("columns = { " + ", ".join(f'{field} = "<its header>"' for field in missing) + " }")
        )
    return columns


def squeeze(text: str) -> str:
    """Text without letter case, spaces and punctuation. A plus stays: "Depth + Tolerance" is not the tolerance."""
    return re.sub(r"[^\w+]|_", "", text.lower())


def _split_unit(header: str) -> tuple[str, str | None]:
    """A header's squeezed name, and its unit from a bracket or its last word."""
    header = re.sub(r"%\s*(of\s+)?(wt(/od)?|wall|t)\b", "%", header.lower())
    bracketed = (remark.strip(" .") for remark in _BRACKETED.findall(header))
    unit = next((remark for remark in bracketed if remark in _ALL_UNITS), None)
    qualifiers = data.load("columns")["qualifiers"]
    name = _BRACKETED.sub(
        lambda remark: remark[0] if set(re.findall(r"\w+", remark[1])) & set(qualifiers) else " ", header
    )
    words = re.findall(r"[^\W_]+|[%°+]", name)
    if unit is None and len(words) > 1 and words[-1] in _ALL_UNITS:
        unit = words.pop()
    return squeeze("".join(words)), unit


@cache
def _vocabulary() -> dict[str, str]:
    fields = data.load("columns")["fields"]
    return {squeeze(header): field for field, entry in fields.items() for header in entry["headers"]}


def _is_same_header(first: str, second: str) -> bool:
    return first.lower().split() == second.lower().split()


def _field_of(header: str, run: Run) -> str | None:
    for field, stated_header in run.columns.items():
        if _is_same_header(header, stated_header):
            return field
    known = _vocabulary().get(_split_unit(header)[0])
    return None if known in run.columns else known


def _with_unit(grid: Grid, position: int, header: str, field: str, run: Run) -> SourceColumn | None:
    measures = data.load("columns")["fields"][field].get("measures")
    if measures is None:
        return SourceColumn(position, header, field)
    unit = run.units.get(field, _split_unit(header)[1] or "").lower()
    factor = UNITS_OF[measures].get(unit)
    if measures == "angle":
        # Clock times need no unit; a column of plain numbers is refused when it is read.
        return SourceColumn(position, header, field, unit if factor else None, factor)
    if factor is None:
        example = {"distance": "m", "size": "mm", "pressure": "psi"}.get(measures, "%")
        raise ExportError(
            f'{grid.place}: the column "{header}" does not say which of {", ".join(UNITS_OF[measures])} it is in. '
            + grid.advise(f'units = {{ {field} = "{example}" }}')
        )
    if measures == "depth" and unit in units.MM:
        return SourceColumn(position, header, "depth_mm", unit, factor) if field == "depth" else None
    return SourceColumn(position, header, field, unit, factor, field in run.units)


def _check_stated_columns(grid: Grid, headers: list[str], run: Run) -> None:
    fields = data.load("columns")["fields"]
    for key, stated in (("columns", run.columns), ("units", run.units)):
        for field in stated.keys() - fields.keys():
            raise ExportError(f"{grid.place}: {key}.{field} is not a setting. Use one of: {', '.join(fields)}.")
    for field, unit in run.units.items():
        known = UNITS_OF.get(fields[field].get("measures"), {})
        if unit.lower() not in known:
            fix = f"Use one of: {', '.join(known)}." if known else "Remove it."
            raise ExportError(f'{grid.place}: units.{field} = "{unit}" is not a unit of that field. {fix}')
    for field, stated_header in run.columns.items():
        if not any(_is_same_header(header, stated_header) for header in headers):
            raise ExportError(
                f'{grid.place}: columns.{field} = "{stated_header}" is not a header. '
                f"Use one of: {', '.join(filter(None, headers))}."
            )

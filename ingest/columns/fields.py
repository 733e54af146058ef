"""Reads each field of a listing into its column of `features`, in metric units."""

from dataclasses import dataclass, field, replace

import pandas as pd

from ...core.tables.exports import FEATURES
from ..files.grid import join_cells
from .body import Body
from .choice import choose_column
from .clocks import read_clock
from .depths import add_sides, read_depths, split_depths
from .header import SourceColumn
from .unit_evidence import Inference, infer_unit
from .vocabulary import UNITS_OF, is_blank, measures_of, unit_factor

_SUFFIXES = ("", "_m", "_mm", "_deg", "_pct", "_mpa")
_RENAMED = {"internal": "surface", "seam": "seam_clock", "cluster": "vendor_cluster"}
_READ_APART = ("type", "year", "date", "run", "depth", "dent_depth", "comment", "unit", "remaining_wall")
# The units of these are evidence for those of the later ones.
_FIRST = ("joint_length", "upstream_weld", "distance", "end_distance", "wall", "length", "width")
# Without its unit, one of these refuses the file, with a metric or a US example. Any other is then left unread.
_EXAMPLE_UNITS = {
    "distance": ("m", "ft"),
    "length": ("mm", "in"),
    "wall": ("mm", "in"),
    "smys": ("MPa", "psi"),
    "depth_tolerance": ("%", "%"),
}
_CLOCK_FIELDS = ("clock", "start_clock", "end_clock")
_UNSIGNED = (
    "upstream_weld",
    "downstream_weld",
    "deepest_from_weld",
    "depth_tolerance",
    "length_tolerance",
    "width_tolerance",
)
_NEVER_ZERO = ("wall", "diameter", "smys", "maop", "depth_tolerance")


@dataclass
class Fields:
    """`features` so far, the `columns` that were read, and for each column of `features` its source."""

    features: pd.DataFrame
    columns: list[SourceColumn] = field(default_factory=list)
    source_of: dict[str, SourceColumn] = field(default_factory=dict)
    unreadable: dict[str, pd.Index] = field(default_factory=dict)

    def add(self, name: str, values: pd.Series, column: SourceColumn, unread_rows: pd.Index) -> None:
        self.features[name] = self.features[name].fillna(values) if name in self.features else values
        self.columns.append(column)
        self.source_of.setdefault(name, column)
        self.unreadable.setdefault(name, unread_rows)


def read_fields(body: Body, types: pd.DataFrame, columns: list[SourceColumn]) -> Fields:
    """Raises ExportError if a column that matters is in doubt, or its unit."""
    of_field: dict[str, list[SourceColumn]] = {}
    for column in columns:
        of_field.setdefault(column.field, []).append(column)
    fields = Fields(types, [*of_field.get("type", []), *of_field.get("unit", [])])
    is_metal_loss = types["kind"] == "metal_loss"
    chosen = [
        choose_column(body, rivals, is_metal_loss) for name, rivals in of_field.items() if name not in _READ_APART
    ]
    for column in sorted(filter(None, chosen), key=_turn):
        _read_column(body, column, fields)
    _read_depths(body, of_field.get("depth", []), fields)
    for column in of_field.get("dent_depth", []):
        _read_dent_depth(body, column, fields)
    if comments := of_field.get("comment"):
        joined = join_cells([body.text(column) for column in comments], "; ")
        joined = joined.str.replace("^(; )+|(; )+$", "", regex=True) if len(comments) > 1 else joined
        fields.features["comment"] = joined.mask(joined == "")
        fields.columns += comments
    return fields


def _turn(column: SourceColumn) -> tuple[bool, int]:
    lacks_unit = measures_of(column.field) is not None and column.unit is None
    return lacks_unit, _FIRST.index(column.field) if column.field in _FIRST else len(_FIRST)


def _read_column(body: Body, column: SourceColumn, fields: Fields) -> None:
    stem, names = _RENAMED.get(column.field, column.field), {declared.name for declared in FEATURES.columns}
    name = next(stem + suffix for suffix in _SUFFIXES if stem + suffix in names)
    text, measures = body.text(column), measures_of(column.field)
    if name == "surface":
        values = body.sides(text, column.field)
    elif measures is None:
        # A program that holds labels as floats writes joint 10 as 10.0.
        has_points = body.sampled(column).str.fullmatch(r"\d+[.,]0").mean() > 0.5
        values = (text.str.replace(r"^(\d+)[.,]0$", r"\1", regex=True) if has_points else text).mask(is_blank(text))
    else:
        read = read_clock(body, column) if measures == "angle" else _read_numbers(body, column, fields)
        if read is None:
            _lacks_unit(body, column)
            return
        values, column = read
    unread_rows = body.unread_rows(column, values.isna())
    if name == "surface":
        values = values.mask(values == "unknown")
    if column.field in _NEVER_ZERO and (values == 0).any():
        body.infer(f'{(values == 0).sum()} zeros under "{column.header}" were read as no value.')
        values = values.mask(values == 0)
    fields.add(name, values.abs() if column.field in _UNSIGNED else values, column, unread_rows)


def _read_numbers(body: Body, column: SourceColumn, fields: Fields) -> tuple[pd.Series, SourceColumn] | None:
    measures, parsed = str(measures_of(column.field)), body.quantities(column)
    if measures in ("ratio", "coordinate") or not parsed["number"].count():
        return body.in_metric(replace(column, unit=None)), column
    if column.unit is None and parsed["unit"].count() > parsed["number"].count() / 2:
        column = replace(column, unit=parsed["unit"].mode().iloc[0])
    if inferred := _inferred_unit(body, column, fields):
        body.infer(f'"{column.header}" was read as {inferred[0]}, since {inferred[1]}.')
        column = replace(column, unit=inferred[0])
    if column.field == "depth_tolerance" and unit_factor("size", column.unit or ""):
        if "wall_mm" not in fields.features:
            if column.is_by_parts:
                return None
            body.refuse_unless_ignored(
                column,
                f'"{column.header}" is in {column.unit}, and the listing has no wall to set it against. '
                "State the run's sizing.depth_tolerance_pct, and ignore the column.",
            )
        return 100 * body.in_metric(column) / fields.features["wall_mm"].ffill(), column
    return (body.in_metric(column), column) if unit_factor(measures, column.unit or "") else None


def _inferred_unit(body: Body, column: SourceColumn, fields: Fields) -> Inference:
    numbers = body.quantities(column)["number"]
    if column.unit is None:
        return infer_unit(column.field, numbers, fields.features, {c.field: c.unit for c in fields.columns if c.unit})
    if column.unit == "km" and body.sampled(column).str.contains(r"\d\+\d{3}").mean() > 0.5:
        return "m", "1+200 is a kilometre and 200 m"
    if column.field == "depth_tolerance" and column.unit == "%" and not column.unit_is_stated and numbers.max() < 1:
        return "fraction", "all its numbers are below 1"
    return None


def _lacks_unit(body: Body, column: SourceColumn) -> None:
    if column.is_by_parts and column.field not in ("distance", "length"):
        # It goes to review with the other unread columns.
        return
    if column.field in _CLOCK_FIELDS:
        body.refuse(
            f'the column "{column.header}" holds plain numbers, which could be degrees or hours ("hours" for 1.5 = '
            '1:30, "h.mm" for 1.30 = 1:30).',
            "units",
            "deg" if body.quantities(column)["number"].max() > 13 else "hours",
            column.field,
        )
    known = ", ".join(UNITS_OF[str(measures_of(column.field))])
    cause = f'the column "{column.header}" does not say which of {known} it is in'
    if column.field in _EXAMPLE_UNITS:
        is_us = any(other.unit in ("in", "ft") for other in body.header.columns)
        # No tool lists lengths of a few mm, and the longer reading is the safer.
        is_us |= column.field == "length" and bool(body.quantities(column)["number"].median() < 8)
        body.refuse(
            f"{cause}, and the file does not show it.", "units", _EXAMPLE_UNITS[column.field][is_us], column.field
        )
    body.infer(f"{cause}, and was not read. To read it, state units.{column.field} for the run.")


def _read_depths(body: Body, columns: list[SourceColumn], fields: Fields) -> None:
    by_side: dict[str | None, list[SourceColumn]] = {}
    for column in columns:
        sides = {"internal", "external"}.intersection(body.words.header(column.header).parts)
        by_side.setdefault(sides.pop() if len(sides) == 1 else None, []).append(column)
    if None in by_side and (len(by_side) == 1 or any(body.filled(column).any() for column in by_side[None])):
        by_side = {None: by_side[None]}
    read = {side: read_depths(body, own, fields.features) for side, own in (by_side or {None: []}).items()}
    values = add_sides(body, {side: depths.values for side, depths in read.items()}, fields.features)
    fields.features[["depth_pct", "depth_mm"]] = values
    for depths in read.values():
        is_unread = depths.values.isna().all(axis=1)
        for name, column in depths.columns.items():
            unread_rows = body.unread_rows(column, is_unread)
            fields.add(name, values[name], column, unread_rows)
            fields.unreadable[name] = fields.unreadable[name].union(unread_rows)


def _read_dent_depth(body: Body, column: SourceColumn, fields: Fields) -> None:
    if not unit_factor("depth", column.unit or ""):
        if body.quantities(column)["number"].count() > body.quantities(column)["unit"].count():
            _lacks_unit(body, column)
            return
        column = replace(column, unit="%")
    name = "depth_mm" if unit_factor("size", str(column.unit)) else "depth_pct"
    depths = split_depths(body, column)[name]
    fields.add(f"dent_{name}", depths, column, body.unread_rows(column, depths.isna()))

"""Gives each field its own cells, where a column holds two fields, or has its units in another column."""

from collections.abc import Sequence

import pandas as pd

from ..files.grid import per_distinct
from ..rows.classify import means
from .body import Body
from .header import SourceColumn
from .vocabulary import SIZING_FIELDS, is_blank, measures_of, unit_named

_FIELD_OF_PART = {"loss": "depth", "odometer": "distance", "thickness": "wall"}
_TWO_SIZES = r"^(.*?) ?[xX×*х/] ?(.*)$"


def share_out(body: Body, types: pd.DataFrame, columns: Sequence[SourceColumn]) -> list[SourceColumn]:
    """Fills `body.texts`. Gives the columns without any of units that belongs to no other."""
    for first, second in ((a, b) for a in columns for b in columns if a.position == b.position):
        if (first.field, second.field) == ("length", "width"):
            _split_sizes(body, first, second)
    rows_of = {field: means(types, meaning) for field, meaning in body.settings.only_on.items()}
    clocks = {column.position for column in columns if column.field == "clock"}
    if any(column.field == "seam" and column.position in clocks for column in columns):
        rows_of.setdefault("seam", means(types, "girth_weld") | means(types, "seam"))
    # A field that stands only on some rows has its column to itself there.
    for limited in (column for column in columns if column.field in rows_of):
        rows = rows_of[limited.field]
        for other in (other for other in columns if other.position == limited.position):
            if other is limited or other.field not in rows_of:
                body.texts[other.position, other.field] = body.text(other).where(rows == (other is limited), "")
    return [column for column in columns if column.field != "unit" or _add_units(body, column, columns)]


def _split_sizes(body: Body, length: SourceColumn, width: SourceColumn) -> None:
    """Cells such as "40 x 25", in the order of the header's words."""
    text, parts = body.text(length), body.words.header(length.header).parts
    is_width_first = next((part for part in parts if part in ("length", "width")), None) == "width"
    sizes = text.str.extract(_TWO_SIZES)
    body.texts[length.position, "length"] = sizes[int(is_width_first)].fillna(text)
    body.texts[width.position, "width"] = sizes[int(not is_width_first)].fillna("")


def _add_units(body: Body, units: SourceColumn, columns: Sequence[SourceColumn]) -> bool:
    """Writes each row's unit after its number in the columns that the header names, or else in the one before."""
    parts = {_FIELD_OF_PART.get(part, part) for part in body.words.header(units.header).parts}
    measured = [column for column in columns if measures_of(column.field) in ("depth", "size", "distance", "pressure")]
    before = [column for column in measured if column.position == units.position - 1]
    bare = [column for column in measured if column.field in SIZING_FIELDS and column.unit is None]
    targets = [column for column in measured if column.field in parts]
    targets = targets or [c for c in before if c.unit is None or not bare] or (bare if len(bare) == 1 else [])
    text = body.text(units)
    if not per_distinct(text, lambda cells: cells.map(unit_named).notna()).any():
        return False
    for column in targets:
        own = body.text(column)
        body.texts[column.position, column.field] = own.mask(
            own.str.contains(r"\d$") & ~is_blank(text), own + " " + text
        )
        body.infer(f'each number under "{column.header}" was read in the unit that "{units.header}" gives its row.')
    return bool(targets)

"""Applies what the settings, or a layout that fits a header, say about a listing's columns."""

from collections.abc import Mapping, Sequence
from functools import cache

from ... import data
from ...core.errors import ExportError
from ...core.settings import Layout, Run
from ...core.settings.sections import extend
from ..files.grid import Source
from .vocabulary import UNITS_OF, measures_of, stated_unit, unit_factor


def with_layout(run: Run, names: Sequence[str], own_layouts: Mapping[str, Layout]) -> tuple[Run, str | None]:
    """The run's settings on top of the first layout whose headers are all among `names`, and that layout's name."""
    for name, layout in (*own_layouts.items(), *_shipped_layouts().items()):
        headers = [column for field in layout.columns for column in _stated(layout, field) if isinstance(column, str)]
        if headers and all(positions_of(header, names) for header in headers):
            keys = {key: getattr(layout, key) for key in layout.model_fields_set}
            return extend(Run(file=run.file).model_copy(update=keys), run), name
    return run, None


def stated_positions(layout: Layout, names: Sequence[str]) -> list[tuple[int, str]]:
    """The position and field of each column that the settings name."""
    return [
        (position, field)
        for field in layout.columns
        for column in _stated(layout, field)
        for position in positions_of(column, names)
    ]


def ignored_positions(layout: Layout, names: Sequence[str]) -> set[int]:
    return {position for header in layout.ignore for position in positions_of(header, names)}


def positions_of(column: str | int, names: Sequence[str]) -> list[int]:
    if isinstance(column, int):
        return [column - 1] if column <= len(names) else []
    return [position for position, name in enumerate(names) if name.lower().split() == column.lower().split()]


def check_layout(source: Source, layout: Layout, names: Sequence[str]) -> None:
    """Raises ExportError if the settings name a field, a unit or a header that does not exist."""
    fields = data.load("columns")["fields"]
    for key in ("columns", "units", "only_on"):
        for field in getattr(layout, key).keys() - fields.keys():
            raise ExportError(
                f"{key}.{field} is not a setting.", place=source.place, fix=f"Use one of: {', '.join(fields)}."
            )
    for field, unit in layout.units.items():
        measures = measures_of(field)
        if not measures or unit_factor(measures, stated_unit(unit)) is None:
            known = UNITS_OF.get(measures or "")
            fix = f"Use one of: {', '.join(known)}." if known else "Remove it."
            raise ExportError(f'units.{field} = "{unit}" is not a unit of that field.', place=source.place, fix=fix)
    for field in layout.columns:
        for column in _stated(layout, field):
            if not positions_of(column, names):
                raise ExportError(
                    f'columns.{field} = "{column}" is not a header.',
                    place=source.place,
                    fix=f"Use one of: {', '.join(filter(None, names))}.",
                )


def _stated(layout: Layout, field: str) -> list[str | int]:
    columns = layout.columns[field]
    return columns if isinstance(columns, list) else [columns]


@cache
def _shipped_layouts() -> dict[str, Layout]:
    return {name: Layout.model_validate(keys) for name, keys in data.load("layouts")["layouts"].items()}

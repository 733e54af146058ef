"""Chooses between columns whose headers could mean the same field."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .body import Body
from .header import SourceColumn
from .vocabulary import measures_of

# A wrong choice between two columns for one of these would change a result.
_DECISIVE_FIELDS = ("distance", "length", "wall", "maop", "smys", "depth_tolerance")
_BOX_FIELDS = ("length", "width", "clock", "surface", "depth_tolerance", "length_tolerance")
# One quantity in two units differs by this much, as a share and in its metric unit.
_USUAL_ROUNDING = (0.02, 0.15)
_ROUNDING = {"distance": (0.0, 0.16), "length": (0.02, 1.5)}
_LONGEST_USUAL_DEFECT_MM = 3000.0


def choose_column(body: Body, rivals: list[SourceColumn], is_metal_loss: pd.Series) -> SourceColumn | None:
    """The column for the field of `rivals`, if one fits. Raises ExportError if two do, and the choice matters."""
    field, offered = rivals[0].field, rivals
    rows = is_metal_loss if field in _BOX_FIELDS and is_metal_loss.any() else slice(None)
    rivals = [column for column in rivals if _holds_its_field(body, column)]
    if field == "distance":
        # Its unreadable rows tell a user more than the lack of the column would.
        rivals = rivals or offered
    if field == "length":
        rivals = [column for column in rivals if not _holds_joints(body, column, is_metal_loss)]
    preferences: list[tuple[Callable[[SourceColumn], object], str]] = [
        (lambda column: body.filled(column)[rows].any(), "it has the values"),
        (lambda column: not column.is_fallback, "its header is the more exact"),
        (lambda column: not column.is_by_parts, "its header is the more usual"),
        (lambda column: column.unit, "it has a unit"),
    ]
    reason = "it alone holds such values"
    for prefers, why in preferences:
        if len(rivals) > 1 and 0 < len(preferred := list(filter(prefers, rivals))) < len(rivals):
            rivals, reason = preferred, why
    if len(rivals) > 1:
        differing = [column for column in rivals[1:] if not _are_alike(body, rivals[0], column)]
        if differing and field in _DECISIVE_FIELDS:
            body.refuse_rivals(rivals[0], differing[0])
        reason = "it comes first" if differing else "they agree"
    if rivals and len(offered) > 1:
        others = " and ".join(f'"{column.header}"' for column in offered if column is not rivals[0])
        body.infer(f'"{rivals[0].header}" was read as the {field}, and not {others}, since {reason}.')
    return rivals[0] if rivals else None


def _holds_its_field(body: Body, column: SourceColumn) -> bool:
    """A vague header, such as "Location" or "Weld", counts only if its values bear it out."""
    if not (column.is_fallback or column.is_by_parts):
        return True
    text = body.sampled(column)
    if column.field in ("surface", "internal"):
        return body.sides(text, column.field).notna().mean() > 0.5
    if column.field == "end_distance":
        # "Distance to end" can be that to the end of the line.
        ends = body.quantities(column)["number"]
        starts = (body.quantities(other)["number"] for other in body.header.columns if other.field == "distance")
        return any((ends - start).abs().median() <= 0.05 * (start.max() - start.min()) for start in starts)
    return column.field == "vendor_id" or text.empty or text.str.contains(r"\d").mean() > 0.5


def _holds_joints(body: Body, column: SourceColumn, is_metal_loss: pd.Series) -> bool:
    if column.is_named or column.unit not in ("m", "ft", "feet"):
        return False
    return body.in_metric(column)[is_metal_loss].median() > _LONGEST_USUAL_DEFECT_MM


def _are_alike(body: Body, first: SourceColumn, second: SourceColumn) -> bool:
    if measures_of(first.field) in (None, "angle"):
        return body.text(first).equals(body.text(second))
    relative, absolute = _ROUNDING.get(first.field, _USUAL_ROUNDING)
    return np.allclose(body.in_metric(first), body.in_metric(second), relative, absolute, equal_nan=True)

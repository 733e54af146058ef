"""Turns the rows of one run on one sheet into features, with a reason for each row that cannot be used."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.line.boxes import to_box_end_mm
from ..columns.body import Body
from ..columns.clocks import middle_deg
from ..columns.depths import move_dent_depths
from ..columns.fields import Fields, read_fields
from ..columns.header import SourceColumn, fields_of
from ..columns.layouts import check_layout
from ..columns.sharing import share_out
from ..columns.unread import flag_unread_columns, proven_columns
from . import oddities, plausibility
from .rejections import find_bad_cells, flag_short_rows, rejection_reasons
from .row_types import name_unknown_welds, read_types
from .stand_ins import add_depths_from_remaining_wall, add_distances_by_joint

_SIDE_IN_TYPE = r"(?i)(?:^|\s)((?:int|ext)(?:ern(?:al|a|o|e))?|внутренняя|внешняя|наружная)(?:$|[\s.,:(-])(?!/)"


@dataclass(frozen=True)
class Listing:
    """`features` has every row, by its number, and only the columns that the sheet fills.

    `reasons` has the rows among them that are rejected, and `emptied` the bad cells of the others. `position` is None
    if nothing says what point of a box its distance is.
    """

    body: Body
    columns: list[SourceColumn]
    features: pd.DataFrame
    reasons: pd.Series
    emptied: pd.DataFrame
    position: str | None

    @property
    def fields(self) -> set[str]:
        return fields_of(self.columns)

    def count(self, kind: str) -> int:
        return int((self.features["kind"] == kind).sum())


def read_listing(body: Body) -> Listing:
    """Raises ExportError if the rows cannot be read safely."""
    check_layout(body.grid, body.settings, body.header.names)
    if body.header.layout:
        body.infer(f'its headers are those of the layout "{body.header.layout}", and it was read as that says.')
    types, columns = read_types(body)
    columns = share_out(body, types, columns)
    columns += proven_columns(body, columns, types)
    fields = read_fields(body, types, columns)
    has_odometer = "distance_m" in fields.features
    if not has_odometer:
        add_distances_by_joint(body, fields)
    if "distance_m" not in fields.features:
        plausibility.refuse_for_missing(body, "distance")
    name_unknown_welds(body, fields.features)
    add_depths_from_remaining_wall(body, fields, columns)
    bad_cells = find_bad_cells(body, fields)
    for name, cells in bad_cells.groupby("column"):
        fields.features.loc[cells["row"], name] = np.nan
    _fill_surface_from_type(body, fields.features)
    position = _position(body, fields)
    depth = fields.source_of.get("depth_pct")
    features = move_dent_depths(_completed(fields.features, position), depth.unit if depth else None)
    reasons = rejection_reasons(body, features, bad_cells)
    flag_short_rows(body, features)
    if has_odometer:
        plausibility.check_distances(body, fields)
    plausibility.check_lengths(body, fields)
    plausibility.refuse_second_pass(body, features)
    oddities.flag_distances(body, features)
    flag_unread_columns(body, fields.columns, features)
    emptied = bad_cells[~bad_cells["row"].isin(reasons.index)]
    return Listing(body, fields.columns, features, reasons, emptied, position)


def _fill_surface_from_type(body: Body, features: pd.DataFrame) -> None:
    types = features["reported_type"].cat
    named = pd.Series(types.categories, dtype="str").str.extract(_SIDE_IN_TYPE, expand=False)
    if named.count():
        sides = pd.Series(
            body.words.surfaces(named.fillna("")).array.take(types.codes.to_numpy(), allow_fill=True), features.index
        )
        features["surface"] = features["surface"].fillna(sides) if "surface" in features else sides


def _position(body: Body, fields: Fields) -> str | None:
    """The point of a box that its distance gives."""
    features, header = fields.features, fields.source_of["distance_m"].header.lower()
    if body.settings.position:
        return body.settings.position
    parts = body.words.header(header).parts
    if named := re.search(r"cent(re|er)|\bmid|(deepest|peak)", " ".join([header, *parts])):
        return "deepest" if named[2] else "centre"
    if {"end_distance_m", "length_mm"} <= set(features):
        lengths_to_end = to_box_end_mm(features) / features["length_mm"]
        if lengths_to_end.between(0.4, 0.6).sum() > lengths_to_end.count() / 2:
            body.infer("distances were taken as the centre of each box, since its end lies half a length on.")
            return "centre"
        return "start"
    return "start" if "start" in header or "start" in parts else None


def _completed(features: pd.DataFrame, position: str | None) -> pd.DataFrame:
    """With a length and a clock for each box that gives only its ends."""
    nothing = pd.Series(np.nan, features.index)
    length_mm, clock_deg = features.get("length_mm", nothing), features.get("clock_deg", nothing)
    if "end_distance_m" in features and position != "deepest":
        to_end_mm = to_box_end_mm(features).round(6)
        length_mm = length_mm.fillna((to_end_mm * (2 if position == "centre" else 1)).where(to_end_mm.between(0, 1e5)))
    if "start_clock_deg" in features:
        start_deg = features["start_clock_deg"]
        clock_deg = clock_deg.fillna(middle_deg(start_deg, features.get("end_clock_deg", nothing))).fillna(start_deg)
    return features.assign(length_mm=length_mm, clock_deg=clock_deg.fillna(features.get("deepest_clock_deg", nothing)))

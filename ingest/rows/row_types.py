"""Finds the columns that give each row's type, and the kind of rows that have none."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd

from ...core.compute.ids import is_in
from ...core.line.depths import has_depth
from ...core.tables.exports import ANOMALIES, KINDS
from ..columns.body import Body, sample
from ..columns.header import SourceColumn
from ..columns.layouts import ignored_positions
from ..columns.numbers import parse_numbers
from ..columns.unit_evidence import JOINT_LENGTH_RANGE_M, usual_spacing
from ..columns.vocabulary import is_blank, name_has, squeeze
from .classify import classify, classify_one

_BOX_FIELDS = ("depth", "remaining_wall", "dent_depth", "length", "width")
_SHEET_WORDS = r"(?i)list(ing)?|table|anomal(y|ies)|defects?|features?|\d|s\b"


def read_types(body: Body) -> tuple[pd.DataFrame, list[SourceColumn]]:
    """Each row's type, as `classify` gives it, and the header's columns as their values show them to be."""
    columns = [column for column in (_by_values(body, column) for column in body.header.columns) if column]
    if "type" not in body.settings.columns:
        columns = _without_other_classes(body, columns)
        columns += _type_elsewhere(body, columns)
    cells = [_type_cells(body, column) for column in columns if column.field == "type"]
    types = classify(cells or [pd.Series("", body.cells.index, dtype="str")], body.own_types)
    if not cells:
        types = _types_from_sizes(body, columns, types)
    types = _with_clusters_of_sheet(body, _with_descriptions(body, columns, types))
    is_weld = _blank_welds(body, columns, types)
    if is_weld.any():
        body.infer(
            f"{is_weld.sum()} rows with no type and no size were read as girth welds, since each begins a joint."
        )
        types["kind"] = types["kind"].mask(is_weld, "girth_weld")
    return types, columns


def _without_other_classes(body: Body, columns: list[SourceColumn]) -> list[SourceColumn]:
    """A "Category" or the like is a type only if it has known ones; beside another type, only if it has many."""

    def share_of(kinds: Sequence[str], column: SourceColumn) -> float:
        return classify([body.sampled(column)], body.own_types)["kind"].isin(kinds).mean()

    known = [kind for kind in KINDS if kind != "unknown"]
    typed = [c for c in columns if c.field == "type" and (not c.is_by_parts or share_of(known, c) > 0)]
    telling = [c for c in typed if not c.is_by_parts or share_of([*ANOMALIES, "repair", "girth_weld"], c) > 0.3]
    return [column for column in columns if column.field != "type" or column in (telling or typed[:1])]


def name_unknown_welds(body: Body, features: pd.DataFrame) -> None:
    """In a listing with no welds, they are the one unknown type whose rows have no size and lie a joint apart."""
    is_bare = (features["kind"] == "unknown") & ~has_depth(features) & features["reported_type"].notna()
    if not is_bare.any() or (features["kind"] == "girth_weld").any():
        return
    spacings_m = features["distance_m"][is_bare].groupby(features["reported_type"], observed=True).agg(usual_spacing)
    names = spacings_m.index[spacings_m.between(*JOINT_LENGTH_RANGE_M)]
    if len(names) == 1 and names[0] not in body.own_types:
        body.infer(f'"{names[0]}" was read as the girth weld, since its rows are {spacings_m[names[0]]:.1f} m apart.')
        features["kind"] = features["kind"].mask(is_bare & (features["reported_type"] == names[0]), "girth_weld")


def _with_descriptions(body: Body, columns: list[SourceColumn], types: pd.DataFrame) -> pd.DataFrame:
    """A "Description" or a "Repair type" can say which metal loss is a cluster, and which repair is a sleeve."""
    taken = {column.position for column in columns if column.field != "comment"}
    taken |= ignored_positions(body.settings, body.header.names)
    for position, name in enumerate(body.header.names):
        parts = set(body.words.header(name).parts)
        if position in taken or not parts & {"type", "description"} or parts & {"other", "previous", "seam", "pipe"}:
            continue
        is_open = (types["kind"] == "metal_loss") & (types["role"] != "cluster").all()
        text = body.cells[position][is_open | (types["role"] == "unspecified")]
        # "Cluster 12" is what a member belongs to.
        said = classify([text.mask(text.str.contains(r"\d"), "")], body.own_types)
        is_finer = (said["role"] == "cluster") | ((said["kind"] == "repair") & said["role"].isna())
        rows = said.index[is_finer & (said["kind"] == types["kind"][said.index])]
        if len(rows):
            body.infer(f'"{name}" tells which {len(rows)} rows are clusters or structural repairs.')
            said["boundary"] = said["boundary"].astype("str").fillna(types["boundary"].astype("str"))
            for part in ("role", "subtype", "boundary"):
                finer = types[part].astype("str").mask(types.index.isin(rows), said[part].astype("str"))
                types[part] = finer.astype("category")
    return types


def _with_clusters_of_sheet(body: Body, types: pd.DataFrame) -> pd.DataFrame:
    """On a sheet named "Clusters" that types no row as one, all metal loss is clusters."""
    name = re.sub(_SHEET_WORDS, "", body.grid.sheet or "")
    if classify_one((name,), body.own_types).role != "cluster" or (types["role"] == "cluster").any():
        return types
    body.infer("its metal loss was read as clusters, as the sheet's name says.")
    return types.assign(
        role=types["role"].astype("str").mask(types["kind"] == "metal_loss", "cluster").astype("category")
    )


def _type_cells(body: Body, column: SourceColumn) -> pd.Series:
    text = body.text(column)
    # A dash is no type, but "unknown" is one.
    return text.mask(text.isin(["-", "--", "–", "—"]), "")


def _by_values(body: Body, column: SourceColumn) -> SourceColumn | None:
    """A column named "Type" can be the surface, and one named "Feature" a number."""
    if column.field != "type" or column.is_named:
        return column
    text = body.sampled(column)
    if body.sides(text).notna().mean() > 0.5:
        body.infer(f'"{column.header}" was read as the surface, since it holds sides of the wall.')
        return replace(column, field="surface", is_fallback=True)
    is_code = text.isin(body.own_types)
    return column if (text.str.contains(r"[^\d\s.,-]") | is_code).any() else None


def _type_elsewhere(body: Body, columns: list[SourceColumn]) -> list[SourceColumn]:
    """A column of comments, or one under an unknown header, that names most rows' types where no other does."""
    rows = sample(body.cells.index.to_series()).index
    has_depth = _has_any(body, columns, ("depth", "remaining_wall"), rows)
    rows = rows[has_depth] if has_depth.any() else rows

    # A column such as "GW 10" or "Sleeve" beside each depth is a reference or a plan, and not the type.
    kinds = ANOMALIES if has_depth.any() else [kind for kind in KINDS if kind != "unknown"]

    def share_known(columns: list[SourceColumn]) -> float:
        cells = [body.text(column)[rows].str.replace(r"\d+", "0", regex=True) for column in columns]
        return classify(cells, body.own_types)["kind"].isin(kinds).mean() if cells else 0.0

    if share_known([column for column in columns if column.field == "type"]) > 0.5:
        return []
    taken = {column.position for column in columns if column.field != "comment"}
    taken |= ignored_positions(body.settings, body.header.names)
    others = [
        SourceColumn(position, name, "type") for position, name in enumerate(body.header.names) if position not in taken
    ]
    shares = {column: share_known([column]) for column in others}
    best = [column for column, share in shares.items() if share > 0.5 and share == max(shares.values())][:1]
    for column in best:
        body.infer(f'"{column.header}" was read as the type, since it holds types of features.')
    return best


def _types_from_sizes(body: Body, columns: list[SourceColumn], types: pd.DataFrame) -> pd.DataFrame:
    """A listing with no type is of what its sheet is named for, or else of metal loss."""
    sheet, rows = body.grid.sheet or "", body.cells.index
    named = classify_one((sheet,), body.own_types)
    # "Dents" names a kind, but "Mill Creek" does not.
    bare_names = {squeeze(re.sub(_SHEET_WORDS, "", name)) for name in (sheet, named.subtype or "")}
    if named.subtype and len(bare_names) == 1:
        body.infer(f"no column gives the type, so each row was read as {named.kind}, as the sheet's name says.")
        return classify([pd.Series(sheet, rows, dtype="str")], body.own_types)
    is_dent = _has_any(body, columns, ("dent_depth",), rows)
    is_loss = _has_any(body, columns, _BOX_FIELDS, rows) & ~is_dent & (types["kind"] == "unknown")
    is_loss &= not name_has(sheet or PurePath(body.grid.file).stem, "other_findings")
    if is_loss.any():
        body.is_corrosion_assumed = True
        body.infer(f"no column gives the type, so the {is_loss.sum()} rows with a size were read as corrosion.")
    return types.assign(kind=types["kind"].mask(is_loss, "metal_loss").mask(is_dent, "dent"))


def _blank_welds(body: Body, columns: list[SourceColumn], types: pd.DataFrame) -> pd.Series:
    """Rows with no type and no size that begin a joint."""
    is_bare = types["reported_type"].isna()
    rows = body.cells.index[is_bare]
    is_bare[rows] = ~_has_any(body, columns, (*_BOX_FIELDS, "upstream_weld"), rows)
    if not is_bare.any():
        return is_bare
    first = {column.field: body.text(column) for column in reversed(columns)}
    if "joint" in first:
        is_new = ~is_blank(first["joint"]) & ~first["joint"].duplicated()
        has_weld = is_in(first["joint"], first["joint"][types["kind"] == "girth_weld"])
        return is_bare & is_new & ~has_weld
    if "joint_length" in first:
        return is_bare & ~is_blank(first["joint_length"])
    are_evenly_spaced = "distance" in first and usual_spacing(parse_numbers(first["distance"][is_bare])) > 0
    return is_bare & are_evenly_spaced & (types["kind"] != "girth_weld").all()


def _has_any(body: Body, columns: list[SourceColumn], fields: tuple[str, ...], rows: pd.Index) -> pd.Series:
    """Whether each of these rows has something other than a blank or a zero for one of the fields."""
    found = pd.Series(False, rows)
    for column in (column for column in columns if column.field in fields):
        text = body.text(column).loc[rows]
        found |= ~is_blank(text) & ~text.str.fullmatch(r"-?0*[.,]?0*")
    return found

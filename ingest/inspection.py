"""Builds one run's tables from its listings."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.line.depths import has_depth
from ..core.settings import Coverage, Run, Sizing
from ..core.tables.exports import DERIVED_WELDS, FEATURES, REJECTED_ROWS, REPEATED_ROWS, RUN_COLUMNS, RUNS
from ..core.topics import Topic
from .columns.body import Body
from .columns.header import Header, SourceColumn
from .files.grid import Source, join_cells
from .rows import oddities, plausibility
from .rows.clusters import find_clusters, position_by_clusters
from .rows.joints import begins_joint, derive_welds, fill_from_pipe_rows
from .rows.listing import Listing
from .rows.rejections import REPEATS_HEADER
from .runs.dating import RunDate
from .runs.merge import merge_listings

_MOST_CELLS_REPORTED = 100


@dataclass(frozen=True)
class Inspection:
    """One run of a pig: its rows of each table in the lake."""

    run_id: str
    inspected_on: dt.date
    sizing: Sizing
    run: pd.DataFrame
    run_columns: pd.DataFrame
    features: pd.DataFrame
    rejected_rows: pd.DataFrame
    findings: Findings
    source: Source
    repeated_rows: pd.DataFrame = field(default_factory=lambda: REPEATED_ROWS.empty())
    derived_welds: pd.DataFrame = field(default_factory=lambda: DERIVED_WELDS.empty())
    is_position_assumed: bool = False
    stored_in: Path | None = None
    coverage: Coverage = field(default_factory=Coverage)
    discovered_on: dt.date | None = None

    def as_stated(self, stated: Run) -> Self:
        """With what the settings say of the run that changes nothing in how its export is read."""
        return replace(self, sizing=stated.sizing, coverage=stated.coverage, discovered_on=stated.discovered)

    @property
    def content(self) -> tuple[object, ...]:
        """What tells a run from the others, whatever its file is named."""
        return self.run["source_sha256"].item(), self.source.sheet, self.features["source_row"].iloc[0]

    @property
    def loss_count(self) -> int:
        return int((self.features["kind"] == "metal_loss").sum())

    @property
    def position(self) -> str:
        """The point of a box that its distance gives."""
        return RUNS.padded(self.run)["position"].fillna("start").item()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "runs": self.run,
            "run_columns": self.run_columns,
            "features": self.features,
            "rejected_rows": self.rejected_rows,
            "repeated_rows": self.repeated_rows,
            "derived_welds": self.derived_welds,
        }


def build_inspection(
    listings: Sequence[Listing], dated: RunDate, line_id: str, diameter_mm: float | None, sha256: str
) -> Inspection:
    """The run that these listings make up; the first is its main one. Raises ExportError if it cannot be used."""
    main, run_id = listings[0], f"{line_id}:{dated.date}"
    body, grid = main.body, main.body.grid
    _check_fields(listings)
    if dated.source != "none":
        _check_years(listings, dated.date.year)
    merged = merge_listings(listings, run_id)
    rejected = merged.rows.loc[merged.reasons.index].assign(reason=merged.reasons)
    rejected["cells"] = _cells_of(rejected, listings)
    plausibility.refuse_if_mostly_rejected(grid, merged.rows, rejected)
    features = merged.rows.drop(index=rejected.index) if len(rejected) else merged.rows

    emptied = merged.emptied[merged.emptied["row"].isin(features.index)]
    is_wall_unreadable = features.index.isin(emptied["row"][emptied["column"] == "wall_mm"])
    features = features if "wall_mm" in features else features.assign(wall_mm=np.nan)
    is_start = begins_joint(features)
    features = fill_from_pipe_rows(features, is_start, is_wall_unreadable, body.infer)
    welds = derive_welds(features, is_start, body.infer)
    is_unit_in_doubt = any(c.field == "depth" and c.unit == "%" and not c.unit_is_stated for c in main.columns)
    plausibility.check_unknown_types(body, features)
    plausibility.flag_mixed_types(body, features)
    plausibility.check_depths(body, features, is_unit_in_doubt)
    oddities.flag_depth_unit(body, features, main.columns)
    oddities.flag_sizes(body, features, is_start, main.columns)
    oddities.flag_sized_others(body, features)
    position = main.position or _unstated_position(body, features, diameter_mm)
    clusters = find_clusters(features, position, diameter_mm, body.findings)
    if len(clusters):
        body.infer(f"{len(clusters)} rows are members of {clusters.nunique()} listed clusters, and do not count again.")
        features["cluster_feature_id"] = clusters
    is_repair = features["kind"] == "repair"
    features["restores_strength"] = pd.arrays.BooleanArray(
        (features["role"] != "unspecified").to_numpy(), ~is_repair.to_numpy()
    )

    findings = Findings()
    for listing in listings:
        plausibility.flag_repeated_rows(listing.body, listing.features)
        findings.extend(listing.body.findings)
    _flag_rejected(grid.file, rejected, findings)
    _flag_emptied(grid.file, features, emptied, findings)
    keys = {"line_id": line_id, "run_id": run_id, "source_file": grid.file}
    run = {
        "inspected_on": dated.date,
        "date_source": dated.source,
        "source_sheet": grid.sheet,
        "source_sha256": sha256,
        "header_row": body.header.row,
        "rows_read": sum(len(listing.features) for listing in listings),
        "rows_accepted": len(features),
        "rows_rejected": len(rejected),
        "rows_repeated": len(merged.repeated),
        "position": position,
    }
    columns = [
        describe_columns(one.body.header, one.columns).assign(source_sheet=one.body.grid.sheet) for one in listings
    ]
    return Inspection(
        run_id,
        dated.date,
        body.settings.sizing,
        RUNS.conform(pd.DataFrame([keys | run])),
        RUN_COLUMNS.conform(pd.concat(columns, ignore_index=True), **keys),
        FEATURES.padded(features.reset_index(drop=True), **keys),
        REJECTED_ROWS.conform(rejected.reset_index(drop=True), **keys),
        findings,
        Source(grid.file, grid.sheet),
        REPEATED_ROWS.conform(merged.repeated.reset_index(drop=True), **keys),
        DERIVED_WELDS.conform(welds.reset_index(drop=True), **keys),
        is_position_assumed=not main.position and position == "start",
    ).as_stated(body.settings)


def describe_columns(header: Header, columns: Sequence[SourceColumn]) -> pd.DataFrame:
    """`source_column`, `header`, `field` and `unit` of each column under a header, of which `columns` were read."""
    read = pd.DataFrame(
        [(c.position + 1, c.field, c.unit) for c in columns], columns=["source_column", "field", "unit"]
    )
    every = pd.DataFrame({"source_column": range(1, len(header.names) + 1), "header": header.names})
    return every.merge(read.astype({"source_column": int}), how="left")


def _unstated_position(body: Body, features: pd.DataFrame, diameter_mm: float | None) -> str:
    position = position_by_clusters(features, diameter_mm)
    evidence = {
        "centre": ", since that puts the members within their clusters",
        "start": ", unless matching with another run shows them to be centres",
    }[position]
    body.infer(
        f"distances were taken as the {position} of each box{evidence}. If they are not, state the run's position."
    )
    return position


def _check_fields(listings: Sequence[Listing]) -> None:
    sized = [listing for listing in listings if "depth" in listing.fields]
    if not sized:
        plausibility.refuse_for_missing(listings[0].body, "depth")
    if not any(listing.fields & {"length", "end_distance"} for listing in listings):
        plausibility.refuse_for_missing(sized[0].body, "length")


def _check_years(listings: Sequence[Listing], year: int) -> None:
    for listing in listings:
        for column in (c for c in listing.columns if c.field == "depth" and c.year not in (None, year)):
            cause = f'"{column.header}" is headed by another year than that of the run, {year}.'
            listing.body.refuse(cause, "columns", "<its header>", "depth")


def _cells_of(rejected: pd.DataFrame, listings: Sequence[Listing]) -> pd.Series:
    parts = [pd.Series(dtype="str")]
    for number, rows in rejected["source_row"].groupby(rejected["listing"]):
        cells = listings[number].body.cells.loc[rows]
        parts.append(join_cells([cells[position] for position in cells], "|").set_axis(rows.index))
    return pd.concat(parts)


def _places(file: str, rows: pd.DataFrame) -> pd.Series:
    sheet = (", sheet " + rows["source_sheet"].astype("str")).fillna("")
    return file + sheet + ", row " + rows["source_row"].astype("str")


def _flag_rejected(file: str, rejected: pd.DataFrame, findings: Findings) -> None:
    """Metal loss, any row with a depth, and a row of unknown type that has a figure, unlike a footer of words."""
    is_unknown = (rejected["kind"] == "unknown") & rejected["cells"].str.contains(r"\d")
    may_be_loss = (rejected["kind"] == "metal_loss") | has_depth(rejected) | is_unknown
    lost = rejected[may_be_loss & (rejected["reason"] != REPEATS_HEADER)]
    findings.flag(
        Topic.REJECTED_ROW, _places(file, lost) + " may be metal loss and was not assessed: " + lost["reason"] + "."
    )


def _flag_emptied(file: str, features: pd.DataFrame, emptied: pd.DataFrame, findings: Findings) -> None:
    """Each bad cell, up to a number for each column, as a thousand like it would bury the rest of the review."""
    for name, cells in emptied.groupby("column"):
        shown = cells.head(_MOST_CELLS_REPORTED).reset_index(drop=True)
        rows = features.loc[shown["row"]].reset_index(drop=True)
        reasons = _places(file, rows) + " was kept without one cell: " + shown["reason"] + "."
        findings.flag(Topic.UNREADABLE_CELL, reasons, rows["feature_id"])
        if len(cells) > len(shown):
            findings.flag(
                Topic.UNREADABLE_CELL, f"{file}: {len(cells) - len(shown)} more rows were kept without their {name}."
            )

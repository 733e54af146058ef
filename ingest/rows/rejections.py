"""Decides which rows of a listing cannot be used, and which lose only a cell."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.errors import ExportError
from ...core.tables.exports import FEATURES
from ...core.topics import Topic
from ..columns.body import Body
from ..columns.fields import Fields
from ..columns.header import is_listing
from ..files.grid import join_cells

REPEATS_HEADER = "it repeats the header"
# A bad cell in one of these rejects a metal-loss row. Elsewhere it is emptied and reported, so the row is not lost.
_NEEDED_FOR_METAL_LOSS = ("depth_pct", "depth_mm", "length_mm", "wall_mm")
_DEPTH_FIELDS = ("depth", "remaining_wall")
_MOST_ROWS_SEARCHED_FOR_HEADERS = 1_000


def find_bad_cells(body: Body, fields: Fields) -> pd.DataFrame:
    """`row`, `column` and `reason` of each cell that is unreadable or fails pandera's checks, and if it `is_fatal`."""
    features = fields.features
    numeric = tuple(c for c in FEATURES.columns if c.sql_type == "DOUBLE" and c.name in features)
    checked = replace(FEATURES, columns=numeric, checks_key=False)
    unreadable = [
        pd.DataFrame({"row": rows, "column": name, "problem": "cannot be read"})
        for name, rows in fields.unreadable.items()
    ]
    cells = pd.concat([*unreadable, checked.violations(checked.padded(features))]).drop_duplicates(["row", "column"])
    cells = cells.astype({"row": int, "column": "str", "problem": "str"}).reset_index(drop=True).assign(reason="")
    out_of_range = {column.name: column.range_problem for column in FEATURES.columns}
    for name, own in cells.groupby("column"):
        # A cell in mm can stand in a column of percent, and the other way round.
        column = fields.source_of.get(name) or next(c for c in fields.columns if c.field in _DEPTH_FIELDS)
        text = body.text(column)[own["row"]].set_axis(own.index)
        headers = pd.Series(column.header, own.index, "str")
        for twin in (c for c in fields.columns if c.field == column.field == "depth" and c != column):
            # The depth of the wall's other side has a column of its own.
            rows = own["row"]
            is_bad = body.filled(twin)[rows] & body.quantities(twin)["number"][rows].isna()
            is_meant = (text == "") | is_bad.to_numpy()
            headers = headers.mask(is_meant, twin.header)
            text = text.mask(is_meant, body.text(twin)[rows].set_axis(own.index))
        problem = own["problem"].mask(own["problem"] == out_of_range.get(name), own["problem"] + f" (as {name})")
        cells.loc[own.index, "reason"] = headers + ' "' + text + '" ' + problem
    is_metal_loss = (features["kind"][cells["row"]] == "metal_loss").to_numpy()
    is_needed = is_metal_loss & cells["column"].isin(_NEEDED_FOR_METAL_LOSS)
    return cells.assign(is_fatal=(cells["column"] == "distance_m") | is_needed)


def rejection_reasons(body: Body, features: pd.DataFrame, bad_cells: pd.DataFrame) -> pd.Series:
    """Why each rejected row is, by its row number. Raises ExportError at the header of another table."""
    fatal = bad_cells[bad_cells["is_fatal"]].sort_values("row", kind="stable")
    turn = fatal.groupby("row").cumcount()
    by_turn = fatal.assign(turn=turn).pivot(index="row", columns="turn", values="reason").fillna("").astype("str")
    of_cells = join_cells([by_turn[n] for n in by_turn], "; ").str.rstrip("; ") if len(fatal) else _no_reasons()
    reasons = pd.concat([_header_rows(body, features), _shifted_rows(body), of_cells, _unsized_rows(features)])
    return reasons[~reasons.index.duplicated()].sort_index().astype("str")


def flag_short_rows(body: Body, features: pd.DataFrame) -> None:
    """Where nearly all rows are whole, a short one may have lost a cell from its middle."""
    widths = body.grid.odd_widths
    short = widths.index[(widths < body.grid.usual_width)].intersection(body.cells.index)
    doubtful = short.intersection(features.index[features["kind"] == "metal_loss"])
    if len(short) <= len(body.cells) / 10:
        body.findings.flag(
            Topic.SHORT_ROW,
            body.places(doubtful) + " has fewer cells than the others. It was read as if "
            "the last ones were empty: check that its values stand in their columns.",
        )


def _no_reasons() -> pd.Series:
    return pd.Series(index=pd.Index([], dtype=int), dtype="str")


def _header_rows(body: Body, features: pd.DataFrame) -> pd.Series:
    """Rows that repeat the header, as at a page break. Under another header, the columns would be misread."""
    unplaced = body.cells.loc[features.index[features["distance_m"].isna()]]
    headers = body.grid.cells.loc[body.header.row : body.header.last_row]
    is_repeat = pd.Series(False, unplaced.index)
    for _, header in headers.iterrows():
        is_repeat |= (unplaced == header).all(axis=1)
    others = unplaced[~is_repeat].drop_duplicates().head(_MOST_ROWS_SEARCHED_FOR_HEADERS)
    for row, cells in zip(others.index, others.to_numpy().tolist(), strict=True):
        fields = {str(body.words.header(cell).field) for cell in cells}
        if "distance" in fields and is_listing(fields):
            raise ExportError.about(
                f"{body.grid.place}, row {row}",
                f"begins a second table, with another header than row {body.header.row}.",
                fix="Save each table as a sheet of its own.",
            )
    return pd.Series(REPEATS_HEADER, unplaced.index[is_repeat], dtype="str")


def _shifted_rows(body: Body) -> pd.Series:
    """Rows of a text file that run past the header, as they do when a cell holds a bare separator."""
    grid = body.grid
    if grid.sheet is not None:
        return _no_reasons()
    named = max(position for position, name in enumerate(body.header.names) if name) + 1
    header_width = grid.odd_widths.get(body.header.row, grid.usual_width)
    is_shifted = (body.cells.iloc[:, header_width if header_width > named + 1 else named :] != "").any(axis=1)
    if len(too_long := grid.odd_widths.index[grid.odd_widths > max(header_width, grid.usual_width)]):
        is_shifted |= body.cells.index.isin(too_long)
    return pd.Series("it has more cells than the header", body.cells.index[is_shifted], dtype="str")


def _unsized_rows(features: pd.DataFrame) -> pd.Series:
    lacks_depth = features["depth_pct"].isna() & features["depth_mm"].isna()
    unsized = lacks_depth[(features["kind"] == "metal_loss") & (lacks_depth | ~(features["length_mm"] > 0))]
    return pd.Series(np.where(unsized, "metal loss has no depth", "metal loss has no length"), unsized.index, "str")

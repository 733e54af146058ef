"""Turns the rows of one listing into validated features and rejected rows."""

import numpy as np
import pandas as pd

from ..core.errors import ExportError
from ..core.export_tables import FEATURES
from ..core.findings import Findings
from . import plausibility, values
from .carry import fill_from_pipe_rows
from .cells import Grid
from .classify import classify
from .header import SourceColumn

# The column of `features` that each field of the vocabulary fills.
COLUMN_OF = {
    "distance": "distance_m",
    "joint": "joint",
    "depth": "depth_pct",
    "depth_mm": "depth_mm",
    "dent_depth": "dent_depth_pct",
    "length": "length_mm",
    "width": "width_mm",
    "clock": "clock_deg",
    "surface": "surface",
    "internal": "surface",
    "wall": "wall_mm",
    "diameter": "diameter_mm",
    "smys": "smys_mpa",
    "maop": "maop_mpa",
    "depth_tolerance": "depth_tolerance_pct",
    "length_tolerance": "length_tolerance_mm",
    "vendor_b31g": "vendor_b31g_mpa",
    "vendor_mod_b31g": "vendor_mod_b31g_mpa",
    "comment": "comment",
}
# A bad cell in one of these rejects a metal-loss row. Elsewhere it is emptied and reported, so the row is not lost.
_NEEDED_FOR_METAL_LOSS = ("depth_pct", "depth_mm", "length_mm", "wall_mm")


def read_rows(
    grid: Grid, header_row: int, columns: list[SourceColumn], line_id: str, run_id: str, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `features` and `rejected_rows` of a listing: each row below the header that is not empty is in one."""
    body = grid.cells.loc[header_row + 1 :]
    body = body[(body != "").any(axis=1)]
    if body.empty:
        raise ExportError(f"{grid.place} has no rows below its header in row {header_row}. Copy it again, whole.")
    features, unreadable = _parse(grid, body, columns, findings)
    features = FEATURES.conform(
        features.assign(
            line_id=line_id,
            run_id=run_id,
            feature_id=f"{run_id}:" + body.index.astype("str"),
            source_file=grid.file,
            source_sheet=grid.sheet,
            source_row=body.index,
        )
    )
    bad_cells = _describe_cells(pd.concat([unreadable, FEATURES.violations(features)]), body, columns)
    is_metal_loss = (features["kind"] == "metal_loss")[bad_cells["row"]].to_numpy()
    is_fatal = (bad_cells["column"] == "distance_m") | (
        is_metal_loss & bad_cells["column"].isin(_NEEDED_FOR_METAL_LOSS)
    )
    cell_reasons = _join_by_row(bad_cells[is_fatal].set_index("row")["reason"])
    reasons = _shifted_rows(grid, header_row, body).combine_first(cell_reasons).combine_first(_unsized_rows(features))

    rejected = features.loc[reasons.index].assign(reason=reasons, cells=_join_cells(body.loc[reasons.index], "|"))
    plausibility.refuse_if_mostly_rejected(grid, features, rejected)
    lost = rejected[rejected["kind"].isin(["metal_loss", "unknown"])]
    findings.flag(
        "rejected_row",
        f"{grid.place}, row " + lost["source_row"].astype("str") + " may be metal loss and was not assessed: "
        + lost["reason"] + ".",
    )  # fmt: skip
    emptied = bad_cells[~bad_cells["row"].isin(reasons.index)]
    for column, cells in emptied.groupby("column"):
        features.loc[cells["row"], column] = np.nan
    findings.flag(
        "unreadable_cell",
        f"{grid.place}, row " + emptied["row"].astype("str") + " was kept without one cell: " + emptied["reason"] + ".",
        features["feature_id"][emptied["row"]].set_axis(emptied.index),
    )
    accepted = fill_from_pipe_rows(features.drop(index=reasons.index), emptied["row"][emptied["column"] == "wall_mm"])
    plausibility.refuse_if_types_are_unknown(grid, accepted)
    plausibility.check_for_fractions(grid, accepted, columns, findings)
    plausibility.flag_repeated_rows(grid, accepted, findings)
    return accepted.reset_index(drop=True), rejected.reset_index(drop=True)


def _parse(
    grid: Grid, body: pd.DataFrame, columns: list[SourceColumn], findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Values in metric units, and the cells that could not be read as `row`, `column` and `problem`."""
    decimal_mark = _decimal_mark(grid, body[[column.position for column in columns if column.factor]])
    reported_type = _join_cells(
        body[[column.position for column in columns if column.field == "type"]], " "
    ).str.strip()
    features = classify(reported_type).assign(reported_type=reported_type.mask(reported_type == ""))
    unreadable = []
    for column in (column for column in columns if column.field != "type"):
        text, name = body[column.position], COLUMN_OF[column.field]
        parsed = _parse_column(grid, text, column, decimal_mark, findings)
        features[name] = features[name].fillna(parsed) if name in features else parsed
        rows = body.index[parsed.isna() & ~values.is_blank(text)]
        unreadable.append(pd.DataFrame({"row": rows, "column": name, "problem": "cannot be read"}))

    features = features.reindex(columns=features.columns.union(["depth_pct", "depth_mm"]))
    features["depth_mm"] = features["depth_mm"].where(features["depth_pct"].isna())
    if "dent_depth_pct" not in features:
        # Without a column of its own, a dent's depth shares the wall loss's, and is a share of the diameter.
        is_dent = features["kind"] == "dent"
        features["dent_depth_pct"] = features["depth_pct"].where(is_dent)
        features.loc[is_dent, ["depth_pct", "depth_mm"]] = np.nan
    return features, pd.concat(unreadable)


def _parse_column(
    grid: Grid, text: pd.Series, column: SourceColumn, decimal_mark: str, findings: Findings
) -> pd.Series:
    if column.field in ("joint", "comment"):
        return text.mask(text == "")
    if column.field in ("surface", "internal"):
        return values.parse_surfaces(text, "answers" if column.field == "internal" else "surfaces")
    if column.field == "depth" and column.factor == 1:
        if (below := text.str.startswith("<")).any():
            findings.assume(f"{grid.place}: {below.sum()} depths given as below a limit were read as that limit.")
        text = text.str.replace(r"^<\s*|\s*%$", "", regex=True)
    elif column.field == "depth" and column.unit == "fraction":
        percent = values.parse_numbers(text.str.extract(r"^<?\s*(.*?)\s*%$", expand=False).fillna(""), decimal_mark)
        return percent.fillna(values.parse_numbers(text, decimal_mark) * column.factor)
    elif column.field in ("depth_tolerance", "length_tolerance"):
        text = text.str.replace(r"^(±|\+/-)\s*", "", regex=True)
    numbers = values.parse_numbers(text, decimal_mark)
    if column.field != "clock":
        return numbers * column.factor
    clocks_deg = values.parse_clocks_deg(text)
    if column.factor:
        angles_deg = numbers * column.factor
        return clocks_deg.fillna((angles_deg % 360).where(angles_deg.between(0, 390)))
    if numbers.count() > clocks_deg.count():
        raise ExportError(
            f'{grid.place}: the column "{column.header}" holds plain numbers, which could be degrees or hours. '
            + grid.advise('units = { clock = "deg" }')
        )
    return clocks_deg


def _decimal_mark(grid: Grid, numeric_cells: pd.DataFrame) -> str:
    marks = values.decimal_marks(numeric_cells.melt()["value"].drop_duplicates())
    # A workbook's numbers are stored as numbers, and so always arrive with a point.
    return "," if marks == {","} and grid.sheet is None else "."


def _describe_cells(problems: pd.DataFrame, body: pd.DataFrame, columns: list[SourceColumn]) -> pd.DataFrame:
    """One problem for each bad cell, with a `reason` that quotes the cell under its own header."""
    problems = problems.drop_duplicates(["row", "column"]).astype({"row": int, "column": "str", "problem": "str"})
    problems = problems.reset_index(drop=True).assign(reason="")
    for column in (column for column in columns if column.field != "type"):
        name = COLUMN_OF[column.field]
        own = problems[problems["column"] == name]
        text = body.loc[own["row"], column.position].set_axis(own.index)
        limits_unit = own["problem"].str.startswith("is outside").map({True: f" (as {name})", False: ""}).astype("str")
        problems.loc[own.index, "reason"] = f'{column.header} "' + text + '" ' + own["problem"] + limits_unit
    return problems


def _shifted_rows(grid: Grid, header_row: int, body: pd.DataFrame) -> pd.Series:
    """Rows of a text file that run past the header, as they do when a cell holds a bare separator."""
    headers = grid.cells.loc[header_row]
    beyond = body.iloc[:, headers.index[headers != ""].max() + 1 :]
    is_shifted = (beyond != "").any(axis=1) & (grid.sheet is None)
    return pd.Series("it has more cells than the header", index=body.index[is_shifted], dtype="str")


def _unsized_rows(features: pd.DataFrame) -> pd.Series:
    metal_loss = features[features["kind"] == "metal_loss"]
    reasons = pd.Series(np.nan, index=metal_loss.index, dtype="str")
    reasons = reasons.mask(~(metal_loss["length_mm"] > 0), "metal loss has no length")
    return reasons.mask(metal_loss[["depth_pct", "depth_mm"]].isna().all(axis=1), "metal loss has no depth").dropna()


def _join_cells(cells: pd.DataFrame, separator: str) -> pd.Series:
    first, *others = (cells[column] for column in cells)
    return first.str.cat(others, sep=separator) if others else first


def _join_by_row(reasons: pd.Series) -> pd.Series:
    return reasons.groupby(level=0).agg("; ".join).astype("str")

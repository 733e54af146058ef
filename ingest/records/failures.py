"""Reads the lives of like pipe, for a Weibull fit. A row left out would bias it, so one bad row refuses the file."""

import re
from pathlib import Path

import pandas as pd

from ...core.errors import ExportError
from ..columns.numbers import parse_numbers
from .sheet import only_sheet

_HEADERS = {"ageyears": "age_years", "ageyr": "age_years", "ageyrs": "age_years", "failed": "failed", "count": "count"}
_FAILED = dict.fromkeys(("yes", "y", "true", "1", "1.0", "failed"), True) | dict.fromkeys(
    ("no", "n", "false", "0", "0.0", "survived", "censored"), False
)
_OLDEST_YEARS, _MOST_TITLE_ROWS, _MOST_SHOWN = 200, 10, 10


def read_failure_records(path: Path | str) -> pd.DataFrame:
    """`source_row`, `age_years`, `has_failed` and `count`, from CSV or a workbook. Raises ExportError.

    `attrs["unread_columns"]` has the other headers.
    """
    path = Path(path)
    grid = only_sheet(path)
    cells = grid.cells[(grid.cells != "").any(axis=1)]
    names = cells.head(_MOST_TITLE_ROWS).map(lambda cell: _HEADERS.get(re.sub(r"[\W_]", "", cell.lower())))
    header_row = names.notna().sum(axis=1).idxmax()
    columns = names.loc[header_row].dropna()
    if columns.duplicated().any() or not {"age_years", "failed"} <= set(columns):
        raise ExportError(
            f"its header, row {header_row}, needs the columns age_years and failed, once each.", place=path.name
        )
    rows = cells.loc[header_row + 1 :, columns.index].set_axis(columns.tolist(), axis=1)
    age_years, has_failed = _numbers(rows["age_years"]), rows["failed"].str.lower().map(_FAILED)
    count = _numbers(rows["count"]) if "count" in rows else pd.Series(1.0, rows.index)
    if "count" in rows:
        count = count.mask(rows["count"].str.fullmatch(r"\d+\.\d{3}"))  # 2.000 is two, or two thousand
    header_width = cells.loc[header_row].ne("").to_numpy().nonzero()[0].max() + 1
    checks = {
        "it has more cells than the header": (cells.loc[rows.index].iloc[:, header_width:] != "").any(axis=1)
        | (grid.odd_widths.reindex(rows.index) > max(header_width, grid.usual_width)),
        f"its age_years is not one clear number from 0 to {_OLDEST_YEARS}": ~age_years.between(0, _OLDEST_YEARS),
        "its failed is neither yes nor no": has_failed.isna(),
        "it failed at an age of 0; give the part of a year, such as 0.5": has_failed.eq(True) & (age_years == 0),
        "its count is not a whole number of 1 or more, in digits alone": ~count.between(1, 1e9) | (count % 1 != 0),
    }
    if bad := sorted((row, cause) for cause, fails in checks.items() for row in rows.index[fails]):
        shown = [f"{path.name}, row {row}: {cause}." for row, cause in bad[:_MOST_SHOWN]]
        raise ExportError("\n  ".join(shown + [f"… and {len(bad) - len(shown):,} more."] * (len(bad) > len(shown))))
    found = {"age_years": age_years, "has_failed": has_failed.astype(bool), "count": count.astype(int)}
    records = pd.DataFrame(found).rename_axis("source_row").reset_index()
    records.attrs["unread_columns"] = [name for name in cells.loc[header_row].drop(columns.index) if name]
    return records


def _numbers(text: pd.Series) -> pd.Series:
    # With no mark given, 1,500 fits two readings and gives no number; 1.500 is taken as it is written.
    return parse_numbers(text, ".").mask(text.str.contains(","), parse_numbers(text, None))

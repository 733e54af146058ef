"""Words a study's results for a terminal."""

from decimal import Decimal
from typing import Any

import pandas as pd

from ...reliability import StudyResult
from ..text.formats import aligned, printable

_SHOWN = ["pf", "standard_error", "beta", "beta_form", "pf_leak", "pf_burst", "burst_median_mpa"]
_EVENTS = ["inspections", "repairs", "leaks", "bursts", "ruptures"]
# The tables that each further kind prints, with their columns; all of them where none is named.
_SHOWN_OF_KIND: dict[str, dict[str, list[str]]] = {
    "damage": {"summary": [], "curves": []},
    "safety_index": {"summary": []},
    "unpiggable": {
        "fit": [],
        "curves": ["method", "year", "age_years", "pf", "hazard_per_yr", "beta_form", "beta_mean_value", "depth_mm"],
        "ratings": [],
    },
    "inspection": {"sensitivity": [], "summary": ["choice", "interval_years", "cost", "standard_error", *_EVENTS]},
    "alternatives": {
        "summary": ["rank", "alternative", "cost", "standard_error", *_EVENTS, "pf_burst_upper", "meets_target"]
    },
}
_MOST_YEARS_SHOWN = 21


def as_text(result: StudyResult) -> str:
    """The main columns of the main tables, and then what they come to."""
    settings = result.study.settings
    if settings.kind == "corrosion":
        return _corrosion_as_text(result)
    tables = [
        _table(
            _some_years(rows) if name == "curves" else rows,
            columns or list(rows.columns.drop("is_upper_bound", errors="ignore")),
        )
        for name, columns in _SHOWN_OF_KIND[settings.kind].items()
        if (rows := result.tables.get(name)) is not None
    ]
    return "\n\n".join(filter(None, (printable(settings.title), *tables, printable("\n".join(result.conclusions)))))


def _some_years(curves: pd.DataFrame) -> pd.DataFrame:
    last = curves["year"].max()
    curve_count = curves["method"].nunique() if "method" in curves else 1
    step = next((step for step in (1, 2, 5) if last * curve_count / step < _MOST_YEARS_SHOWN), 10)
    return curves[(curves["year"] % step == 0) | (curves["year"] == last)]


def _corrosion_as_text(result: StudyResult) -> str:
    settings, shown = result.study.settings, _some_years(result.tables["curves"])
    series = ["pf_series"] if settings.defects > 1 else []
    parts = [printable(settings.title), _table(shown, ["scenario", "year", *_SHOWN, *series])]
    for _, rows in result.tables["sweeps"].groupby("sweep"):
        heading = f"Sweep of {rows['input'].iloc[0]}, in year {rows['year'].iloc[0]}"
        years = ["target_year"] if settings.horizon_years else []
        parts.append(f"{heading}\n{_table(rows, ['scenario', 'value', *_SHOWN, *years])}")

    def when(year: float) -> str:
        if pd.isna(year):
            return f"is within it in year {settings.horizon_years}"
        return f"passes it after {year:.1f} years" if year else "is over it from the start"

    lines = [f"The target is {settings.target:g}."]
    for row in result.tables["summary"].itertuples():
        lines.append(printable(f"Scenario {row.scenario}: one defect {when(row.target_year)}."))
        if series:
            lines[-1] += f" A series of {settings.defects:,} {when(row.series_target_year)}."
    return "\n\n".join(part for part in (*parts, "\n".join(lines)) if part)


def _table(rows: pd.DataFrame, columns: list[str]) -> str:
    return aligned(columns, ([_cell(name, row) for name in columns] for row in rows.to_dict("records")))


def _cell(name: str, row: dict[str, Any]) -> Any:
    if pd.isna(value := row[name]):
        return None
    if name in ("pf", "pf_series", "beta") and row.get("is_upper_bound"):
        return f"> {value:.2f}" if name == "beta" else f"< {value:.2e}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name.startswith("cost") or (name == "standard_error" and "cost" in row):
        return Decimal(f"{value:.0f}" if row["cost"] >= 1000 else f"{value:.4f}")
    if name.startswith("pf") or name.endswith(("per_km_yr", "per_yr")) or name in ("standard_error", *_EVENTS[1:]):
        return f"{value:.2e}"
    if name == "rate_mm_yr" or name == "factor":
        return Decimal(f"{value:.3f}")
    return Decimal(f"{value:.2f}") if isinstance(value, float) else value

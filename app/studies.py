"""Saves a study's results, and words them for a terminal."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow

from ..reliability import StudyResult
from .formats import aligned, printable, write_csv
from .plots import save_study_plots

_SHOWN = ["pf", "standard_error", "beta", "beta_form", "pf_leak", "pf_burst", "burst_median_mpa"]
_MOST_YEARS_SHOWN = 21


def save_study(result: StudyResult, folder: Path | str) -> list[Path]:
    """Write each table as CSV and each plot as PNG, with the notes. Gives the paths."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}.csv" for name in result.tables]
    for path, table in zip(paths, result.tables.values(), strict=True):
        with path.open("w", encoding="utf-8-sig", newline="") as stream:
            write_csv(pyarrow.Table.from_pandas(table, preserve_index=False), stream)
    (folder / "notes.txt").write_text("".join(f"{printable(note)}\n" for note in result.notes), encoding="utf-8")
    return [*paths, folder / "notes.txt", *save_study_plots(result, folder)]


def as_text(result: StudyResult) -> str:
    """The main columns of the curves and sweeps, and then when each scenario passes the target."""
    settings, curves = result.study.settings, result.tables["curves"]
    step = next(step for step in (1, 2, 5, 10) if settings.horizon_years / step < _MOST_YEARS_SHOWN)
    shown = curves[(curves["year"] % step == 0) | (curves["year"] == settings.horizon_years)]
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
    if name in ("pf", "pf_series", "beta") and row["is_upper_bound"]:
        return f"> {value:.2f}" if name == "beta" else f"< {value:.2e}"
    if name.startswith("pf") or name == "standard_error":
        return f"{value:.2e}"
    return Decimal(f"{value:.2f}") if isinstance(value, float) else value

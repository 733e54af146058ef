"""Computes the published cases now, from the shipped study files and through the nightly batch's own stages."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from ... import data
from ...core.findings import Findings
from ...core.progress import OnProgress, Progress, ignore
from ...core.settings.loading import parse_settings
from ...core.studies.loading import load_study, shipped_studies
from ...ingest import read_inbox
from ...reliability.studies.corrosion import StudyResult, solved_scenarios, year_row
from ...reliability.studies.solved_case import SolvedCase
from ..assessment import assess_line
from .kinds import run_study

_COLUMNS = ["case", "quantity", "reference", "computed", "tolerance", "is_met", "paper", "warning"]
_EXPORT = """Distance (m),Type,Depth (%),Length (mm)
0,Girth Weld,,
5,Metal Loss,{depth_pct},{length_mm}
12,Girth Weld,,
"""


def verify_published(on_progress: OnProgress = ignore) -> pd.DataFrame:
    """`case`, `quantity`, `reference` and `computed`; then `tolerance`, `is_met`, `paper` and FORM's `warning`."""
    rows, scenarios = [], cache(lambda name: solved_scenarios(load_study(shipped_studies()[name])))
    results: dict[str, StudyResult] = {}
    for case, quantities in data.load("published").items():
        on_progress(Progress(case))
        line = quantities.get("line")
        for quantity, stated in quantities.items():
            if quantity == "line":
                continue
            if line:
                found = _through_the_batch(line, stated)
            elif "row" not in stated:
                found = _of_corrosion(scenarios(case), stated)
            else:
                if (name := stated.get("study", case)) not in results:
                    study = load_study(shipped_studies()[name])
                    results[name] = run_study(
                        replace(study, settings=study.settings.model_copy(update=stated.get("only")))
                    )
                found = _in_summary(results[name].tables["summary"], stated)
            rows.append(stated | {"case": case, "quantity": quantity} | found)
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"computed": float})
    return table.assign(is_met=(table["computed"] - table["reference"]).abs() <= table["tolerance"])


def _through_the_batch(settings: str, stated: dict[str, Any]) -> dict[str, Any]:
    line = parse_settings(f"[lines.case]\n{settings}").line("case")
    with TemporaryDirectory() as folder:
        export = Path(folder, "2020-01-01.csv")
        export.write_text(_EXPORT.format(**stated), "utf-8")
        tables = assess_line(read_inbox(folder, "case", line).inspections, line, Findings())
    return {"computed": tables["defect_pf"].set_index("year")["pf"][stated["year"]]}


def _of_corrosion(scenarios: dict[str, SolvedCase], stated: dict[str, Any]) -> dict[str, Any]:
    solved, measure = scenarios[stated.get("scenario", next(iter(scenarios)))], stated["measure"]
    found = year_row(solved, stated) if "year" in stated else {"target_year": solved.target_year()}
    years = [stated[key] for key in ("near_year", "year") if key in stated and not measure.startswith("burst")]
    warning = " ".join(f"In year {y}, {doubt}" for y in years for doubt in solved.at(y)[1].warnings)
    return {"computed": found[measure], "warning": warning or None}


def _in_summary(summary: pd.DataFrame, stated: dict[str, Any]) -> dict[str, Any]:
    return {"computed": summary[stated["measure"]][summary.iloc[:, 0] == stated["row"]].iloc[0]}

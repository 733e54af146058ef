"""Computes the published cases now, from the shipped study files and through the code of any study."""

from collections.abc import Callable

import pandas as pd

from .. import data
from ..core.study_file import load_study, shipped_studies
from ..reliability.study import solved_scenarios, year_row

_COLUMNS = ["case", "quantity", "reference", "computed", "tolerance", "is_met", "paper", "warning"]


def verify_published(on_progress: Callable[[str], None] = lambda _: None) -> pd.DataFrame:
    """`case`, `quantity`, `reference` and `computed`; then `tolerance`, `is_met`, `paper` and FORM's `warning`."""
    rows = []
    for case, quantities in data.load("published").items():
        on_progress(case)
        scenarios = solved_scenarios(load_study(shipped_studies()[case]))
        for quantity, stated in quantities.items():
            solved, measure = scenarios[stated.get("scenario", next(iter(scenarios)))], stated["measure"]
            found = year_row(solved, stated) if "year" in stated else {"target_year": solved.target_year()}
            years = [stated[key] for key in ("near_year", "year") if key in stated and not measure.startswith("burst")]
            warning = " ".join(f"In year {y}, {doubt}" for y in years for doubt in solved.at(y)[1].warnings) or None
            rows.append(stated | {"case": case, "quantity": quantity, "computed": found[measure], "warning": warning})
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"computed": float})
    return table.assign(is_met=(table["computed"] - table["reference"]).abs() <= table["tolerance"])

"""The page of `pigtrail compare`."""

import datetime as dt
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

from ...core.line.years import as_years
from ...core.storage.digests import product_version
from ..text.comparison import CHANGE_COLUMNS, SideBySide, side_by_side
from ..text.display import Display
from .figures import COLOURS, Figure, as_year, figure
from .pages import render

if TYPE_CHECKING:
    from ..compare import Comparison


def save_comparison(comparison: "Comparison", path: Path | str, units: str = "metric") -> None:
    """As one HTML page, with plots."""
    display = Display(units)
    lines = list(side_by_side(comparison, display))
    figures = {str(number): _figures(comparison, line) for number, line in enumerate(lines)}
    content = {"lines": lines, "comparison": comparison, "columns": CHANGE_COLUMNS, "version": product_version()}
    # No line has this stem, so the page is never taken for a former line's.
    page = render("comparison", "a comparison", display, {"figures": figures}, today=dt.date.today(), **content)
    Path(path).write_text(page, encoding="utf-8", newline="\n")


def _figures(comparison: "Comparison", line: SideBySide) -> list[Figure]:
    digs, curves = (rows[rows["line_id"] == line.line_id] for rows in (comparison.digs, comparison.curves))
    years = [as_year(day) for day in (curves["date"].min(), *digs["due_date"])]
    counts, probabilities = [], []
    for name, colour in zip(line.scenarios, cycle(COLOURS)):
        due = sorted(map(as_year, digs["due_date"][(digs["scenario"] == name) & (digs["change"] != "removed")]))
        steps = {"x": [min(years), *due, max(years) + 0.5], "y": list(range(len(due) + 1)), "steps": True}
        counts.append({"label": name, "colour": colour} | steps)
        own = curves[curves["scenario"] == name].head(16)
        probabilities.append(
            {"label": name, "colour": colour, "x": as_years(own["date"]).tolist(), "y": own["pf"].tolist()}
        )
    return [
        figure("Digs due by then", "Year", {"label": "Digs", "min": 0}, counts),
        figure(
            "Failure probability, with no repairs",
            "Year",
            {"label": "", "log": True, "min": 1e-6, "max": 1},
            probabilities,
        ),
    ]

"""Scenarios side by side, for a terminal and for a page."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import pyarrow

from ..store.database import Row
from .display import Display
from .formats import aligned, printable

if TYPE_CHECKING:
    import pandas as pd

    from ..compare import Comparison

_FIGURES = {
    "immediate": "Defects that are immediate",
    "interim_pressure_mpa": "Pressure until they are repaired",
    "digs": "Digs",
    "rule_digs": "  required by a rule",
    "defect_target_digs": "  advised",
    "segment_target_digs": "  for a segment",
    "decision_digs": "  by decision",
    "cost": "Cost of the digs and the next run",
    "reinspect_by": "Next inspection",
    "pf_next": "Failure by then, with no repairs",
    "pf_next_after_digs": "  after the digs",
}
_MOST_CHANGES = 10
CHANGE_COLUMNS = ("scenario", "change", "start_m", "basis", "due_date", "first_defect_id")


class SideBySide(NamedTuple):
    """One line's `cells`, each row with its label, and the digs that come and go."""

    line_id: str
    scenarios: list[str]
    cells: list[list[str]]
    changes: list[Row]


def as_arrow(rows: "pd.DataFrame") -> pyarrow.Table:
    """With its dates as days."""
    table = pyarrow.Table.from_pandas(rows, preserve_index=False)
    types = (one.with_type(pyarrow.date32()) if pyarrow.types.is_timestamp(one.type) else one for one in table.schema)
    return table.cast(pyarrow.schema(types))


def side_by_side(comparison: "Comparison", display: Display) -> Iterator[SideBySide]:
    for line_id, summary in comparison.summary.groupby("line_id"):
        rows, digs = as_arrow(summary).to_pylist(), comparison.digs[comparison.digs["line_id"] == line_id]
        names, planned = summary["scenario"].tolist(), digs[digs["change"] != "removed"]
        years = planned.groupby(planned["due_date"].dt.year)["scenario"]
        by_year = {int(year): [int((own == name).sum()) for name in names] for year, own in years}
        cells = [
            [display.heading(name, label), *(display.text(row[name], name) for row in rows)]
            for name, label in _FIGURES.items()
            if name in ("immediate", "digs") or any(row[name] for row in rows)
        ]
        cells += [[f"Digs due in {year}", *map(str, counts)] for year, counts in by_year.items()]
        cells += [
            [f"Digs {what}", "", *(str(row[f"digs_{what}"]) for row in rows[1:])]
            for what in ("added", "removed", "moved")
        ]
        changes = as_arrow(digs[digs["change"].isin(["added", "removed"])]).to_pylist()
        yield SideBySide(str(line_id), names, cells, changes)


def as_text(comparison: "Comparison", display: Display) -> str:
    parts = []
    for line in side_by_side(comparison, display):
        cells = ([label.replace("  ", "· "), *values] for label, *values in line.cells)
        parts.append(aligned([f"Line {line.line_id}", *line.scenarios], cells, [False, *[True] * len(line.scenarios)]))
        shown = [
            row
            for name in line.scenarios
            for row in [one for one in line.changes if one["scenario"] == name][:_MOST_CHANGES]
        ]
        if shown:
            changes = ([display.text(row[name], name) for name in CHANGE_COLUMNS] for row in shown)
            more = f"\n… and {len(line.changes) - len(shown)} more, on the page that --out writes." * (
                shown != line.changes
            )
            parts.append(aligned([display.heading(name) for name in CHANGE_COLUMNS], changes) + more)
    return printable("\n\n".join(parts))

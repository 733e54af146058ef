"""Writes the files in `reports/`, from the published results."""

from pathlib import Path

from ..core.layout import REPORTS
from . import queries
from .formats import write_csv
from .store import query_arrow

_REPORTS = {
    "repairs.csv": (queries.REPAIRS, queries.EVERY_REPAIR),
    "review.csv": (queries.REVIEW, None),
    "assumptions.csv": ("SELECT * FROM assumptions", None),
}


def write_reports(folder: Path) -> list[str]:
    """Replace each report whole. Gives a message for each that could not be replaced."""
    failures = []
    for name, (sql, parameters) in _REPORTS.items():
        report, building = folder / REPORTS / name, folder / REPORTS / f".{name}.new"
        try:
            report.parent.mkdir(exist_ok=True)
            # Excel takes a CSV file for UTF-8 only if it has the byte-order mark.
            with building.open("w", encoding="utf-8-sig", newline="") as stream:
                write_csv(query_arrow(folder, sql, parameters), stream)
            building.replace(report)
        except OSError as error:
            failures.append(
                f"{report} cannot be written ({error.strerror}) and is out of date. Close it and run again."
            )
    return failures

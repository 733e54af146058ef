"""Writes the files in `reports/`, from the published results."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from ..core.errors import describe_failure
from ..core.layout import INDEX_PAGE, REPORTS
from ..core.stored_settings import from_stored
from . import queries
from .display import Display
from .formats import save_csv
from .pages import GENERATOR_MARK, index_page, line_page
from .store import Results, reading
from .workbook import write_workbook

_TABLES: dict[str, tuple[str, Mapping[str, object]]] = {
    "repairs.csv": (queries.REPAIRS, queries.EVERY_REPAIR),
    "digs.csv": (queries.DIG_SHEETS, {"line": None, "first": 0}),
    "review.csv": (queries.REVIEW, {"line": None}),
    "assumptions.csv": ("SELECT * FROM assumptions", {}),
}
Writer = Callable[[Path], object]


def write_reports(
    folder: Path | str,
    out: Path | str | None = None,
    units: str | None = None,
    *,
    csv_units: str = "metric",
    all_rows: bool = False,
) -> list[str]:
    """Replace each report whole, in `out` or the project's `reports/`. Gives a message for each that could not be.

    `units`, "metric" or "us", wins over each line's setting and over `csv_units`, which is for the files of all lines.
    With `all_rows`, a workbook lists as many repairs as Excel can hold.
    """
    out, failures = Path(out or Path(folder) / REPORTS), []
    with reading(folder) as results:
        writers = dict(_writers(results, units, csv_units, all_rows))
        for name, write in writers.items():
            report, building = out / name, out / f".{name}.new"
            try:
                out.mkdir(parents=True, exist_ok=True)
                try:
                    write(building)
                    building.replace(report)
                finally:
                    building.unlink(missing_ok=True)
            except OSError as error:
                failures.append(
                    f"{report} cannot be written ({error.strerror}) and is out of date. Close it and run again."
                )
            except Exception as error:  # A fault in one report must not cost the others.
                failures.append(f"{report} was not written, and is out of date. {describe_failure(error)}")
    return failures + _remove_reports_of_former_lines(out, list(writers))


def file_stems(line_ids: Sequence[str]) -> dict[str, str]:
    """A name for each line's files that any file system takes, and that no other report has in any case."""
    stems, taken = {}, {Path(INDEX_PAGE).stem}
    for line_id in sorted(line_ids):
        stem = re.sub(r"[^\w-]", "_", line_id)[:50]
        if stem != line_id or stem.casefold() in taken:
            stem += "-" + hashlib.sha256(line_id.encode()).hexdigest()[:6]
        stems[line_id] = stem
        taken.add(stem.casefold())
    return stems


def _writers(results: Results, units: str | None, csv_units: str, all_rows: bool) -> Iterator[tuple[str, Writer]]:
    def table(sql: str, parameters: Mapping[str, object], path: Path) -> None:
        save_csv(Display(units or csv_units).table(results.arrow(sql, parameters)), path)

    def page(render: Callable[[], str], path: Path) -> None:
        path.write_text(render(), encoding="utf-8", newline="\n")

    for name, (sql, parameters) in _TABLES.items():
        yield name, partial(table, sql, parameters)
    lines = results.rows(queries.LINE_SUMMARIES)
    stems = file_stems([line["line_id"] for line in lines])
    for line in lines:
        line["stem"] = stems[line["line_id"]]
        display = Display(units or from_stored(line["settings"]).report.units)
        yield f"{line['stem']}.html", partial(page, partial(line_page, results, line, display))
        yield f"{line['stem']}.xlsx", partial(write_workbook, results, line, display, all_rows)
    yield INDEX_PAGE, partial(page, partial(index_page, results, lines))


def _remove_reports_of_former_lines(out: Path, written: list[str]) -> list[str]:
    """They would pass for current ones. Only a page with pigtrail's mark goes, and its workbook."""
    current, failures = {name.casefold() for name in written}, []
    for page in (path for path in out.glob("*.html") if path.name.casefold() not in current):
        try:
            with page.open("rb") as stream:
                is_ours = GENERATOR_MARK.format(page.stem).encode() in stream.read(1000)
            if is_ours:
                page.with_suffix(".xlsx").unlink(missing_ok=True)
                page.unlink()
        except OSError as error:
            failures.append(f"{page} may be out of date. {describe_failure(error)}")
    return failures

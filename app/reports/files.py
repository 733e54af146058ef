"""Writes the files in `reports/`, from the published results."""

import errno
import hashlib
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from ...core.errors import describe_failure
from ...core.settings.stored import from_stored
from ...core.storage.atomic import put_in_place
from ...core.storage.edited import Keeper
from ...core.storage.paths import INDEX_PAGE, REPORTS
from ..store import queries
from ..store.database import Results, Row, reading
from ..text.display import Display
from .maps import MAP_SUFFIXES, map_names, map_writers
from .pages import GENERATOR_MARK, index_page, line_page, remove_other_parts
from .shared_csv import CSV_TABLES, Spans, write_csv
from .workbook import write_workbook

SHARED_REPORTS = (*CSV_TABLES, INDEX_PAGE)
Writer = Callable[[Path], object]


def write_reports(
    folder: Path | str,
    out: Path | str | None = None,
    units: str | None = None,
    *,
    csv_units: str = "metric",
    all_rows: bool = False,
    on_kept: Callable[[str], object] = warnings.warn,
) -> list[str]:
    """Replace each report whole, in `out` or the project's `reports/`. Gives a message for each that could not be.

    `units`, "metric" or "us", wins over each line's setting and over `csv_units`, which is for the files of all lines.
    With `all_rows`, a workbook lists as many repairs as Excel can hold. A report that someone has edited is moved
    aside first, and `on_kept` is told so.
    """
    out = Path(out or Path(folder) / REPORTS)
    failures, keeper = dict[str, str](), Keeper(Path(folder))
    with reading(folder) as results:
        lines = line_summaries(results)
        for line in lines:
            failures |= write_line_reports(results, line, out, units, all_rows, keeper)
        failures |= write_shared_reports(results, lines, out, units or csv_units, keeper)
    messages = [*failures.values(), *remove_reports_of_former_lines(out, lines, keeper)]
    for message in keeper.told:
        on_kept(message)
    return messages


def line_summaries(results: Results) -> list[Row]:
    """The rows of `queries.LINE_SUMMARIES`, worst first, with each line's `stem` of its files and `over_by_hazards`."""
    lines = results.rows(queries.LINE_SUMMARIES)
    stems = file_stems([line["line_id"] for line in lines])
    over = {row["line_id"]: row["names"] for row in results.rows(queries.OVER_BY_HAZARDS)}
    for line in lines:
        line |= {"stem": stems[line["line_id"]], "over_by_hazards": over.get(line["line_id"], [])}
    # A line that could not be assessed comes first, as nothing shows it to be safe.
    states = ("immediate", "at_once", "over_by_hazards", "digs")
    return sorted(lines, key=lambda line: (line["status"] != "failed", *(not line[state] for state in states)))


def line_report_names(line: Row) -> tuple[str, ...]:
    return f"{line['stem']}.html", f"{line['stem']}.xlsx", *map_names(line)


def write_line_reports(
    results: Results,
    line: Row,
    out: Path,
    units: str | None = None,
    all_rows: bool = False,
    keeper: Keeper | None = None,
) -> dict[str, str]:
    """A line's page, workbook and maps. Gives a message for each that could not be written, by its name."""
    display = Display(units or from_stored(line["settings"]).report.units)
    page, workbook, *maps = line_report_names(line)
    parts = set[str]()

    def write_page(path: Path) -> None:
        text, files = line_page(results, line, display, out)
        parts.update(files)
        _save_page(text, path)

    writers: dict[str, Writer] = {page: write_page, workbook: partial(write_workbook, results, line, display, all_rows)}
    if page not in (failures := _replace_each(out, writers | map_writers(results, line, display), keeper)):
        with suppress(OSError):
            remove_other_parts(out / page, parts)
            _remove_maps(out / page, () if maps else MAP_SUFFIXES)
    return failures


def write_shared_reports(
    results: Results,
    lines: list[Row],
    out: Path,
    units: str,
    keeper: Keeper | None = None,
    keys: Mapping[str, str] = {},
    spans: dict[str, Spans] | None = None,
) -> dict[str, str]:
    """As `write_line_reports`, for the files of all lines.

    `spans` says where each line lies in each CSV file that is as it was written, and is brought up to date.
    """
    display, known = Display(units), {} if spans is None else spans

    def table(name: str, path: Path) -> None:
        known[name] = write_csv(results, name, display, keys, (out / name, known.get(name, {})), path)

    writers: dict[str, Writer] = {name: partial(table, name) for name in CSV_TABLES}
    writers[INDEX_PAGE] = lambda path: _save_page(index_page(results, lines, display), path)
    return _replace_each(out, writers, keeper)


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


def remove_reports_of_former_lines(out: Path, lines: list[Row], keeper: Keeper | None = None) -> list[str]:
    """They would pass for current ones. Only a page with pigtrail's mark goes, with its other files."""
    current, failures = {INDEX_PAGE, *(line_report_names(line)[0].casefold() for line in lines)}, []
    for page in (path for path in out.glob("*.html") if path.name.casefold() not in current):
        try:
            with page.open("rb") as stream:
                is_ours = GENERATOR_MARK.format(page.stem).encode() in stream.read(1000)
            if is_ours:
                (keeper or Keeper(out.parent)).keep_if_edited(page.with_suffix(".xlsx"))
                page.with_suffix(".xlsx").unlink(missing_ok=True)
                remove_other_parts(page, set())
                _remove_maps(page, MAP_SUFFIXES)
                page.unlink()
        except OSError as error:
            failures.append(f"{page} may be out of date. {describe_failure(error)}")
    return failures


def _remove_maps(page: Path, suffixes: Sequence[str]) -> None:
    for suffix in suffixes:
        page.with_suffix(suffix).unlink(missing_ok=True)


def not_written(report: Path, error: Exception) -> str:
    return f"{report} was not written, and is out of date. {describe_failure(error)}"


def _replace_each(out: Path, writers: Mapping[str, Writer], keeper: Keeper | None) -> dict[str, str]:
    failures, keeper = {}, keeper or Keeper(out.parent)
    for name, write in writers.items():
        report, building = out / name, out / f".{name}.new"
        try:
            out.mkdir(parents=True, exist_ok=True)
            try:
                write(building)
                keeper.keep_if_edited(report)
                put_in_place(building, report)
                keeper.note_written(report)
            finally:
                building.unlink(missing_ok=True)
        except OSError as error:
            advice = "Free some space" if error.errno == errno.ENOSPC else "Close it"
            failures[name] = (
                f"{report} cannot be written ({error.strerror}) and is out of date. {advice} and run again."
            )
        except Exception as error:  # A fault in one report must not cost the others.
            failures[name] = not_written(report, error)
    return failures


def _save_page(text: str, path: Path) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")

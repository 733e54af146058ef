"""The commands that read the published results. Each imports what it needs, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import SettingsError
from ...core.progress import Progress
from ...core.storage.paths import INDEX_PAGE, REPORTS, SETTINGS_FILE
from ..text.formats import WRITERS
from .console import progress, tell
from .options import SOME_FAILED, Folder, Format, FormatOption, LineOption, UnitsOption

if TYPE_CHECKING:
    from ..text.display import Display

_SHOWN_PER_SEGMENT = 10


def repairs(
    folder: Folder,
    line: LineOption = None,
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="Only this segment, by id or name.")] = None,
    top: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help=f"Only each segment's first N; 0 is all. Default: {_SHOWN_PER_SEGMENT} in a table, else all.",
        ),
    ] = None,
    units: UnitsOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Show each segment's repair priority list.

    A defect is due at the earliest of a repair rule's deadline and the dates at which its probability of burst or of
    leak passes its target. A table shows a group as one repair; CSV and JSON have a row for each defect. The list
    supports an engineer's judgement, and does not replace it.
    """
    from ..store import queries
    from ..store.database import ask, held_open
    from ..text.repair_list import by_segment, choose_segments

    with held_open(folder):
        segments, display = choose_segments(folder, line, segment), display_for(folder, line, units)
        if top is None:
            top = _SHOWN_PER_SEGMENT if output is Format.table else 0
        sql = queries.AS_OF_TODAY.format(queries.REPAIRS_BY_SEGMENT if output is Format.table else queries.REPAIRS)
        listed = ask(folder, sql, {"line": line, "segment": segment, "top": top})
        if output is Format.table:
            print(by_segment(segments, listed, display) + "\n", flush=True)
            if len(listed) < sum(row["repairs"] for row in segments):
                tell("To see every repair, add --top 0.")
        else:
            WRITERS[output](display.table(listed), sys.stdout)
        _tell_limits(folder, line, display)


def digs(
    folder: Folder,
    line: LineOption = None,
    top: Annotated[int, typer.Option(min=0, metavar="N", help="Only each line's first N; 0 is all.")] = 0,
    units: UnitsOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Show the digs that are due by the next inspection.

    A table has a row for each dig. CSV and JSON are the dig sheets, with a row for each defect. Each line's workbook in
    DIR/reports has the sheets ready to print.
    """
    from ..store import queries
    from ..store.database import ask, held_open
    from ..text.repair_list import check_line, digs_as_list, done_digs_as_list

    with held_open(folder):
        check_line(folder, line)
        display, chosen = display_for(folder, line, units), {"line": line, "first": top}
        if output is Format.table:
            print(digs_as_list(ask(folder, queries.DIGS_TODAY, chosen).to_pylist(), display) + "\n", flush=True)
            if done := ask(folder, queries.DONE_DIGS, {"line": line}).to_pylist():
                print(f"Done:\n{done_digs_as_list(done[-top:], display)}\n", flush=True)
        else:
            WRITERS[output](display.table(ask(folder, queries.DIG_SHEETS, chosen)), sys.stdout)
        _tell_limits(folder, line, display)


def validate(folder: Folder, line: LineOption = None, output: FormatOption = Format.table) -> None:
    """Show what the digs say of each run's tool.

    Gives API 1163 level 2 with its verdict, and the estimated offset, gain and scatter, from the results in DIR/field.
    It also names the measurements that would tell most next. The line's report has the unity plot.
    """
    from ..store import queries
    from ..store.database import ask
    from ..text.repair_list import check_line
    from ..text.validation import as_text

    check_line(folder, line)
    runs = ask(folder, queries.VALIDATION, {"line": line})
    if output is Format.table:
        print(as_text(runs.to_pylist(), ask(folder, queries.NEXT_MEASUREMENTS, {"line": line}).to_pylist()))
    else:
        WRITERS[output](runs, sys.stdout)


def explain(
    folder: Folder,
    defect_id: Annotated[str, typer.Argument(metavar="DEFECT_ID", help="As in the repair list.", show_default=False)],
    units: UnitsOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Tell one defect's story.

    Shows its source rows, matches, growth and burst pressure, which inputs matter most, and why it is due when it is.
    """
    import pyarrow

    from ..explain import as_text, explain_defect

    story = explain_defect(folder, defect_id, units)
    if output is Format.table:
        print(as_text(story))
    else:
        WRITERS[output](pyarrow.Table.from_pandas(story), sys.stdout)


def report(
    folder: Folder,
    out: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where they go. Default: DIR/reports.")] = None,
    units: UnitsOption = None,
    all_rows: Annotated[bool, typer.Option("--all-rows", help="Put every repair into the workbooks.")] = False,
) -> None:
    """Write the reports again, from the results.

    Writes the HTML pages, the Excel workbooks and the CSV files, without running the batch. Exits with 1 if one of them
    could not be written.
    """
    with progress() as on_progress:
        from ..reports.files import write_reports

        on_progress(Progress("writing reports"))
        csv_units, kept = display_for(folder, None, units).system, list[str]()
        failures = write_reports(folder, out, units, csv_units=csv_units, all_rows=all_rows, on_kept=kept.append)
    for message in kept:
        tell(f"warning: {message}")
    for failure in failures:
        tell(f"error: {failure}")
    if failures:
        raise typer.Exit(SOME_FAILED)
    tell(f"Wrote {(out or folder / REPORTS) / INDEX_PAGE}, and the files beside it.")


def sql(
    folder: Folder,
    statement: Annotated[str, typer.Argument(metavar="SQL", help="A query in DuckDB's SQL.", show_default=False)],
    output: FormatOption = Format.table,
) -> None:
    """Query the results, read-only.

    \b
    The tables:   pigtrail sql DIR "SHOW TABLES"
    An example:   pigtrail sql DIR "SELECT * FROM line_pf WHERE year = 5"
    """
    from ..store import reading

    with reading(folder, as_stored=True) as results:
        WRITERS[output](results.pieces(statement), sys.stdout)


def display_for(folder: Path, line: str | None, units: str | None) -> "Display":
    """Reads the one setting, as checking them all would take longer than the answer."""
    from ...core.storage.toml_files import parse_toml, read_text
    from ..text.display import Display

    if units is None and (folder / SETTINGS_FILE).exists():
        try:
            stated = parse_toml(read_text(folder / SETTINGS_FILE), SETTINGS_FILE)
            sections = (stated.get("lines", {}).get(line, {}), stated)
            units = next(filter(None, (one.get("report", {}).get("units") for one in sections)), "metric")
        except (SettingsError, AttributeError):
            units = None
        if units not in ("metric", "us"):
            tell(f"warning: {folder / SETTINGS_FILE} has a mistake, so the units are metric.")
            units = None
    return Display(units or "metric")


def _tell_limits(folder: Path, line: str | None, display: "Display") -> None:
    from ..store.database import reading
    from ..text.repair_list import basis_of_list, gaps_in_list

    sys.stdout.flush()
    for basis in basis_of_list(folder, line, display):
        tell(basis)
    with reading(folder) as results:
        for gap in gaps_in_list(results, [line] if line else None):
            tell(f"warning: {gap}")

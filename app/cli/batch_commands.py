"""The commands that change a project. Each imports what it needs, so that `--help` is quick."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import PigtrailError, describe_failure
from ...core.progress import ignore
from ...core.storage.paths import INDEX_PAGE, REPORTS, RESULTS_FILE
from ..text.formats import WRITERS
from .console import progress, tell
from .options import SOME_FAILED, Folder, Format, FormatOption

if TYPE_CHECKING:
    from ..batch.summary import Batch

_MOST_WARNINGS = 30


def run(
    folder: Folder,
    reports: Annotated[bool, typer.Option(help="Write the files in reports/.")] = True,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Lines at once. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the lines on this Dask cluster, which shares DIR.")
    ] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole summary as one JSON object.")] = False,
    output: FormatOption = Format.table,
) -> None:
    """Run the nightly batch.

    Reads what is new in DIR/inbox/<line>/, works out those lines again, publishes DIR/results.duckdb, and prints a
    summary. With --format csv or json, it prints a row for each line.

    Exits with 0 if every file was taken, with 1 if a file or a line failed and the rest was published, and with 2 if
    nothing could run.
    """
    from ..batch.summary import Batch, as_plain, as_text

    try:
        batch = _run_and_tell(folder, reports, jobs, scheduler, quiet)
    except (PigtrailError, OSError) as error:
        if as_json:
            print(json.dumps(as_plain(Batch(failures=[describe_failure(error)])), indent=1))
        raise
    if as_json:
        print(json.dumps(as_plain(batch), indent=1))
    elif output is Format.table:
        print(as_text(batch))
    else:
        import pyarrow

        WRITERS[output](pyarrow.Table.from_pylist(batch.lines), sys.stdout)
    raise typer.Exit(SOME_FAILED if batch.failures else 0)


def remove(
    folder: Folder,
    line: Annotated[str, typer.Argument(metavar="LINE", help="The line's name, or field/<file>.", show_default=False)],
    file: Annotated[
        str | None,
        typer.Argument(metavar="[FILE]", help="An export, as in runs.source_file. Default: all that left the inbox."),
    ] = None,
) -> None:
    """Remove runs from the lake, the project's store of what was read.

    An export that is taken out of the inbox goes on counting until it is removed here. The next batch then publishes
    the results without it. Its copy in DIR/archive stays. The same holds for a file of field results.
    """
    from ..batch.removal import remove_runs

    for removal in remove_runs(folder, line, file):
        tell(removal)
    tell(f"To publish the results without it: pigtrail run {folder}")


def _run_and_tell(folder: Path, reports: bool, jobs: int | None, scheduler: str | None, quiet: bool) -> "Batch":
    """Run the batch, and tell what went wrong."""
    from ..batch.nightly import run_project

    with nullcontext(ignore) if quiet else progress() as on_progress:
        batch = run_project(folder, reports=reports, on_progress=on_progress, jobs=jobs, scheduler=scheduler)
    for failure in batch.failures:
        tell(f"error: {failure}")
    for warning in batch.warnings[:_MOST_WARNINGS]:
        tell(f"warning: {warning}")
    if batch.warnings[_MOST_WARNINGS:]:
        tell(f"warning: {len(batch.warnings) - _MOST_WARNINGS} more like these. See the table review.")
    if batch.outcome == "published" and not quiet:
        tell(f"Published {folder / RESULTS_FILE}" + (f" and {folder / REPORTS / INDEX_PAGE}." if reports else "."))
    return batch

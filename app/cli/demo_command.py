"""The command `demo`."""

import sys

import typer

from ...core.storage.paths import INDEX_PAGE, REPORTS
from ..text.formats import WRITERS, wrapped
from .console import progress, tell
from .options import SOME_FAILED, Folder, Format, FormatOption

_REPAIRS_PER_LINE, _DIGS_PER_LINE = 5, 3


def demo(folder: Folder, output: FormatOption = Format.table) -> None:
    """Run a simulated example project.

    Copies three simulated lines to DIR, of which one cannot be pigged, runs the batch and says what to do on each.
    With --format csv or json, it prints each line's first repairs.
    """
    from ..batch.nightly import run_project
    from ..project import copy_example
    from ..reports.files import line_summaries
    from ..store import queries
    from ..store.database import ask, reading
    from ..text.actions import actions_as_text
    from ..text.display import Display
    from ..text.repair_list import first_digs_as_list

    copy_example(folder)
    with progress() as on_progress:
        batch = run_project(folder, on_progress=on_progress)
    for failure in batch.failures:
        tell(f"error: {failure}")
    if output is Format.table:
        with reading(folder) as results:
            lines = sorted(line_summaries(results), key=lambda line: line["line_id"])
            digs = results.rows(queries.DIGS, line=None, first=_DIGS_PER_LINE)
        for line in lines:
            print(f"What to do on the simulated line {line['line_id']}:\n{actions_as_text(line, Display())}\n")
        print(f"The first digs:\n\n{first_digs_as_list(digs, Display())}\n")
        print(wrapped(f"Open {folder / REPORTS / INDEX_PAGE} in a browser for the report. Or try:"))
        print(f"  pigtrail digs {folder}\n  pigtrail explain {folder} {digs[0]['first_defect_id']}")
    else:
        WRITERS[output](ask(folder, queries.FIRST_REPAIRS, {"line": None, "first": _REPAIRS_PER_LINE}), sys.stdout)
    raise typer.Exit(SOME_FAILED if batch.failures else 0)

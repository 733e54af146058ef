"""The command that compares scenarios. It imports what it needs, so that `--help` is quick."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..text.formats import WRITERS
from .console import progress, tell
from .options import SOME_FAILED, Folder, Format, FormatOption, LineOption, UnitsOption
from .result_commands import display_for


def compare(
    folder: Folder,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE.toml...", help="Settings to lay over the project's.", show_default=False),
    ],
    line: LineOption = None,
    out: Annotated[Path | None, typer.Option(metavar="PAGE.html", help="Also write a page with plots.")] = None,
    units: UnitsOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Show what other settings would change.

    Lays each file over pigtrail.toml, and shows the digs, cost, next inspection and probability side by side. The
    project itself is the scenario base. Nothing in the project is changed.

    Exits with 1 if a file or a line could not be used.
    """
    with progress() as on_progress:
        from ..compare import compare_scenarios
        from ..text.comparison import as_arrow, as_text

        comparison = compare_scenarios(folder, files, line, on_progress)
    display = display_for(folder, line, units)
    if out:
        from ..reports.comparison import save_comparison

        save_comparison(comparison, out, display.system)
        tell(f"Wrote {out}.")
    if output is Format.table:
        print(as_text(comparison, display))
    else:
        WRITERS[output](display.table(as_arrow(comparison.summary)), sys.stdout)
    sys.stdout.flush()
    for kind, messages in (("warning", comparison.warnings), ("error", comparison.failures)):
        for message in messages:
            tell(f"{kind}: {message}")
    raise typer.Exit(SOME_FAILED if comparison.failures else 0)

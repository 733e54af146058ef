"""The command `check`."""

import datetime as dt
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..text.formats import WRITERS
from .console import tell
from .options import NOTHING_RAN, SOME_FAILED, Format, FormatOption


def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A vendor's export.", show_default=False)],
    project: Annotated[Path | None, typer.Option(metavar="DIR", help="Use this project's words and layouts.")] = None,
    output: FormatOption = Format.table,
    write: Annotated[bool, typer.Option("--write", help="Add the advised settings to pigtrail.toml.")] = False,
    date: Annotated[
        dt.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="With --write, the date of a run that has none."),
    ] = None,
) -> None:
    """Show how an export is read.

    Shows its sheets, the header row, each column's meaning and unit, the unused columns, the counts by kind, what was
    inferred, and the problems. It needs no project. A file in a project's inbox is read with that project's settings.

    For a refused file, it prints the settings with which the file loads. They are guesses: compare them with the
    vendor's report. With --write, it adds them to the project and shows how the file is read then.

    Exits with 0 if the file can be read, with 1 if only a part of it can, and with 2 if none.
    """
    from .check import as_table, as_text, check_export
    from .check_writing import write_advice

    if date and not write:
        raise typer.BadParameter("It needs --write.", param_hint="--date")
    checked = check_export(file, project)
    if write:
        for message in write_advice(checked, date.date() if date else None):
            tell(message)
        checked = check_export(file, project)
    if output is Format.table:
        print(as_text(checked), flush=True)
    else:
        WRITERS[output](as_table(checked), sys.stdout)
    if not checked.is_readable:
        # The rest of it stands among the problems above.
        tell(f"error: {checked.intake.errors[0].settled_by()}".splitlines()[0])
        raise typer.Exit(SOME_FAILED if checked.intake.inspections else NOTHING_RAN)

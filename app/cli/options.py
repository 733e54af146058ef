"""The arguments, options and exit statuses that commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

SOME_FAILED, NOTHING_RAN = 1, 2


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Units(StrEnum):
    metric = "metric"
    us = "us"


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The project folder.", show_default=False)]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]
LineOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this line.")]
UnitsOption = Annotated[Units | None, typer.Option(help="Default: the setting report.units.", show_default=False)]

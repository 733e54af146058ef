"""The command that spreads the network's digs over the years. It imports what it needs, so that `--help` is quick."""

import ctypes
import datetime as dt
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...core.errors import ProjectError
from ..text.formats import WRITERS
from .console import tell
from .options import Folder, Format, FormatOption, LineOption, UnitsOption
from .result_commands import display_for


class RiskMeasure(StrEnum):
    cost = "cost"
    people = "people"
    probability = "probability"


class SchedulePart(StrEnum):
    digs = "digs"
    years = "years"
    budgets = "budgets"


def schedule(
    folder: Folder,
    digs_per_year: Annotated[int | None, typer.Option(metavar="N", help="The most digs in a year.")] = None,
    budget_per_year: Annotated[
        float | None, typer.Option(metavar="SUM", help="The most money for digs in a year.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="WHEN", help="A year or a date. Default: today.")] = None,
    years: Annotated[int, typer.Option(metavar="N", help="The years over which risk is weighed.")] = 10,
    by: Annotated[
        RiskMeasure | None, typer.Option(help="The measure of risk. Default: the one that most digs have.")
    ] = None,
    dig_cost: Annotated[float | None, typer.Option(metavar="SUM", help="For digs whose line states no cost.")] = None,
    just_in_time: Annotated[
        bool, typer.Option("--just-in-time", help="Let a required dig wait until its deadline, for a riskier one.")
    ] = False,
    show: Annotated[
        SchedulePart | None, typer.Option(help="Only this table. Default: all; in CSV and JSON, the digs.")
    ] = None,
    line: LineOption = None,
    units: UnitsOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Spread the network's digs over the years.

    Give a number of digs a year, a sum of money, or both. Digs that a rule requires come first, and the rest go by the
    risk that they remove for their cost. Shows what is late, the risk that remains, and what another budget would buy.
    It changes nothing in the project.
    """
    from ..schedule import schedule_digs
    from ..text.schedule import as_arrow, as_text

    with _without_solver_output():
        planned = schedule_digs(
            folder,
            digs_per_year,
            budget_per_year,
            start=None if start is None else _year_or_date(start),
            years=years,
            by=by and by.value,
            line_id=line,
            dig_cost=dig_cost,
            just_in_time=just_in_time,
        )
    display = display_for(folder, line, units)
    if output is Format.table:
        print(as_text(planned, display, [show] if show else list(SchedulePart)) + "\n")
    else:
        WRITERS[output](display.table(as_arrow(getattr(planned, show or "digs"))), sys.stdout)
    sys.stdout.flush()
    for note in planned.notes:
        tell(note)
    for warning in planned.warnings:
        tell(f"warning: {warning}")


def _year_or_date(text: str) -> dt.date | int:
    try:
        return int(text) if len(text) == 4 else dt.date.fromisoformat(text)
    except ValueError:
        raise ProjectError(f'--start "{text}" is not a year or a date.', fix="Write 2027 or 2027-04-01.") from None


@contextmanager
def _without_solver_output() -> Iterator[None]:
    """Now and then HiGHS prints a line of its own, past Python, which would spoil CSV and JSON."""
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        # C keeps it in a buffer of its own, which would otherwise be written at the end.
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)

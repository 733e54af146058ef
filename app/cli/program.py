"""The command line. Each command imports what it needs, so that `--help` is quick."""

import io
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from ...core.compute.process import tune_process
from ...core.errors import PigtrailError, SettingsError, describe_failure
from ...core.storage.paths import INBOX, SETTINGS_FILE
from ..text.formats import WRITERS
from .batch_commands import remove, run
from .check_command import check
from .compare_command import compare
from .console import progress, tell
from .demo_command import demo
from .options import NOTHING_RAN, SOME_FAILED, Folder, Format, FormatOption, LineOption
from .result_commands import digs, explain, repairs, report, sql, validate
from .schedule_command import schedule

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pigtrail {version('pigtrail')}")
        raise typer.Exit


@app.callback()
def pigtrail(
    _: Annotated[bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version)] = False,
) -> None:
    """From a pipeline's in-line inspection exports to corrosion growth, failure probability and repair lists.

    To see it work: pigtrail demo demo. To start on your own lines: pigtrail init DIR.
    """


app.command()(demo)


@app.command()
def init(folder: Folder) -> None:
    """Start a project.

    Writes a commented pigtrail.toml and an empty inbox to DIR.
    """
    from ..project import init_project

    init_project(folder)
    tell(
        f"Put each line's exports into {folder / INBOX / '<line>'}, describe its pipe in {folder / SETTINGS_FILE}, "
        f"and then: pigtrail run {folder}"
    )


for command in (check, run, remove, repairs, digs, validate, explain, compare, schedule, report, sql):
    app.command()(command)


@app.command()
def backtest(
    folder: Folder,
    line: LineOption = None,
    output: FormatOption = Format.table,
) -> None:
    """See how well growth forecasts the latest run.

    Hides each line's latest run, forecasts its depths from the others, and scores that beside the two-point and
    no-growth forecasts. It reads the exports, and writes nothing.

    Exits with 1 if a file or a line could not be used, and with 2 if no line could be tested.
    """
    import pyarrow

    with progress() as on_progress:
        from ..backtest import HOW_TO_READ, backtest_project

        result = backtest_project(folder, line, on_progress)
    scores = result.scores.round(2) if output is Format.table else result.scores
    WRITERS[output](pyarrow.Table.from_pandas(scores), sys.stdout)
    if output is Format.table:
        sys.stdout.flush()
        tell(f"\n{HOW_TO_READ}")
    for skipped in result.skipped:
        tell(f"warning: {skipped}")
    for failure in result.failures:
        tell(f"error: {failure}")
    raise typer.Exit(SOME_FAILED if result.failures else 0)


@app.command()
def study(
    file: Annotated[str, typer.Argument(metavar="FILE.toml", help="A study file.", show_default=False)],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where the tables and plots go. Default: FILE-results.")
    ] = None,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print this table whole, such as summary or curves.")
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Run an analysis that needs no inspection data.

    The file's kind is corrosion, damage, safety_index, unpiggable, inspection or alternatives. The command prints the
    main results, writes every table as CSV with its plots, and needs no project.

    \b
    The papers' cases run by name:
      bazan-corrosion, bazan-dent-gouge, gomes-corrosion, gomes-inspection, ili-dn700, nahal, nahal-growth,
      pimpis, pimpis-alternatives, pimpis-unpiggable
    """
    import pyarrow

    from ...core.studies.loading import load_study

    loaded = load_study(file)
    with progress() as on_progress:
        from ..studies.kinds import run_study, save_study
        from ..studies.text import as_text

        result = run_study(loaded, on_progress)
    try:
        if output is Format.table and table is None:
            print(as_text(result))
        elif table not in (None, *result.tables):
            raise SettingsError(f'This study has no table "{table}".', fix=f"Use one of: {', '.join(result.tables)}.")
        else:
            name = table or ("curves" if "curves" in result.tables else "summary")
            rows = pyarrow.Table.from_pandas(result.tables[name], preserve_index=False)
            WRITERS[output](rows, sys.stdout)
        sys.stdout.flush()
    finally:
        # A reader that stops early, such as head, must not cost the files or the warnings.
        for note in result.notes:
            tell(f"warning: {note}")
        folder = out or Path(f"{Path(file).stem}-results")
        tell(f"Wrote {', '.join(path.name for path in save_study(result, folder))} to {folder}.")


@app.command()
def verify(output: FormatOption = Format.table) -> None:
    """Compute the published cases.

    Runs the papers' cases now, and reference defects through the nightly engine. Prints each result beside its
    reference value, and exits with 1 if one is outside its tolerance.
    """
    import pyarrow

    with progress() as on_progress:
        from ..studies.verification import verify_published

        cases = verify_published(on_progress)
    shown = cases.iloc[:, :4] if output is Format.csv else cases.drop(columns="warning")
    WRITERS[output](pyarrow.Table.from_pandas(shown), sys.stdout)
    sys.stdout.flush()
    for case in cases.dropna(subset="warning").itertuples():
        tell(f"warning: {case.case}: {case.warning}")
    for case in cases[~cases["is_met"]].itertuples():
        tell(f"error: {case.case} {case.quantity} is {case.computed:g}, not {case.reference:g} ± {case.tolerance:g}.")
    raise typer.Exit(0 if cases["is_met"].all() else SOME_FAILED)


def main() -> None:
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        # A pipe may be set to an encoding that lacks the letters in a vendor's file.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="pigtrail")
    except (PigtrailError, OSError) as error:
        tell(f"error: {describe_failure(error)}")
        sys.exit(NOTHING_RAN)

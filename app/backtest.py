"""Hides each line's latest run, and scores the forecasts of it. Nothing is written."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from ..core.errors import ProjectError, describe_failure
from ..core.findings import Findings
from ..core.progress import OnProgress, Progress, ignore
from ..core.records import Records
from ..core.settings import Line
from ..core.settings.loading import load_settings
from ..core.storage.paths import INBOX, SETTINGS_FILE
from ..growth import compare_forecasts, estimate_growth, score_forecasts
from ..ingest import Inspection, read_records
from ..matching.defects import latest_date
from .batch.survey import line_folders
from .line_inputs import read_line
from .matched_line import match_line

HOW_TO_READ = """\
Errors are the forecast less the hidden reading, in % of wall, so a negative bias is the unsafe side. They include that
run's own sizing error and bias, which no forecast can beat. seen_twice has the defects with two earlier sightings, as
the two-point rate needs. An honest 90% interval holds 0.9 of the readings, or more if the stated tolerance is wide."""


class TooFewRunsError(ProjectError):
    """The line has nothing to test a forecast against."""


@dataclass
class Backtest:
    """`scores` has a row for each line, sample and method, and `forecasts` one for each hidden reading and method.

    `skipped` says why a line has none, and `failures` which files or lines could not be used.
    """

    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    forecasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    skipped: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def backtest_project(folder: Path | str, line_id: str | None = None, on_progress: OnProgress = ignore) -> Backtest:
    """Of one line, or of all. It reads the exports, not the results. Raises PigtrailError if none can be tested."""
    folder, result = Path(folder), Backtest()
    settings, inbox = load_settings(folder / SETTINGS_FILE), folder / INBOX
    line_ids = line_folders(folder)
    if line_id not in (None, *line_ids):
        raise ProjectError.about(inbox, f'has no line "{line_id}".', fix=f"Use one of: {', '.join(line_ids)}.")
    records = read_records(folder, settings, sorted({*settings.lines, *line_ids}))
    result.failures += records.refusals.get(None, [])
    for name in line_ids if line_id is None else [line_id]:
        on_progress(Progress("testing", line_id=name))
        line = settings.line(name)
        try:
            notes = Findings()
            intake, followed = read_line(folder, name, line, records.of(name), notes)
            refusals = (*intake.refusals, *records.refusals.get(name, []), *notes.refusals)
            result.failures += [f"Line {name}: {why}" for why in refusals]
            forecasts = backtest_line(intake.inspections, line, followed)
        except TooFewRunsError as error:
            result.skipped.append(f"Line {name}: {error}")
        except Exception as error:  # A fault in one line must not cost the others their scores.
            result.failures.append(f"Line {name}: {describe_failure(error)}")
        else:
            scores = score_forecasts(forecasts).assign(line_id=name, hidden_run=forecasts["hidden_run"].iloc[0])
            leading = ["line_id", "hidden_run"]
            result.scores = pd.concat(
                [result.scores, scores[[*leading, *scores.columns.drop(leading)]]], ignore_index=True
            )
            result.forecasts = pd.concat([result.forecasts, forecasts.assign(line_id=name)], ignore_index=True)
    if result.scores.empty:
        raise ProjectError("\n".join([*result.failures, *result.skipped]) or f"{inbox} has no lines.")
    return result


def backtest_line(inspections: Sequence[Inspection], line: Line, records: Records | None = None) -> pd.DataFrame:
    """What `compare_forecasts` gives, with the date of the `hidden_run`.

    Growth is estimated from the other runs alone, matched afresh. The hidden run only says which defect is which.
    """
    if len(inspections) < 2:
        raise TooFewRunsError("A back-test needs two runs.")
    # A crew's measurements may be from after the hidden run.
    records = replace(records, field_results=records.field_results.head(0)) if records else None
    whole = match_line(inspections, line, Findings(), records)
    latest = latest_date(whole.features)
    if not (whole.features["inspected_on"] < latest).any():
        raise TooFewRunsError("A back-test needs two runs, and the others are not of this line.")
    kept_ids = set(whole.features["run_id"][whole.features["inspected_on"] < latest])
    kept = [one for one in inspections if one.run_id in kept_ids]
    # The segments may be stated on the hidden run's odometer.
    line = whole.as_run[max(kept, key=lambda one: one.inspected_on).run_id].model_copy(update={"segments_on": None})
    known = match_line(kept, line, Findings(), records)
    defects = estimate_growth(
        known.defects[known.defects["evidence"] == "latest"], known.sightings, known.matching.absences, line, Findings()
    )

    # The members of a cluster are no defects of the run that lists them, so the cluster stands for them.
    before = whole.sightings[["defect_id", "feature_id"]].merge(
        whole.features[["feature_id", "cluster_feature_id"]].dropna(subset="feature_id")
    )
    known_id = before["cluster_feature_id"].fillna(before["feature_id"]).set_axis(before["defect_id"])
    known_id = known_id[known_id.isin(defects["defect_id"])]
    active = whole.defects[(whole.defects["status"] == "active") & (whole.defects["evidence"] == "latest")]
    hidden = active.assign(defect_id=active["defect_id"].map(known_id)).dropna(subset="defect_id")
    if hidden.empty:
        raise TooFewRunsError("No unrepaired defect of its latest run is matched in the run before.")
    return compare_forecasts(defects, known.sightings, hidden, line.growth).assign(hidden_run=latest.date())

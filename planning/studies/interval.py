"""Total expected cost against the time between inspections: Gomes and Beck's eq. 6, its least, and what moves that."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.errors import SettingsError
from ...core.progress import OnProgress
from ...core.studies.corrosion import CorrosionCase
from ...core.studies.kinds import InspectionStudy, LifeCycleStudy
from ...core.studies.loading import Study
from ...reliability.studies.corrosion import StudyResult, assumptions, require_pipe_inputs, solved_base_case
from .life_cycle import EVENTS, Outcomes, inspection_years, present_value, simulate_lives, standard_error, unsound_share

_PARTS = ("inspection", "repair", "leak", "burst")
_RESAMPLINGS, _FEW_FAILURES, _NOTABLY_UNSOUND = 1000, 30, 1e-3


def run_inspection(study: Study[InspectionStudy], on_progress: OnProgress) -> StudyResult:
    settings, (case, notes) = study.settings, checked_case(study)
    longest = settings.longest_years or settings.horizon_years
    if longest < settings.shortest_years:
        raise SettingsError(
            f"shortest_years is more than the longest interval, {longest:g}.", place=study.source, fix="Lower it."
        )
    searched = np.linspace(settings.shortest_years, longest, settings.intervals)
    intervals = np.union1d(searched, settings.compare_years)
    schedules = [*(inspection_years(each, settings.horizon_years) for each in intervals), np.empty(0)]
    outcomes = simulate_lives(case, settings, schedules, on_progress=on_progress)
    parts = cost_parts(outcomes, settings, schedules)
    total = settings.costs.initial + parts.sum(axis=2)
    every = pd.DataFrame({"interval_years": [*intervals, np.nan]}).join(
        outcome_table(outcomes, settings, schedules, total, parts)
    )

    mean = total[:, :-1].mean(axis=0)
    best = int(mean.argmin())
    # Resampling whole batches keeps what the intervals share.
    weights = np.random.default_rng(settings.seed).multinomial(
        len(total), np.full(len(total), 1 / len(total)), _RESAMPLINGS
    )
    low, high = np.percentile(intervals[(weights @ total[:, :-1]).argmin(axis=1)], [5, 95], method="nearest")
    chosen = [best, *np.searchsorted(intervals, settings.compare_years), len(intervals)]
    summary = every.iloc[chosen].reset_index(drop=True)
    summary.insert(0, "choice", ["cheapest", *["compared"] * len(settings.compare_years), "no inspection"])
    summary = summary.assign(interval_p05_years=pd.Series([low]), interval_p95_years=pd.Series([high]))

    near = intervals[mean <= 1.01 * mean[best]]
    conclusions = [
        f"The cheapest interval is {intervals[best]:.2f} years, at an expected cost of {mean[best]:,.6g} ± "
        f"{every['standard_error'][best]:,.2g}. Sampling error puts it from {low:.2f} to {high:.2f} years (5 to 95%).",
        f"The intervals within 1% of that cost lie from {near.min():.2f} to {near.max():.2f} years.",
    ]
    if total[:, -1].mean() < mean[best]:
        conclusions.append("Never to inspect is cheaper still, on these costs.")
    if best in (0, len(intervals) - 1):
        notes.append("The cheapest interval is at an end of the range. Widen shortest_years or longest_years.")
    notes += few_bursts(outcomes, best)
    notes.append("Cost alone chooses the interval. Check its bursts and ruptures against your target and rules.")
    tables = {
        "summary": summary,
        "curves": every.iloc[:-1],
        "sensitivity": _sensitivity(parts[:, :-1].mean(axis=0), intervals, settings),
    }
    return StudyResult(study, tables, notes, conclusions)


def checked_case(study: Study) -> tuple[CorrosionCase, list[str]]:
    """The case of a life-cycle study, and the notes on it. The tensile strength tells a rupture from a burst."""
    solved = solved_base_case(study, study.settings.seed)
    require_pipe_inputs(study, "tensile_strength")
    case, notes = solved.corroding.case, list(assumptions(solved))
    if case.defect.length.mean:
        notes.append("A defect that follows a repair or a replacement begins with no depth, and the stated length.")
    if (unsound := unsound_share(case, study.settings.seed)) >= _NOTABLY_UNSOUND:
        notes.append(f"{unsound:.1%} of this pipe bursts with no defect. Check its pressure, wall and strength.")
    return case, notes


def cost_parts(outcomes: Outcomes, settings: LifeCycleStudy, schedules: list[Floats]) -> Floats:
    """The costs of inspections, repairs, leaks, and bursts with ruptures, by batch and schedule."""
    repair, leak, burst, rupture = np.moveaxis(settings.defects * outcomes.costs(settings.costs), 2, 0)
    inspection = [settings.costs.inspection * present_value(years, settings.costs).sum() for years in schedules]
    return np.stack(np.broadcast_arrays(inspection, repair, leak, burst + rupture), axis=2)


def outcome_table(
    outcomes: Outcomes, settings: LifeCycleStudy, schedules: list[Floats], total: Floats, parts: Floats
) -> pd.DataFrame:
    """A row for each schedule."""
    return pd.DataFrame(
        {
            "cost": total.mean(axis=0),
            "standard_error": standard_error(total),
            "inspections": list(map(len, schedules)),
            **dict(zip(EVENTS, settings.defects * outcomes.counts.mean(axis=0).T, strict=True)),
            **{f"cost_{name}": part for name, part in zip(_PARTS, parts.mean(axis=0).T, strict=True)},
        }
    )


def few_bursts(outcomes: Outcomes, schedule: int) -> Iterator[str]:
    seen = round(outcomes.bursts_seen(schedule))
    if seen < _FEW_FAILURES:
        yield (
            f"The cheapest choice has {seen} bursts or ruptures in {outcomes.samples:,} samples. So their cost is "
            "rough, and a count of 0 does not mean that none can happen. Take more samples."
        )


def _sensitivity(parts: Floats, intervals: Floats, settings: InspectionStudy) -> pd.DataFrame:
    """The cheapest interval with one cost multiplied, and what keeping the first choice would then cost."""
    factors, first_choice = np.union1d(settings.cost_factors, 1.0), parts.sum(axis=1).argmin()
    tables = []
    for name, part in zip(_PARTS, parts.T, strict=True):
        total = settings.costs.initial + parts.sum(axis=1) + (factors[:, None] - 1) * part
        found = {
            "interval_years": intervals[total.argmin(axis=1)],
            "cost": total.min(axis=1),
            "cost_if_kept": total[:, first_choice],
        }
        tables.append(pd.DataFrame({"varied": name, "factor": factors, **found}))
    return pd.concat(tables, ignore_index=True)

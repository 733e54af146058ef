"""Tells a person what is doubtful in a line's readings, and what its rates rest on."""

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.topics import Topic
from .model.biases import find_drops
from .outcome import Outcome
from .readings import PLACES, Readings
from .slopes import is_contradictory

_NOTABLE_BIAS_PCT = 2.0
# More new defects than this are not what growth past a threshold usually brings.
_FEWEST_NEW, _MOST_NEW_SHARE, _MOST_MISSED_SHARE = 10, 2 / 3, 0.3
_PLACES = {
    "external": "external defects",
    "internal": "internal defects",
    "other": "defects whose surface is not known",
    "silent": "defects in stretches or on a surface where an earlier run lists nothing",
}
_SOURCES = {
    "absent_before": "have no earlier reading, and were taken to have been missed or below the threshold then",
    "own_slope": "grew far faster than their neighbours, and have a rate that rests on their own readings",
    "population": "have no usable earlier reading, and got the rate of their neighbours and of others like them",
    "line_age": "have no earlier reading, and got a rate that fits their depth and the line's age",
    "half_life": "were taken to have grown over half of the line's life",
    "prior": "have no earlier reading, and got the prior rate. The line's commissioned would give them a better one",
}


def flag_shallower(readings: Readings, feature_id: pd.Series, findings: Findings) -> None:
    for drop in find_drops(readings):
        earlier, later = (readings.dates[run].date() for run in (drop.earlier, drop.later))
        findings.flag(
            Topic.READS_SHALLOWER,
            f"The run of {later} reads shallower than that of {earlier}, by {-drop.mean_pct:.1f}% of wall on the "
            f"{drop.pairs} deepest matched defects. One of the two tools is biased, and that hides how fast the line "
            "grew, so its rates are a guess, and its probabilities take the deeper tool's word. Dig a few calls "
            "of the later run, and put the results into the folder field.",
        )
    findings.flag(
        Topic.READS_SHALLOWER,
        "This defect reads far shallower than before, so a reading or a match is wrong.",
        feature_id[is_contradictory(readings)],
    )


def flag_fit(outcome: Outcome, readings: Readings, findings: Findings) -> None:
    """For growth that was learnt from the runs."""
    if not outcome.has_converged:
        findings.flag(
            Topic.GROWTH_NOT_FITTED,
            "The fit of the growth model did not converge, so every rate and date of this line is in doubt. The best "
            'fit that was found is used. Compare the digs with those under growth.model = "two_point".',
        )
    has_history, has_sighting = readings.has_history, readings.is_matched
    last = np.flatnonzero(readings.is_telling.any(axis=0))[-1]
    missed, place = outcome.tool_fits["miss_share"][last], readings.places.max(axis=1)
    since_mm_yr = readings.as_mm(readings.latest_pct) / readings.before_yr[last]
    for number, name in enumerate(PLACES):
        own = has_history & (place == number)
        count = (is_new := own & ~has_sighting).sum()
        if count >= _FEWEST_NEW and (count > _MOST_NEW_SHARE * own.sum() or missed > _MOST_MISSED_SHARE):
            findings.flag(
                Topic.NEW_OR_MISSED,
                f"No earlier run lists {count:,} of the {own.sum():,} {_PLACES[name]}. The runs cannot tell a better "
                "tool from new corrosion. The likeliest fit gives these a mean rate of "
                f"{outcome.by_law[outcome.law].rate_mm_yr[is_new].mean():.2f} mm/yr. If they began after the run of "
                f"{readings.dates[last].date()}, it is over {since_mm_yr[is_new].mean():.2f} mm/yr. Ask the vendor to "
                "look for the deepest in that run's signals, or dig a few.",
            )


def report_outcome(outcome: Outcome, readings: Readings, findings: Findings) -> None:
    for date, bias_pct in zip(readings.dates, readings.stated_bias_pct, strict=True):
        if abs(bias_pct) > 0:
            findings.assume(
                f"The run of {date.date()} reads {_too(bias_pct)}, as the settings state, and was corrected."
            )
    for run in outcome.tool_fits.itertuples():
        if abs(run.found_bias_pct) >= _NOTABLE_BIAS_PCT:
            findings.assume(
                f"Beside the other runs, that of {run.inspected_on.date()} reads {_too(run.found_bias_pct)}. "
                "The rates allow for that: see the table tool_fits."
            )
    if len(outcome.tool_fits) and pd.notna(readings.stated_bias_pct).sum() < 2 and not find_drops(readings):
        findings.assume(
            "A change of bias that is steady from run to run cannot be told from growth, and was taken for growth. "
            "Field results correct a run's bias."
        )
    for name, assumption in _SOURCES.items():
        if count := (outcome.source == name).sum():
            findings.assume(f"{count} defects {assumption}.")


def _too(bias_pct: float) -> str:
    return f"{abs(bias_pct):.1f}% of wall too {'deep' if bias_pct > 0 else 'shallow'}"

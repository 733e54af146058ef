"""Gives each defect its growth under both laws, by the method that the settings choose."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.growth import GROWTH_FITS, TOOL_FITS
from ..core.tables.schema import Table
from ..core.tables.working import GROWN
from ..core.topics import Topic
from ..core.units import DAYS_PER_YEAR
from .laws import INITIATION_YR, LONGEST_AGE_YR
from .lengths import length_rates_mm_yr
from .one_run import one_run_growth
from .outcome import Outcome
from .plain import half_life_growth, stated_growth, two_point_growth
from .pooled import pooled_growth
from .readings import Readings
from .report import flag_fit, flag_shallower, report_outcome
from .slopes import fit_slopes

_SHORTEST_AGE_YR = 1.0
_LEARNT_MODELS = ("auto", "linear", "power")
_READING, _OPTIONAL_READING = (
    ["inspected_on", "depth_pct", "depth_sd_pct"],
    ["depth_bias_pct", "length_mm", "length_sd_mm"],
)
_NEEDS = {
    "defects": ["line_id", "defect_id", "feature_id", "distance_m", "surface", "wall_mm", *_READING],
    "sightings": ["defect_id", *_READING],
    "absences": ["feature_id", *_READING],
}
_OPTIONAL = {
    "defects": _OPTIONAL_READING,
    "sightings": ["confidence", "is_same_box", *_OPTIONAL_READING],
    "absences": ["depth_bias_pct", "is_silent"],
}


@dataclass(frozen=True)
class LineGrowth:
    """`defects` with its growth columns, and the tables `growth_fits` and `tool_fits`."""

    defects: pd.DataFrame
    growth_fits: pd.DataFrame
    tool_fits: pd.DataFrame


@stage(needs=_NEEDS, optional=_OPTIONAL, adds=GROWN)
def estimate_growth(
    defects: pd.DataFrame, sightings: pd.DataFrame, absences: pd.DataFrame, line: Line, findings: Findings
) -> pd.DataFrame:
    """`defects` with the growth columns of the `defects` table."""
    return fit_growth(defects, sightings, absences, line, findings).defects


@stage(needs=_NEEDS, optional=_OPTIONAL, adds=GROWN)
def fit_growth(
    defects: pd.DataFrame, sightings: pd.DataFrame, absences: pd.DataFrame, line: Line, findings: Findings
) -> LineGrowth:
    """One line's growth, with what was learnt of its law and its tools.

    Raises SettingsError if the chosen method lacks a setting.
    """
    if defects.empty:
        columns, fits, tools = (
            table.empty() for table in (Table("", "", GROWN.columns, key=()), GROWTH_FITS, TOOL_FITS)
        )
        return LineGrowth(defects.assign(**columns), fits, tools)
    readings, growth = Readings.of(defects, sightings, absences), line.growth
    line_age_yr = _line_age_yr(readings, line, findings)
    oldest_yr = line_age_yr or LONGEST_AGE_YR
    outcome = _outcome(readings, line, line_age_yr, findings)
    report_outcome(outcome, readings, findings)
    if len(outcome.tool_fits):
        flag_fit(outcome, readings, findings)
    if growth.model != "stated":
        flag_shallower(readings, defects["feature_id"], findings)

    line_mm_yr, own_mm_yr = length_rates_mm_yr(readings, findings) if growth.model in _LEARNT_MODELS else (0.0, 0.0)
    summary = {
        "growth_model": growth.model,
        "growth_law": outcome.law,
        "reason": outcome.reason,
        "power_n": outcome.exponent,
        "power_n_sd": outcome.exponent_sd,
        "log_evidence": outcome.log_evidence,
        "length_rate_mm_yr": max(line_mm_yr, growth.length_rate_mm_yr),
    }
    line_id = defects["line_id"].iloc[0]
    return LineGrowth(
        defects.assign(
            growth_law=outcome.law,
            **outcome.columns(readings, oldest_yr),
            fitted_rate_mm_yr=fit_slopes(readings, readings.is_seen)[0],
            length_rate_mm_yr=np.maximum(own_mm_yr, growth.length_rate_mm_yr),
        ),
        GROWTH_FITS.conform(pd.DataFrame([summary]), line_id=line_id),
        TOOL_FITS.padded(outcome.tool_fits, line_id=line_id),
    )


def _outcome(readings: Readings, line: Line, line_age_yr: float | None, findings: Findings) -> Outcome:
    growth = line.growth
    if growth.model == "stated":
        return stated_growth(readings, growth)
    if growth.model == "half_life":
        return half_life_growth(readings, growth, line_age_yr)
    if growth.model == "two_point":
        return two_point_growth(readings, growth, line_age_yr, findings)
    growing_yr = line_age_yr and max(line_age_yr - INITIATION_YR, _SHORTEST_AGE_YR)
    if readings.is_telling.any():
        return pooled_growth(readings, growth, line_age_yr or LONGEST_AGE_YR)
    return one_run_growth(readings, growth, growing_yr)


def _line_age_yr(readings: Readings, line: Line, findings: Findings) -> float | None:
    """At the latest inspection, if the settings say."""
    if line.commissioned is None:
        return None
    if line.commissioned.year > readings.dates[0].year:
        findings.flag(
            Topic.SETTINGS_DISAGREE,
            f"The line's commissioned ({line.commissioned.year}) is after its run of {readings.dates[0].date()}, "
            "and was not used. Correct it in pigtrail.toml.",
        )
        return None
    age_yr = (readings.dates[-1].date() - line.commissioned).days / DAYS_PER_YEAR
    return max(age_yr, readings.before_yr[0] + _SHORTEST_AGE_YR)

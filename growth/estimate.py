"""Gives each defect its growth under both laws, by the method that the settings choose."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.settings import Line
from ..core.storage.stage_cache import Fields, cached
from ..core.tables.contracts import stage
from ..core.tables.growth import GROWTH_FITS, TOOL_FITS
from ..core.tables.schema import Table
from ..core.tables.working import GROWN
from ..core.topics import Topic
from ..core.units import DAYS_PER_YEAR
from .cohorts import Cohort, cohorts_of, in_order_of_defects
from .laws import INITIATION_YR, LONGEST_AGE_YR
from .lengths import length_rates_mm_yr
from .one_run import one_run_growth
from .outcome import Outcome
from .plain import half_life_growth, stated_growth, two_point_growth
from .pooled import PooledGrowth
from .readings import Readings
from .report import flag_fit, flag_shallower, report_outcome
from .slopes import fit_slopes

_SHORTEST_AGE_YR = 1.0
# Fewer defects with a history than this take the fit of a later run that has more.
_ENOUGH_TO_FIT = 100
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
    "defects": [*_OPTIONAL_READING, "read_on", "evidence"],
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
    """One line's growth, with what was learnt of its law and its tools. Each defect's is as of its `read_on`.

    Raises SettingsError if the chosen method lacks a setting.
    """
    if defects.empty:
        columns, fits, tools = (
            table.empty() for table in (Table("", "", GROWN.columns, key=()), GROWTH_FITS, TOOL_FITS)
        )
        return LineGrowth(defects.assign(**columns), fits, tools)
    given = {"defects": defects, "sightings": sightings, "absences": absences}
    tables = {name: rows.filter([*_NEEDS[name], *_OPTIONAL[name]]) for name, rows in given.items()}
    found = cached("growth", tables, (line.growth, line.commissioned), findings, partial(_fitted, line, **tables))
    return LineGrowth(defects.assign(**found["grown"]), found["growth_fits"], found["tool_fits"])


def _fitted(
    line: Line, findings: Findings, defects: pd.DataFrame, sightings: pd.DataFrame, absences: pd.DataFrame
) -> Fields:
    fitted, summaries = list[PooledGrowth](), list[tuple[int, dict[str, object]]]()
    columns, rows, tool_fits = [], [], []
    for cohort in cohorts_of(defects, sightings, absences):
        readings, growth = cohort.readings, line.growth
        # Most of the vanished will not stay on the list, so nothing is said of them.
        told = Findings() if cohort.has_vanished else findings
        line_age_yr = _line_age_yr(readings, line, told)
        outcome = _outcome(cohort, fitted, line, line_age_yr, told)
        report_outcome(outcome, readings, told)
        if len(outcome.tool_fits):
            flag_fit(outcome, readings, told)
        if growth.model != "stated":
            flag_shallower(readings, defects["feature_id"].iloc[cohort.rows], told)
        line_mm_yr, own_mm_yr = length_rates_mm_yr(readings, told) if growth.model in _LEARNT_MODELS else (0.0, 0.0)
        own = {
            "growth_law": outcome.law,
            **outcome.columns(readings, line_age_yr or LONGEST_AGE_YR),
            "fitted_rate_mm_yr": fit_slopes(readings, readings.is_seen)[0],
            "length_rate_mm_yr": np.maximum(own_mm_yr, growth.length_rate_mm_yr),
        }
        columns.append(own)
        rows.append(cohort.rows)
        if not (cohort.has_vanished and summaries):
            summaries.append((len(readings), _summary(outcome, line, line_mm_yr)))
            tool_fits.append(TOOL_FITS.padded(outcome.tool_fits, line_id=defects["line_id"].iloc[0]))
    summary = max(summaries, key=lambda one: one[0])[1]
    return {
        "grown": pd.DataFrame(in_order_of_defects(columns, rows), defects.index, copy=False),
        "growth_fits": GROWTH_FITS.conform(pd.DataFrame([summary]), line_id=defects["line_id"].iloc[0]),
        "tool_fits": pd.concat(tool_fits)
        .drop_duplicates("inspected_on")
        .sort_values("inspected_on", ignore_index=True),
    }


def _outcome(
    cohort: Cohort, fitted: list[PooledGrowth], line: Line, line_age_yr: float | None, findings: Findings
) -> Outcome:
    """A fit of the cohort's own joins those that are `fitted`."""
    readings, growth = cohort.readings, line.growth
    if growth.model == "stated":
        return stated_growth(readings, growth)
    if growth.model == "half_life":
        return half_life_growth(readings, growth, line_age_yr)
    if growth.model == "two_point":
        return two_point_growth(readings, growth, line_age_yr, findings)
    evidence = 0 if cohort.has_vanished else readings.has_history.sum()
    for pooled in fitted if evidence < _ENOUGH_TO_FIT else ():
        if pooled.knows_runs_of(readings) and pooled.learnt.readings.has_history.sum() > evidence:
            return pooled.applied_to(readings, growth)
    if readings.has_history.any():
        pooled, outcome = PooledGrowth.of(readings, growth, line_age_yr or LONGEST_AGE_YR)
        fitted.append(pooled)
        return outcome
    return one_run_growth(readings, growth, line_age_yr and max(line_age_yr - INITIATION_YR, _SHORTEST_AGE_YR))


def _summary(outcome: Outcome, line: Line, length_rate_mm_yr: float) -> dict[str, object]:
    return {
        "growth_model": line.growth.model,
        "growth_law": outcome.law,
        "reason": outcome.reason,
        "power_n": outcome.exponent,
        "power_n_sd": outcome.exponent_sd,
        "log_evidence": outcome.log_evidence,
        "length_rate_mm_yr": max(length_rate_mm_yr, line.growth.length_rate_mm_yr),
    }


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

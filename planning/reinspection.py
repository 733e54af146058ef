"""When a line must be inspected again.

A listed defect can be dug when it is due. Corrosion that the run did not list can only be found by the next run, so
that must come before such corrosion could pass a target.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.compute.frames import rows_of
from ..core.findings import Findings
from ..core.line.depths import USUAL_THRESHOLD_PCT, read_too_shallow_pct, reporting_threshold_pct
from ..core.line.segments import targets_of
from ..core.settings import Line
from ..core.tables.growth import RATE_PERCENTILES
from ..core.topics import Topic
from ..core.units import DAYS_PER_YEAR, days_in_words
from ..reliability.engine.curves import curves_by_mode
from .priority import passing_year

# The unlisted defect is as long, and grows as fast, as this share of the listed ones at most.
_SEVERE_SHARE = 0.9
# No run can be arranged much sooner, and an earlier date would leave out digs that the rules ask for.
SHORTEST_DAYS = DAYS_PER_YEAR
_PIPE = ["diameter_mm", "wall_mm", "smys_mpa", "smts_mpa", "maop_mpa", "burst_target", "leak_target"]


def reinspection_days(defects: pd.DataFrame, segments: pd.DataFrame, line: Line) -> tuple[float, str]:
    """The days allowed after the latest inspection, and why. Repaired defects show how the pipe corrodes, and count."""
    stated_days, horizon_years = line.repair.longest_interval_days, line.assessment.horizon_years
    longest_days = stated_days or line.rule_set.longest_interval_days
    source = "the settings allow" if stated_days else f"the {line.repair.rules} rules allow"
    limits = [
        (longest_days, f"The longest interval that {source} is {days_in_words(longest_days)}."),
        (horizon_years * DAYS_PER_YEAR, f"The forecast ends after {days_in_words(horizon_years * DAYS_PER_YEAR)}."),
    ]
    # What a later run did not find says nothing of what it would miss.
    if len(listed := rows_of(defects, defects["evidence"] != "vanished") if "evidence" in defects else defects):
        limits.append(_until_unlisted_defect_is_due(listed.assign(**targets_of(listed, segments)), line))
    return min(limits, key=lambda limit: limit[0])


@dataclass(frozen=True)
class NextInspection:
    """In days from year 0: its date, the latest allowed, and the day up to which digs are planned."""

    days: float
    allowed_days: float
    digs_days: float
    reason: str


def next_inspection(
    defects: pd.DataFrame,
    segments: pd.DataFrame,
    coverage: pd.DataFrame | None,
    year_0: pd.Timestamp,
    line: Line,
    findings: Findings,
) -> NextInspection:
    """The interval counts from the last run that looked at each stretch, so it may have run out before year 0."""
    digs_days, why = reinspection_days(defects, segments, line)
    allowed_days = digs_days
    if coverage is not None and len(gaps := coverage[coverage["is_gap"] & (coverage["inspected_on"] < year_0)]):
        allowed_days -= (year_0 - gaps["inspected_on"].min()).days
        why += (
            f" That counts from {gaps['inspected_on'].min().date()}, since no later run has looked at all of the line. "
            f"The rest of it can wait until {_day(year_0, digs_days)}."
        )
    if not (stated := line.repair.next_inspection):
        return NextInspection(allowed_days, allowed_days, digs_days, why)
    days, last_days = (pd.Timestamp(stated) - year_0).days, line.assessment.horizon_years * DAYS_PER_YEAR
    if days <= 0:
        unused = f"repair.next_inspection ({stated}) is not after the latest run, and was not used. Remove or renew it."
        findings.flag(Topic.SETTINGS_DISAGREE, unused)
        return NextInspection(allowed_days, allowed_days, digs_days, why)
    why = f"The settings fix this date. The latest allowed is {_day(year_0, allowed_days)}. {why}"
    if days > allowed_days:
        beyond = " The digs are planned only to the end of the forecast." * (days > last_days)
        findings.flag(Topic.INSPECTION_LATE, f"The next inspection, on {stated}, is too late. {why}{beyond}")
    return NextInspection(days, allowed_days, min(days, last_days), why)


def _day(year_0: pd.Timestamp, days: float) -> dt.date:
    return (year_0 + pd.Timedelta(days=int(days))).date()


def _until_unlisted_defect_is_due(listed: pd.DataFrame, line: Line) -> tuple[float, str]:
    unlisted = _unlisted_defects(listed)
    _, burst, _, leak = curves_by_mode(unlisted, line)
    passing_yr = {
        mode: float(passing_year(pf / unlisted[[f"{mode}_target"]].to_numpy()).min())
        for mode, pf in (("burst", burst), ("leak", leak))
    }
    mode, one = min(passing_yr, key=passing_yr.__getitem__), unlisted.iloc[0]
    days = np.floor(passing_yr[mode]) * DAYS_PER_YEAR
    # Rounded down, as the date is.
    shown_yr = np.floor(10 * passing_yr[mode]) / 10
    reason = (
        f"A defect that the run did not list could pass its {mode} target after {shown_yr:.1f} years. It is "
        f"taken to be {one['depth_now_pct']:.3g}% deep, at the threshold of detection, and as long and as fast as "
        f"the {100 * _SEVERE_SHARE:.0f}th percentile of the listed ones."
    )
    if days < SHORTEST_DAYS:
        reason += " That is too soon for a run, so the date allows one year. Consider a lower pressure until then."
    return max(days, SHORTEST_DAYS), reason


def _unlisted_defects(listed: pd.DataFrame) -> pd.DataFrame:
    """One such defect on each kind of pipe that has corrosion. No single listed defect decides what it is like."""
    # Its coating is not new, and no one has decided its rate.
    is_set = listed.reindex(columns=["rate_source"])["rate_source"].isin(["recoated", "decision"])
    severe = (listed if is_set.all() else rows_of(listed, ~is_set))[
        [*RATE_PERCENTILES, "length_mm", "length_rate_mm_yr"]
    ].quantile(_SEVERE_SHARE)
    usual = listed[["depth_now_sd_pct", "depth_rate_correlation", "length_sd_mm", "power_n", "power_age_yr"]].median()
    # A tool that lists shallower defects is still not sure to find them.
    depth_pct = max(reporting_threshold_pct(listed["depth_pct"] + read_too_shallow_pct(listed)), USUAL_THRESHOLD_PCT)
    return (
        rows_of(listed, ~listed.duplicated(_PIPE))
        .reset_index(drop=True)
        .assign(**severe, **usual, depth_now_pct=depth_pct, grown_yr=0.0, rate_factor=1.0)
    )

"""The plain methods that operators' procedures name. None of them pools defects or learns anything."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.errors import SettingsError
from ..core.findings import Findings
from ..core.settings import Growth
from ..core.units import DAYS_PER_YEAR
from .distribution import SCORES, DepthAndRate
from .one_run import guessed
from .outcome import SETTINGS_CHOOSE, Outcome
from .readings import Readings
from .slopes import fit_slopes, last_two
from .stated_power import stated_growth_mm


def two_point_growth(readings: Readings, growth: Growth, line_age_yr: float | None, findings: Findings) -> Outcome:
    """The slope since the last sighting, or else the last absence. Without either: half-life, or else the prior."""
    is_sighted = readings.is_telling & readings.is_seen
    is_matched = readings.is_matched
    slope, sd = fit_slopes(
        readings, last_two(np.where(is_sighted.any(axis=1, keepdims=True), is_sighted, readings.is_telling))
    )
    if count := (slope <= 0).sum():
        findings.assume(
            f"{count} defects read no deeper than before, so their two-point rate is 0. That is not the safe side, "
            "though their probabilities still allow for the sizing errors."
        )
    if line_age_yr:
        otherwise, other_source = _half_life(readings, line_age_yr), "half_life"
    else:
        prior = growth.depth_rate_mm_yr
        otherwise, other_source = guessed(readings, np.full(len(readings), prior.mean), prior.cov), "prior"
    has_slope = ~np.isnan(slope)
    source = np.select([is_matched, has_slope], ["two_point", "absent_before"], other_source)
    return _linear(_with_error(readings, np.maximum(slope, 0), sd).where(has_slope, otherwise), source, growth)


def half_life_growth(readings: Readings, growth: Growth, line_age_yr: float | None) -> Outcome:
    """The whole depth over half of the line's age."""
    if not line_age_yr:
        raise SettingsError(
            'growth.model = "half_life" needs the line\'s age.',
            fix="Set the line's commissioned in pigtrail.toml to a year before its latest inspection, for example: "
            "commissioned = 1986",
        )
    return _linear(_half_life(readings, line_age_yr), np.full(len(readings), "half_life"), growth)


def stated_growth(readings: Readings, growth: Growth) -> Outcome:
    """Exactly the stated distribution of the rate, or of k and n."""
    rate, source = growth.depth_rate_mm_yr, np.full(len(readings), "stated")
    linear = DepthAndRate.as_read(readings, rate.mean, rate.mean * rate.cov, rate.at_standard_normal(SCORES))
    if not growth.is_power_stated:
        return _linear(linear, source, growth)
    age_yr = (readings.dates[-1] - pd.Timestamp(growth.power_t0 or readings.dates[-1])).days / DAYS_PER_YEAR
    if age_yr < 0:
        raise SettingsError(
            f"growth.power_t0 ({growth.power_t0}) is after the latest inspection.",
            fix="Set it to when the corrosion began, or remove it to count from that inspection.",
        )
    # At an age of 0 the law's rate is infinite, so the rate is that of the coming year.
    first_year = stated_growth_mm(growth.power_k_mm, growth.power_n, age_yr, 1.0)
    power = DepthAndRate.as_read(readings, first_year.mean_mm, first_year.sd_mm, first_year.at_scores(SCORES))
    n = growth.power_n
    columns = {"power_k": growth.power_k_mm.mean, "power_n": n.mean, "power_age_yr": age_yr}
    by_law = {"linear": linear, "power": power}
    return Outcome("power", SETTINGS_CHOOSE, by_law, source, n.mean, n.mean * n.cov, power_columns=columns)


def _half_life(readings: Readings, line_age_yr: float) -> DepthAndRate:
    depth_mm, sd_mm = readings.as_mm(np.maximum(readings.latest_pct, 0)), readings.as_mm(readings.sd_pct[:, -1])
    return _with_error(readings, 2 * depth_mm / line_age_yr, 2 * sd_mm / line_age_yr)


def _with_error(readings: Readings, rate_mm_yr: Floats, sd_mm_yr: Floats) -> DepthAndRate:
    return DepthAndRate.as_read(readings, rate_mm_yr, sd_mm_yr, rate_mm_yr[:, None] + np.outer(sd_mm_yr, SCORES))


def _linear(estimate: DepthAndRate, source: np.ndarray, growth: Growth) -> Outcome:
    n = growth.power_n
    return Outcome("linear", SETTINGS_CHOOSE, {"linear": estimate, "power": estimate}, source, n.mean, n.mean * n.cov)

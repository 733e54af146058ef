"""Gives each defect its growth under both laws."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Floats
from ..core.findings import Findings
from ..core.settings import Line
from ..core.units import DAYS_PER_YEAR
from .forecast import rates_at_scores
from .laws import POWER_EXPONENT, power_law_age_yr
from .slopes import fit_slopes, pooled_slope_mm_yr, update_rates

# Gomes and Beck's t0: the time from laying the pipe until pits begin.
INITIATION_YR = 2.88
_CONTRADICTION_SDS = 3.0
_LONGEST_AGE_YR = 200.0
_SHORTEST_AGE_YR = 1.0
# Keeps the power law defined for a depth or a rate of 0.
_TINY = 1e-6


def estimate_growth(
    defects: pd.DataFrame, sightings: pd.DataFrame, absences: pd.DataFrame, line: Line, findings: Findings
) -> pd.DataFrame:
    """`defects` with the growth columns of the `defects` table."""
    line_age_yr = _line_age_yr(defects, line, findings)
    own = _fit(defects, sightings)
    if line.growth.model == "stated":
        stated = line.growth.depth_rate_mm_yr
        growth = defects.assign(
            rate_source="stated",
            depth_now_pct=defects["depth_pct"],
            linear_rate_mm_yr=stated.mean,
            rate_cov=stated.cov,
            span_yr=np.inf,
        )
    else:
        growth = _learn(defects, own, sightings, absences, line_age_yr, line, findings)

    depth_mm = (growth["depth_now_pct"] / 100 * growth["wall_mm"]).clip(lower=_TINY)
    age_yr = power_law_age_yr(
        depth_mm, growth["linear_rate_mm_yr"].clip(lower=_TINY), growth["span_yr"], POWER_EXPONENT
    )
    age_yr = np.minimum(age_yr, line_age_yr or _LONGEST_AGE_YR)
    is_power = line.growth.model == "power"
    growth = growth.drop(columns="span_yr").assign(
        growth_law="power" if is_power else "linear",
        fitted_rate_mm_yr=own["slope_mm_yr"],
        power_k=depth_mm / age_yr**POWER_EXPONENT,
        power_n=POWER_EXPONENT,
        power_age_yr=age_yr,
        rate_mm_yr=POWER_EXPONENT * depth_mm / age_yr if is_power else growth["linear_rate_mm_yr"],
    )
    p05_mm_yr, p95_mm_yr = rates_at_scores(growth, line.growth, special.ndtri([0.05, 0.95])).T
    return growth.assign(rate_p05_mm_yr=p05_mm_yr, rate_p95_mm_yr=p95_mm_yr)


def _learn(
    defects: pd.DataFrame,
    own: pd.DataFrame,
    sightings: pd.DataFrame,
    absences: pd.DataFrame,
    line_age_yr: float | None,
    line: Line,
    findings: Findings,
) -> pd.DataFrame:
    """Each rate rests on the best evidence there is: sightings, else an absence, else the line's age."""
    line_rate_mm_yr, is_run_biased = _line_rate_mm_yr(own.dropna(), line, findings)
    is_contradictory = own["slope_mm_yr"] < -_CONTRADICTION_SDS * own["slope_sd_mm_yr"]
    findings.flag(
        "reads_shallower",
        "This defect reads far shallower than before. A reading or a match is wrong, so its slope was not used.",
        defects["feature_id"][is_contradictory],
    )
    is_usable = own["slope_mm_yr"].notna() & ~is_contradictory & ~(is_run_biased & (own["slope_mm_yr"] < 0))
    evidence = own.assign(rate_source="matched").where(is_usable)
    stand_ins = {"absent_before": absences.merge(defects[["feature_id", "defect_id"]], on="feature_id")}
    if line_age_yr:
        began_on = defects["inspected_on"] - pd.Timedelta(days=line_age_yr * DAYS_PER_YEAR)
        stand_ins["line_age"] = defects.assign(inspected_on=began_on, depth_pct=0.0)
    for source, stand_in in stand_ins.items():
        fitted = _fit(defects, pd.concat([sightings, stand_in[sightings.columns.intersection(stand_in.columns)]]))
        if source == "line_age":
            # The defect began at some time in the line's life, so this slope is only its least mean rate.
            fitted["slope_mm_yr"] *= 2
            fitted["slope_sd_mm_yr"] = np.hypot(fitted["slope_sd_mm_yr"] * 2, fitted["slope_mm_yr"] / 2)
        applies = evidence["rate_source"].isna() & (fitted["slope_mm_yr"] >= 0)
        evidence.loc[applies] = fitted.assign(rate_source=source)[applies]

    rate_mm_yr, cov = _cautious_update(line_rate_mm_yr, evidence["slope_mm_yr"], evidence["slope_sd_mm_yr"])
    source = evidence["rate_source"].fillna("prior")
    _report_sources(source, line_rate_mm_yr, findings)
    mean_depth_pct = (100 * own["mean_depth_mm"] / defects["wall_mm"]).round(6)
    return defects.assign(
        rate_source=source,
        # Metal does not grow back, so deeper earlier readings count; shallower ones never talk a depth down.
        depth_now_pct=np.maximum(defects["depth_pct"], mean_depth_pct),
        linear_rate_mm_yr=rate_mm_yr,
        rate_cov=cov,
        span_yr=evidence["span_yr"].fillna(np.inf),
    )


def _cautious_update(prior_mm_yr: float, slope_mm_yr: ArrayLike, sd_mm_yr: ArrayLike) -> tuple[Floats, Floats]:
    """A slope that clearly outruns its prior is not pulled back to it, and one below 0 says no more than 0 does."""
    slopes_mm_yr, sds_mm_yr = np.maximum(np.asarray(slope_mm_yr), 0), np.asarray(sd_mm_yr)
    return update_rates(np.fmax(prior_mm_yr, slopes_mm_yr - sds_mm_yr), slopes_mm_yr, sds_mm_yr)


def _fit(defects: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """`fit_slopes` on readings in % of wall, with one row for each row of `defects`."""
    now = defects.set_index("defect_id")[["wall_mm", "inspected_on"]].add_prefix("now_")
    readings = readings.reset_index(drop=True).join(now, on="defect_id")
    readings = readings.assign(
        time_yr=(readings["inspected_on"] - readings["now_inspected_on"]).dt.days / DAYS_PER_YEAR,
        depth_mm=readings["depth_pct"] / 100 * readings["now_wall_mm"],
        depth_sd_mm=readings["depth_sd_pct"] / 100 * readings["now_wall_mm"],
    )
    return fit_slopes(readings).reindex(defects["defect_id"]).set_axis(defects.index)


def _line_rate_mm_yr(slopes: pd.DataFrame, line: Line, findings: Findings) -> tuple[float, bool]:
    """The line's mean rate, and whether its runs read shallower with time."""
    prior_mm_yr = max(line.growth.depth_rate_mm_yr.mean, 1e-3)
    if slopes.empty:
        return prior_mm_yr, False
    # Near the reporting threshold, an earlier run lists only the pits that it read too deep, which hides their growth.
    slopes = slopes[slopes["mean_depth_mm"] >= slopes["mean_depth_mm"].median()]
    slope_mm_yr, sd_mm_yr = pooled_slope_mm_yr(slopes)
    if slope_mm_yr < 0:
        findings.flag(
            "reads_shallower",
            f"The {len(slopes)} deepest matched defects read shallower with time, by {-slope_mm_yr:.3f} mm/yr on "
            "average. A tool is biased, perhaps the latest, whose depths would then be too small. Check it against "
            f"field measurements. The line's mean rate was left at growth.depth_rate, {prior_mm_yr:g} mm/yr.",
        )
        return prior_mm_yr, True
    return float(_cautious_update(prior_mm_yr, [slope_mm_yr], [sd_mm_yr])[0][0]), False


def _line_age_yr(defects: pd.DataFrame, line: Line, findings: Findings) -> float | None:
    """How long corrosion has had to grow, if the settings say."""
    if line.commissioned is None or defects.empty:
        return None
    inspected_on = defects["inspected_on"].iloc[0].date()
    if line.commissioned.year > inspected_on.year:
        findings.flag(
            "settings_disagree",
            f"The line's commissioned ({line.commissioned.year}) is after its latest inspection, and was not used. "
            "Correct it in pigtrail.toml.",
        )
        return None
    return max((inspected_on - line.commissioned).days / DAYS_PER_YEAR - INITIATION_YR, _SHORTEST_AGE_YR)


def _report_sources(source: pd.Series, line_rate_mm_yr: float, findings: Findings) -> None:
    assumptions = {
        "absent_before": "were not listed by the run before, and were taken to be at its reporting threshold then",
        "line_age": "have no usable earlier reading, and were taken to have grown over half of the line's life",
        "prior": f"have no usable earlier reading, and got the line's mean rate, {line_rate_mm_yr:.3f} mm/yr",
    }
    for name, assumption in assumptions.items():
        if count := (source == name).sum():
            findings.assume(f"{count} defects {assumption}.")

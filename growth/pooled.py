"""Growth that is learnt from the runs: chooses the law, and says what it found."""

import numpy as np
import pandas as pd

from ..core.arrays import Mask
from ..core.compute.frames import texts_at
from ..core.compute.threads import one_blas_thread
from ..core.settings import Growth
from .distribution import DepthAndRate
from .model.biases import least_mean_rate_mm_yr, shortfall_pct
from .model.fitting import Value
from .model.learning import Learnt, learn
from .model.tools import USUAL_DEPTH_PCT, detected_share
from .outcome import SETTINGS_CHOOSE, Outcome
from .readings import PLACES, POPULATIONS, Readings

# A law that slows growth needs strong evidence. One that speeds it up is the cautious choice, and needs less.
_ODDS_TO_SLOW, _ODDS_TO_SPEED = 20.0, 3.0


@one_blas_thread()
def pooled_growth(readings: Readings, growth: Growth, oldest_yr: float) -> Outcome:
    """For a line on which some defect has an earlier reading."""
    learnt = learn(readings, growth, oldest_yr)
    exponent = learnt.fits["power"].value("exponent")
    exponent_sd = exponent * growth.power_n.cov * learnt.exponent_sd_share
    law, reason = _choose_law(growth, learnt, exponent)
    found = {name: learnt.defects(name) for name in learnt.fits}
    by_law, stray_share = {name: posterior for name, (posterior, _) in found.items()}, found[law][1]
    added_pct = 0.0
    if learnt.setting.biases.has_trend:
        least_mm_yr = least_mean_rate_mm_yr(readings, growth.depth_rate_mm_yr.mean)
        short_mm_yr = max(least_mm_yr - by_law[law].rate_mm_yr.mean(), 0)
        by_law = {name: _raised(one, short_mm_yr) for name, one in by_law.items()}
        # Nothing says which tool is right, so the probabilities believe the one that reads deepest.
        added_pct = min(learnt.found_bias_pct(law).max(), shortfall_pct(readings, least_mm_yr))
    is_fast_stray = (stray_share > 0.5) & (by_law[law].rate_mm_yr > by_law[law].rate_mm_yr.mean())
    return Outcome(
        law,
        reason,
        by_law,
        _sources(readings, is_fast_stray),
        exponent,
        exponent_sd,
        log_evidence=learnt.log_evidence,
        tool_fits=_tool_fits(learnt, law),
        has_converged=learnt.fits[law].has_converged,
        added_pct=added_pct,
    )


def _choose_law(growth: Growth, learnt: Learnt, exponent: float) -> tuple[str, str]:
    if growth.model != "auto":
        return growth.model, SETTINGS_CHOOSE
    if learnt.readings.is_telling.any(axis=0).sum() < 2:
        return "linear", "Two runs cannot show whether growth slows, and the linear law is the cautious one."
    needed = _ODDS_TO_SLOW if exponent < 1 else _ODDS_TO_SPEED
    odds = np.exp(min(abs(learnt.log_evidence), 20))
    by = "by over 1,000 to 1" if odds > 1000 else f"by {odds:.3g} to 1"
    if learnt.log_evidence > np.log(needed):
        return "power", f"The runs favour a power law with n = {exponent:.2f} over linear growth {by}."
    if learnt.log_evidence > 0:
        return "linear", f"The runs favour a power law with n = {exponent:.2f} only {by}, and it needs {needed:g} to 1."
    return "linear", f"The runs favour linear growth over a power law {by}."


def _raised(posterior: DepthAndRate, by_mm_yr: float) -> DepthAndRate:
    """The rise is a guess, so it has half of itself as its standard deviation."""
    return posterior.at_least(posterior.rate_mm_yr + by_mm_yr).widened(0.0, by_mm_yr / 2)


def _sources(readings: Readings, is_fast_stray: Mask) -> pd.api.extensions.ExtensionArray:
    has_history, is_matched = readings.is_telling.any(axis=1), (readings.is_telling & readings.is_seen).any(axis=1)
    source = np.select([is_matched & is_fast_stray, is_matched, has_history], [3, 2, 1])
    return texts_at(["population", "absent_before", "matched", "own_slope"], source)


def _missed_share(readings: Readings, value: Value, run: int) -> float:
    """Outside the places where the run is silent, if there are any others."""
    places = readings.places[~np.isnan(readings.depth_pct[:, run]), run]
    counts = np.bincount(places, minlength=len(PLACES))
    counts[PLACES.index("silent")] *= not counts[: len(POPULATIONS)].any()
    detected = [detected_share(value, run, place, USUAL_DEPTH_PCT) for place in PLACES]
    return float(1 - np.average(detected, weights=counts))


def _tool_fits(learnt: Learnt, law: str) -> pd.DataFrame:
    readings, value = learnt.readings, learnt.fits[law].value
    missed = [_missed_share(readings, value, run) for run in range(len(readings.dates) - 1)]
    return pd.DataFrame(
        {
            "inspected_on": readings.dates,
            "depth_bias_pct": readings.stated_bias_pct,
            "found_bias_pct": learnt.found_bias_pct(law),
            "depth_sd_pct": readings.usual_sd_pct,
            "found_sd_pct": readings.usual_sd_pct * [tool.error_factor(USUAL_DEPTH_PCT) for tool in learnt.tools(law)],
            "miss_share": np.append(missed, np.nan),
        }
    )

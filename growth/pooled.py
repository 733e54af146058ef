"""Growth that is learnt from the runs: chooses the law, applies the cautions, and says what it found."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ..core.arrays import Floats
from ..core.compute.frames import texts_at
from ..core.compute.threads import one_blas_thread
from ..core.settings import Growth
from .distribution import DepthAndRate
from .model.biases import least_mean_rate_mm_yr
from .model.caution import cautious_start, is_contradictory, least_rate_mm_yr, near_its_reading
from .model.earlier import shallowness
from .model.learning import Learnt, learn
from .model.tools import USUAL_DEPTH_PCT
from .outcome import SETTINGS_CHOOSE, Outcome
from .readings import Readings

# A law that slows growth needs strong evidence. One that speeds it up is the cautious choice, and needs less.
_ODDS_TO_SLOW, _ODDS_TO_SPEED = 20.0, 3.0


@one_blas_thread()
def pooled_growth(readings: Readings, growth: Growth, oldest_yr: float, growing_yr: float | None) -> Outcome:
    """For a line on which some defect has an earlier reading. `growing_yr` is how long corrosion has had, if known."""
    learnt = learn(readings, growth, oldest_yr)
    exponent, exponent_sd = learnt.fits["power"].values["exponent"][0], learnt.fits["power"].sd("exponent")[0]
    law, reason = _choose_law(growth, learnt, exponent)
    # What pooling may not overrule is judged by the stated errors, or by the found ones where those are wider.
    readings = replace(readings, sd_pct=readings.sd_pct * np.maximum(learnt.found_error_factor(law), 1))
    posteriors = {name: learnt.defects(name) for name in learnt.fits}
    if learnt.model.biases.has_trend:
        short_mm_yr = least_mean_rate_mm_yr(readings, growth.depth_rate_mm_yr.mean) - posteriors[law].rate_mm_yr.mean()
        posteriors = {name: _raised_by_a_guess(one, short_mm_yr) for name, one in posteriors.items()}
    # A slope is a mean over past years. Under the power law, the rate now is so much less.
    slowing = np.minimum((posteriors["power"].rate_mm_yr + 1e-9) / (posteriors["linear"].rate_mm_yr + 1e-9), 1)
    own_mm_yr, per_yr = least_rate_mm_yr(readings), 1 / (growing_yr or np.inf)
    guarded = {
        "linear": _guarded(posteriors["linear"], readings, own_mm_yr, per_yr),
        "power": _guarded(posteriors["power"], readings, slowing * own_mm_yr, exponent * per_yr),
    }
    by_law = {
        name: near_its_reading(_as_latest_tool_reads(one, learnt, name), readings) for name, (one, _) in guarded.items()
    }
    deeper_pct = np.maximum(by_law[law].depth_pct, posteriors[law].depth_pct)
    if learnt.model.biases.has_trend:
        # Nothing says which tool is right, so the probabilities believe the one that reads deepest.
        deeper_pct = np.max(
            [deeper_pct, *(one.mean_pct(posteriors[law].depth_pct) for one in learnt.tools(law))], axis=0
        )
    return Outcome(
        law,
        reason,
        by_law,
        guarded[law][1],
        exponent,
        exponent_sd,
        cautious_start(readings, deeper_pct, by_law[law].depth_sd_pct),
        log_evidence=learnt.log_evidence,
        tool_fits=_tool_fits(learnt, law),
    )


def _choose_law(growth: Growth, learnt: Learnt, exponent: float) -> tuple[str, str]:
    if growth.model != "auto":
        return growth.model, SETTINGS_CHOOSE
    if learnt.model.readings.is_telling.any(axis=0).sum() < 2:
        return "linear", "Two runs cannot show whether growth slows, and the linear law is the cautious one."
    needed = _ODDS_TO_SLOW if exponent < 1 else _ODDS_TO_SPEED
    odds = np.exp(min(abs(learnt.log_evidence), 20))
    by = "by over 1,000 to 1" if odds > 1000 else f"by {odds:.3g} to 1"
    if learnt.log_evidence > np.log(needed):
        return "power", f"The runs favour a power law with n = {exponent:.2f} over linear growth {by}."
    if learnt.log_evidence > 0:
        return "linear", f"The runs favour a power law with n = {exponent:.2f} only {by}, and it needs {needed:g} to 1."
    return "linear", f"The runs favour linear growth over a power law {by}."


def _raised_by_a_guess(posterior: DepthAndRate, by_mm_yr: float) -> DepthAndRate:
    """The guess may be wrong by half."""
    none, added_mm_yr = np.zeros_like(posterior.rate_mm_yr), np.full_like(posterior.rate_mm_yr, max(by_mm_yr, 0))
    raised = posterior.at_least(posterior.rate_mm_yr + added_mm_yr)
    return replace(raised.widened(none, added_mm_yr / 2, none), rate_mm_yr=raised.rate_mm_yr)


def _guarded(
    posterior: DepthAndRate, readings: Readings, own_mm_yr: Floats, least_share_per_yr: float
) -> tuple[DepthAndRate, pd.api.extensions.ExtensionArray]:
    """With each rate raised to the highest floor that it is below, and the `rate_source` of each."""
    has_history, is_matched = (
        is_used.any(axis=1) for is_used in (readings.is_telling, readings.is_telling & readings.is_seen)
    )
    names = ["population", "absent_before", "matched"]
    source = np.select([is_matched, has_history], [2, 1])
    population_mm_yr = pd.Series(posterior.rate_mm_yr).groupby(readings.population).transform("mean").to_numpy()
    floors_mm_yr = {
        "population": np.where(is_contradictory(readings), population_mm_yr, np.nan),
        "line_age": np.where(has_history, np.nan, readings.as_mm(posterior.depth_pct) * least_share_per_yr),
        "own_slope": own_mm_yr,
    }
    for name, floor_mm_yr in floors_mm_yr.items():
        source[floor_mm_yr > posterior.rate_mm_yr] = len(names)
        names.append(name)
        posterior = posterior.at_least(floor_mm_yr)
    return posterior, texts_at(names, source)


def _as_latest_tool_reads(estimate: DepthAndRate, learnt: Learnt, law: str) -> DepthAndRate:
    """Unless a stated bias fixes the true scale, depths are on that of the latest run, like the listing itself."""
    readings = learnt.model.readings
    if not np.isnan(readings.stated_bias_pct).all():
        return estimate
    # A change of scale is no ground for going below the reading itself.
    least_pct = np.minimum(estimate.depth_pct, readings.latest_pct)
    return replace(estimate, depth_pct=np.maximum(learnt.tools(law)[-1].mean_pct(estimate.depth_pct), least_pct))


def _tool_fits(learnt: Learnt, law: str) -> pd.DataFrame:
    readings, values, depth_pct = learnt.model.readings, learnt.fits[law].values, np.array(USUAL_DEPTH_PCT)
    missed = special.expit(values["miss_logit"] + values["miss_slope"] * shallowness(depth_pct))
    return pd.DataFrame(
        {
            "inspected_on": readings.dates,
            "depth_bias_pct": readings.stated_bias_pct,
            "found_bias_pct": learnt.found_bias_pct(law),
            "depth_sd_pct": readings.usual_sd_pct,
            "found_sd_pct": readings.usual_sd_pct * learnt.found_error_factor(law),
            "miss_share": np.append(missed, np.nan),
        }
    )

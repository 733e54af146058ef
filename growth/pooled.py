"""Growth that is learnt from the runs: chooses the law, and says what it found."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Mask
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


@dataclass(frozen=True)
class PooledGrowth:
    """What was learnt of a line. Its rates are raised by `short_mm_yr` and its depths by `added_pct`."""

    learnt: Learnt
    law: str
    reason: str
    short_mm_yr: float = 0.0
    added_pct: float = 0.0

    @classmethod
    @one_blas_thread()
    def of(cls, readings: Readings, growth: Growth, oldest_yr: float) -> tuple[Self, Outcome]:
        """For a line on which some defect has an earlier reading. Gives the outcome for those readings too."""
        learnt = learn(readings, growth, oldest_yr)
        pooled = cls(learnt, *_choose_law(growth, learnt, learnt.fits["power"].value("exponent")))
        found = {name: learnt.defects(name) for name in learnt.fits}
        if learnt.setting.biases.has_trend:
            least_mm_yr = least_mean_rate_mm_yr(readings, growth.depth_rate_mm_yr.mean)
            pooled = replace(
                pooled,
                short_mm_yr=max(least_mm_yr - found[pooled.law][0].rate_mm_yr.mean(), 0),
                # Nothing says which tool is right, so the probabilities believe the one that reads deepest.
                added_pct=min(learnt.found_bias_pct(pooled.law).max(), shortfall_pct(readings, least_mm_yr)),
            )
        return pooled, replace(pooled._outcome(found, readings, growth), tool_fits=_tool_fits(learnt, pooled.law))

    def knows_runs_of(self, readings: Readings) -> bool:
        return bool(readings.dates.isin(self.learnt.readings.dates).all())

    @one_blas_thread()
    def applied_to(self, readings: Readings, growth: Growth) -> Outcome:
        """For defects that took no part in the fit."""
        return self._outcome({name: self.learnt.defects(name, readings) for name in self.learnt.fits}, readings, growth)

    def _outcome(self, found: dict[str, tuple[DepthAndRate, Floats]], readings: Readings, growth: Growth) -> Outcome:
        learnt, law, exponent = self.learnt, self.law, self.learnt.fits["power"].value("exponent")
        by_law = {name: _raised(one, self.short_mm_yr) if self.short_mm_yr else one for name, (one, _) in found.items()}
        is_fast_stray = (found[law][1] > 0.5) & (by_law[law].rate_mm_yr > by_law[law].rate_mm_yr.mean())
        return Outcome(
            law,
            self.reason,
            by_law,
            _sources(readings, is_fast_stray),
            exponent,
            exponent * growth.power_n.cov * learnt.exponent_sd_share,
            log_evidence=learnt.log_evidence,
            has_converged=learnt.fits[law].has_converged,
            added_pct=self.added_pct,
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
    source = np.select([readings.is_matched & is_fast_stray, readings.is_matched, readings.has_history], [3, 2, 1])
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

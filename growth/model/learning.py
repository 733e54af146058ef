"""Learns a line's corrosion and its tools from all its defects together, under each law."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices
from ...core.settings import Growth
from ..distribution import DepthAndRate
from ..readings import POPULATIONS, Readings
from ..slopes import fit_slopes
from .biases import Biases, shared_rate_sd_pct_yr
from .fitting import Fit, fit, share_of_prior_sd
from .grid import Grid
from .likelihood import Model, Posterior, Setting
from .population import Population
from .priors import FIRST_Z, LEVEL_LOG_SD, priors_of
from .tools import USUAL_DEPTH_PCT, Tool

# The parameters are fitted on this many defects of each population at most, in whole stretches of this length.
_MOST_FITTED, _SAMPLED_STRETCH_M = 5000, 200.0
# The spread of the log of depth on a usual line, and how many defects that is worth.
_USUAL_SPREAD, _USUAL_DEFECTS = 0.5, 20


@dataclass(frozen=True)
class Learnt:
    """The fit under each law, and the share of its prior's standard deviation that is left to the exponent."""

    readings: Readings
    setting: Setting
    fits: dict[str, Fit]
    exponent_sd_share: float

    @property
    def log_evidence(self) -> float:
        """Of the power law over the linear, by Laplace's approximation, in which the parameters of both cancel."""
        linear, power = self.fits["linear"], self.fits["power"]
        gain = power.log_probability - linear.log_probability
        return float(gain + np.log(self.exponent_sd_share))

    def tools(self, law: str) -> list[Tool]:
        return [Tool.of(self.fits[law].value, run, self.setting.biases) for run in range(len(self.readings.dates))]

    def found_bias_pct(self, law: str) -> Floats:
        return np.array([tool.mean_pct(USUAL_DEPTH_PCT) - USUAL_DEPTH_PCT for tool in self.tools(law)])

    def defects(self, law: str, others: Readings | None = None) -> tuple[DepthAndRate, Floats]:
        """Each one's posterior, widened by the errors that no run can show, and its probability of being a stray.

        `others` are defects that took no part in the fit, and were read by some of the same runs.
        """
        readings = self.readings if others is None else others
        order, runs = _in_order(readings), self.readings.dates.get_indexer(readings.dates)
        readings, tool = replace(readings[order], floor_pct=self.readings.floor_pct[runs]), self.tools(law)[runs[-1]]
        rate_sd_pct_yr = shared_rate_sd_pct_yr(self.readings, self.found_bias_pct(law))
        most_repeating = _spread_of_depths(self.readings) / 2

        def figures(rows: slice, posterior: Posterior) -> tuple[DepthAndRate, Floats]:
            own, grid = readings[rows], self.setting.grid
            found = DepthAndRate.on_grid(posterior.by_depth, posterior.by_rate, posterior.depth_by_rate, grid, own)
            # What the runs' scatter leaves of the stated error may repeat from run to run.
            repeating = np.sqrt(np.maximum(1 - tool.error_factor(found.depth_pct) ** 2, 0))
            depth_sd_pct = np.minimum(own.sd_pct[:, -1] * repeating, found.depth_pct * most_repeating)
            return found.widened(depth_sd_pct, own.as_mm(rate_sd_pct_yr)), posterior.stray_share

        population = replace(self.setting.population, level_log_sds=self._level_log_sds(law))
        blocks = Model(readings, replace(self.setting, population=population), law, runs).posteriors(
            self.fits[law].value, figures
        )
        parts, stray_shares = zip(*blocks, strict=True)
        place = np.argsort(order)
        return DepthAndRate.joined(list(parts))[place], np.concatenate(stray_shares)[place]

    def _level_log_sds(self, law: str) -> dict[str, float]:
        """From the precision of the matched defects' slopes. A population with none keeps the prior's."""
        precisions = np.nan_to_num(fit_slopes(self.readings, self.readings.is_seen)[1] ** -2)
        totals = np.bincount(self.readings.population, precisions, len(POPULATIONS))
        return {
            name: (LEVEL_LOG_SD**-2 + total * self.fits[law].value("level_mm_yr", name) ** 2) ** -0.5
            for name, total in zip(POPULATIONS, totals, strict=True)
        }


def learn(readings: Readings, growth: Growth, oldest_yr: float) -> Learnt:
    """For readings of at least two runs. No defect is older than `oldest_yr`."""
    grid, priors = Grid.resolving(readings), priors_of(readings, growth)
    setting = Setting(grid, Biases.of(readings), Population(grid, float(np.median(readings.wall_mm))), oldest_yr)
    sample = readings[_sampled(readings)]
    linear, power = (Model(sample[_in_order(sample)], setting, law) for law in ("linear", "power"))
    first = fit(linear.tables, linear.likelihood, priors, FIRST_Z)
    second = fit(power.tables, power.likelihood, priors, FIRST_Z, first)
    if second.log_probability > first.log_probability + 1:
        # The gain may come from a better peak in the other parameters, which the linear law must have too.
        again = fit(linear.tables, linear.likelihood, priors, FIRST_Z, second)
        first = max(first, again, key=lambda one: one.log_probability)
    share = share_of_prior_sd(second, "exponent", power.tables, power.likelihood)
    return Learnt(readings, setting, {"linear": first, "power": second}, share)


def _spread_of_depths(readings: Readings) -> float:
    """The standard deviation of their logs, S. An error that makes up a share f of S² leaves S·√(f(1 − f)) ≤ S/2."""
    variance = np.log(np.maximum(readings.latest_pct, 1)).var()
    return float(np.sqrt(np.average([variance, _USUAL_SPREAD**2], weights=[len(readings), _USUAL_DEFECTS])))


def _in_order(readings: Readings) -> Indices:
    return np.lexsort((readings.distance_m, readings.population))


def _sampled(readings: Readings) -> Indices:
    """Each stretch has its turn by its place alone, so one more defect changes the sample by one at most."""
    turn = pd.util.hash_array(readings.distance_m // _SAMPLED_STRETCH_M)
    # A run that covers only a short part of a long line must not be missed.
    order = np.lexsort((readings.distance_m, turn, ~readings.has_history))
    return np.concatenate([order[readings.population[order] == own][:_MOST_FITTED] for own in range(len(POPULATIONS))])

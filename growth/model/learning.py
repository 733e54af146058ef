"""Learns a line's populations, colonies and tools from all its defects together, under each law."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.settings import Growth
from ...core.settings.value_types import EXPONENT_RANGE
from ..distribution import DepthAndRate
from ..readings import POPULATIONS, Readings
from .biases import Biases, unseen_trend_sd_pct_yr
from .earlier import listing_priors
from .fitting import Fit, Prior, Values, fit
from .gradients import evidence, likelihood
from .grid import RATE_OFFSET_PCT_YR, Grid
from .neighbours import Evidence, Neighbours
from .population import population_priors
from .posterior import Model, Posterior
from .tools import USUAL_DEPTH_PCT, Tool, tool_priors

# The parameters are fitted on this many defects of each population, evenly spread. More would add false certainty:
# by then the model's own faults outweigh the sampling error.
_MOST_FITTED = 2000
# What a defect says of its place is exact only near what was expected there, so it is asked again.
_POOLING_ROUNDS = 2
_NOISY = 1.5
_LEAST_DEPTH_MM, _HELD_SD = 0.05, 1e-3


@dataclass(frozen=True)
class Learnt:
    """The fit under each law, and the log of the power law's evidence over the linear law's."""

    model: Model
    fits: dict[str, Fit]
    log_evidence: float

    def tools(self, law: str) -> list[Tool]:
        return [Tool.of(run, self.fits[law].values, self.model.biases) for run in range(len(self.model.readings.dates))]

    def found_bias_pct(self, law: str) -> Floats:
        return np.array([tool.mean_pct(np.array(USUAL_DEPTH_PCT)) - USUAL_DEPTH_PCT for tool in self.tools(law)])

    def found_error_factor(self, law: str) -> Floats:
        return np.array([tool.error_factor(np.array(USUAL_DEPTH_PCT)) for tool in self.tools(law)])

    def defects(self, law: str) -> DepthAndRate:
        """Each one's posterior, widened by the doubt in its population's mean rate and in the runs' biases."""
        fitted = self.fits[law]
        trend_sd_pct_yr = unseen_trend_sd_pct_yr(self.model.readings, self.found_bias_pct(law))

        def of_block(block: Posterior) -> DepthAndRate:
            readings, offset_mm_yr = block.readings, block.readings.as_mm(RATE_OFFSET_PCT_YR)
            posterior = DepthAndRate.on_grid(block.depth_moments, block.grid, readings)
            # A rate follows its population's by as much as its own readings have left of the prior's variance.
            log_sd = posterior.rate_sd_mm_yr / (posterior.rate_mm_yr + offset_mm_yr)
            leaning = np.minimum(log_sd / block.prior.log_rate_sd, 1) ** 2
            return posterior.widened(
                leaning * fitted.sd("log_rate")[readings.population], readings.as_mm(trend_sd_pct_yr), offset_mm_yr
            )

        return DepthAndRate.joined(list(self.model.posteriors(fitted.values, of_block)))


def learn(readings: Readings, growth: Growth, oldest_yr: float) -> Learnt:
    """For readings of at least two runs. No defect is older than `oldest_yr`."""
    usual_depth_mm, biases, rows = _usual_depth_mm(readings), Biases.of(readings), _fitted_rows(readings)
    alone = Neighbours.unknown(len(readings))
    model = Model(readings, alone, Grid.resolving(readings), biases, usual_depth_mm, oldest_yr)
    offset_rate_mm_yr = growth.depth_rate_mm_yr.mean + np.median(readings.as_mm(RATE_OFFSET_PCT_YR))
    priors = population_priors(usual_depth_mm, offset_rate_mm_yr)
    priors |= tool_priors(readings, biases) | listing_priors(readings)

    def fitted(model: Model, priors: dict[str, Prior], start: Values) -> Fit:
        sample = replace(model, readings=readings[rows], neighbours=model.neighbours[rows])
        return fit(partial(likelihood, sample), priors, start)

    linear = fitted(model, priors, {})
    if (
        len(readings.dates) == 2
        and Tool.of(-1, linear.values, biases).error_factor(np.array(2 * USUAL_DEPTH_PCT)) > _NOISY
    ):
        # Two runs cannot tell deep defects that grow faster from deep readings that scatter this much.
        priors["rate_by_depth"] = replace(priors["rate_by_depth"], sd=_HELD_SD)
        linear = fitted(model, priors, {})
    for _ in range(_POOLING_ROUNDS):
        model = model.beside(_neighbours(model, linear.values))
        linear = fitted(model, priors, linear.values)

    exponent_sd = max(growth.power_n.mean * growth.power_n.cov, _HELD_SD)
    power = fitted(
        model, priors | {"exponent": Prior(growth.power_n.mean, exponent_sd, *EXPONENT_RANGE)}, linear.values
    )
    # Laplace's approximation, in which the parameters that both laws have cancel.
    log_evidence = power.log_probability - linear.log_probability + np.log(power.sd("exponent")[0] / exponent_sd)
    return Learnt(model, {"linear": linear, "power": power}, float(log_evidence))


def _usual_depth_mm(readings: Readings) -> Floats:
    """Each population's median reading."""
    depth_mm = np.maximum(readings.as_mm(readings.latest_pct), _LEAST_DEPTH_MM)
    members = (depth_mm[readings.population == number] for number in range(len(POPULATIONS)))
    return np.array([np.median(own if len(own) else depth_mm) for own in members])


def _fitted_rows(readings: Readings) -> Indices:
    order = np.argsort(readings.distance_m, kind="stable")
    members = (order[readings.population[order] == number] for number in range(len(POPULATIONS)))
    return np.concatenate(
        [own[np.linspace(0, len(own) - 1, min(len(own), _MOST_FITTED)).round().astype(int)] for own in members]
    )


def _neighbours(model: Model, values: Values) -> Neighbours:
    blocks = list(model.posteriors(values, evidence))
    depths, rates = (
        Evidence(np.concatenate([one.weighted for one in parts]), np.concatenate([one.precision for one in parts]))
        for parts in zip(*blocks, strict=True)
    )
    return Neighbours.of(model.readings, depths, rates)

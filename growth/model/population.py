"""What a defect's depth and rate are likely to be before its own readings are seen.

Within a population, depth is lognormal, and so is the rate of a defect of a given depth, with the grid's offset. The
neighbours shift both. A small share of defects are outliers, which can have any depth and rate.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ..readings import POPULATIONS, Readings
from .fitting import Prior, Values
from .grid import Grid
from .neighbours import REACHES_M, Neighbours

# Every rate up to about half a millimetre a year is then as likely as any other, so an outlier's own readings decide.
# Pits of several millimetres a year are soon through the wall, so few are there to be listed: 0.2% pass 2.5 mm/yr.
_OUTLIER_RATE_MM_YR, _OUTLIER_LOG_RATE_SD, _OUTLIER_DEPTH_PCT = 0.45, 0.6, 50.0
_LOG_DEPTH_SDS, _LOG_RATE_SDS = (0.2, 2.0), (0.14, 1.5)


def population_priors(usual_depth_mm: Floats, offset_rate_mm_yr: float) -> dict[str, Prior]:
    """From each population's median reading, and the first guess at the mean rate with its offset."""
    each, reaches = np.ones(len(POPULATIONS)), np.ones(len(REACHES_M))
    return {
        "log_depth": Prior(np.log(usual_depth_mm), 1.0, np.log(usual_depth_mm) - 3),
        "log_depth_sd": Prior(np.log(0.5) * each, 0.4, *np.log(_LOG_DEPTH_SDS)),
        "log_rate": Prior((np.log(offset_rate_mm_yr) - 0.1) * each, 0.7, np.log(1e-3), np.log(5.0)),
        "log_rate_sd": Prior(np.log(0.35) * each, 0.35, *np.log(_LOG_RATE_SDS)),
        "rate_by_depth": Prior(0.3 * each, 0.3, 0.0, 1.5),
        "outlier_logit": Prior(special.logit(0.005), 1.0, special.logit(0.002), special.logit(0.2)),
        "depth_by_depths": Prior(0.7 / len(reaches) * reaches, 0.3),
        "rate_by_rates": Prior(0.7 / len(reaches) * reaches, 0.3),
        "rate_by_depths": Prior(0 * reaches, 0.2),
        "depth_sd_by_doubt": Prior(0.2, 0.3, 0.0, 1.5),
        "rate_sd_by_doubt": Prior(0.2, 0.3, 0.0, 1.5),
    }


@dataclass(frozen=True)
class Expectation:
    """Each defect's prior. Logs are of % of wall. `log_rate` has the offset, and is for a defect at `usual_log_depth`.

    `depth_shift` and `activity` are what the neighbours add to the two logs.
    """

    usual_log_depth: Floats
    log_depth: Floats
    log_depth_sd: Floats
    log_rate: Floats
    log_rate_sd: Floats
    rate_by_depth: Floats
    depth_shift: Floats
    activity: Floats

    @classmethod
    def of(cls, readings: Readings, neighbours: Neighbours, usual_depth_mm: Floats, values: Values) -> Self:
        own, to_pct = readings.population, np.log(100 / readings.wall_mm)
        depth_shift = neighbours.depths @ values["depth_by_depths"]
        activity = neighbours.rates @ values["rate_by_rates"] + neighbours.depths @ values["rate_by_depths"]
        return cls(
            np.log(usual_depth_mm)[own] + to_pct,
            values["log_depth"][own] + depth_shift + to_pct,
            np.exp(values["log_depth_sd"][own] + values["depth_sd_by_doubt"] * neighbours.depth_doubt),
            values["log_rate"][own] + activity + to_pct,
            np.exp(values["log_rate_sd"][own] + values["rate_sd_by_doubt"] * neighbours.rate_doubt),
            values["rate_by_depth"][own],
            depth_shift,
            activity,
        )


def population_gradients(readings: Readings, neighbours: Neighbours, by: Values) -> Values:
    """The gradients by the parameters, from those `by` the fields of each defect's Expectation."""
    own = np.eye(len(POPULATIONS))[readings.population]
    of_populations = ("log_depth", "log_depth_sd", "log_rate", "log_rate_sd", "rate_by_depth")
    return {name: own * by[name][:, None] for name in of_populations} | {
        "outlier_logit": by["outlier_logit"],
        "depth_by_depths": neighbours.depths * by["log_depth"][:, None],
        "rate_by_rates": neighbours.rates * by["log_rate"][:, None],
        "rate_by_depths": neighbours.depths * by["log_rate"][:, None],
        "depth_sd_by_doubt": neighbours.depth_doubt * by["log_depth_sd"],
        "rate_sd_by_doubt": neighbours.rate_doubt * by["log_rate_sd"],
    }


def outlier_depths(grid: Grid) -> Floats:
    """An outlier's weight at each depth of the grid."""
    return grid.depth_step_pct * np.exp(-grid.depth_pct / _OUTLIER_DEPTH_PCT)


def outlier_rates(grid: Grid, wall_mm: Floats) -> Floats:
    """For each wall, an outlier's probability at each rate of the grid."""
    log_ratio = grid.log_rates + np.log(wall_mm[:, None] / 100 / _OUTLIER_RATE_MM_YR)
    return special.softmax(-((log_ratio / _OUTLIER_LOG_RATE_SD) ** 2) / 2, axis=1)

"""Every parameter of the model, with its prior. docs/methods/growth.md gives their meanings and grounds."""

import numpy as np

from ...core.settings import Growth
from ..readings import Readings
from .biases import BIAS_SHARE
from .fitting import LogNormal, Normal, Prior, Share

# Strays: their kind of depth, their median rate in mm/yr, the standard deviation of its log, and their share.
STRAYS = {
    "young_slow": ("young", 0.3, 0.35, Share(1e-3, 30)),
    "young_fast": ("young", 0.6, 0.35, Share(6e-4, 20)),
    "young_fastest": ("young", 1.2, 0.35, Share(2e-4, 20)),
    "old_idle": ("old", 0.02, 1.0, Share(1e-2, 100)),
    "old_slow": ("old", 0.25, 0.35, Share(2e-3, 40)),
    "old_fast": ("old", 0.5, 0.35, Share(1e-3, 40)),
}
# The search begins with poor tools and short stretches. Otherwise it can stall with noise or misses taken for growth,
# or with the whole line as one stretch.
FIRST_Z = {"rising_scatter": 1.5, "age_yr": -1.5, "stretch_m": -1.0, "missed_odds": 3.0}
LEVEL_LOG_SD = 1.0
_LEAST_GUESS_MM_YR, _LEAST_EXPONENT_COV = 0.01, 1e-3


def priors_of(readings: Readings, growth: Growth) -> dict[str, Prior]:
    bias_sd_pct = BIAS_SHARE * float(np.mean(readings.usual_sd_pct))
    return {
        # Of each population.
        "level_mm_yr": LogNormal(
            0.7 * max(growth.depth_rate_mm_yr.mean, _LEAST_GUESS_MM_YR), LEVEL_LOG_SD, is_long_tailed=True
        ),
        "dormant_stretches": Share(0.2, 3),
        "start_pct": LogNormal(12.0, 1.2),
        "start_cov": LogNormal(0.5, 0.4),
        "age_yr": LogNormal(12.0, 0.7),
        # Of the line.
        "stretch_m": LogNormal(15.0, 1.0),
        "colony_factor": LogNormal(1.0, 0.5),
        "colony_spread": LogNormal(0.6, 0.4),
        "lone_spread": LogNormal(0.4, 0.6),
        "odd_stretches": Share(0.02, 20),
        "young_colonies": Share(2e-3, 20),
        "depth_spread": LogNormal(0.2, 0.6),
        "age_cov": LogNormal(0.3, 0.5),
        "pit_spread": LogNormal(0.3, 0.4),
        "dormant_pits": Share(0.15, 3),
        **{name: share for name, (*_, share) in STRAYS.items()},
        "exponent": LogNormal(growth.power_n.mean, max(growth.power_n.cov, _LEAST_EXPONENT_COV)),
        # Of the tools.
        "bias_pct": Normal(0.0, bias_sd_pct, is_long_tailed=True),
        "scatter": LogNormal(1.0, 0.15, is_long_tailed=True),
        "rising_scatter": LogNormal(0.2, 1.0),
        "own_scatter": LogNormal(1.0, 0.1, is_long_tailed=True),
        "tail_start": Share(0.7, 4),
        "detected_pct": LogNormal(4.0, 0.6, is_long_tailed=True),
        "missed_if_silent": LogNormal(10.0, 2.0),
        "missed_odds": LogNormal(0.02, 1.0, is_long_tailed=True),
        "missed_here": LogNormal(1.0, 0.5, is_long_tailed=True),
    }

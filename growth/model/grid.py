"""The grid of present depths and rates on which each defect's distribution is worked out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...core.arrays import Floats
from ...core.compute.threads import cached_property
from ..laws import power_law_depth_before, power_law_through
from ..readings import Readings

_DEEPEST_PCT = 108.0
_FASTEST_PCT_YR = 50.0
# The log of the rate plus this is evenly spaced, which gives slow rates no more cells than the runs can tell apart.
RATE_OFFSET_PCT_YR = 0.5
# The steps for a tool of ±10% of wall. A more precise one gets finer steps, by up to _FINEST times.
_USUAL_SD_PCT, _ROOT_DEPTH_STEP, _RATES, _FINEST = 7.8, 0.3, 32, 3.0


@dataclass(frozen=True)
class Grid:
    """Depths are evenly spaced in their root. Rates begin at 0, and `log_rates`, with the offset, are evenly spaced."""

    depth_pct: Floats
    log_rates: Floats
    root_depth_step: float
    log_rate_step: float

    @classmethod
    def resolving(cls, readings: Readings) -> Self:
        fineness = np.clip(np.sqrt(_USUAL_SD_PCT / readings.usual_sd_pct.min()), 1.0, _FINEST)
        root_step = _ROOT_DEPTH_STEP / fineness
        roots = np.arange(root_step / 2, np.sqrt(_DEEPEST_PCT) + root_step / 2, root_step)
        # The compiled loops add sixteen rates at a time.
        count = 16 * round(_RATES * fineness / 16)
        log_rates, log_step = np.linspace(np.log(RATE_OFFSET_PCT_YR), np.log(_FASTEST_PCT_YR), count, retstep=True)
        return cls(roots**2, log_rates, root_step, float(log_step))

    @cached_property
    def rate_pct_yr(self) -> Floats:
        return RATE_OFFSET_PCT_YR * np.expm1(self.log_rates - self.log_rates[0])

    @cached_property
    def rate_edges_pct_yr(self) -> Floats:
        """Between each rate and the next."""
        return np.exp(self.log_rates[:-1] + self.log_rate_step / 2) - RATE_OFFSET_PCT_YR

    @cached_property
    def fine_depth_pct(self) -> Floats:
        """From 0 to past the deepest. An earlier run's likelihoods are worked out at these, and interpolated."""
        return np.linspace(0, len(self.depth_pct) * self.root_depth_step, 2 * len(self.depth_pct) + 2) ** 2

    @cached_property
    def shape(self) -> tuple[int, int]:
        return len(self.depth_pct), len(self.rate_pct_yr)

    @cached_property
    def depth_step_pct(self) -> Floats:
        return 2 * self.root_depth_step * np.sqrt(self.depth_pct)

    def depth_before_pct(self, before_yr: float, exponent: float | None, oldest_yr: float) -> Floats:
        """Each cell's depth so many years ago, flattened. With no exponent, the law is linear."""
        depth_pct = self.depth_pct[:, None]
        if exponent is None:
            return np.maximum(depth_pct - self.rate_pct_yr * before_yr, 0).ravel()
        age_yr, exponents = power_law_through(depth_pct, self.rate_pct_yr, exponent, oldest_yr)
        return power_law_depth_before(depth_pct, age_yr, exponents, before_yr).ravel()

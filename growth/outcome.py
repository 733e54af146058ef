"""What a method of estimating growth gives, and the columns of `defects` that follow from it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..core.tables.growth import RATE_PERCENTILES
from .distribution import SCORES, DepthAndRate
from .laws import power_law_through
from .readings import Readings

SETTINGS_CHOOSE = "The settings choose this law."
# The exponent of a defect that does not grow, which keeps its law defined.
_LEAST_EXPONENT = 1e-3
_MOST_CORRELATION = 0.9


@dataclass(frozen=True)
class Outcome:
    """`by_law` has both laws, and `source` is each defect's `rate_source`.

    The probabilities start `added_pct` deeper than the expected depth.
    `power_columns` replace those that would follow from each defect's depth and rate under the power law.
    """

    law: str
    reason: str
    by_law: dict[str, DepthAndRate]
    source: np.ndarray | pd.api.extensions.ExtensionArray
    exponent: float
    exponent_sd: float
    power_columns: dict[str, float] = field(default_factory=dict)
    log_evidence: float = np.nan
    tool_fits: pd.DataFrame = field(default_factory=pd.DataFrame)
    has_converged: bool = True
    added_pct: float = 0.0

    def columns(self, readings: Readings, oldest_yr: float) -> dict[str, np.ndarray | float | str]:
        chosen, power = self.by_law[self.law], self.by_law["power"]
        # What may be very fast, though probably slow, can have a mean above its 95th percentile.
        rates_mm_yr = np.maximum(chosen.rates_mm_yr, np.outer(chosen.rate_mm_yr, SCORES > 0))
        depth_mm = readings.as_mm(np.clip(power.depth_pct, 0.1, 100))
        age_yr, exponent = power_law_through(depth_mm, power.rate_mm_yr, self.exponent, oldest_yr)
        exponent = np.maximum(exponent, _LEAST_EXPONENT)
        return {
            "rate_source": self.source,
            "depth_expected_pct": np.clip(chosen.depth_pct, 0, 100),
            "depth_expected_sd_pct": chosen.depth_sd_pct,
            "depth_now_pct": np.clip(chosen.depth_pct + self.added_pct, 0, 100),
            "depth_now_sd_pct": chosen.tail_sd_pct,
            "depth_rate_correlation": np.clip(chosen.pct_per_z / chosen.tail_sd_pct, 0, _MOST_CORRELATION),
            "rate_mm_yr": chosen.rate_mm_yr,
            **dict(zip(RATE_PERCENTILES, rates_mm_yr.T, strict=True)),
            "rate_cov": chosen.rate_sd_mm_yr / np.where(chosen.rate_mm_yr > 1e-6, chosen.rate_mm_yr, np.inf),
            "linear_rate_mm_yr": self.by_law["linear"].rate_mm_yr,
            "power_k": depth_mm / age_yr**exponent,
            "power_n": exponent,
            "power_age_yr": age_yr,
            "rate_factor": 1.0,
            **self.power_columns,
        }

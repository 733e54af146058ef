"""The two laws of growth in depth, as functions from arrays to arrays.

Linear: depth(T) = depth + rate·T. Power: depth(t) = k·(t − t0)^n, where t − t0 is the defect's age.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats

# Gomes and Beck's exponent for pits in buried pipe. Two or three noisy readings cannot fix a defect's own.
POWER_EXPONENT = 0.762


def power_law_age_yr(depth_mm: ArrayLike, rate_mm_yr: ArrayLike, span_yr: ArrayLike, exponent: float) -> Floats:
    """The age at which a power law reaches `depth_mm` with the mean slope `rate_mm_yr` over its last `span_yr`.

    From d·(1 − (1 − Δ/age)^n) = r·Δ. If the slope explains all the depth in less than the span, the age is d/r.
    All arguments must be above 0.
    """
    life_yr = np.asarray(depth_mm, dtype=float) / rate_mm_yr
    span_yr = np.minimum(span_yr, life_yr)
    return span_yr / (1 - (1 - span_yr / life_yr) ** (1 / exponent))


def years_at_present_rate(years: ArrayLike, age_yr: ArrayLike, exponent: ArrayLike) -> Floats:
    """The growth over the next `years`, divided by the rate now: (age/n)·((1 + T/age)^n − 1). It is T for n = 1."""
    age_yr = np.asarray(age_yr, dtype=float)
    return age_yr / exponent * np.expm1(exponent * np.log1p(years / age_yr))

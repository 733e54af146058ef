"""The two laws of growth in depth, as functions from arrays to arrays.

Linear: depth(T) = depth + rate·T. Power: depth(t) = k·(t − t0)^n, where t − t0 is the defect's age.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats

# Gomes and Beck's t0: the time from laying the pipe until pits begin.
INITIATION_YR = 2.88
LONGEST_AGE_YR = 200.0
# Keeps the laws defined for a depth or a rate of 0.
_TINY = 1e-9


def power_law_through(
    depth: ArrayLike, rate_per_yr: ArrayLike, exponent: float, oldest_yr: float = LONGEST_AGE_YR
) -> tuple[Floats, Floats]:
    """The age and exponent of the power law that has this depth and rate now, from rate = n·depth/age.

    A defect that is too slow for its depth would be older than `oldest_yr`. It is that old, with a lower exponent.
    """
    share_per_yr = np.maximum(rate_per_yr, _TINY) / np.maximum(depth, _TINY)
    age_yr = np.minimum(exponent / share_per_yr, oldest_yr)
    return age_yr, share_per_yr * age_yr


def power_law_depth_before(depth: ArrayLike, age_yr: ArrayLike, exponent: ArrayLike, before_yr: float) -> Floats:
    """The depth so many years ago: depth·(1 − before/age)^n, and 0 before the defect began."""
    return np.asarray(depth) * np.maximum(1 - before_yr / np.asarray(age_yr), 0) ** np.asarray(exponent)


def years_at_present_rate(years: ArrayLike, age_yr: ArrayLike, exponent: ArrayLike) -> Floats:
    """The growth over the next `years`, divided by the rate now: (age/n)·((1 + T/age)^n − 1). It is T for n = 1."""
    age_yr = np.asarray(age_yr, dtype=float)
    return age_yr / exponent * np.expm1(exponent * np.log1p(years / age_yr))

"""The Weibull life of pipe that cannot be inspected: Elsayed and Bea's historical approach."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ...core.arrays import Floats

_SHAPES = (0.1, 20.0)


def weibull_hazard_per_yr(age_years: ArrayLike, shape: float, scale_years: float) -> Floats:
    """The hazard of a Weibull life: (α/η)·(t/η)^(α − 1).

    Args:
        age_years: t, the pipe's age, years.
        shape: α. Above 1, the hazard rises with age.
        scale_years: η, the age by which 63% have failed, years.

    Returns:
        The rate of failure given survival, per year.

    Source:
        Elsayed and Bea, PIMPIS Progress Report 1 (1997), eq. 28, which writes it with the rate 1/η.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return shape / scale_years * np.divide(age_years, scale_years) ** (shape - 1.0)


def weibull_accumulated(age_years: ArrayLike, years: ArrayLike, shape: ArrayLike, scale_years: ArrayLike) -> Floats:
    """The hazard's integral H over so many years from an age. The chance to fail in them is 1 − exp(−H)."""
    before, after = (np.power(np.divide(age, scale_years), shape) for age in (age_years, np.add(age_years, years)))
    return after - before


@dataclass(frozen=True)
class WeibullFit:
    """`covariance` is that of ln shape and ln scale, from the observed information."""

    shape: float
    scale_years: float
    covariance: Floats

    def log_hazard_sd(self, age_years: ArrayLike) -> Floats:
        """The standard error of the hazard's logarithm."""
        by_shape = 1 + self.shape * np.log(np.maximum(age_years, 1e-9) / self.scale_years)
        slopes = np.stack([by_shape, np.full_like(by_shape, -self.shape)], axis=-1)
        return np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=-1))


def fit_weibull(age_years: ArrayLike, has_failed: ArrayLike, count: ArrayLike = 1.0) -> WeibullFit:
    """Fits a Weibull life to failures and survivors.

    Args:
        age_years: Each record's age at its failure, or else now, years.
        has_failed: Whether it has failed.
        count: How many pieces of pipe it stands for.

    Returns:
        The shape, the scale in years, and their covariance.

    Raises:
        ValueError: With the cause, if the records do not settle a shape.

    Source:
        Maximum likelihood with right censoring: a survivor's life is known only to exceed its age.
    """
    ages, failed, counts = np.broadcast_arrays(np.asarray(age_years, float), np.asarray(has_failed, bool), count)
    if (ages[failed] <= 0).any():
        raise ValueError("a failure needs an age above 0")
    ages, failed, counts = (values[(ages > 0) & (counts > 0)] for values in (ages, failed, counts))
    if len(np.unique(ages[failed])) < 2:
        raise ValueError("a fit needs failures at two or more different ages")
    logs, failures = np.log(ages / ages.max()), counts[failed].sum()

    def score(shape: float) -> float:
        """The likelihood's slope, with the scale at its best for this shape."""
        exposure = counts * np.exp(shape * logs)
        return 1 / shape + counts[failed] @ logs[failed] / failures - exposure @ logs / exposure.sum()

    if score(_SHAPES[0]) < 0 or score(_SHAPES[1]) > 0:
        raise ValueError("the ages at failure are too alike, or too far apart, for a Weibull life")
    shape = optimize.brentq(score, *_SHAPES)
    log_scale = np.log(counts @ np.exp(shape * logs) / failures) / shape
    z = shape * (logs - log_scale)
    exposure = counts * np.exp(z)
    across = -shape * exposure @ z
    information = [[failures + exposure @ z**2, across], [across, shape**2 * failures]]
    return WeibullFit(shape, float(ages.max() * np.exp(log_scale)), np.linalg.inv(information))

"""Random variables, stated as engineers state them: a family, a mean and a coefficient of variation."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .arrays import Floats

Family = Literal[
    "fixed", "normal", "lognormal", "gumbel", "weibull", "gamma", "uniform", "inverse_gaussian", "student_t"
]
_TABLED_Z_VALUES = np.linspace(-9.5, 9.5, 381)


@dataclass(frozen=True)
class Distribution:
    """A random variable. `gumbel` is that of maxima, `weibull` has two parameters, and `dof` is for `student_t`."""

    family: Family
    mean: float
    cov: float = 0.0
    dof: float | None = None

    @classmethod
    def weibull(cls, shape: float, scale: float) -> Self:
        first, second = special.gamma([1 + 1 / shape, 1 + 2 / shape])
        return cls("weibull", float(scale * first), float(np.sqrt(second / first**2 - 1)))

    def times(self, nominal: float) -> Self:
        """This factor on a nominal value."""
        return replace(self, mean=self.mean * nominal)

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed" or self.cov == 0 or self.mean == 0

    def at_standard_normal(self, score: ArrayLike) -> Floats:
        """The values that are as rare as these z-values, exact far into both tails."""
        score = np.asarray(score, dtype=float)
        if self.is_fixed:
            return np.full(score.shape, float(self.mean))
        return self.mean * _with_unit_mean(self.family, self.cov, self.dof, score)

    def quadrature(self, lowest_score: float, highest_score: float, step: float) -> tuple[Floats, Floats]:
        """Rising nodes and their weights, evenly spaced in z-value. One node if fixed."""
        if self.is_fixed:
            return np.array([float(self.mean)]), np.ones(1)
        scores = np.arange(lowest_score, highest_score + step / 2, step)
        weights = np.exp(-(scores**2) / 2)
        return self.at_standard_normal(scores), weights / weights.sum()


def _with_unit_mean(family: Family, cov: float, dof: float | None, z_value: Floats) -> Floats:
    if family == "normal":
        return 1 + cov * z_value
    if family == "lognormal":
        return np.exp(np.sqrt(np.log1p(cov**2)) * z_value) / np.hypot(1, cov)
    if family == "uniform":
        return 1 + cov * np.sqrt(3) * special.erf(z_value / np.sqrt(2))
    if family == "gumbel":
        return 1 - cov * np.sqrt(6) / np.pi * (np.euler_gamma + np.log(-special.log_ndtr(np.minimum(z_value, 35))))
    if family == "weibull":
        shape = _weibull_shape(cov)
        return (-special.log_ndtr(-z_value)) ** (1 / shape) / special.gamma(1 + 1 / shape)
    return _tabled(family, cov, dof)(np.clip(z_value, _TABLED_Z_VALUES[0], _TABLED_Z_VALUES[-1]))


@lru_cache(maxsize=128)
def _weibull_shape(cov: float) -> float:
    from scipy import optimize

    return optimize.brentq(
        lambda k: special.gammaln(1 + 2 / k) - 2 * special.gammaln(1 + 1 / k) - np.log1p(cov**2), 0.05, 1e6
    )


@lru_cache(maxsize=128)
def _tabled(family: Family, cov: float, dof: float | None) -> Any:
    """These families have no closed quantile, and SciPy's search for one is too slow for a million samples."""
    # Imported here, as they take a second, and reading the settings needs neither.
    from scipy import interpolate, stats

    if family == "inverse_gaussian":
        # That search fails in this law's tails. So the z_values are found for values that span them.
        law, values = stats.invgauss(cov**2, scale=cov**-2), np.exp(2 * np.arcsinh(cov * np.linspace(-5.5, 5.5, 2001)))
        below = law.logcdf(values) < np.log(0.5)
        z_values = np.append(
            special.ndtri_exp(law.logcdf(values[below])), -special.ndtri_exp(law.logsf(values[~below]))
        )
        return interpolate.PchipInterpolator(z_values, values)
    if family == "gamma":
        law = stats.gamma(cov**-2, scale=cov**2)
    elif dof and dof > 2:
        law = stats.t(dof, 1, cov * np.sqrt(1 - 2 / dof))
    else:
        raise ValueError("student_t needs a dof above 2")
    tail = special.ndtr(-np.abs(_TABLED_Z_VALUES))
    return interpolate.PchipInterpolator(_TABLED_Z_VALUES, np.where(_TABLED_Z_VALUES < 0, law.ppf(tail), law.isf(tail)))


def sizing_sd(tolerance: ArrayLike, certainty: float) -> Floats:
    """Standard deviation of a normal error that lies within ±tolerance with the given certainty."""
    return np.asarray(tolerance, dtype=float) / special.ndtri(0.5 + certainty / 2)

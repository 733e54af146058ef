"""Random variables, stated as engineers state them: a family, a mean and a coefficient of variation."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from .arrays import Floats

Family = Literal["fixed", "normal", "lognormal", "gumbel", "weibull"]


@dataclass(frozen=True)
class Distribution:
    """A random variable. `gumbel` is that of maxima, and `weibull` has two parameters."""

    family: Family
    mean: float
    cov: float = 0.0

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed" or self.cov == 0 or self.mean == 0

    def at_standard_normal(self, score: ArrayLike) -> Floats:
        """The values that are as rare as these standard normal scores, exact far into both tails."""
        score = np.asarray(score, dtype=float)
        if self.is_fixed:
            return np.full(score.shape, float(self.mean))
        law, tail = self._scipy(), special.ndtr(-np.abs(score))
        return np.where(score < 0, law.ppf(tail), law.isf(tail))

    def quadrature(self, lowest_score: float, highest_score: float, step: float) -> tuple[Floats, Floats]:
        """Rising nodes and their weights, evenly spaced in standard normal score. One node if fixed."""
        if self.is_fixed:
            return np.array([float(self.mean)]), np.ones(1)
        scores = np.arange(lowest_score, highest_score + step / 2, step)
        weights = np.exp(-(scores**2) / 2)
        return self.at_standard_normal(scores), weights / weights.sum()

    def _scipy(self) -> Any:
        sd = self.mean * self.cov
        if self.family == "normal":
            return stats.norm(self.mean, sd)
        if self.family == "lognormal":
            return stats.lognorm(np.sqrt(np.log1p(self.cov**2)), scale=self.mean / np.hypot(1, self.cov))
        if self.family == "gumbel":
            scale = sd * np.sqrt(6) / np.pi
            return stats.gumbel_r(self.mean - np.euler_gamma * scale, scale)
        shape = optimize.brentq(
            lambda k: special.gammaln(1 + 2 / k) - 2 * special.gammaln(1 + 1 / k) - np.log1p(self.cov**2), 0.05, 1e6
        )
        return stats.weibull_min(shape, scale=self.mean / special.gamma(1 + 1 / shape))


def sizing_sd(tolerance: ArrayLike, certainty: float) -> Floats:
    """Standard deviation of a normal error that lies within ±tolerance with the given certainty."""
    return np.asarray(tolerance, dtype=float) / special.ndtri(0.5 + certainty / 2)

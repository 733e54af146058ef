"""Finds the most probable values of a model's parameters, with SciPy's BFGS.

A model is made of small tables, each a function of a few parameters. It gives its log likelihood and the derivative of
that by each entry of each table. The chain rule and finite differences of the tables do the rest, so a table's formula
can be changed without writing any derivative.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import optimize, special

from ...core.arrays import Floats

# A prior's name, and then what it is of, such as a run or a population.
Key = tuple[str | int, ...]
Value = Callable[..., float]
TableOf = Callable[[Value], Floats]
Likelihood = Callable[[list[Floats]], tuple[float, list[Floats]]]

_STEP, _MOST_STEPS = 1e-7, 400
# The search ends when so many steps together gain this little log probability.
_LEVEL_STEPS, _LEVEL_GAIN = 3, 1e-3
# In log probability. A parameter that is off by half a standard error costs an eighth.
_MOST_SHORTFALL = 0.125
# The search is not exact enough to show a smaller one.
_LEAST_VARIANCE_SHARE = 0.01
_STUDENT_FREEDOM, _FARTHEST_LOG = 3.0, 7.0


class Prior(Protocol):
    """A parameter is fitted as z, which is 0 at its prior's middle and has about that prior's spread as its unit."""

    def value(self, z: float) -> float: ...

    def penalty(self, z: float) -> float: ...


@dataclass(frozen=True)
class Normal:
    """Student's t with three degrees of freedom if it `is_long_tailed`."""

    middle: float
    sd: float
    is_long_tailed: bool = False

    def value(self, z: float) -> float:
        return self.middle + self.sd * z

    def penalty(self, z: float) -> float:
        return (_STUDENT_FREEDOM + 1) * np.log1p(z**2 / _STUDENT_FREEDOM) / 2 if self.is_long_tailed else z**2 / 2


class LogNormal(Normal):
    """`middle` is the median, and `sd` that of the logarithm."""

    def value(self, z: float) -> float:
        return self.middle * np.exp(_FARTHEST_LOG * np.tanh(self.sd * z / _FARTHEST_LOG))


@dataclass(frozen=True)
class Share:
    """A beta prior, worth as much as so many `cases`.

    Its logit is fitted. The peak is then the posterior's mean, so a share that a line cannot rule out is never 0.
    """

    middle: float
    cases: float

    def value(self, z: float) -> float:
        return special.expit(self._logit(z))

    def penalty(self, z: float) -> float:
        return self.cases * (np.logaddexp(0, self._logit(z)) - self.middle * self._logit(z))

    def _logit(self, z: float) -> float:
        return special.logit(self.middle) + z / np.sqrt(max(self.cases * self.middle * (1 - self.middle), 0.04))


@dataclass(frozen=True)
class Fit:
    """`covariance` is BFGS's rough estimate, for `z` in its order. It serves only to start a further fit."""

    priors: Mapping[str, Prior]
    z: dict[Key, float]
    covariance: Floats
    log_probability: float
    has_converged: bool

    def value(self, name: str, *of: str | int) -> float:
        """One that was not fitted is at its prior's middle."""
        return self.priors[name].value(self.z.get((name, *of), 0.0))


def fit(
    tables: Sequence[TableOf],
    likelihood: Likelihood,
    priors: Mapping[str, Prior],
    first_z: Mapping[str, float],
    start: Fit | None = None,
) -> Fit:
    """The parameters are those that the tables ask for. They include those of `start`."""
    objective = Objective(tables, likelihood, priors, list(start.z) if start else [])
    z, covariance = np.array([first_z.get(str(key[0]), 0.0) for key in objective.keys]), np.eye(len(objective.keys))
    if start:
        known = len(start.z)
        z[:known], covariance[:known, :known] = list(start.z.values()), _positive(start.covariance)
    heights: list[float] = []

    def stop_when_level(intermediate_result: optimize.OptimizeResult) -> None:
        heights.append(intermediate_result.fun)
        if len(heights) > _LEVEL_STEPS and heights[-_LEVEL_STEPS - 1] - heights[-1] < _LEVEL_GAIN:
            raise StopIteration

    options = {"gtol": _LEVEL_GAIN, "maxiter": _MOST_STEPS, "hess_inv0": covariance}
    found = optimize.minimize(objective, z, method="BFGS", jac=True, callback=stop_when_level, options=options)
    has_converged = len(heights) < _MOST_STEPS and found.jac @ found.hess_inv @ found.jac / 2 < _MOST_SHORTFALL
    values = dict(zip(objective.keys, found.x, strict=True))
    return Fit(priors, values, found.hess_inv, -found.fun, bool(has_converged))


def share_of_prior_sd(found: Fit, name: str, tables: Sequence[TableOf], likelihood: Likelihood) -> float:
    """For a normal or lognormal prior. A parameter follows a shift of its prior by its share of the variance."""
    prior, key = found.priors[name], (name,)
    assert isinstance(prior, Normal)
    priors = {**found.priors, name: replace(prior, middle=prior.value(1.0))}
    shifted = fit(tables, likelihood, priors, {}, replace(found, z=found.z | {key: found.z[key] - 1}))
    return float(np.sqrt(np.clip(1 + shifted.z[key] - found.z[key], _LEAST_VARIANCE_SHARE, 1)))


class Objective:
    """Minus the log posterior and its gradient, as a function of z."""

    def __init__(
        self, tables: Sequence[TableOf], likelihood: Likelihood, priors: Mapping[str, Prior], first: list[Key]
    ) -> None:
        self._tables, self._likelihood = tables, likelihood
        self._asked = [_asked_by(table, priors) for table in tables]
        self.keys = list(dict.fromkeys([*first, *(key for keys in self._asked for key in keys)]))
        self._priors = [priors[str(key[0])] for key in self.keys]

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        values, moved = (
            {key: prior.value(one) for key, prior, one in zip(self.keys, self._priors, at, strict=True)}
            for at in (z, z + _STEP)
        )
        penalty, moved_penalty = (
            np.array([prior.penalty(one) for prior, one in zip(self._priors, at, strict=True)]) for at in (z, z + _STEP)
        )
        tables = [table(_reader(values)) for table in self._tables]
        log_likelihood, slopes = self._likelihood(tables)
        gain = dict.fromkeys(self.keys, 0.0)
        for table_of, keys, table, slope in zip(self._tables, self._asked, tables, slopes, strict=True):
            for key in keys:
                gain[key] += np.vdot(slope, table_of(_reader(values | {key: moved[key]})) - table)
        return penalty.sum() - log_likelihood, (moved_penalty - penalty - list(gain.values())) / _STEP


def _reader(values: Mapping[Key, float]) -> Value:
    return lambda *key: values[key]


def _asked_by(table: TableOf, priors: Mapping[str, Prior]) -> list[Key]:
    asked: dict[Key, float] = {}
    table(lambda name, *of: asked.setdefault((name, *of), priors[name].value(0.0)))
    return list(asked)


def _positive(covariance: Floats) -> Floats:
    """Rounding can leave BFGS's matrix just short of what SciPy takes for a start."""
    variances, axes = np.linalg.eigh(covariance)
    mended = axes * np.clip(variances, 1e-8, 10) @ axes.T
    return (mended + mended.T) / 2

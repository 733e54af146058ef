"""Finds the most probable values of a line's parameters, from each defect's likelihood and its gradient."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ...core.arrays import Floats

Values = dict[str, Floats]
# The log likelihood of all defects, and by parameter the gradient of each defect's: one row for each defect.
Likelihood = Callable[[Values], tuple[float, Values]]

_MOST_STEPS, _MOST_HALVINGS = 40, 5
# In log probability. A parameter that is off by half a standard error costs an eighth.
_SETTLED = 0.1
_LONGEST_STEP_SDS = 2.0
_REMEMBERED_STEPS, _LEAST_SHARE = 8, 0.2
_HEAVY_TAIL_FREEDOM = 3.0


@dataclass(frozen=True)
class Prior:
    """Independent normal priors within limits, for a vector of parameters. Student's t if `is_heavy_tailed`."""

    mean: ArrayLike
    sd: ArrayLike
    least: ArrayLike = -np.inf
    most: ArrayLike = np.inf
    is_heavy_tailed: bool = False


@dataclass(frozen=True)
class Fit:
    """`places` says where each parameter stands in `covariance`."""

    values: Values
    log_probability: float
    covariance: Floats
    places: dict[str, slice]

    def sd(self, name: str) -> Floats:
        return np.sqrt(np.diag(self.covariance)[self.places[name]])


def fit(likelihood: Likelihood, priors: Mapping[str, Prior], start: Values) -> Fit:
    """Newton's method, with the scatter of the defects' gradients for the curvature. What `start` lacks is its mean."""
    parts = [
        np.broadcast_arrays(np.atleast_1d(prior.mean), prior.sd, prior.least, prior.most, prior.is_heavy_tailed)
        for prior in priors.values()
    ]
    mean, sd, least, most, is_heavy = np.concatenate(parts, axis=1, dtype=float)
    ends = np.cumsum([len(part[0]) for part in parts])
    places = {name: slice(end - len(part[0]), end) for name, part, end in zip(priors, parts, ends, strict=True)}

    def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
        log_likelihood, by_name = likelihood({name: point[place] for name, place in places.items()})
        gradients = np.column_stack([by_name[name] for name in priors])
        squares = ((point - mean) / sd) ** 2
        freedom = _HEAVY_TAIL_FREEDOM
        penalty = np.where(is_heavy, (freedom + 1) * np.log1p(squares / freedom), squares).sum() / 2
        pull = np.where(is_heavy, (freedom + 1) / (freedom + squares), 1) / sd**2
        gradient = gradients.sum(axis=0) - pull * (point - mean)
        centred = gradients - gradients.mean(axis=0)
        return log_likelihood - penalty, gradient, centred.T @ centred + np.diag(pull)

    point = np.clip(np.concatenate([start.get(name, mean[place]) for name, place in places.items()]), least, most)
    height, gradient, curvature = evaluate(point)
    secants: list[tuple[Floats, Floats]] = []
    for _ in range(_MOST_STEPS):
        step = _step_within(gradient, _corrected(curvature, secants), least - point, most - point)
        if gradient @ step < 2 * _SETTLED:
            break
        step /= max(1.0, np.abs(step / sd).max() / _LONGEST_STEP_SDS)
        for _ in range(_MOST_HALVINGS):
            if (trial := evaluate(point + step))[0] > height:
                break
            step /= 3
        else:
            break
        secants.append((step, gradient - trial[1]))
        point, (height, gradient, curvature) = point + step, trial
    return Fit(
        {name: point[place] for name, place in places.items()}, height, np.linalg.inv(curvature).astype(float), places
    )


def _corrected(curvature: Floats, secants: list[tuple[Floats, Floats]]) -> Floats:
    """By how the gradient fell over the last few steps, with the damped BFGS update."""
    for step, fall in secants[-_REMEMBERED_STEPS:]:
        expected = curvature @ step
        share = step @ fall / (step @ expected)
        trust = 1.0 if share >= _LEAST_SHARE else (1 - _LEAST_SHARE) / (1 - share)
        damped = trust * fall + (1 - trust) * expected
        curvature = (
            curvature + np.outer(damped, damped) / (step @ damped) - np.outer(expected, expected) / (step @ expected)
        )
    return curvature


def _step_within(gradient: Floats, curvature: Floats, lowest: Floats, highest: Floats) -> Floats:
    """The Newton step, held within limits."""
    root = np.linalg.cholesky(curvature)
    return optimize.lsq_linear(root.T, np.linalg.solve(root, gradient), (lowest, highest), method="bvls").x

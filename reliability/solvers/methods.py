"""The probability that any limit state fails: by Monte Carlo, by importance sampling, and by FORM."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ...core.arrays import Floats, Mask
from .design_points import FARTHEST_Z, SurfacePoints, find_surface_points
from .limit_state import LimitState, Values

_SAMPLES_PER_BATCH = 50_000
_CONFIDENCE = 0.95
_SHARE_AT_MEDIAN, _MOST_CENTRES = 0.1, 8
_FARTHEST_OF_INTEREST = 8.0
_FORM_TOLERANCE, _CLEAR_ERRORS = 0.2, 3.0
_SHARE_OF_SD = 1e-3
Events = Callable[[Values], Mapping[str, Mask]]


@dataclass(frozen=True)
class Estimate:
    """If no sample failed, `pf` is not 0 but its upper bound at 95% confidence, and `is_upper_bound` is true.

    `parts` has the probability of each further event that was asked for, or NaN if no sample fell in it.
    """

    pf: float
    standard_error: float
    samples: int
    failures: int
    parts: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_upper_bound(self) -> bool:
        return self.failures == 0


@dataclass(frozen=True)
class DesignPoint:
    """A likeliest way to fail. The `importance` factors α² of the random variables add up to 1."""

    beta: float
    values: Mapping[str, float]
    importance: Mapping[str, float]


@dataclass(frozen=True)
class Form:
    """`beta`, `pf` and `importance` are those of the nearest design point; NaN and empty if none was found.

    `warning_kinds` has a label for each of the `warnings`.
    """

    design_points: tuple[DesignPoint, ...]
    warnings: tuple[str, ...]
    sampled: Estimate | None
    warning_kinds: tuple[str, ...] = ()

    @property
    def beta(self) -> float:
        return self.design_points[0].beta if self.design_points else np.nan

    @property
    def pf(self) -> float:
        return float(special.ndtr(-self.beta))

    @property
    def importance(self) -> Mapping[str, float]:
        return self.design_points[0].importance if self.design_points else {}


def monte_carlo(
    limit_state: LimitState, samples: int = 1_000_000, seed: int = 0, events: Events | None = None
) -> Estimate:
    """The share of plain samples that fail. One seed gives the same samples for every margin."""
    return _estimate(limit_state, np.zeros((len(limit_state.random_names), 1)), np.ones(1), samples, seed, events)


def importance_sampling(
    limit_state: LimitState,
    samples: int = 100_000,
    seed: int = 0,
    events: Events | None = None,
    points: SurfacePoints | None = None,
) -> Estimate:
    """Samples about every design point, so that the error hardly depends on how rare a failure is.

    A tenth of the samples are plain ones, in case the search missed a way to fail.
    """
    points = points or find_surface_points(limit_state)
    if points.median_fails or not len(points.distances):
        return monte_carlo(limit_state, samples, seed, events)
    centres, likelihood = points.scores[:, :_MOST_CENTRES], special.log_ndtr(-points.distances[:_MOST_CENTRES])
    # The likeliest point gets most, and each of the others enough to be measured.
    shares = (1 - _SHARE_AT_MEDIAN) * (0.7 * special.softmax(likelihood) + 0.3 / len(likelihood))
    centres = np.column_stack([np.zeros(len(centres)), centres])
    return _estimate(limit_state, centres, np.append(_SHARE_AT_MEDIAN, shares), samples, seed, events)


def form(limit_state: LimitState, check: Estimate | int | None = 20_000, points: SurfacePoints | None = None) -> Form:
    """The first-order reliability method, with a warning wherever its single design point may mislead.

    `check` is an estimate by sampling to compare with, or the number of importance samples to make one from.
    """
    points = points or find_surface_points(limit_state)
    sampled = importance_sampling(limit_state, check, points=points) if isinstance(check, int) else check
    usable = np.flatnonzero(~points.is_hidden)
    others = usable[1:][points.is_settled[usable[1:]] & (points.distances[usable[1:]] < _FARTHEST_OF_INTEREST)]
    found = tuple(_design_point(limit_state, points, point) for point in (*usable[:1], *others))
    warnings = {}
    if not found:
        warnings["none_found"] = f"FORM found no design point within a reliability index of ±{FARTHEST_Z:g}."
    elif not points.is_settled[usable[0]]:
        warnings["not_settled"] = "FORM's search ended on a corner or a jump, so its importance factors are rough."
    if len(found) > 1:
        each = "; ".join(f"β = {p.beta:.2f}, mostly {max(p.importance, key=p.importance.__getitem__)}" for p in found)
        warnings["several"] = f"FORM found {len(found)} design points ({each}), and counts only the nearest."
    pf = float(special.ndtr(-found[0].beta)) if found else np.nan
    if sampled is not None and _disagree(pf, sampled):
        warnings["disagrees"] = (
            f"FORM disagrees with sampling: {pf:.2e} against {'at most ' if sampled.is_upper_bound else ''}"
            f"{sampled.pf:.2e} ± {sampled.standard_error:.1e}."
        )
    return Form(found, tuple(warnings.values()), sampled, tuple(warnings))


def mean_value_index(limit_state: LimitState) -> float:
    """The mean-value first-order index of a single margin: its value at the means, over its linearised spread.

    It ignores the distributions' shapes, so it can be far from FORM's. NaN if the margin has no spread.
    """
    means, names = {name: each.mean for name, each in limit_state.variables.items()}, limit_state.random_names
    shifts = _SHARE_OF_SD * np.hstack([np.zeros((len(names), 1)), np.eye(len(names)), -np.eye(len(names))])
    values = {name: np.full(shifts.shape[1], mean) for name, mean in means.items()}
    values |= {
        name: means[name] * (1 + limit_state.variables[name].cov * row) for name, row in zip(names, shifts, strict=True)
    }
    at_means, above, below = np.split(np.asarray(limit_state.margin(values), dtype=float), [1, 1 + len(names)])
    spread = float(np.linalg.norm(above - below)) / (2 * _SHARE_OF_SD)
    return float(at_means[0]) / spread if spread else np.nan


def _disagree(pf: float, sampled: Estimate) -> bool:
    if sampled.is_upper_bound:
        return pf > sampled.pf
    return abs(pf - sampled.pf) > max(_FORM_TOLERANCE * sampled.pf, _CLEAR_ERRORS * sampled.standard_error)


def _design_point(limit_state: LimitState, points: SurfacePoints, point: int) -> DesignPoint:
    distance = float(points.distances[point])
    direction = (
        points.normals[:, point] if points.is_settled[point] or distance == 0 else points.scores[:, point] / distance
    )
    values = limit_state.values_at(points.scores[:, [point]])
    return DesignPoint(
        -distance if points.median_fails else distance,
        {name: float(value[0]) for name, value in values.items()},
        dict(zip(limit_state.random_names, (direction**2).tolist(), strict=True)),
    )


def _estimate(
    limit_state: LimitState, centres: Floats, shares: Floats, samples: int, seed: int, events: Events | None
) -> Estimate:
    if samples < 1:
        raise ValueError("samples must be at least 1")
    total = squares = 0.0
    failures, parts = 0, dict[str, float]()
    for scores in _draws(centres, shares, samples, seed):
        failed = scores[:, limit_state.margins_at(scores).min(axis=0) <= 0]
        # The standard normal density over that of the mixture.
        weights = 1 / (shares @ np.exp(centres.T @ failed - (centres**2).sum(axis=0)[:, None] / 2))
        total, squares, failures = total + weights.sum(), squares + weights @ weights, failures + len(weights)
        for name, holds in (events(limit_state.values_at(failed)) if events else {}).items():
            parts[name] = parts.get(name, 0.0) + weights[holds].sum()
    if not failures:
        bound = -np.expm1(np.log1p(-_CONFIDENCE) / max(samples * shares[0], 1))
        return Estimate(float(bound), float(bound), samples, 0, dict.fromkeys(parts, np.nan))
    pf = min(total / samples, 1.0)
    standard_error = np.sqrt(max(squares / samples - (total / samples) ** 2, 0) / samples)
    parts = {name: float(pf * part / total) or np.nan for name, part in parts.items()}
    return Estimate(float(pf), float(standard_error), samples, failures, parts)


def _draws(centres: Floats, shares: Floats, samples: int, seed: int) -> Iterator[Floats]:
    rng = np.random.default_rng(seed)
    for done in range(0, samples, _SAMPLES_PER_BATCH):
        size = min(_SAMPLES_PER_BATCH, samples - done)
        centre = np.searchsorted(np.cumsum(shares)[:-1], (np.arange(size) + 0.5) / size)
        yield rng.standard_normal((len(centres), size)) + centres[:, centre]

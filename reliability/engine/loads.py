"""Pressure, strength and model error as one random load on a defect.

All three are factors, so their logarithms add. A defect bursts when the load ln(pressure / (error × strength)) reaches
ln(its burst pressure on mean strength / MAOP). Likewise ln(pressure / tensile strength) decides on a rupture.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Self

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ...core.burst_models import BurstModel
from ...core.distributions import Distribution
from ...core.errors import SettingsError
from ...core.settings import Uncertainty

_FARTHEST_Z, _Z_STEP = 9.0, 0.005
_STEPS_PER_SPREAD, _MOST_STEPS, _LEAST_STEP = 96, 8000, 1e-4
_MOST_BURST_LEVELS, _MOST_RUPTURE_LEVELS = 768, 256
_LEAST_SURVIVING = 0.5
_Term = tuple[Floats, Floats]


@dataclass(frozen=True)
class Load:
    """`exceedance[i]` is the probability that the load reaches first + i·step.

    `rupture_share[j, i]` is the share of ruptures among the bursts at level i, if a rupture takes level j. The two
    `*_levels` are the first level and the step. `spread` is about the load's standard deviation.
    """

    first: float
    step: float
    exceedance: Floats
    spread: float
    burst_levels: tuple[float, float] = (0.0, 1.0)
    rupture_levels: tuple[float, float] = (0.0, 1.0)
    rupture_share: Floats | None = None

    def exceeding(self, level: Floats) -> Floats:
        return np.interp((level - self.first) / self.step, np.arange(len(self.exceedance)), self.exceedance)


@dataclass(frozen=True)
class _Lattice:
    """A distribution on whole multiples of a step, from `first` on."""

    first: int
    shares: Floats

    @classmethod
    def of(cls, term: _Term, step: float) -> Self:
        whole, beyond = np.divmod(term[0] / step, 1)
        cell = (whole - whole.min()).astype(int)
        size = cell.max() + 2
        shares = np.bincount(cell, term[1] * (1 - beyond), size) + np.bincount(cell + 1, term[1] * beyond, size)
        return cls(int(whole.min()), shares.astype(float))

    def __add__(self, other: Self) -> Self:
        # Term by term, as a Fourier transform would lose the tail.
        return type(self)(self.first + other.first, np.convolve(self.shares, other.shares))

    def at_most(self, place: float) -> Self:
        shares = self.shares * np.clip(place - self.places[:-1] + 0.5, 0, 1)
        if shares.sum() < _LEAST_SURVIVING:
            raise SettingsError(
                "proven_pressure is so high that most of this pipe would have burst at it.",
                fix="Check its unit, and the pipe. State the least pressure that any part of the line has held.",
            )
        return type(self)(self.first, shares / shares.sum())

    @property
    def places(self) -> np.ndarray:
        return self.first + np.arange(len(self.shares) + 1)

    @property
    def tail(self) -> Floats:
        """The probability of each of `places` or more."""
        return np.append(np.cumsum(self.shares[::-1])[::-1], 0.0)

    def reaching(self, places: np.ndarray) -> Floats:
        return self.tail[np.clip(places - self.first, 0, len(self.shares))]


def strength_of(model: BurstModel, uncertainty: Uncertainty) -> Distribution:
    """The factor on the strength that this model takes."""
    return uncertainty.yield_strength if model.strength_column == "smys_mpa" else uncertainty.tensile_strength


@lru_cache(maxsize=32)
def whole_load(model: BurstModel, uncertainty: Uncertainty, strength_mpa: float, proof: float = np.inf) -> Load:
    """With its ruptures. `strength_mpa` is the specified strength, which matters little.

    `proof` is ln(intact burst pressure on mean strength / a proven pressure). No weaker pipe has survived that.
    """
    pressure, error = _pressure_and_error(model, uncertainty)
    strength, tensile = _strength(model, uncertainty, strength_mpa), _logarithm(uncertainty.tensile_strength, -1)
    step, spread = _step_and_spread(pressure, error, strength)
    # What the two loads have in common, and what each has alone.
    if model.strength_column == "smts_mpa":
        mean = np.array([np.log(uncertainty.tensile_strength.mean)]), np.ones(1)
        parts = [pressure, tensile], [error, mean], [(np.zeros(1), np.ones(1))]
    else:
        parts = [pressure], [error, strength], [tensile]
    common, of_burst, of_rupture = (_sum(terms, step) for terms in parts)
    burst = common + of_burst
    bursts_at = _thinned(burst.places, _MOST_BURST_LEVELS)
    ruptures_at = _thinned((common + of_rupture).places, _MOST_RUPTURE_LEVELS)
    bursting = of_burst.reaching(bursts_at - common.places[:-1, None]) * common.shares[:, None]
    both = of_rupture.reaching(ruptures_at[:, None] - common.places[:-1]) @ bursting
    share = np.divide(both, both[0], out=np.ones_like(both), where=both[0] > 0)
    levels = (((places[0] - 0.5) * step, (places[1] - places[0]) * step) for places in (bursts_at, ruptures_at))
    if np.isfinite(proof):
        burst = _Lattice.of(pressure, step) + _sum([error, strength], step).at_most(proof / step)
    return Load((burst.first - 0.5) * step, step, burst.tail, spread, next(levels), next(levels), share)


@lru_cache(maxsize=32)
def shared_and_own_loads(model: BurstModel, uncertainty: Uncertainty, strength_mpa: float) -> tuple[Load, Load]:
    """The load in two parts: pressure and model error, which a line's defects share, and each one's strength."""
    pressure, error = _pressure_and_error(model, uncertainty)
    strength = _strength(model, uncertainty, strength_mpa)
    step, spread = _step_and_spread(pressure, error, strength)
    shared, own = _sum([pressure, error], step), _sum([strength], step)
    return (
        Load((shared.first - 0.5) * step, step, shared.tail, spread),
        Load((own.first - 0.5) * step, step, own.tail, spread),
    )


def _pressure_and_error(model: BurstModel, uncertainty: Uncertainty) -> tuple[_Term, _Term]:
    return _logarithm(uncertainty.pressure, 1), _logarithm(uncertainty.model_error or model.model_error, -1)


def _strength(model: BurstModel, uncertainty: Uncertainty, strength_mpa: float) -> _Term:
    """Modified B31G adds a constant to the strength, so the formula says what a factor on it is worth."""
    factor = strength_of(model, uncertainty)
    logarithms, weights = _logarithm(factor, 1)
    intact_mpa = model.pressure_mpa(100, 1, 0, 0, np.append(np.exp(logarithms), factor.mean) * strength_mpa)
    return np.log(intact_mpa[-1] / intact_mpa[:-1]), weights


def _logarithm(factor: Distribution, sign: int) -> _Term:
    """A wide normal distribution reaches below 0. Such a strength has failed, and such a pressure is none."""
    factors, weights = factor.quadrature(-_FARTHEST_Z, _FARTHEST_Z, _Z_STEP)
    return sign * np.log(np.clip(factors, 1e-3, 1e3)), weights


def _step_and_spread(*terms: _Term) -> tuple[float, float]:
    middles = (np.interp(special.ndtr([-0.5, 0.5]), np.cumsum(weights), values) for values, weights in terms)
    spread = float(np.linalg.norm([np.ptp(middle) for middle in middles]))
    reach = sum(float(np.ptp(values)) for values, _ in terms)
    return max(spread / _STEPS_PER_SPREAD, reach / _MOST_STEPS, _LEAST_STEP), spread


def _sum(terms: list[_Term], step: float) -> _Lattice:
    return reduce(_Lattice.__add__, (_Lattice.of(term, step) for term in terms))


def _thinned(places: np.ndarray, most: int) -> np.ndarray:
    stride = -(-len(places) // most)
    return np.arange(places[0], places[-1] + stride, stride)

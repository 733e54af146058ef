"""For one kind of pipe, the probabilities of leak and of burst as a table over a defect's depth and length."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage, special

from ..core.arrays import Floats
from ..core.distributions import Distribution
from ..core.settings import Line
from .burst import BURST_MODELS

# The integration reaches about this far into the tails. Anything rarer is reported as this, and never as 0.
LEAST_PROBABILITY = 1e-20
DEPTH_STEP = 0.005
_LOG_LENGTH_STEP = 0.04
_LOG_LOAD_STEP = 0.002
_SHORTEST_MM = 1.0
_FARTHEST_SCORE = 9.0


@dataclass(frozen=True)
class Pipe:
    """Nominal values. `strength_mpa` is the SMYS or the SMTS, whichever the burst model takes."""

    diameter_mm: float
    wall_mm: float
    strength_mpa: float
    maop_mpa: float


@dataclass(frozen=True)
class Fragility:
    """`leak` and `burst` have a row for each DEPTH_STEP of the nominal wall from 0, and a column for each length."""

    lengths_mm: Floats
    leak: Floats
    burst: Floats

    @classmethod
    def of_pipe(cls, pipe: Pipe, line: Line, shortest_mm: float, longest_mm: float) -> Self:
        """For an exactly known size, with wall, strength, pressure and model error integrated out."""
        # The grid is anchored at one length, so that a defect's result does not depend on the other defects.
        first, last = np.log(np.maximum([shortest_mm, longest_mm], _SHORTEST_MM)) // _LOG_LENGTH_STEP
        lengths_mm = np.exp(np.arange(first, last + 2) * _LOG_LENGTH_STEP)
        wall_factors, wall_weights = line.uncertainty.wall.quadrature(-7.0, 7.0, 0.25)
        wall_factors = np.clip(wall_factors, 0.01, 3.0)
        leak_depths = line.assessment.leak_depth_pct / 100 * wall_factors * (1 - 1e-9)
        depths = np.arange(np.ceil(leak_depths.max() / DEPTH_STEP) + 2)[:, None] * DEPTH_STEP
        log_loads, log_exceedance = _load_exceedance(pipe, line)
        pressure_mpa = BURST_MODELS[line.assessment.burst_model].pressure_mpa

        leak, burst = np.zeros((2, len(depths), len(lengths_mm)))
        for factor, weight, leak_depth in zip(wall_factors, wall_weights, leak_depths, strict=True):
            # A defect that has leaked without bursting on the way does not burst afterwards.
            depth_mm = np.minimum(depths, leak_depth) * pipe.wall_mm
            capacity_mpa = pressure_mpa(
                pipe.diameter_mm, factor * pipe.wall_mm, depth_mm, lengths_mm, pipe.strength_mpa
            )
            bursts = np.exp(np.interp(np.log(capacity_mpa / pipe.maop_mpa), log_loads, log_exceedance))
            burst += weight * bursts
            leak += weight * np.clip((depths - leak_depth) / DEPTH_STEP + 0.5, 0, 1) * (1 - bursts)
        return cls(lengths_mm, leak, burst)

    def with_length_error(self, sd_mm: float) -> Self:
        """The table over reported length, for a normal sizing error."""
        if sd_mm == 0:
            return self
        edges_mm = np.concatenate([[-np.inf], (self.lengths_mm[1:] + self.lengths_mm[:-1]) / 2, [np.inf]])
        weights = _normal_shares((edges_mm - self.lengths_mm[:, None]) / sd_mm).T
        return type(self)(self.lengths_mm, self.leak @ weights, self.burst @ weights)

    def with_depth_error(self, sd: float, least_error: float) -> Self:
        """The table over reported depth, for a normal sizing error that is cut off below: no depth is negative.

        Both arguments are shares of the nominal wall.
        """
        lowest, highest = round(least_error / DEPTH_STEP), int(np.ceil(_FARTHEST_SCORE * sd / DEPTH_STEP))
        edges = np.concatenate([[-np.inf], np.arange(lowest, highest) + 0.5, [np.inf]]) * DEPTH_STEP
        reported = np.arange(len(self.leak) - lowest)[:, None]
        actual = np.clip(reported + np.arange(lowest, highest + 1), 0, len(self.leak) - 1)
        weights = np.zeros((len(reported), len(self.leak)))
        np.add.at(weights, (reported, actual), _normal_shares(edges / sd))
        return type(self)(self.lengths_mm, weights @ self.leak, weights @ self.burst)

    def look_up(self, depth: Floats, length_mm: Floats) -> tuple[Floats, Floats]:
        """The probabilities of leak and of burst, interpolated in their logarithms. Depth is a share of the wall."""
        column = np.log(np.maximum(length_mm, _SHORTEST_MM) / self.lengths_mm[0]) / _LOG_LENGTH_STEP
        row = np.minimum(depth / DEPTH_STEP, len(self.leak) - 1)
        places = np.stack(np.broadcast_arrays(row, column))
        leak, burst = (
            np.exp(ndimage.map_coordinates(np.log(table + LEAST_PROBABILITY), places, order=1, mode="nearest"))
            for table in (self.leak, self.burst)
        )
        return leak, burst


def _normal_shares(edge_scores: Floats) -> Floats:
    """The standard normal probability between each edge and the next, exact in both tails."""
    below, above = np.diff(special.ndtr(edge_scores)), -np.diff(special.ndtr(-edge_scores))
    return np.where(edge_scores[..., 1:] < 0, below, above)


def _load_exceedance(pipe: Pipe, line: Line) -> tuple[Floats, Floats]:
    """How often pressure / (model error × strength), all as factors, exceeds each level. Both are logarithms.

    In logarithms the three add up, so their distributions are convolved. That is done term by term, as a Fourier
    transform would lose the tail.
    """
    model, uncertainty = BURST_MODELS[line.assessment.burst_model], line.uncertainty
    strength = uncertainty.yield_strength if model.strength_column == "smys_mpa" else uncertainty.tensile_strength
    strength_factors, strength_weights = _fine_quadrature(strength)
    # Modified B31G adds a constant to the strength, so the formula says what a factor on it is worth.
    intact_mpa = model.pressure_mpa(
        pipe.diameter_mm, pipe.wall_mm, 0, 0, np.append(strength_factors, 1) * pipe.strength_mpa
    )
    errors, error_weights = _fine_quadrature(uncertainty.model_error or model.model_error)
    terms = (
        _fine_quadrature(uncertainty.pressure),
        (intact_mpa[-1] / intact_mpa[:-1], strength_weights),
        (1 / errors, error_weights),
    )
    first_step, shares = 0.0, np.ones(1)
    for factors, weights in terms:
        steps = np.log(factors) / _LOG_LOAD_STEP
        cell, beyond = np.divmod(steps - steps.min(), 1)
        cell, size = cell.astype(int), int(cell.max()) + 2
        binned = np.bincount(cell, weights * (1 - beyond), size) + np.bincount(cell + 1, weights * beyond, size)
        first_step, shares = first_step + steps.min(), np.convolve(shares, binned)
    exceedance = np.append(np.cumsum(shares[::-1])[::-1], 0.0)
    log_loads = (first_step + np.arange(len(exceedance)) - 0.5) * _LOG_LOAD_STEP
    return log_loads, np.log(np.clip(exceedance, LEAST_PROBABILITY**2, 1))


def _fine_quadrature(factor: Distribution) -> tuple[Floats, Floats]:
    """A wide normal distribution reaches below 0. Such a strength has failed, and such a pressure is none."""
    factors, weights = factor.quadrature(-_FARTHEST_SCORE, _FARTHEST_SCORE, 0.005)
    return np.clip(factors, 1e-3, 1e3), weights

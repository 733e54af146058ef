"""What a defect's depth and rate are likely to be before its readings are seen.

A line is a chain of stretches. Each has a state: how fast its pits grow, and how deep they are for that rate. A pit
follows its stretch, or is dormant, or is a stray that owes nothing to its neighbours.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices
from ...core.compute.threads import cached_property
from .fitting import Value
from .grid import Grid
from .priors import STRAYS

# How depth goes with rate: in shallow, usual and deep stretches, and for young and old pits of any depth.
KINDS = ("shallow", "usual", "deep", "young", "old")
_USUAL, _YOUNG = KINDS.index("usual"), KINDS.index("young")
# Gauss and Hermite's three nodes for a normal spread of depth between stretches.
_DEPTH_NODES, _DEPTH_WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6
_LEVELS_MM_YR = 0.01 * 1.5 ** np.arange(13)
_YOUNG_LEVELS = _LEVELS_MM_YR > 0.2
_YOUNG_WEIGHTS = np.full(_YOUNG_LEVELS.sum(), 1 / _YOUNG_LEVELS.sum())
_LEVEL_STEP = np.log(_LEVELS_MM_YR[1] / _LEVELS_MM_YR[0])
_YOUNG_YR, _YOUNG_LOG_SD, _OLD_DEPTH_PCT = 8.0, 0.35, 60.0
# Depth to this power is normal, which lies between a gamma and a lognormal distribution.
_DEPTH_POWER = 0.25
_NEAR_M, _COLONY_PITS, _CROWDING_POWER = 2.0, 2.5, 4
_GAP_POWER, _MOST_KEPT = 1.5, 0.995
_TINY = 1e-30


@dataclass(frozen=True)
class Spacing:
    """For each defect of a population, the gap to the one before, and the number of others near it."""

    gaps_m: Floats
    neighbours: Indices

    @classmethod
    def of(cls, distance_m: Floats) -> Self:
        last, first = (np.searchsorted(distance_m, distance_m + side * _NEAR_M) for side in (1, -1))
        return cls(np.diff(distance_m, prepend=-np.inf), last - first - 1)

    def links(self, value: Value) -> Floats:
        """The probabilities that each shares the state of the one before, and that it lies in a colony."""
        kept = _MOST_KEPT * np.exp(-((self.gaps_m / value("stretch_m")) ** _GAP_POWER))
        odds = (self.neighbours / _COLONY_PITS) ** _CROWDING_POWER
        return np.array([kept, odds / (1 + odds)])


@dataclass(frozen=True)
class Population:
    """The tables of the prior. The states are each kind of stretch at each level of rate, and last the young ones.

    The first level is dormant. Rates in mm/yr become shares of the line's median `wall_mm`.
    `level_log_sds` widen each population's levels by what is still unknown of their median.
    """

    grid: Grid
    wall_mm: float
    level_log_sds: Mapping[str, float] = field(default_factory=dict)

    def states(self, value: Value, population: str) -> Floats:
        """The probability of each, about a lone pit and in a colony."""
        median_mm_yr = value("level_mm_yr", population) * np.array([[1], [value("colony_factor")]])
        spread = np.hypot([[value("lone_spread")], [value("colony_spread")]], _LEVEL_STEP / 2)
        spread = np.hypot(spread, self.level_log_sds.get(population, 0.0))
        squares = (np.log(_LEVELS_MM_YR / median_mm_yr) / spread) ** 2
        peak = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
        odd, dormant = value("odd_stretches"), value("dormant_stretches", population)
        # A lone young pit is a stray.
        young = np.array([[0], [value("young_colonies")]])
        active = (1 - odd) * peak / peak.sum(axis=1, keepdims=True) + odd / len(_LEVELS_MM_YR)
        levels = np.concatenate([[[dormant]] * 2, (1 - dormant) * active], axis=1)
        usual = (1 - young) * (_DEPTH_WEIGHTS[:, None] * levels[:, None]).reshape(2, -1)
        return np.concatenate([usual, young * _YOUNG_WEIGHTS], axis=1) + _TINY

    def rates(self, value: Value) -> Floats:
        """By state, the probability of each kind and rate."""
        dormant, strays = value("dormant_pits"), self.strays(value)
        active = self._lognormal(_LEVELS_MM_YR[:, None], np.hypot(value("pit_spread"), _LEVEL_STEP / 3))
        at_rest = np.eye(1, active.shape[1])
        levels = np.vstack([at_rest, dormant * at_rest + (1 - dormant) * active])
        usual = np.einsum("kh,lr->klhr", np.eye(len(_DEPTH_NODES), len(KINDS)), levels).reshape(-1, *strays.shape)
        # Young pits begin among dormant ones, which are taken to be as many.
        young = np.zeros((_YOUNG_LEVELS.sum(), *strays.shape))
        young[:, _YOUNG], young[:, _USUAL] = active[_YOUNG_LEVELS] / 2, at_rest / 2
        return np.vstack([usual, young]) * (1 - strays.sum()) + strays

    def strays(self, value: Value) -> Floats:
        """By kind and rate, their share of all pits."""
        shares = np.zeros((len(KINDS), self.grid.shape[1]))
        for name, (kind, *_) in STRAYS.items():
            shares[KINDS.index(kind)] += value(name) / (1 - value(name) + _TINY) * self._stray_rates[name]
        return shares / (1 + shares.sum())

    def depths(self, value: Value, population: str) -> Floats:
        """By kind, depth and rate: the weight of that depth among pits of that kind and rate."""
        start_pct = value("start_pct", population) * np.exp(value("depth_spread") * _DEPTH_NODES[:, None, None])
        grown_pct = value("age_yr", population) * self.grid.rate_pct_yr
        middle_pct, depth_pct = start_pct + grown_pct, self.grid.depth_pct[:, None]
        sd_pct = np.hypot(value("start_cov", population) * start_pct, value("age_cov") * grown_pct)
        # No finer than the grid can hold.
        variance = (sd_pct / middle_pct) ** 2 + self.grid.root_depth_step**2 / middle_pct
        squares = (depth_pct**_DEPTH_POWER - middle_pct**_DEPTH_POWER) ** 2
        precision = 1 / (_DEPTH_POWER**2 * variance * middle_pct ** (2 * _DEPTH_POWER))
        usual = np.exp((squares.min(axis=1, keepdims=True) - squares) * (precision / 2))
        usual *= depth_pct ** (_DEPTH_POWER - 1)
        # Numbers near the least that a double holds would slow the compiled sums several times.
        return np.vstack([usual + _TINY, self._stray_depths]) * self.grid.depth_step_pct[:, None]

    @cached_property
    def _stray_depths(self) -> Floats:
        depth_pct = self.grid.depth_pct[:, None]
        age_z = np.log(depth_pct / np.maximum(self.grid.rate_pct_yr, 1e-3) / _YOUNG_YR) / _YOUNG_LOG_SD
        young, old = special.ndtr(-age_z), special.ndtr(age_z) * np.exp(-depth_pct / _OLD_DEPTH_PCT)
        return np.array([young, old]) + _TINY

    @cached_property
    def _stray_rates(self) -> dict[str, Floats]:
        return {name: self._lognormal(median_mm_yr, log_sd) for name, (_, median_mm_yr, log_sd, _) in STRAYS.items()}

    def _lognormal(self, median_mm_yr: Floats | float, log_sd: float) -> Floats:
        """The probability of each rate of the grid. It is summed from above, so that the tail is exact."""
        beyond = special.ndtr(np.log(100 * median_mm_yr / self.wall_mm / self.grid.rate_edges_pct_yr) / log_sd)
        return -np.diff(beyond, prepend=1.0, append=0.0)

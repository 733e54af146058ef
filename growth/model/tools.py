"""How each run's tool turns a true depth into a reading.

A reading scatters about (1 + gain)·depth + bias. Its error is the stated one times √(a² + (b·depth)²), so the runs can
show a tool to be better or worse than its vendor says. It is normal, but three times as wide for a few wild readings.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ..readings import Readings
from .biases import BIAS_SHARE, Biases
from .fitting import Prior, Values

ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
# Single precision is slow on numbers near its least, and a normal score this far out matters to nothing.
FARTHEST_SQUARE = 56.0
# Depths are rounded, so a threshold of 10% lets 9.5% through.
ROUNDING_PCT = 0.5
# The depth at which a gain, and the part of the error that rises with depth, are measured against the stated error.
USUAL_DEPTH_PCT = 30.0
# Each has a value that all runs share, and a run's own on top of it.
_SCATTERS = ("log_scatter", "log_rising_scatter")
_WILDNESS, _LEAST_SCATTER, _BIAS_DEPTH_PCT = 3.0, 0.25, 5.0


def tool_priors(readings: Readings, biases: Biases) -> dict[str, Prior]:
    runs = len(readings.dates)
    bias_sds = np.sqrt((BIAS_SHARE * readings.usual_sd_pct) ** 2 @ biases.patterns**2)
    most_bias = np.where(np.arange(len(bias_sds)) < biases.has_trend, 0.0, np.inf)
    gain_sds = bias_sds[biases.has_trend :] / USUAL_DEPTH_PCT
    # Where two runs disagree, it takes a third to say which is the noisy one, or to tell a wild reading from growth.
    own, most_wild = (np.zeros(runs), 0.3) if runs > 2 else (np.zeros(0), 0.002)
    return {
        "bias": Prior(np.zeros(len(bias_sds)), bias_sds, most=most_bias, is_heavy_tailed=True),
        "gain": Prior(np.zeros(len(gain_sds)), gain_sds, is_heavy_tailed=True),
        "log_scatter": Prior(0.0, 0.15, np.log(_LEAST_SCATTER), np.log(10), is_heavy_tailed=True),
        "log_rising_scatter": Prior(np.log(0.3), 1.0, np.log(0.1), np.log(10)),
        "own_log_scatter": Prior(own, 0.08, -0.7, 0.7),
        "own_log_rising_scatter": Prior(own, 0.3),
        "wild_logit": Prior(special.logit(min(0.01, most_wild)), 1.0, special.logit(0.001), special.logit(most_wild)),
    }


def bias_share(depth_pct: Floats) -> Floats:
    """A bias fades at the shallowest depths: no tool reads a pit of 1% as less than nothing."""
    return -np.expm1(-depth_pct / _BIAS_DEPTH_PCT)


@dataclass(frozen=True)
class Tool:
    """One run's parameters.

    `reads` and `reads_below` give an array by term, reading and true depth. The four terms are the value, and its
    derivatives by the mean reading, by the log of the error, and by the logit of `wild_share`.
    """

    bias_pct: float
    gain: float
    scatter: float
    rising_scatter: float
    wild_share: float

    @classmethod
    def of(cls, run: int, values: Values, biases: Biases) -> Self:
        scatter, rising_scatter = (
            float(np.exp(values[name][0] + (own[run] if len(own := values[f"own_{name}"]) else 0)))
            for name in _SCATTERS
        )
        return cls(
            float(biases.patterns[run] @ values["bias"]),
            float(biases.gain_patterns[run] @ values["gain"]),
            scatter,
            rising_scatter,
            float(special.expit(values["wild_logit"][0])),
        )

    def mean_pct(self, depth_pct: Floats) -> Floats:
        return (1 + self.gain) * depth_pct + self.bias_pct * bias_share(depth_pct)

    def error_factor(self, depth_pct: Floats) -> Floats:
        """The error over the stated one."""
        return np.sqrt(self.scatter**2 + (self.rising_scatter / USUAL_DEPTH_PCT * depth_pct) ** 2)

    def reads(self, reading_pct: Floats, stated_sd_pct: Floats, depth_pct: Floats) -> Floats:
        """The density of each reading."""
        score, sd_pct, tame, wild = self._densities(reading_pct, stated_sd_pct, depth_pct)
        density, slope = tame + wild, score * (tame + wild / _WILDNESS**2)
        return np.stack([density, slope / sd_pct, slope * score - density, wild - self.wild_share * density])

    def reads_below(self, level_pct: Floats, stated_sd_pct: Floats, depth_pct: Floats) -> Floats:
        """The probability of a reading below each level."""
        score, sd_pct, tame, wild = self._densities(level_pct, stated_sd_pct, depth_pct)
        if_tame = special.ndtr(score)
        by_wild = self.wild_share * (special.ndtr(score / _WILDNESS) - if_tame)
        by_mean = -tame - wild
        return np.stack([if_tame + by_wild, by_mean, by_mean * score * sd_pct, (1 - self.wild_share) * by_wild])

    def _densities(self, reading_pct: Floats, stated_sd_pct: Floats, depth_pct: Floats) -> tuple[Floats, ...]:
        """In the precision of `depth_pct`."""
        sd_pct = stated_sd_pct.astype(depth_pct.dtype)[:, None] * self.error_factor(depth_pct)
        score = (reading_pct.astype(depth_pct.dtype)[:, None] - self.mean_pct(depth_pct)) / sd_pct
        tame, wild = (
            np.exp(-np.minimum((score / width) ** 2, FARTHEST_SQUARE) / 2) * (share / width / ROOT_TWO_PI) / sd_pct
            for share, width in ((1 - self.wild_share, 1.0), (self.wild_share, _WILDNESS))
        )
        return score, sd_pct, tame, wild

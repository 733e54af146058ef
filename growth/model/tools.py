"""How each run turns a true depth into a reading, or into an absence.

A reading scatters about the depth plus a bias, by more where it is deep. Its error is Huber's: normal near the middle,
and exponential beyond. No longer tail is possible if a deeper reading must never be better news.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from ...core.arrays import Floats, Indices, Mask
from ..readings import PLACES, Readings
from .biases import Biases
from .fitting import Value

ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
# The depth at which a tool is described, and at which `rising_scatter` is measured against the stated error.
USUAL_DEPTH_PCT = 30.0
# Depths are rounded, so a threshold of 10% lets 9.5% through.
_ROUNDING_PCT = 0.5
_BIAS_DEPTH_PCT, _LEAST_SCATTER = 5.0, 0.2
# A line has too few deeper defects to show that the error goes on rising, and that would explain deep readings away.
_RISES_TO_PCT = 40.0
# In standard errors.
_TAIL_STARTS = (0.5, 2.5)
_DETECTION_POWER, _LEAST_DENSITY = 4, 1e-60
# Readings that differ by less than these share a row of a run's table.
_DEPTH_STEP_PCT, _LOG_SD_STEP = 0.25, 0.05
_SMOOTHING_PCT, _ANY_DEPTH_SHARE = 3.0, 0.05


@dataclass(frozen=True)
class Tool:
    """One run's sizing."""

    bias_pct: float
    scatter: float
    rising_scatter: float
    tail_start: float

    @classmethod
    def of(cls, value: Value, run: int, biases: Biases) -> Self:
        bias_pct = sum(weight * value("bias_pct", place) for place, weight in enumerate(biases.patterns[run]) if weight)
        # Where two runs disagree, it takes a third to say which is the noisy one.
        own = value("own_scatter", run) if len(biases.patterns) > 2 else 1.0
        tail_start = np.interp(value("tail_start"), (0, 1), _TAIL_STARTS)
        return cls(bias_pct, own * value("scatter"), own * value("rising_scatter"), float(tail_start))

    def mean_pct(self, depth_pct: Floats | float) -> Floats:
        """A bias fades at the shallowest depths: no tool reads a pit of 1% as less than nothing."""
        return depth_pct - self.bias_pct * np.expm1(-depth_pct / _BIAS_DEPTH_PCT)

    def error_factor(self, depth_pct: Floats | float) -> Floats:
        """The error over the stated one."""
        rising = self.rising_scatter / USUAL_DEPTH_PCT * np.minimum(depth_pct, _RISES_TO_PCT)
        return np.sqrt(self.scatter**2 + rising**2 + _LEAST_SCATTER**2)

    def reads(self, reading_pct: Floats, stated_sd_pct: Floats, depth_pct: Floats) -> Floats:
        """The density of each reading at each depth."""
        z, scale_pct = self._standardised(reading_pct, stated_sd_pct, depth_pct)
        near = np.minimum(np.abs(z), self.tail_start)
        return np.exp(near * (near / 2 - np.abs(z))) / (self._area * scale_pct)

    def reads_below(self, level_pct: Floats, stated_sd_pct: Floats, depth_pct: Floats) -> Floats:
        """The probability of a reading below each level, at each depth."""
        z, start = self._standardised(level_pct, stated_sd_pct, depth_pct)[0], self.tail_start
        core = ROOT_TWO_PI * (special.ndtr(-np.minimum(np.abs(z), start)) - special.ndtr(-start))
        beyond = (core + np.exp(start * (start / 2 - np.maximum(np.abs(z), start))) / start) / self._area
        return np.where(z < 0, beyond, 1 - beyond)

    def _standardised(self, reading_pct: Floats, stated_sd_pct: Floats, depth_pct: Floats) -> tuple[Floats, Floats]:
        """The scale gives the error its standard deviation, wherever its tail starts."""
        start = self.tail_start
        variance = 1 + 2 * np.exp(-(start**2) / 2) * (1 / start + 2 / start**3) / self._area
        scale_pct = stated_sd_pct[:, None] / np.sqrt(variance)
        z = (self._evened(reading_pct)[:, None] - self._evened(self.mean_pct(depth_pct))) / scale_pct
        return z, scale_pct * self.error_factor(reading_pct)[:, None]

    def _evened(self, depth_pct: Floats) -> Floats:
        """On the scale where the error is the stated one at every depth: the integral of 1 / `error_factor`."""
        rise = self.rising_scatter / USUAL_DEPTH_PCT
        rising_pct = np.minimum(depth_pct, _RISES_TO_PCT)
        beyond = (depth_pct - rising_pct) / self.error_factor(_RISES_TO_PCT)
        return np.arcsinh(rise * rising_pct / self.error_factor(0.0)) / rise + beyond

    @property
    def _area(self) -> float:
        start = self.tail_start
        return ROOT_TWO_PI * (1 - 2 * special.ndtr(-start)) + 2 * np.exp(-(start**2) / 2) / start


def detected_share(value: Value, run: int, place: str, depth_pct: Floats | float) -> Floats:
    """Of the defects of a depth, whatever they then read."""
    odds = (
        value("missed_if_silent") if place == "silent" else value("missed_odds", run) * value("missed_here", run, place)
    )
    power = np.divide(depth_pct, value("detected_pct", run)) ** _DETECTION_POWER
    return power / (1 + power) / (1 + odds)


def listed_share(tool: Tool, readings: Readings, depth_pct: Floats) -> Floats:
    """Of the defects of each depth, those whose latest reading reaches that run's threshold."""
    if not np.isnan(readings.floor_pct[-1]):
        return np.ones_like(depth_pct)
    level_pct = np.array([readings.threshold_pct - _ROUNDING_PCT])
    return 1 + 1e-12 - tool.reads_below(level_pct, readings.usual_sd_pct[-1:], depth_pct)[0]


@dataclass(frozen=True)
class DistinctReadings:
    """One run's distinct readings. Those that are `is_below` are levels that a reading fell below, if there was any.

    `of_defect` says which one each defect has, and is −1 for none.
    """

    run: int
    depth_pct: Floats
    sd_pct: Floats
    is_below: Mask
    place: Indices
    of_defect: Indices

    @classmethod
    def of(cls, readings: Readings, run: int) -> Self:
        depth_pct, is_below = readings.depth_pct[:, run], readings.is_absent[:, run]
        if np.isnan(floor_pct := readings.floor_pct[run]):
            depth_pct = depth_pct - _ROUNDING_PCT * is_below
        else:
            is_below = is_below | (depth_pct <= floor_pct)
            depth_pct = np.where(is_below, floor_pct + _ROUNDING_PCT, depth_pct)
        rows, is_latest = np.flatnonzero(~np.isnan(depth_pct)), run == len(readings.dates) - 1
        place = readings.places[:, run] * (not is_latest)
        measures = (
            (2 * place + is_below, 1),
            (depth_pct, _DEPTH_STEP_PCT),
            (np.log(readings.sd_pct[:, run]), _LOG_SD_STEP),
        )
        codes = sum(np.rint(values[rows] / step) * 1e4**power for power, (values, step) in enumerate(measures))
        of_defect = np.full(len(readings), -1)
        of_defect[rows] = distinct = pd.factorize(codes, sort=True, use_na_sentinel=False)[0]
        kind, mean_pct, log_sd = (np.bincount(distinct, values[rows]) / np.bincount(distinct) for values, _ in measures)
        place, is_below = np.divmod(kind.round().astype(np.intp), 2)
        return cls(run, mean_pct, np.exp(log_sd), is_below > 0, place, of_defect)

    def sizing(self, value: Value, biases: Biases, depth_pct: Floats) -> Floats:
        """The likelihood of each reading of a defect that was detected, by its true depth at the time."""
        tool, is_below, level_pct = Tool.of(value, self.run, biases), self.is_below, self.depth_pct
        table = tool.reads(level_pct, self.sd_pct, depth_pct) + _LEAST_DENSITY
        if is_below.any():
            table[is_below] = tool.reads_below(level_pct[is_below], self.sd_pct[is_below], depth_pct) + _LEAST_DENSITY
        return table

    def detection(self, value: Value, depth_pct: Floats) -> Floats:
        """By place and depth, for as many of PLACES as the readings reach."""
        table = np.zeros((self.place.max() + 1, len(depth_pct)))
        for place in np.unique(self.place):
            table[place] = detected_share(value, self.run, PLACES[place], depth_pct)
        return table

    def likelihoods(self, sizing: Floats, detection: Floats) -> Floats:
        """Of each reading by depth, whether or not the defect was detected."""
        detected = detection[self.place]
        return detected * sizing + (1 - detected) * self.is_below[:, None]

    def by_chance(self) -> Floats:
        """How likely each is for a defect picked at random, which is all that a wrong match can show."""
        shares = np.bincount(self.of_defect + 1)[1:] / (self.of_defect >= 0).sum()
        bins, bin_of = np.unique(self.depth_pct.round(), return_inverse=True)
        near = np.exp(-(((bins[:, None] - bins) / _SMOOTHING_PCT) ** 2) / 2) / (_SMOOTHING_PCT * ROOT_TWO_PI)
        density = (near @ np.bincount(bin_of, shares * ~self.is_below))[bin_of]
        return np.where(
            self.is_below, shares @ self.is_below, (1 - _ANY_DEPTH_SHARE) * density + _ANY_DEPTH_SHARE / 100
        )

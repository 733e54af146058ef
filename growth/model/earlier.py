"""How likely an earlier run's reading of a defect, or its silence, is in each cell of the grid.

A run lists a defect if its tool detects it, which is log-logistic in depth, and the reading reaches its threshold.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ...core.arrays import Floats, Indices
from ..readings import Readings
from .fitting import Prior, Values
from .tools import ROOT_TWO_PI, ROUNDING_PCT, Tool, bias_share

# Readings that differ by less than these share a row of a run's tables.
_DEPTH_STEP_PCT, _LOG_SD_STEP, _LOG_BOXES_STEP = 0.25, 0.05, 0.35
_SMOOTHING_PCT, _ANY_DEPTH_SHARE = 3.0, 0.05
_DETECTION_DEPTH_PCT, _UNDETECTED_PCT = 10.0, 0.05
EXPONENT_STEP = 1e-3


def listing_priors(readings: Readings) -> dict[str, Prior]:
    """`miss_logit` is for a defect 10% deep. `deepest_of_many` is in stated errors, per log of the number of boxes."""
    earlier = np.ones(len(readings.dates) - 1)
    return {
        "miss_logit": Prior(-2.5 * earlier, 1.5, -5.0, 8.0),
        "miss_slope": Prior(earlier, 1.0, 0.0, 6.0),
        "deepest_of_many": Prior(0.4, 0.2, 0.0, 1.0),
    }


def shallowness(depth_pct: Floats) -> Floats:
    """What the logit of a miss rises with, by `miss_slope`."""
    return -np.log((depth_pct + _UNDETECTED_PCT) / _DETECTION_DEPTH_PCT)


@dataclass(frozen=True)
class DistinctReadings:
    """One run's distinct readings, and which of them each defect has; one past the last stands for none.

    The first `unlisted` are levels that the reading fell below. `usual` is how likely each is for a defect picked at
    random, which is all that a wrong match can show.
    """

    depth_pct: Floats
    sd_pct: Floats
    log_boxes: Floats
    unlisted: int
    usual: Floats
    of_defect: Indices

    @classmethod
    def of(cls, readings: Readings, run: int) -> Self:
        depth_pct, is_below = readings.depth_pct[:, run], readings.is_absent[:, run]
        if np.isnan(floor_pct := readings.floor_pct[run]):
            depth_pct = depth_pct - ROUNDING_PCT * is_below
        else:
            is_below = is_below | (depth_pct <= floor_pct)
            depth_pct = np.where(is_below, floor_pct + ROUNDING_PCT, depth_pct)
        rows = np.flatnonzero(~np.isnan(depth_pct))
        sd_pct, log_boxes = readings.sd_pct[:, run], np.log(readings.boxes[:, run])
        measures = (~is_below, depth_pct / _DEPTH_STEP_PCT, np.log(sd_pct) / _LOG_SD_STEP, log_boxes / _LOG_BOXES_STEP)
        codes = sum(np.rint(measure[rows], dtype=float) * 1e4**power for power, measure in enumerate(measures[::-1]))
        distinct = pd.factorize(codes, sort=True, use_na_sentinel=False)[0]
        counts = np.bincount(distinct)
        first = np.full(len(counts), len(rows))
        np.minimum.at(first, distinct, np.arange(len(rows)))
        of_defect = np.full(len(readings), len(first))
        of_defect[rows], first, shares = distinct, rows[first], counts / max(len(rows), 1)

        unlisted = int(is_below[first].sum())
        listed_pct = depth_pct[first][unlisted:]
        near = np.exp(-(((listed_pct[:, None] - listed_pct) / _SMOOTHING_PCT) ** 2) / 2) @ shares[unlisted:]
        density = (1 - _ANY_DEPTH_SHARE) * near / (_SMOOTHING_PCT * ROOT_TWO_PI) + _ANY_DEPTH_SHARE / 100
        usual = np.append(np.full(unlisted, shares[:unlisted].sum()), density)
        return cls(depth_pct[first], sd_pct[first], log_boxes[first], unlisted, usual, of_defect)


class EarlierRun:
    """`tables` is by term, distinct reading and cell: the terms of `Tool.reads`, and one by the logit of a miss.

    `depths_pct` has each cell's depth at the time of the run, and that depth if the exponent were EXPONENT_STEP higher.
    """

    def __init__(self, distinct: DistinctReadings, tool: Tool, depths_pct: Floats, values: Values, run: int) -> None:
        self.distinct, self.tool, self.depths_pct = distinct, tool, depths_pct
        self.miss_slope = values["miss_slope"][run]
        self.shallowness = shallowness(depths_pct)
        missed = special.expit(values["miss_logit"][run] + self.miss_slope * self.shallowness[0]).astype(np.float32)
        # The deepest of several readings errs deep.
        level_pct = distinct.depth_pct - values["deepest_of_many"] * distinct.sd_pct * distinct.log_boxes
        below, listed = slice(distinct.unlisted), slice(distinct.unlisted, len(level_pct))
        depth_pct = depths_pct[0].astype(np.float32)

        self.tables = tables = np.zeros((5, len(level_pct) + 1, len(depth_pct)), np.float32)
        tables[:4, below] = tool.reads_below(level_pct[below], distinct.sd_pct[below], depth_pct) * (1 - missed)
        tables[:4, listed] = tool.reads(level_pct[listed], distinct.sd_pct[listed], depth_pct) * (1 - missed)
        tables[4] = -missed * tables[0]
        tables[0, below] += missed
        tables[4, below] += missed * (1 - missed)
        tables[:, :-1] /= distinct.usual.astype(np.float32)[:, None]
        tables[0, -1] = 1

    def chain_rule(self) -> NDArray[np.float32]:
        """By derivative, cell and parameter: how the quantity of each derivative in `tables` moves with a parameter.

        The parameters are bias, gain, the two log scatters, the wild logit, the miss logit and slope, the exponent,
        and a plain shift of the reading.
        """
        (depth_pct, moved_pct), factors = self.depths_pct, self.tool.error_factor(self.depths_pct)
        rule = np.zeros((4, len(depth_pct), 9), np.float32)
        rule[0, :, 0], rule[0, :, 1] = bias_share(depth_pct), depth_pct
        rule[1, :, 2] = (self.tool.scatter / factors[0]) ** 2
        rule[1, :, 3] = 1 - rule[1, :, 2]
        rule[2, :, 4] = 1
        rule[3, :, 5], rule[3, :, 6] = 1, self.shallowness[0]
        rule[0, :, 7] = (self.tool.mean_pct(moved_pct) - self.tool.mean_pct(depth_pct)) / EXPONENT_STEP
        rule[1, :, 7] = np.log(factors[1] / factors[0]) / EXPONENT_STEP
        rule[3, :, 7] = self.miss_slope * (self.shallowness[1] - self.shallowness[0]) / EXPONENT_STEP
        rule[0, :, 8] = 1
        return rule

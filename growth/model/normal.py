"""The standard normal distribution function from a table, which is eight times as fast as scipy's."""

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ...core.compute.compiled import compiled
from .tools import ROOT_TWO_PI

_FARTHEST, _STEPS = 12, 256
_SCORES = np.arange(-_FARTHEST * _STEPS, _FARTHEST * _STEPS + 1) / _STEPS
_TABLE = np.column_stack([special.ndtr(_SCORES), np.exp(-(_SCORES**2) / 2) / ROOT_TWO_PI])


def normal_below(scores: Floats) -> Floats:
    """To eight digits. Beyond 12 standard deviations it is as at 12."""
    shares = np.array(scores, dtype=float, order="C")
    _look_up(shares.ravel(), _TABLE)
    return shares


@compiled
def _look_up(values: Floats, table: Floats) -> None:
    """In place, by Taylor's series about the nearest row."""
    for at in range(len(values)):
        if not np.isnan(values[at]):
            score = min(max(values[at], -_FARTHEST), _FARTHEST)
            row = np.uint32((score + _FARTHEST) * _STEPS + 0.5)
            near = row * (1 / _STEPS) - _FARTHEST
            by = score - near
            values[at] = table[row, 0] + table[row, 1] * by * (1 - by * (0.5 * near - by * (near * near - 1) * (1 / 6)))

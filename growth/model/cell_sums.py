"""Sums each defect's cells along one axis of the grid, compiled, without ever storing them."""

import math

import numpy as np
from numba import float32

from ...core.arrays import Floats, Indices, Singles
from ...core.compute.compiled import vectorised
from ...core.compute.weighted_sum import BLOCK, sum_slices
from .tools import FARTHEST_SQUARE

# Of the series for 2^x, which within ±1/2 is as exact as single precision.
_TERMS = tuple(np.float32(math.log(2) ** power / math.factorial(power)) for power in range(8))
_HALF_LOG2_E = np.float32(0.5 / math.log(2))


def sum_cells(
    tables: Singles, rows: Indices, trust: Singles, score_factors: Floats, logs: Floats, fronts: Singles, values: Floats
) -> Floats:
    """By kind, power, defect and place on the inner axis: the sum over the outer one of front × cell × value^power.

    `tables` is by row, outer and inner place. For each earlier run, a defect has one of its `rows` and a `trust` in it.
    The second kind of cell is the likelihood of those readings. The first is that times exp(−score²/2), where the score
    is a defect's `score_factors` times the cell's two `logs` and 1.
    """
    count, (outer, inner) = len(score_factors), tables.shape[1:]
    sums = np.empty((2, 3, count, -(-inner // BLOCK) * BLOCK), np.float32)
    singles = (
        np.array(array, np.float32, order="C")
        for array in (score_factors, logs.reshape(2, -1), fronts, np.vander(values, 3, increasing=True).T)
    )
    room = np.zeros((2, outer * inner + BLOCK), np.float32), np.empty(outer, np.float32), inner * np.arange(outer)
    _sum_cells(sums, *room, tables.reshape(len(tables), -1), rows, trust, *singles)
    return sums[..., :inner]


@vectorised
def _sum_cells(
    sums: Singles,
    cells: Singles,
    weights: Singles,
    starts: Indices,
    tables: Singles,
    rows: Indices,
    trust: Singles,
    score_factors: Singles,
    logs: Singles,
    fronts: Singles,
    powers: Singles,
) -> None:
    size, flat_sums, flat_cells = np.uintp(tables.shape[1]), sums.reshape(-1), cells.reshape(-1)
    for d in range(len(score_factors)):
        for cell in range(size):
            cells[1, cell] = 1
        for run in range(len(rows)):
            row, share = np.uintp(rows[run, d]), trust[run, d]
            doubt = float32(1) - share
            for cell in range(size):
                cells[1, cell] *= tables[row, cell] * share + doubt
        by_first, by_second, constant = score_factors[d, 0], score_factors[d, 1], score_factors[d, 2]
        for cell in range(size):
            score = by_first * logs[0, cell] + by_second * logs[1, cell] + constant
            # The library's exp would take one value at a time.
            halvings = min(score * score, float32(FARTHEST_SQUARE)) * _HALF_LOG2_E
            whole = np.int32(halvings + float32(0.5))
            x = float32(whole) - halvings
            square = x * x
            low = _TERMS[0] + x * _TERMS[1] + square * (_TERMS[2] + x * _TERMS[3])
            high = _TERMS[4] + x * _TERMS[5] + square * (_TERMS[6] + x * _TERMS[7])
            halved = np.int32((127 - whole) << 23).view(np.float32)
            cells[0, cell] = cells[1, cell] * halved * (low + square * square * high)
        for kind in range(2):
            for power in range(3):
                for place in range(np.uintp(len(weights))):
                    weights[place] = fronts[kind, d, place] * powers[power, place]
                for block in range(0, sums.shape[3], BLOCK):
                    at = ((kind * 3 + power) * sums.shape[2] + d) * sums.shape[3] + block
                    sum_slices(flat_sums, at, flat_cells, kind * cells.shape[1] + block, starts, weights, len(weights))

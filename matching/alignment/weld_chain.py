"""The most likely pairing of two lists of welds, near a rough guide, by dynamic programming."""

import numpy as np
from numba.extending import register_jitable

from ...core.arrays import Floats, Indices
from ...core.compute.compiled import compiled

USUAL_JOINT_M = 12.0
# Costs are log likelihoods. A break is any step that no agreement of lengths explains: a reroute, or a stalled wheel.
BREAK_COST, SKIP_COST = 8.0, 3.5
# The share and size of two rarer errors: a misplaced weld, and a slip of the wheel.
_MISPLACED_SHARE, _MISPLACED_M, _SLIP_SHARE, _SLIP_M = 0.05, 0.15, 0.01, 1.0
_SCALE_SD = 0.001
# A step goes back by up to so many welds in each run. The number after the last step stands for a break.
_LONGEST_STEP = 4
_BREAK = _LONGEST_STEP**2
# An odometer further off than this is in another unit, or on another line.
SCALE_RANGE = (0.93, 1.07)
# Most joints are whole, so this quantile of their lengths is that of a whole one.
WHOLE_JOINT_QUANTILE = 0.75
# The degrees of freedom of the usual error, and its density at 0.
_DOF, _PEAK = 4, 0.375
_COST_PER_M_ASTRAY, _ROUNDING = 1e-4, 1e-6


@register_jitable
def length_likelihood(misfit_m: Floats, span_m: Floats | float, sd_m: float) -> Floats:
    """The density of two runs' disagreement on one stretch: Student's t with 4 degrees of freedom, or a blunder."""
    variance = sd_m**2 * np.maximum(span_m / USUAL_JOINT_M, 1) + (_SCALE_SD * span_m) ** 2
    spread = 1 + misfit_m**2 / (_DOF * variance)
    usual = _PEAK / (spread**2 * np.sqrt(spread * variance))
    blunders = _MISPLACED_SHARE / (2 * _MISPLACED_M) * np.exp(-np.abs(misfit_m) / _MISPLACED_M)
    blunders += _SLIP_SHARE / (2 * _SLIP_M) * np.exp(-np.abs(misfit_m) / _SLIP_M)
    return (1 - (_MISPLACED_SHARE + _SLIP_SHARE)) * usual + blunders


@register_jitable
def step_log_odds(misfit_m: Floats, span_m: Floats, skipped: Indices | int, sd_m: float) -> Floats:
    """The log odds of going on to a pair of welds, against their lying as they do by chance."""
    return np.log(length_likelihood(misfit_m, span_m, sd_m) * USUAL_JOINT_M) - SKIP_COST * skipped


def best_chain(
    earlier_m: Floats, later_m: Floats, expected_m: Floats, sd_m: float, reach: int, within_m: float = np.inf
) -> tuple[Indices, Indices]:
    """Positions of the paired welds. Each earlier one is sought among the `reach` welds on either side of where it is
    expected, and within `within_m` of there. Both lists must have one scale."""
    width = min(2 * reach + 1, len(later_m))
    first = np.maximum.accumulate(np.clip(np.searchsorted(later_m, expected_m) - reach, 0, len(later_m) - width))
    astray_m = np.abs(later_m[first[:, None] + np.arange(width)] - expected_m[:, None])
    # Between chains that are otherwise as good, the guide decides.
    totals = np.where(astray_m <= within_m, -_COST_PER_M_ASTRAY * astray_m, -np.inf)
    steps, before_break = np.zeros(totals.shape, dtype=np.int8), np.zeros(totals.shape)
    best_before, chain = np.full(len(later_m) + 1, -np.inf), np.empty((2, len(earlier_m)), dtype=np.intp)
    best_log_odds = float(step_log_odds(np.zeros(1), np.zeros(1), 0, sd_m)[0]) + _ROUNDING
    lists_m = np.array(earlier_m, dtype=float), np.array(later_m, dtype=float)
    _add_steps(totals, steps, before_break, best_before, first, *lists_m, float(sd_m), best_log_odds)
    count = _trace_back(chain, totals, steps, before_break, first, int(totals.argmax()))
    return chain[0, :count][::-1].copy(), chain[1, :count][::-1].copy()


@compiled
def _add_steps(
    totals: Floats,
    steps: np.ndarray,
    before_break: Floats,
    best_before: Floats,
    first: Indices,
    earlier_m: Floats,
    later_m: Floats,
    sd_m: float,
    best_log_odds: float,
) -> None:
    """Adds the best way into each cell to its total. A row is an earlier weld, and its cells the later from `first` on.

    `best_before` is the best total so far of a chain that ends before each later weld. No step beats `best_log_odds`.
    """
    width, filled = totals.shape[1], 0
    for row in range(len(totals)):
        low = first[row]
        for column in range(filled + 1, low + width + 1):
            best_before[column] = best_before[filled]
        filled = low + width
        for cell in range(width):
            before_break[row, cell] = best_before[low + cell]
            by_break, best, best_step = max(before_break[row, cell] - BREAK_COST, 0.0), -np.inf, _BREAK
            for step in range(_BREAK):
                rows_back, columns_back = step // _LONGEST_STEP + 1, step % _LONGEST_STEP + 1
                if rows_back > row:
                    break
                from_cell, skipped = low + cell - columns_back - first[row - rows_back], rows_back + columns_back - 2
                if from_cell < 0 or from_cell >= width:
                    continue
                total = totals[row - rows_back, from_cell]
                if total + best_log_odds - SKIP_COST * skipped >= max(best, by_break):
                    span_m = earlier_m[row] - earlier_m[row - rows_back]
                    misfit_m = later_m[low + cell] - later_m[low + cell - columns_back] - span_m
                    total += step_log_odds(misfit_m, span_m, skipped, sd_m)
                    if total > best:
                        best, best_step = total, step
            steps[row, cell] = best_step if best >= by_break else _BREAK
            totals[row, cell] += max(best, by_break)
        best = -np.inf
        for cell in range(width):
            best = max(best, totals[row, cell])
            best_before[low + cell + 1] = max(best_before[low + cell + 1], best)


@compiled
def _trace_back(
    chain: Indices, totals: Floats, steps: np.ndarray, before_break: Floats, first: Indices, last: int
) -> int:
    """Fills `chain` backward from the cell `last`, and gives its length."""
    width, count = totals.shape[1], 0
    row, cell = last // width, last % width
    while row >= 0 and totals[row, cell] > -np.inf:
        column, step, wanted = first[row] + cell, steps[row, cell], before_break[row, cell]
        chain[0, count], chain[1, count] = row, column
        count += 1
        if step < _BREAK:
            row -= step // _LONGEST_STEP + 1
            cell = column - step % _LONGEST_STEP - 1 - first[row]
        elif wanted > BREAK_COST:
            row, cell = row - 1, 0
            while row >= 0 and not (totals[row, cell] == wanted and first[row] + cell < column):
                row, cell = (row, cell + 1) if cell + 1 < width else (row - 1, 0)
        else:
            break
    return count

"""The most likely pairing of two lists of welds, near a rough guide, by dynamic programming."""

from itertools import product

import numpy as np

from ..core.arrays import Floats, Indices

USUAL_JOINT_M = 12.0
# Costs are log likelihoods. A break is any step that no agreement of lengths explains: a reroute, or a stalled wheel.
BREAK_COST, SKIP_COST = 8.0, 3.5
# The share and size of two rarer errors: a misplaced weld, and a slip of the wheel.
_BLUNDERS = ((0.05, 0.15), (0.01, 1.0))
_SCALE_DOUBT = 0.001
_STEPS = np.array(list(product(range(1, 5), repeat=2))).T
_CELLS_AT_ONCE = 40_000


def length_likelihood(misfit_m: Floats, span_m: Floats | float, sd_m: float) -> Floats:
    """The density of two runs' disagreement on one stretch: Student's t with 4 degrees of freedom, or a blunder."""
    variance = sd_m**2 * np.maximum(span_m / USUAL_JOINT_M, 1) + (_SCALE_DOUBT * span_m) ** 2
    spread = 1 + misfit_m**2 / (4 * variance)
    usual = 0.375 / (spread**2 * np.sqrt(spread * variance))
    blunders = sum(share / (2 * size_m) * np.exp(-np.abs(misfit_m) / size_m) for share, size_m in _BLUNDERS)
    return (1 - sum(share for share, _ in _BLUNDERS)) * usual + blunders


def step_score(misfit_m: Floats, span_m: Floats, skipped: Indices, sd_m: float) -> Floats:
    """The log odds of going on to a pair of welds, against their lying as they do by chance."""
    return np.log(length_likelihood(misfit_m, span_m, sd_m) * USUAL_JOINT_M) - SKIP_COST * skipped


def best_chain(
    earlier_m: Floats, later_m: Floats, expected_m: Floats, sd_m: float, reach: int, within_m: float = np.inf
) -> tuple[Indices, Indices]:
    """Positions of the paired welds. Each earlier one is sought among the `reach` welds on either side of where it is
    expected, and within `within_m` of there. Both lists must have one scale."""
    width = min(2 * reach + 1, len(later_m))
    first = np.maximum.accumulate(np.clip(np.searchsorted(later_m, expected_m) - reach, 0, len(later_m) - width))
    columns = first[:, None] + np.arange(width)
    astray_m = np.abs(later_m[columns] - expected_m[:, None])
    # Between chains that are otherwise as good, the guide decides.
    own_score = np.where(astray_m <= within_m, -1e-4 * astray_m, -np.inf)
    totals = np.full(columns.size + 1, -np.inf)
    steps, before_break = np.zeros(columns.shape, dtype=np.int8), np.zeros(columns.shape)
    # The best total so far of a chain that ends before each later weld.
    best_before, filled, cells = np.full(len(later_m) + 1, -np.inf), 0, np.arange(width)
    rows_at_once = max(_CELLS_AT_ONCE // width, 1)
    for start in range(0, len(earlier_m), rows_at_once):
        rows = np.arange(start, min(start + rows_at_once, len(earlier_m)))
        sources, scores = _steps_into(rows, columns, earlier_m, later_m, sd_m)
        for row, source, score, low in zip(rows.tolist(), sources, scores, first[rows].tolist(), strict=True):
            best_before[filled + 1 : low + width + 1], filled = best_before[filled], low + width
            options = totals[source] + score
            before_break[row] = best_before[low:filled]
            options[:, -1] = np.maximum(before_break[row] - BREAK_COST, 0)
            steps[row] = step = options.argmax(axis=1)
            totals[row * width : (row + 1) * width] = total = options[cells, step] + own_score[row]
            np.maximum(
                best_before[low + 1 : filled + 1], np.maximum.accumulate(total), out=best_before[low + 1 : filled + 1]
            )
    return _traced_back(totals[:-1].reshape(columns.shape), steps, before_break, first)


def _steps_into(
    rows: Indices, columns: Indices, earlier_m: Floats, later_m: Floats, sd_m: float
) -> tuple[Indices, Floats]:
    """For each cell of these rows and each step: the cell that it comes from, or −1, and its score. A last step is left
    free for a break."""
    width = columns.shape[1]
    from_row, from_column = rows[:, None, None] - _STEPS[0], columns[rows, :, None] - _STEPS[1]
    cell = from_column - columns[from_row.clip(0), 0]
    source = np.where((from_row >= 0) & (cell >= 0) & (cell < width), from_row * width + cell, -1)
    span_m = earlier_m[rows, None, None] - earlier_m[from_row.clip(0)]
    misfit_m = later_m[columns[rows, :, None]] - later_m[from_column.clip(0)] - span_m
    score = step_score(misfit_m, span_m, _STEPS.sum(axis=0) - 2, sd_m)
    return np.pad(source, ((0, 0), (0, 0), (0, 1))), np.pad(score, ((0, 0), (0, 0), (0, 1)))


def _traced_back(totals: Floats, steps: np.ndarray, before_break: Floats, first: Indices) -> tuple[Indices, Indices]:
    row, cell = map(int, np.unravel_index(totals.argmax(), totals.shape))
    chain = []
    while np.isfinite(totals[row, cell]):
        column = first[row] + cell
        chain.append((row, column))
        if steps[row, cell] < _STEPS.shape[1]:
            rows_back, columns_back = _STEPS[:, steps[row, cell]]
            row -= rows_back
            cell = column - columns_back - first[row]
        elif (wanted := before_break[row, cell]) > BREAK_COST:
            found: Indices = np.empty(0, dtype=np.intp)
            while not len(found):
                row -= 1
                found = np.flatnonzero(totals[row, : max(column - first[row], 0)] == wanted)
            cell = found[0]
        else:
            break
    in_earlier, in_later = np.array(chain[::-1], dtype=np.intp).reshape(-1, 2).T
    return in_earlier, in_later

"""How much less likely a series system is to fail when its defects share one pressure and one model error.

At a given shared load the defects are independent. So the system is worked out at each load, and then averaged. The
tables for that are coarse. The independent value from the same tables has the same errors, and their ratio is kept.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices
from ..core.settings import Line
from ..core.threads import in_threads
from . import kernels
from .burst import BURST_MODELS
from .critical_depths import CriticalDepths
from .engine import Defects, Growths, Quadrature, Windows, depth_cells
from .loads import Load, shared_and_own_loads

_LENGTH_COLUMNS, _DEFECTS_PER_TASK, _ZETA_PER_ANCHOR = 64, 1024, 0.3
_LOADS_PER_SPREAD, _LOAD_STEP_RANGE, _MOST_LOADS = 5, (0.004, 0.025), 128
_RAREST_LOW, _RAREST_HIGH = 1e-4, 1e-13


def shared_over_independent(
    shapes: pd.DataFrame, line: Line, segment: Indices, segment_count: int, copies: Indices
) -> tuple[Floats, Floats]:
    """The ratio by segment and year, and by year for the whole line.

    `segment` has each row's position, and `copies` the number of defects that it counts for.
    """
    years = line.assessment.horizon_years + 1
    ratios = np.ones((segment_count, years))
    if len(shapes) < 2:
        return ratios, np.ones(years)
    model, cells = BURST_MODELS[line.assessment.burst_model], depth_cells(line, 0)
    quadrature = replace(Quadrature.for_line(line), zeta_per_anchor=_ZETA_PER_ANCHOR)
    assessed, growth = Defects.of(shapes, line, quadrature), Growths.of(shapes, line, quadrature, 0)
    shared, own = shared_and_own_loads(model, line.uncertainty, float(shapes[model.strength_column].median()))
    highest, step, weights = _loads(shared, assessed.margin.max() + 3 * shared.spread)
    # A higher load is a lower margin, so the loads from the highest down are a window of rising margins.
    first = assessed.margin.min() - step
    margins = first - highest + step * np.arange(int(np.ptp(assessed.margin) / step) + len(weights) + 4)
    critical = CriticalDepths(model, cells, own, float((shapes["wall_mm"] / shapes["diameter_mm"]).median()), 0.0)
    order = np.argsort(segment, kind="stable")
    order = order[copies[order] > 0]

    def failed_in(rows: Indices) -> tuple[Indices, Floats]:
        segments = np.unique(segment[rows])
        failed = np.zeros((len(segments), years, len(weights) + 1))
        for batch, exceedance, mixed, intervals in assessed.batches(rows, growth, cells, windows):
            systems = np.searchsorted(segments, segment[batch])
            kernels.add_to_systems(failed, systems, copies[batch], exceedance, mixed, intervals, cells.walls, weights)
        return segments, failed

    whole = open_failed = np.zeros((years, len(weights) + 1))
    open_segment = -1
    table = critical.table(assessed.columns(order, _LENGTH_COLUMNS), _LENGTH_COLUMNS, margins)
    beyond_leaks = (table[:, :, 0] - table[:, :, 1]).reshape(len(table), -1)
    windows = Windows(beyond_leaks, first, step, len(cells), len(weights) * len(cells))
    for segments, failed in in_threads(failed_in, np.array_split(order, len(order) // _DEFECTS_PER_TASK + 1)):
        whole = _either(whole, _any(failed))
        # A segment can go on from one task to the next.
        if segments[0] == open_segment:
            failed[0] = _either(failed[0], open_failed)
        ratios[segments], open_segment, open_failed = _ratio(failed, weights), segments[-1], failed[-1]
    return ratios, _ratio(whole, weights)


def _loads(shared: Load, sure_to_burst: float) -> tuple[float, float, Floats]:
    """The highest load, the step down from it, and the probability of each. The two ends hold the tails."""
    levels = shared.first + shared.step * np.arange(len(shared.exceedance))
    lowest, highest = (levels[np.argmax(shared.exceedance < share)] for share in (1 - _RAREST_LOW, _RAREST_HIGH))
    highest = max(min(highest, sure_to_burst), lowest)
    step = max(float(np.clip(shared.spread / _LOADS_PER_SPREAD, *_LOAD_STEP_RANGE)), (highest - lowest) / _MOST_LOADS)
    edges = highest - step * (np.arange(round((highest - lowest) / step)) + 0.5)
    return highest, step, np.diff(shared.exceeding(edges), prepend=0.0, append=1.0)


def _either(first: Floats, second: Floats) -> Floats:
    return first + second * (1 - first)


def _any(failed: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-np.minimum(failed, 1)).sum(axis=0))


def _ratio(failed: Floats, weights: Floats) -> Floats:
    independent = failed[..., -1]
    return np.divide(failed[..., :-1] @ weights, independent, out=np.ones_like(independent), where=independent > 0)

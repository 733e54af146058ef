"""How much less likely a series system is to fail when its defects share one pressure and one model error.

At a given shared load the defects are independent. So the system is worked out at each load, and then averaged. The
tables for that are coarse. The independent value from the same tables has the same errors, and their ratio is kept.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices
from ..core.burst_models import BURST_MODELS
from ..core.compute.threads import in_threads
from ..core.settings import Line
from .engine import kernels
from .engine.critical_depths import CriticalDepths
from .engine.curves import Defects, Growths, Quadrature, Windows, depth_cells
from .engine.loads import Load, shared_and_own_loads
from .probability import YearlyPf

_LENGTH_COLUMNS, _DEFECTS_PER_TASK, _ZETA_PER_ANCHOR = 64, 1024, 0.3
_LOADS_PER_SPREAD, _LOAD_STEP_RANGE, _MOST_LOADS = 5, (0.004, 0.025), 128
_RAREST_LOW, _RAREST_HIGH = 1e-4, 1e-13
# Those that one stands for have at most this share of their segment's hazard of burst or of leak, in the years tried.
_LARGEST_SHARE, _MOST_DOUBLINGS = 1 / 100, 4
_HORIZON_SHARES = (0.0, 0.1, 0.3, 0.6, 1.0)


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


def stand_ins(yearly: YearlyPf, curve: Indices, segment: Indices, horizon_years: int) -> Indices:
    """How many each of these rows of `yearly` counts for; 0 if another stands for it.

    One defect stands for several like it, where together they are a small part of their segment's hazard.
    That can move `pf_shared` a little either way, which is acceptable since no other column and no dig depends on it.
    """
    share, likeness = np.zeros(len(curve)), np.zeros(len(curve))
    for year in dict.fromkeys(round(horizon_years * part) for part in _HORIZON_SHARES):
        pf, leak = (values[curve] for values in yearly.in_year(year))
        of_burst, of_leak = _shares(np.maximum(pf - leak, 0), segment), _shares(leak, segment)
        share, likeness = np.fmax(share, np.fmax(of_burst, of_leak)), likeness + of_burst
    doublings = np.log2(_LARGEST_SHARE / np.maximum(share, 1e-30)).clip(0, _MOST_DOUBLINGS).astype(np.intp)
    kind = segment * (_MOST_DOUBLINGS + 1) + doublings
    # Neighbours in this order are alike, and the middle one stands for them.
    order = np.argsort(likeness, kind="stable")
    order = order[np.argsort(kind[order], kind="stable")]
    place = np.arange(len(order)) - np.searchsorted(kind[order], kind[order])
    firsts = np.flatnonzero(place % (1 << doublings[order]) == 0)
    sizes, counts = np.diff(firsts, append=len(order)), np.zeros(len(order), dtype=np.intp)
    counts[order[firsts + (sizes - np.arange(len(sizes)) % 2) // 2]] = sizes
    return counts


def _shares(pf: Floats, segment: Indices) -> Floats:
    hazard = -np.log1p(-np.minimum(pf, 1 - 1e-6))
    return hazard / (np.bincount(segment, hazard)[segment] + 1e-300)

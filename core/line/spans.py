"""Stretches of pipe, as arrays with a row of start and end for each. The rows rise, and do not overlap."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Mask

NOWHERE = np.empty((0, 2))


def joined(spans_m: ArrayLike) -> Floats:
    """Any spans, with either end first, as the fewest that hold the same pipe."""
    spans = np.sort(np.asarray(spans_m, dtype=float).reshape(-1, 2), axis=1)
    if not len(spans := spans[spans[:, 0] < spans[:, 1]]):
        return NOWHERE
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reached_m = np.maximum.accumulate(spans[:, 1])
    firsts = np.flatnonzero(np.append(True, spans[1:, 0] > reached_m[:-1]))
    return np.column_stack([spans[firsts, 0], reached_m[np.append(firsts[1:], 0) - 1]])


def without(spans_m: Floats, gaps_m: ArrayLike) -> Floats:
    return _outside(joined(np.vstack([_outside(spans_m), joined(gaps_m)])))


def holds(spans_m: Floats, start_m: ArrayLike, end_m: ArrayLike) -> Mask:
    """Whether one span holds each stretch whole."""
    span = np.searchsorted(spans_m[:, 0], start_m, "right") - 1
    return np.asarray(end_m) <= np.append(spans_m[:, 1], -np.inf)[span]


def length_before_m(spans_m: Floats, at_m: ArrayLike) -> Floats:
    """How much of the spans lies before each place."""
    totals_m = np.append(0, np.cumsum(np.diff(spans_m))).repeat(2)[1:-1]
    return np.interp(np.asarray(at_m), spans_m.ravel(), totals_m) if len(spans_m) else np.zeros(np.shape(at_m))


def _outside(spans_m: Floats) -> Floats:
    between = np.concatenate([[-np.inf], spans_m.ravel(), [np.inf]]).reshape(-1, 2)
    return between[between[:, 0] < between[:, 1]]

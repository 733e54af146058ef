"""Lets one defect stand for several like it, where together they are a small part of their segment's hazard."""

import numpy as np

from ..core.arrays import Floats, Indices
from .yearly import YearlyPf

# Those that one stands for have at most this share of their segment's hazard of burst or of leak, in the years tried.
_LARGEST_SHARE, _MOST_DOUBLINGS = 1 / 100, 4
_HORIZON_SHARES = (0.0, 0.1, 0.3, 0.6, 1.0)


def stand_ins(yearly: YearlyPf, curve: Indices, segment: Indices, horizon_years: int) -> Indices:
    """How many each of these rows of `yearly` counts for; 0 if another stands for it."""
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

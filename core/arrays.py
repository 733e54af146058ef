"""Array types for annotations, and what both ingest and matching do with places on a pipe."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def starts_within(
    from_m: Floats, reach_m: Floats | float, starts_m: Floats, side: Literal["left", "right"] = "left"
) -> tuple[Indices, Indices]:
    """Each (stretch, start) such that the start lies in the stretch; `side` "right" leaves out its first point."""
    order = np.argsort(starts_m, kind="stable")
    first = np.searchsorted(starts_m[order], from_m, side)
    counts = np.searchsorted(starts_m[order], from_m + reach_m, "right") - first
    stretch = np.repeat(np.arange(len(from_m)), counts)
    return stretch, order[np.arange(len(stretch)) + (first - np.cumsum(counts) + counts)[stretch]]


def wrapped_deg(angle_deg: Floats) -> Floats:
    """An angle from -180 up to 180."""
    return (angle_deg + 180) % 360 - 180

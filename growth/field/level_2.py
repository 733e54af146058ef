"""API 1163 level 2: whether a tool's calls meet its stated tolerance as often as it states."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...core.arrays import Floats

_Z = 1.645
# With this many pairs the bounds are within about ±0.12, and more would seldom change the verdict.
ENOUGH_PAIRS = 30


def combined_tolerance_pct(tool_pct: ArrayLike, field_sd_pct: float, certainty: ArrayLike = 0.8) -> Floats:
    """δ = √(δ_tool² + (z·σ_field)²), with z = 1.2816 at a certainty of 0.8."""
    return np.hypot(tool_pct, special.ndtri((1 + np.asarray(certainty)) / 2) * field_sd_pct)


def certainty_bounds(within: ArrayLike, pairs: ArrayLike) -> tuple[Floats, Floats]:
    """The one-sided 95% bounds of the share of calls within tolerance, if `within` of `pairs` were.

    Source:
        Agresti and Coull's interval, as API 1163 uses it.
    """
    count = np.asarray(pairs) + _Z**2
    share = (np.asarray(within) + _Z**2 / 2) / count
    half = _Z * np.sqrt(share * (1 - share) / count)
    return np.maximum(share - half, 0), np.minimum(share + half, 1)


def verdict(within: int, pairs: int, certainty: float) -> str:
    lower, upper = certainty_bounds(within, pairs)
    return "rejected" if upper < certainty else "exceeded" if lower > certainty else "consistent"


def more_pairs(within: int, pairs: int, certainty: float) -> int:
    """Until the verdict is clear or the pairs are enough, if further calls agree as often as these have."""
    counts = np.arange(pairs, max(ENOUGH_PAIRS, pairs) + 1)
    lower, upper = certainty_bounds(counts * (within / pairs if pairs else certainty), counts)
    return int(np.argmax((upper < certainty) | (lower > certainty) | (counts >= ENOUGH_PAIRS)))

"""The offset between two runs as it wanders along the line, smoothed from the links around each place.

The offset is a Gauss-Markov process. Its precision matrix is tridiagonal, so the work grows in step with the line.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy.linalg import lapack

from ...core.arrays import Floats
from ...core.compute.compiled import compiled

_REACHES_M = (3.0, 12.0, 60.0, 400.0, 3000.0)
_SDS_M = (0.002, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
_CLOSEST_M = 0.01
_FEWEST_TO_LEARN_FROM = 20
# A reading with less than this share of the mean precision says too little to learn from.
_LEAST_PRECISION_SHARE = 0.1


@dataclass(frozen=True)
class Drift:
    """An offset with this standard deviation, whose correlation falls to 1/e within the reach."""

    sd_m: float = 0.04
    reach_m: float = 60.0

    def predict(self, along_m: Floats, seen_m: Floats, precision: Floats) -> tuple[Floats, Floats]:
        """The offset at each place and its variance, from what was seen at all the others.

        Its own reading is left out, so that a box cannot vouch for its own link.
        """
        if len(along_m) < 2:
            return np.zeros(len(along_m)), np.full(len(along_m), self.sd_m**2)
        diagonal, beside = self._precision_matrix(along_m, precision)
        forward, mean_m = _solve(diagonal, beside, precision * seen_m)
        backward = lapack.dpttrf(diagonal[::-1], beside[::-1])[0][::-1]
        with_own = forward + backward - diagonal
        without_own = np.maximum(with_own - precision, self.sd_m**-2)
        return (mean_m * with_own - precision * seen_m) / without_own, 1 / without_own

    def refitted(self, along_m: Floats, seen_m: Floats, precision: Floats) -> Self:
        """The drift under which the readings are most likely."""
        is_seen = precision > _LEAST_PRECISION_SHARE * precision.mean()
        if is_seen.sum() < _FEWEST_TO_LEARN_FROM:
            return self
        gaps_m = np.maximum(np.diff(along_m[is_seen], prepend=-np.inf), _CLOSEST_M)
        kept, readings = (
            [np.exp(-gaps_m / reach_m) for reach_m in _REACHES_M],
            (seen_m[is_seen], 1 / precision[is_seen]),
        )
        evidence = [_evidence(shares, sd_m**2, *readings) for sd_m, shares in product(_SDS_M, kept)]
        return type(self)(*list(product(_SDS_M, _REACHES_M))[int(np.argmax(evidence))])

    def _precision_matrix(self, along_m: Floats, precision: Floats) -> tuple[Floats, Floats]:
        """Its two diagonals."""
        kept = np.exp(-np.maximum(np.diff(along_m), _CLOSEST_M) / self.reach_m)
        stiffness = np.append(1.0, 1 / (1 - kept**2)) / self.sd_m**2
        diagonal = precision + stiffness + np.append(kept**2 * stiffness[1:], 0.0)
        return diagonal, -kept * stiffness[1:]


def _solve(diagonal: Floats, beside: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The pivots of a symmetric tridiagonal system, and its solution."""
    pivots, multipliers, _ = lapack.dpttrf(diagonal, beside)
    return pivots, lapack.dpttrs(pivots, multipliers, right)[0]


@compiled
def _evidence(kept: Floats, variance_m2: float, seen_m: Floats, error_m2: Floats) -> float:
    """Twice the log likelihood of the readings, less a constant, by Kalman's filter.

    `kept` is the correlation of the offset at each reading with that at the one before.
    """
    mean_m = offset_variance_m2 = evidence = 0.0
    for at in range(len(kept)):
        mean_m, offset_variance_m2 = kept[at] * mean_m, variance_m2 + kept[at] ** 2 * (offset_variance_m2 - variance_m2)
        misfit_m, spread_m2 = seen_m[at] - mean_m, offset_variance_m2 + error_m2[at]
        evidence -= misfit_m**2 / spread_m2 + np.log(spread_m2)
        mean_m, offset_variance_m2 = (
            mean_m + offset_variance_m2 / spread_m2 * misfit_m,
            offset_variance_m2 * error_m2[at] / spread_m2,
        )
    return evidence

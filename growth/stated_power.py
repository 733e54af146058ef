"""Growth under a power law whose k and n are stated as independent distributions."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Floats
from ..core.distributions import Distribution

# Steps that share no multiple, so that the products of the two sets of nodes fall evenly.
_FARTHEST_SCORE, _K_STEP, _N_STEP = 7.5, 0.05, 0.0531
_EXPONENT_LIMITS = (0.01, 4.0)
_SCORES = np.arange(-6.0, 8.0, 0.05)


@dataclass(frozen=True)
class GrowthOverTime:
    """The distribution of the depth that is added."""

    mean_mm: float
    sd_mm: float
    _at_scores_mm: Floats

    def at_scores(self, scores: ArrayLike) -> Floats:
        return np.interp(np.asarray(scores), _SCORES, self._at_scores_mm)


@lru_cache(maxsize=512)
def stated_growth_mm(k_mm: Distribution, n: Distribution, age_yr: float, years: float) -> GrowthOverTime:
    """k·((age + years)^n − age^n), by quadrature over both."""
    (ks_mm, k_weights), (exponents, n_weights) = (
        variable.quadrature(-_FARTHEST_SCORE, _FARTHEST_SCORE, step)
        for variable, step in ((k_mm, _K_STEP), (n, _N_STEP))
    )
    exponents = np.clip(exponents, *_EXPONENT_LIMITS)
    grown_mm = np.outer(np.maximum(ks_mm, 0), (age_yr + years) ** exponents - age_yr**exponents).ravel()
    order = np.argsort(grown_mm)
    grown_mm, weights = grown_mm[order], np.outer(k_weights, n_weights).ravel()[order]
    beyond = np.cumsum(weights[::-1])[::-1] - weights / 2
    mean_mm = weights @ grown_mm
    at_scores_mm = np.interp(_SCORES, -special.ndtri(np.minimum(beyond, 1 - 1e-12)), grown_mm)
    return GrowthOverTime(float(mean_mm), float(np.sqrt(weights @ (grown_mm - mean_mm) ** 2)), at_scores_mm)

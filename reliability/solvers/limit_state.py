"""What the general solvers work on: independent random variables, and margins that say when they mean failure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.distributions import Distribution

Values = Mapping[str, Floats]


@dataclass(frozen=True)
class LimitState:
    """`margin` takes an array of values for each variable, and gives 0 or less where they fail.

    For several ways to fail, it gives a list of such arrays, and any one of them is a failure.
    """

    variables: Mapping[str, Distribution]
    margin: Callable[[Values], ArrayLike]

    @property
    def random_names(self) -> list[str]:
        return [name for name, variable in self.variables.items() if not variable.is_fixed]

    def values_at(self, scores: Floats) -> dict[str, Floats]:
        """Every variable's values. `scores` has a row of z-values for each of `random_names`."""
        rows = dict(zip(self.random_names, scores, strict=True))
        return {
            name: variable.at_standard_normal(rows[name]) if name in rows else np.full(scores.shape[1], variable.mean)
            for name, variable in self.variables.items()
        }

    def margins_at(self, scores: Floats) -> Floats:
        """A row for each way to fail. Where a margin is undefined, it counts as failed."""
        margins = np.atleast_2d(np.asarray(self.margin(self.values_at(scores)), dtype=float))
        return np.where(np.isnan(margins), -1.0, margins)

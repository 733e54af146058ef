"""Solves one corrosion case in any year, by sampling and by FORM."""

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from scipy import special, stats

from ...core.studies.corrosion import StudySettings
from ..solvers.design_points import find_surface_points
from ..solvers.limit_state import Values
from ..solvers.methods import Estimate, Form, form, importance_sampling, monte_carlo
from .corrosion_case import Corroding

_DEFAULT_SAMPLES = {"importance": 40_000, "monte_carlo": 1_000_000}
_POINTS_FOR_PERCENTILES = 2**14


@dataclass(frozen=True)
class SolvedCase:
    """Every year is solved with the same random numbers, and only once."""

    corroding: Corroding
    settings: StudySettings
    _solved: dict[int, tuple[Estimate, Form]] = field(default_factory=dict, repr=False)

    def at(self, year: int) -> tuple[Estimate, Form]:
        """Failure by that year. The estimate's `parts` are its modes."""
        if year not in self._solved:
            limit_state, modes = self.corroding.limit_state(year), partial(self.corroding.modes, year=year)
            points, samples = find_surface_points(limit_state), self.samples
            if self.settings.method == "importance":
                sampled = importance_sampling(limit_state, samples, self.settings.seed, modes, points)
            else:
                sampled = monte_carlo(limit_state, samples, self.settings.seed, modes)
            self._solved[year] = sampled, form(limit_state, sampled, points)
        return self._solved[year]

    @property
    def samples(self) -> int:
        return self.settings.samples or _DEFAULT_SAMPLES[self.settings.method]

    def pf(self, year: int) -> float:
        sampled, _ = self.at(year)
        # Importance sampling sees no failure only where the search for design points saw none either.
        return 0.0 if sampled.is_upper_bound and self.settings.method == "importance" else sampled.pf

    def target_year(self, defects: int = 1) -> float:
        """When a series of this many defects passes the target; NaN if that is past the horizon.

        Between two years the rise is taken to be even, which errs early. Where plain samples are too few to show that
        the target is met, it counts as passed.
        """
        each = -np.expm1(np.log1p(-self.settings.target) / defects)
        year = bisect_right(range(self.settings.horizon_years + 1), each, key=self.pf)
        if year > self.settings.horizon_years:
            return np.nan
        return float(np.interp(each, [self.pf(year - 1), self.pf(year)], [year - 1, year])) if year else 0.0

    def sizes(self, year: int) -> dict[str, float]:
        """The medians of total depth, length and burst pressure, and the 5th and 95th percentiles of the last."""
        uniform_mm, depth_mm, length_mm = sizes_mm = self.corroding.sizes_mm(self._spread, year)
        low, median, high = np.percentile(self.corroding.burst_mpa(self._spread, *sizes_mm), [5, 50, 95])
        return {
            "depth_median_mm": float(np.median(uniform_mm + depth_mm)),
            "length_median_mm": float(np.median(length_mm)),
            "burst_p05_mpa": low,
            "burst_median_mpa": median,
            "burst_p95_mpa": high,
            "share_out_of_range": 1 - float(self.corroding.is_in_range(self._spread, year).mean()),
        }

    @cached_property
    def _spread(self) -> Values:
        limit_state = self.corroding.limit_state(0)
        count = len(limit_state.random_names)
        evenly = stats.qmc.Sobol(max(count, 1), seed=self.settings.seed).random(_POINTS_FOR_PERCENTILES)
        return limit_state.values_at(special.ndtri(evenly.T[:count].clip(1e-12)))

"""A line's runs and how each pair of them is aligned."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.compute.threads import in_threads
from ...core.tables.contracts import stage
from ..alignment.align import SLACK_OTHERWISE_M, Alignment, align
from ..run_features import OPTIONAL_RUN_COLUMNS, RUN_COLUMNS, RunFeatures, split_into_runs

Alignments = Mapping[tuple[str, str], Alignment | None]
_ABOUT_AS_LONG = 0.98


@dataclass(frozen=True)
class History:
    """`runs` has the oldest first. `alignments` is keyed by the earlier and the later `run_id`; None is not aligned."""

    runs: list[RunFeatures]
    alignments: Alignments

    @property
    def latest(self) -> RunFeatures:
        """The last run that looked for metal loss. Its odometer is the line's current one, and its date year 0."""
        return next((run for run in reversed(self.runs) if run.finds_metal_loss), self.runs[-1])

    @property
    def extent_m(self) -> tuple[float, float]:
        """All that any run passed, on the current odometer."""
        ends_m = [self.placed_m(run.extent_m, run, self.latest, else_as_read=True) for run in self.runs]
        return np.min(ends_m), np.max(ends_m)

    def named(self, date_or_year: str) -> RunFeatures:
        """Raises ValueError with words that can follow the name."""
        runs = [run for run in self.runs if str(run.inspected_on.date()).startswith(date_or_year)]
        if len(runs) != 1:
            dates = ", ".join(str(run.inspected_on.date()) for run in self.runs)
            raise ValueError(f"is not one of the line's runs: {dates}")
        return runs[0]

    @property
    def key_count(self) -> int:
        return sum(len(run.metal_loss) + len(run.welds) for run in self.runs)

    def of_keys(self, column: str, keys: pd.Series) -> pd.Series:
        """A column of these boxes and welds, such as their `feature_id`."""
        tables = (table.reindex(columns=[column]) for run in self.runs for table in (run.metal_loss, run.welds))
        return pd.Series(pd.concat(tables)[column].array.take(keys.to_numpy()), keys.index)

    def before(self, run: RunFeatures) -> list[RunFeatures]:
        """The most recent first."""
        return [other for other in reversed(self.runs) if other.inspected_on < run.inspected_on]

    def after(self, run: RunFeatures) -> list[RunFeatures]:
        return [other for other in self.runs if other.inspected_on > run.inspected_on]

    def pairs(self) -> Iterator[tuple[RunFeatures, RunFeatures, Alignment | None]]:
        """Each later run in turn, with each run before it, the most recent first."""
        for later in self.runs:
            for earlier in self.before(later):
                yield earlier, later, self.between(earlier, later)

    def between(self, one: RunFeatures, other: RunFeatures) -> Alignment | None:
        return self.alignments.get((one.run_id, other.run_id)) or self.alignments.get((other.run_id, one.run_id))

    def carried_m(self, distance_m: ArrayLike, source: RunFeatures, target: RunFeatures) -> Floats:
        """Distances on one run's odometer as another's would give them; NaN if the two are not aligned."""
        distance_m = np.asarray(distance_m, dtype=float)
        if source is target:
            return distance_m
        if not (alignment := self.between(source, target)):
            return np.full(len(distance_m), np.nan)
        is_onward = source.inspected_on < target.inspected_on
        return alignment.to_later_m(distance_m) if is_onward else alignment.to_earlier_m(distance_m)

    def placed_m(
        self, distance_m: ArrayLike, source: RunFeatures, target: RunFeatures, else_as_read: bool = False
    ) -> Floats:
        """As `carried_m`, but what either run did not pass goes by way of the longest run, so that all runs agree."""
        distance_m = np.asarray(distance_m, dtype=float)
        placed_m, longest = self.carried_m(distance_m, source, target), self._longest
        if source is not target:
            is_passed = (placed_m == placed_m.clip(*target.extent_m)) & (
                distance_m == distance_m.clip(*source.extent_m)
            )
            by_way_m = self.carried_m(self.carried_m(distance_m[~is_passed], source, longest), longest, target)
            placed_m[~is_passed] = np.where(np.isnan(by_way_m), placed_m[~is_passed], by_way_m)
        return np.where(np.isnan(placed_m), distance_m, placed_m) if else_as_read else placed_m

    def is_placed(self, source: RunFeatures, target: RunFeatures) -> bool:
        """Whether alignments lead from one run's odometer to the other's."""
        return not np.isnan(self.placed_m(source.extent_m, source, target)).any()

    def on_current_odometer(self, rows: pd.DataFrame, run: RunFeatures) -> pd.DataFrame:
        """A run's rows, with their start there. Those of a run that cannot be placed keep their own distance."""
        half_m = rows.reindex(columns=["length_mm"])["length_mm"].fillna(0) / 2e3
        distance_m = self.placed_m(rows["distance_m"] + half_m, run, self.latest, else_as_read=True) - half_m
        direct = self.between(run, self.latest)
        steps = [direct] if direct else [self.between(one, self._longest) for one in (run, self.latest)]
        clock_deg = rows.reindex(columns=["clock_deg"])["clock_deg"]
        is_mirrored = sum(step.mirrors_clock for step in steps if step) == 1
        return rows.assign(distance_m=distance_m, clock_deg=-clock_deg % 360 if is_mirrored else clock_deg)

    @property
    def _longest(self) -> RunFeatures:
        """Of runs that are about as long, the most recent."""
        least_m = _ABOUT_AS_LONG * max(np.ptp(run.extent_m) for run in self.runs)
        return next(run for run in reversed(self.runs) if np.ptp(run.extent_m) >= least_m)

    def carried_spans(self, spans: pd.DataFrame, source: RunFeatures, target: RunFeatures) -> pd.DataFrame:
        """As `placed_m`, for `start_m` and `end_m`, whose `slack_m` grows by the uncertainty of the alignment."""
        ends_m = np.sort([self.placed_m(spans[end], source, target) for end in ("start_m", "end_m")], axis=0)
        slack_m = spans.get("slack_m", 0.0)
        if source is not target and not self.between(source, target):
            slack_m = slack_m + SLACK_OTHERWISE_M
        if alignment := self.between(source, target):
            later_m = ends_m if source.inspected_on < target.inspected_on else spans[["start_m", "end_m"]].T
            slack_m = slack_m + alignment.slack_m(later_m).max(axis=0)
        return spans.assign(start_m=ends_m[0], end_m=ends_m[1], slack_m=slack_m)


@stage(needs={"features": RUN_COLUMNS}, optional={"features": OPTIONAL_RUN_COLUMNS})
def align_runs(features: pd.DataFrame) -> History:
    """Align each pair of runs in the table that `combine_runs` gives."""
    runs = split_into_runs(features)
    pairs = list(combinations(runs, 2))
    # Only two at a time, as each may unroll both its runs.
    found = in_threads(lambda pair: align(*pair), pairs, most=2)
    return History(runs, {(one.run_id, other.run_id): each for (one, other), each in zip(pairs, found, strict=True)})

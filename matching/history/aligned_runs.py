"""A line's runs and how each pair of them is aligned."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from ...core.arrays import Floats
from ...core.compute.threads import in_threads
from ...core.findings import Findings
from ...core.tables.contracts import stage
from ..alignment.align import Alignment, align
from ..run_features import OPTIONAL_RUN_COLUMNS, RUN_COLUMNS, RunFeatures, split_into_runs

Alignments = Mapping[tuple[str, str], Alignment | None]


@dataclass(frozen=True)
class History:
    """`runs` has the oldest first. `alignments` is keyed by the earlier and the later `run_id`; None is not aligned."""

    runs: list[RunFeatures]
    alignments: Alignments

    @property
    def latest(self) -> RunFeatures:
        return self.runs[-1]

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

    def carried_spans(self, spans: pd.DataFrame, source: RunFeatures, target: RunFeatures) -> pd.DataFrame:
        """Likewise for `start_m` and `end_m`, whose `slack_m` grows by the uncertainty of the alignment."""
        ends_m = np.sort([self.carried_m(spans[end], source, target) for end in ("start_m", "end_m")], axis=0)
        slack_m = spans.get("slack_m", 0.0)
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


def refuse_other_lines(history: History, findings: Findings) -> list[str]:
    """The `run_id` of each run whose welds show that it is not of the same pipe as the rest.

    The rest is the largest group of runs that align with each other; of two as large, the one with the later run.
    """
    runs = history.runs
    fits = np.array([[history.between(one, other) is not None for other in runs] for one in runs])
    group = csgraph.connected_components(fits, directed=False)[1]
    sizes = np.bincount(group)[group]
    main = group[np.flatnonzero(sizes == sizes.max())[-1]]
    kept = [run for run, number in zip(runs, group, strict=True) if number == main]
    if not any(run.has_telling_joints for run in kept):
        return []
    refused = [run for run, number in zip(runs, group, strict=True) if number != main and run.has_telling_joints]
    for run in refused:
        depths_pct = run.metal_loss["depth_pct"].dropna()
        lost = f" Its metal loss, up to {depths_pct.max():.0f}% deep, is not assessed." if len(depths_pct) else ""
        findings.refuse(
            f"{run.source_file}: run {run.run_id} was not used. Neither its {len(run.welds)} welds nor its defects "
            f"line up with {' or '.join(other.run_id for other in kept)}, in either direction. One or the other is of "
            f"another line or stretch, or has its distances in a wrong unit.{lost} Move the wrong export to its own "
            "line's folder, or set skip = true for it."
        )
    return [run.run_id for run in refused]

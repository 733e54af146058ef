"""The likelihood of a line's readings, and each defect's posterior. docs/methods/growth.md has the equations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from ...core.arrays import Floats, Indices
from ...core.compute.threads import in_threads, pieces_of
from ..readings import POPULATIONS, SURE_CONFIDENCE, Readings
from . import kernels
from .biases import Biases
from .fitting import TableOf, Value
from .grid import Grid
from .population import Population, Spacing
from .tools import DistinctReadings, Tool, listed_share

_ROWS_PER_TASK, _DEFECTS_PER_TASK = 1000, 4000
# These keep every likelihood above 0.
_MOST_TRUST, _LEAST_LIKELIHOOD = 1 - 1e-12, 1e-60
_Figures = TypeVar("_Figures")
# The likelihoods of the latest readings and of the earlier ones, and the prior of depth.
_Cells = tuple[Floats, Floats, Floats]
# The earlier readings' likelihoods by fine depth, each run's places of the cells among those, and each reading's run.
_Interpolated = tuple[Floats, Floats, Indices]


@dataclass(frozen=True)
class Setting:
    """All that is fixed on a line. No defect is older than `oldest_yr`."""

    grid: Grid
    biases: Biases
    population: Population
    oldest_yr: float


@dataclass(frozen=True)
class Posterior:
    """Some defects' probabilities by depth and by rate; the latter times the mean depth there; and of being strays."""

    by_depth: Floats
    by_rate: Floats
    depth_by_rate: Floats
    stray_share: Floats


@dataclass(frozen=True)
class _Histories:
    """The distinct sets of readings among a population's defects, as the kernels take them, and which each one has."""

    first_defect: int
    rows: Indices
    trust: Floats
    of_defect: Indices

    @classmethod
    def of(cls, rows: Indices, trust: Floats, own: slice) -> Self:
        both = pd.DataFrame(np.column_stack([rows[own], trust[own]]))
        of_defect = both.groupby(list(both), sort=False).ngroup().to_numpy()
        first = np.unique(of_defect, return_index=True)[1]
        return cls(own.start, rows[own][first], trust[own][first], of_defect)

    def sums(self, cells: _Cells) -> Floats:
        """The likelihood of each, by kind and rate."""

        def of_some(at: slice) -> Floats:
            return kernels.sum_over_depths(*cells, self.rows[at], self.trust[at])

        return np.concatenate(list(in_threads(of_some, pieces_of(len(self.rows), _ROWS_PER_TASK))))

    def slopes(self, cells: _Cells, interpolated: _Interpolated, weights: Floats) -> list[Floats]:
        """The derivatives of the sum of `weights` times `sums`: by the latest readings' likelihoods, by the earlier
        ones' and their places before they were `interpolated`, and by the prior of depth."""

        def of_some(at: slice) -> tuple[Floats, ...]:
            by_latest, by_cells, by_depths = kernels.table_slopes(*cells, self.rows[at], self.trust[at], weights[at])
            return by_latest, *kernels.through_cells(*interpolated, by_cells), by_depths

        found = in_threads(of_some, pieces_of(len(weights), _ROWS_PER_TASK))
        return [reduce(np.add, parts) for parts in zip(*found, strict=True)]


class Model:
    """For `readings` in order of population and then of distance. `runs` are their columns' numbers in the fit.

    `tables` are the functions that give its tables from the parameters. For each earlier run, they are its sizing and
    its detection. Then come the latest run's sizing, the depths at the earlier runs, the share that the latest lists,
    and the rates. Last, for each population, come its states, its depths, and the links between its defects.
    """

    def __init__(self, readings: Readings, setting: Setting, law: str, runs: Indices | None = None) -> None:
        self._readings, self._setting, self._law, grid = readings, setting, law, setting.grid
        *self._earlier, latest = (
            replace(DistinctReadings.of(readings, column), run=int(run))
            for column, run in enumerate(np.arange(len(readings.dates)) if runs is None else runs)
        )
        self._by_chance = [run.by_chance()[:, None] for run in self._earlier]
        self._starts = np.cumsum([0, *map(len, self._by_chance)])
        rows = np.column_stack([run.of_defect for run in (*self._earlier, latest)])
        trust = np.minimum(readings.confidence[:, :-1] / SURE_CONFIDENCE, _MOST_TRUST) * (rows[:, :-1] >= 0)
        rows = np.maximum(rows + np.append(self._starts[:-1], 0), 0)

        self.tables: list[TableOf] = []
        for run in self._earlier:
            self.tables.append(partial(run.sizing, biases=setting.biases, depth_pct=grid.fine_depth_pct))
            self.tables.append(partial(run.detection, depth_pct=grid.fine_depth_pct))
        self.tables += [
            partial(latest.sizing, biases=setting.biases, depth_pct=grid.depth_pct),
            self._depths_before,
            lambda value: listed_share(Tool.of(value, latest.run, setting.biases), readings, grid.depth_pct),
            setting.population.rates,
        ]
        self._histories = []
        for number in np.unique(readings.population):
            own = slice(*np.searchsorted(readings.population, [number, number + 1]))
            self._histories.append(_Histories.of(rows, trust, own))
            self.tables += [
                partial(setting.population.states, population=POPULATIONS[number]),
                partial(setting.population.depths, population=POPULATIONS[number]),
                Spacing.of(readings.distance_m[own]).links,
            ]

    def likelihood(self, tables: list[Floats]) -> tuple[float, list[Floats]]:
        """Its log, and the derivative of that by each table. The names `by_…` are such derivatives."""
        runs, (latest, places, listed, rates), populations = self._named(tables)
        interpolated, total, by_populations = self._interpolated(runs, places), 0.0, []
        earlier, by_earlier = kernels.on_cells(*interpolated), np.zeros_like(interpolated[0])
        by_latest, by_places, by_listed, by_rates = map(np.zeros_like, (latest, places, listed, rates))
        for histories, (states, depths, links) in zip(self._histories, populations, strict=True):
            of_listed = _listed_total(depths, listed)
            cells = latest, earlier, depths / of_listed
            sums = histories.sums(cells)
            log_likelihood, by_state, by_states, by_links = kernels.along_chain(
                _in_states(sums, rates), histories.of_defect, states, links
            )
            by_state = _picking(histories.of_defect).T @ by_state
            weights = np.tensordot(by_state, rates, 1)
            of_latest, of_earlier, of_places, of_depths = histories.slopes(cells, interpolated, weights)
            by_of_listed = -(of_depths * depths).sum(axis=1, keepdims=True) / of_listed**2
            total += log_likelihood
            by_latest += of_latest
            by_earlier += of_earlier
            by_places += of_places
            by_listed += (by_of_listed * depths).sum(axis=(0, 2))
            by_rates += np.tensordot(by_state, sums, (0, 0))
            by_populations += [by_states, of_depths / of_listed + by_of_listed * listed[:, None], by_links]
        return total, [*self._by_runs(runs, by_earlier), by_latest, by_places, by_listed, by_rates, *by_populations]

    def posteriors(self, value: Value, figures: Callable[[slice, Posterior], _Figures]) -> Iterator[_Figures]:
        """The `figures` of each block of defects in turn."""
        runs, (latest, places, listed, rates), populations = self._named([table(value) for table in self.tables])
        earlier, strays = kernels.on_cells(*self._interpolated(runs, places)), self._setting.population.strays(value)

        def of_block(at: slice, histories: _Histories, cells: _Cells, by_state: Floats, as_stray: Floats) -> _Figures:
            own, weights = histories.of_defect[at], np.tensordot(by_state[at], rates, 1)
            rows, trust, depth_pct = histories.rows[own], histories.trust[own], self._setting.grid.depth_pct
            found = kernels.marginals(*cells, rows, trust, weights, depth_pct)
            posterior = Posterior(*found, as_stray[own] * by_state[at].sum(axis=1))
            return figures(slice(histories.first_defect + at.start, histories.first_defect + at.stop), posterior)

        for histories, (states, depths, links) in zip(self._histories, populations, strict=True):
            cells = latest, earlier, depths / _listed_total(depths, listed)
            sums = histories.sums(cells)
            by_state = kernels.along_chain(_in_states(sums, rates), histories.of_defect, states, links)[1]
            task = partial(
                of_block, histories=histories, cells=cells, by_state=by_state, as_stray=np.tensordot(sums, strays)
            )
            yield from in_threads(task, pieces_of(len(by_state), _DEFECTS_PER_TASK))

    def _named(self, tables: list[Floats]) -> tuple[list[list[Floats]], list[Floats], list[list[Floats]]]:
        end = 2 * len(self._earlier)
        runs = [tables[start : start + 2] for start in range(0, end, 2)]
        return runs, tables[end : end + 4], [tables[start : start + 3] for start in range(end + 4, len(tables), 3)]

    def _interpolated(self, runs: list[list[Floats]], places: Floats) -> _Interpolated:
        """Each earlier reading's likelihood is over its likelihood by chance."""
        tables = [
            run.likelihoods(*tables) / by_chance
            for run, tables, by_chance in zip(self._earlier, runs, self._by_chance, strict=True)
        ]
        run_of_row = np.repeat(np.arange(len(runs)), np.diff(self._starts))
        return np.vstack([np.empty((0, len(self._setting.grid.fine_depth_pct))), *tables]), places, run_of_row

    def _by_runs(self, runs: list[list[Floats]], by_earlier: Floats) -> Iterator[Floats]:
        """The derivatives by each earlier run's tables, from those by the likelihoods of `_interpolated`."""
        for number, (run, (sizing, detection)) in enumerate(zip(self._earlier, runs, strict=True)):
            by_table = by_earlier[self._starts[number] : self._starts[number + 1]] / self._by_chance[number]
            yield by_table * detection[run.place]
            yield np.eye(len(detection))[:, run.place] @ (by_table * (sizing - run.is_below[:, None]))

    def _depths_before(self, value: Value) -> Floats:
        """By earlier run and cell, as a place among the grid's fine depths."""
        grid, exponent = self._setting.grid, value("exponent") if self._law == "power" else None
        before_pct = [
            grid.depth_before_pct(before_yr, exponent, self._setting.oldest_yr)
            for before_yr in self._readings.before_yr[:-1]
        ]
        cells_pct = np.reshape(before_pct, (-1, np.prod(grid.shape)))
        return np.interp(cells_pct, grid.fine_depth_pct, np.arange(len(grid.fine_depth_pct)))


def _listed_total(depths: Floats, listed: Floats) -> Floats:
    """Dividing by this makes the prior that of a defect which the latest run lists."""
    return (depths * listed[:, None]).sum(axis=1, keepdims=True)


def _in_states(sums: Floats, rates: Floats) -> Floats:
    return np.tensordot(sums, rates, ((1, 2), (1, 2))) + _LEAST_LIKELIHOOD


def _picking(rows: Indices) -> sparse.csr_array:
    """The matrix that picks these rows of another. Its transpose adds up those that were alike."""
    return sparse.csr_array((np.ones(len(rows)), rows, np.arange(len(rows) + 1)))

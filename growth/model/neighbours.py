"""What the other defects nearby say of a defect: whether it lies in a colony that is deep, or active."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.compute.threads import in_threads
from ..readings import Readings

# A colony, a joint or two, and a stretch of like soil. The fit finds out how much each is worth on a line.
REACHES_M = (2.0, 12.0, 100.0)
# How far colonies are taken to differ, as a standard deviation of logs. It shrinks the word of a few neighbours.
_COLONY_SD = 0.5


@dataclass(frozen=True)
class Evidence:
    """What each defect alone says of a shift at its place: an estimate times its precision, and that precision."""

    weighted: Floats
    precision: Floats


@dataclass(frozen=True)
class Neighbours:
    """For each defect and reach, the shift in log depth and in log rate that the others in its population show.

    A doubt is 1 where they show nothing, and falls toward 0 with their number.
    """

    depths: Floats
    rates: Floats
    depth_doubt: Floats
    rate_doubt: Floats

    @classmethod
    def unknown(cls, count: int) -> Self:
        return cls(*np.zeros((2, count, len(REACHES_M))), *np.ones((2, count)))

    @classmethod
    def of(cls, readings: Readings, depths: Evidence, rates: Evidence) -> Self:
        terms = np.column_stack([depths.weighted, rates.weighted, depths.precision, rates.precision])
        sums = _sums_of_others(readings, terms)
        (depths_shift, rates_shift), doubts = np.empty((2, *sums[:, 0].shape)), np.empty((2, len(sums)))
        for number, shift in enumerate((depths_shift, rates_shift)):
            precision = sums[:, 2 + number] + _COLONY_SD**-2
            shift[:], doubts[number] = sums[:, number] / precision, (_COLONY_SD**-2 / precision).mean(axis=1)
        return cls(depths_shift, rates_shift, *doubts)

    def __getitem__(self, rows: Indices | slice) -> Self:
        return type(self)(self.depths[rows], self.rates[rows], self.depth_doubt[rows], self.rate_doubt[rows])


def _sums_of_others(readings: Readings, terms: Floats) -> Floats:
    """By defect, term and reach."""
    apart_m = np.ptp(readings.distance_m) + 2 * max(REACHES_M)
    places_m = readings.distance_m + apart_m * readings.population
    order = np.argsort(places_m, kind="stable")
    ordered_m, terms, place = places_m[order], terms.take(order, axis=0), np.argsort(order, kind="stable")
    running, sums = np.pad(np.cumsum(terms, axis=0), ((1, 0), (0, 0))), np.empty((*terms.shape, len(REACHES_M)))

    def fill(number: int) -> None:
        reach_m = REACHES_M[number]
        within = running.take(np.searchsorted(ordered_m, ordered_m + reach_m, "right"), axis=0)
        within -= running.take(np.searchsorted(ordered_m, ordered_m - reach_m), axis=0)
        within -= terms
        sums[:, :, number] = within.take(place, axis=0)

    list(in_threads(fill, range(len(REACHES_M))))
    return sums

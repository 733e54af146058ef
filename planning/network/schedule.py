"""Spreads the digs of all lines over calendar years, under a budget.

Immediate conditions have the first claim on it, and then the other digs that a rule requires. The rest go so that the
risk still in the ground, summed over the ends of the years, is least.
"""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.errors import ProjectError
from .allocation import allocate

LONGEST_YEARS = 100
_MORE_DIGS = (1, 5)


@dataclass(frozen=True)
class Budget:
    """A year's limits, of which one may be None."""

    digs_per_year: int | None = None
    budget_per_year: float | None = None

    def __post_init__(self) -> None:
        digs, money = self.digs_per_year, self.budget_per_year
        if digs is None and money is None:
            raise ProjectError("A schedule needs a budget.", fix="Give --digs-per-year N, or --budget-per-year SUM.")
        if digs is not None and not (0 <= digs <= 1e9 and digs == int(digs)):
            raise ProjectError(f"{digs} is not a number of digs a year.", fix="Give a whole number, such as 10.")
        if money is not None and not 0 <= money <= 1e18:
            raise ProjectError(f"{money} is not a sum of money a year.", fix="Give a sum, such as 500000.")

    def limits(self, cost: Floats) -> tuple[Floats, Floats]:
        """Each stated limit, and by limit and dig how much of it is used."""
        both = ((self.digs_per_year, np.ones(len(cost))), (self.budget_per_year, cost))
        limits, sizes = zip(*(pair for pair in both if pair[0] is not None), strict=True)
        return np.array(limits, dtype=float), np.array(sizes)

    def changed(self, factor: float, more_digs: int, dig_cost: float) -> Self:
        digs, money = self.digs_per_year, self.budget_per_year
        return replace(
            self,
            digs_per_year=None if digs is None else int(digs * factor) + more_digs,
            budget_per_year=None if money is None else money * factor + more_digs * dig_cost,
        )


@dataclass(frozen=True)
class Backlog:
    """The digs to be made from `start` on.

    `digs` has `urgency`, `basis`, `due_date`, `required_by`, `deferred_from` and `dig_cost`. `risk` is by dig and year:
    what it would have reached at that year's end. `guide` is like it, but also settles ties and has no NaN.
    With `just_in_time`, a required dig that is not immediate need only meet its deadline.
    """

    digs: pd.DataFrame
    risk: Floats
    guide: Floats
    start: dt.date
    just_in_time: bool = False

    def spread(self, budget: Budget) -> Indices:
        """Each dig's year, counted from that of `start`; LONGEST_YEARS if it gets none."""
        limits, sizes = budget.limits(self._cost)
        room, window = np.repeat(limits[:, None], LONGEST_YEARS, axis=1), self.risk.shape[1]
        is_immediate = (self.digs["urgency"] == "immediate").to_numpy()
        # A decision that brought a dig forward is kept like a deadline, if the budget allows.
        is_bound = (self._is_required | (self.digs["basis"] == "decision").to_numpy()) & ~is_immediate
        deadline = np.where(is_bound, self._year_of(self._deadline).clip(0), 2 * LONGEST_YEARS)
        overrun = np.arange(window + 1) - deadline[:, None]
        lateness = np.where(overrun > 0, overrun + 0.5, 0) * np.where(self._is_required, 2, 1)[:, None]
        standing = np.column_stack([np.zeros(len(self.digs)), np.cumsum(self.guide, axis=1)])
        worth = standing[:, -1] / np.maximum(sizes[-1], 1e-9)
        earliest = np.where(self.digs["deferred_from"].notna(), self._year_of(self.digs["due_date"]).clip(0), 0)
        is_first = self._is_required & ((deadline == 0) | (not self.just_in_time))
        claim, years = np.select([is_immediate, is_first], [0, 1], 2), np.zeros(len(self.digs), np.intp)
        for turn in np.unique(claim):
            own = np.flatnonzero(claim == turn)
            own = own[np.lexsort((-worth[own], deadline[own]))]
            # All their risk together weighs less than one deadline.
            loss = lateness[own] + 0.4 * standing[own] / (standing[own, -1].sum() or 1)
            years[own] = allocate(loss, earliest[own], sizes[:, own], room)
        return years

    def by_dig(self, years: Indices) -> pd.DataFrame:
        """The columns that a schedule adds to `digs`. `risk_removed` is that at the end of the dig's year."""
        return pd.DataFrame(
            {
                "year": pd.Series(self.start.year + years, dtype="Int64").mask(years == LONGEST_YEARS),
                "is_late": self._is_after(self.digs["due_date"], years),
                "is_past_deadline": self._is_required & self._is_after(self._deadline, years),
                "risk_removed": self.risk[np.arange(len(years)), np.minimum(years, self.risk.shape[1] - 1)],
            }
        )

    def by_year(self, years: Indices) -> pd.DataFrame:
        """A row for each year up to that of the last dig. `short_` is what required digs that are due still need."""
        window = self.risk.shape[1]
        year = np.arange(max(years[years < LONGEST_YEARS].max(initial=0) + 1, window * (years == LONGEST_YEARS).any()))
        is_made, is_waiting = years[:, None] == year, years[:, None] > year
        is_short = is_waiting & (self._is_pressing[:, None] & (self._year_of(self._deadline)[:, None] <= year))
        risk = np.nan_to_num(self.risk)[:, np.minimum(year, window - 1)]
        return pd.DataFrame(
            {
                "year": self.start.year + year,
                "digs": is_made.sum(axis=0),
                "required_digs": (is_made & self._is_required[:, None]).sum(axis=0),
                "cost": np.where(is_made, self._cost[:, None], 0).sum(axis=0),
                "digs_waiting": is_waiting.sum(axis=0),
                "digs_overdue": (is_waiting & (self._year_of(self.digs["due_date"])[:, None] <= year)).sum(axis=0),
                "short_digs": is_short.sum(axis=0),
                "short_cost": np.where(is_short, self._cost[:, None], 0).sum(axis=0),
                "risk_left": np.where(year < window, (risk * is_waiting).sum(axis=0), np.nan),
                "risk_with_no_digs": np.where(year < window, risk.sum(axis=0), np.nan),
            }
        )

    def by_budget(self, budget: Budget, years: Indices) -> pd.DataFrame:
        """What none, half and twice the budget would do, and one and five more digs a year."""
        usual_cost = float(np.median(self._cost)) if len(self._cost) else 0.0
        steps = [(0, 0), (0.5, 0), (1, 0), *((1, more) for more in _MORE_DIGS), (2, 0)]
        rows = []
        for other in dict.fromkeys(budget.changed(*step, usual_cost) for step in steps):
            own = years if other == budget else self.spread(other)
            digs = self.by_dig(own)
            left = (np.nan_to_num(self.risk) * (own[:, None] > np.arange(self.risk.shape[1]))).sum(axis=0)
            rows.append(
                vars(other)
                | {
                    "is_chosen": other == budget,
                    "last_year": digs["year"].max(skipna=False),
                    "late_digs": digs["is_late"].sum(),
                    "past_deadline": digs["is_past_deadline"].sum(),
                    "risk_left_first_year": left[0],
                    "risk_left_mean": left.mean(),
                }
            )
        table = pd.DataFrame(rows).astype({"digs_per_year": "Int64", "budget_per_year": float, "last_year": "Int64"})
        return table.sort_values(["digs_per_year", "budget_per_year"], ignore_index=True)

    def least_budget(self) -> Budget:
        """Below this, no schedule makes each required dig by its deadline's year, or the first if that has passed."""
        due = self._year_of(self._deadline).clip(0, LONGEST_YEARS)[self._is_pressing]
        cost = self._cost[self._is_pressing]
        digs, money = (
            (np.bincount(due, size, 1).cumsum() / np.arange(1, due.max(initial=0) + 2)).max() for size in (None, cost)
        )
        return Budget(int(np.ceil(digs)), None if np.isnan(cost).any() else max(money, cost.max(initial=0)))

    @property
    def _cost(self) -> Floats:
        return self.digs["dig_cost"].to_numpy(float)

    @property
    def _is_required(self) -> Mask:
        return (self.digs["basis"] == "rule").to_numpy()

    @property
    def _is_pressing(self) -> Mask:
        """Required, and not put past its deadline's year by a decision, which no budget would mend."""
        is_put_off = self._year_of(self.digs["due_date"]) > self._year_of(self._deadline).clip(0)
        return self._is_required & ~(is_put_off & self.digs["deferred_from"].notna().to_numpy())

    @property
    def _deadline(self) -> pd.Series:
        return self.digs["required_by"].fillna(self.digs["due_date"])

    def _year_of(self, dates: pd.Series) -> Indices:
        return dates.dt.year.to_numpy(np.intp) - self.start.year

    def _is_after(self, dates: pd.Series, years: Indices) -> Mask:
        has_passed = (dates < pd.Timestamp(self.start)).to_numpy()
        return has_passed | (years > self._year_of(dates)) | (years == LONGEST_YEARS)

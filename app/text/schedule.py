"""A schedule as the command shows it, and what its budget cannot hold."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow

from .display import Display, counted, probability
from .formats import aligned

if TYPE_CHECKING:
    from ...planning.network.schedule import Budget
    from ..schedule import Schedule

_MOST_NAMED = 8
_RISK_WORDS = {"cost": "expected cost", "people": "people expected in reach", "probability": "expected failures"}
_DIGS = {
    "year": "year",
    "line_id": "line",
    "dig_number": "dig",
    "start_m": "from",
    "urgency": "urgency",
    "basis": "kind",
    "due_date": "due",
    "required_by": "required by",
    "late": "late",
    "dig_cost": "cost",
    "pf_by_year_end": "probability",
    "risk_removed": "risk removed",
}
_YEARS = {
    "year": "year",
    "digs": "digs",
    "required_digs": "required",
    "cost": "cost",
    "digs_waiting": "waiting",
    "digs_overdue": "of those, overdue",
    "short_digs": "past deadline",
    "risk_left": "risk left",
    "risk_with_no_digs": "with no digs",
}
_BUDGETS = {
    "mark": "",
    "digs_per_year": "digs a year",
    "budget_per_year": "money a year",
    "last_year": "done in",
    "late_digs": "late",
    "past_deadline": "past deadline",
    "risk_left_first_year": "risk left after the first year",
    "risk_left_mean": "mean of the years",
}


def as_arrow(table: pd.DataFrame) -> pyarrow.Table:
    """With its dates as days."""
    rows = pyarrow.Table.from_pandas(table, preserve_index=False)
    types = [(one.name, pyarrow.date32() if pyarrow.types.is_timestamp(one.type) else one.type) for one in rows.schema]
    return rows.cast(pyarrow.schema(types))


def as_text(schedule: "Schedule", display: Display, parts: Iterable[str] = ("digs", "years", "budgets")) -> str:
    if schedule.digs.empty:
        return "No dig is planned on these lines."
    late = schedule.digs["is_late"].map({True: "late", False: None}).mask(schedule.digs["is_past_deadline"], "deadline")
    risk, marks = _RISK_WORDS[schedule.measure], schedule.budgets["is_chosen"].map({True: ">", False: None})
    shown = {
        "digs": (f"The digs by year. Risk is in {risk}.", schedule.digs.assign(late=late), _DIGS),
        "years": ("What each year does, and leaves at its end:", schedule.years, _YEARS),
        "budgets": ("What another budget would buy:", schedule.budgets.assign(mark=marks), _BUDGETS),
    }
    return "\n\n".join(
        f"{title}\n\n{_table(rows, headings, schedule.measure, display)}"
        for title, rows, headings in (shown[part] for part in parts)
    )


def listed(names: Iterable[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:_MOST_NAMED]) + (f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED))


def budget_warnings(
    digs: pd.DataFrame, years: pd.DataFrame, budget: "Budget", least: "Budget", start: dt.date
) -> Iterator[str]:
    """Each way in which a dig is put off. `least` is the least budget that could hold the required digs."""
    required = digs[digs["basis"] == "rule"]
    if years["short_digs"].any():
        worst = years.loc[[years["short_digs"].idxmax()]].to_dict("records")[0]
        money = f", or {worst['short_cost']:,.0f} in money" if pd.notna(worst["short_cost"]) else ""
        needs = [counted(least.digs_per_year or 0, "dig")] * (budget.digs_per_year is not None)
        needs += [f"{least.budget_per_year or 0:,.0f}"] * (budget.budget_per_year is not None)
        yield (
            f"The budget cannot hold the digs that a rule requires. At the end of {worst['year']} it is short by "
            f"{counted(worst['short_digs'], 'dig')}{money}. They need at least {' and '.join(needs)} a year."
        )
    immediate = required[required["urgency"] == "immediate"]
    if len(waiting := immediate[(immediate["year"] > start.year).fillna(True)]):
        yield (
            f"Immediate conditions that wait beyond {start.year}: {counted(len(waiting), 'dig')}, on "
            f"{listed(waiting['line_id'])}. Each line's interim pressure holds until they are made; see pigtrail digs."
        )
    if passed := (required["required_by"].fillna(required["due_date"]) < pd.Timestamp(start)).sum():
        yield f"Required digs that were past their deadline before {start}, whatever the budget: {passed:,}."
    if deferred := (required["deferred_from"].notna() & (required["due_date"] > required["required_by"])).sum():
        yield f"Required digs that a decision has deferred past their deadline: {deferred:,}."
    if late := (digs["is_late"] & ~digs["is_past_deadline"]).sum():
        yield f"Digs that miss their due date, but no rule's deadline: {late:,}."
    if len(never := digs[digs["year"].isna()]):
        yield (
            f"Digs that get no year, as they cost more than a year's budget or would wait a century: {len(never):,}, "
            f"on {listed(never['line_id'])}."
        )


def _table(table: pd.DataFrame, headings: dict[str, str], measure: str, display: Display) -> str:
    names = [name for name in headings if name in ("year", "late") or table[name].notna().any()]
    if measure == "probability" and "risk_removed" in names:
        names.remove("risk_removed")
    if "cost" in names and table["cost"][table["digs"] > 0].isna().all():
        names.remove("cost")
    rows = as_arrow(table[names]).to_pylist()

    def cell(value: Any, name: str) -> str:
        if value is None:
            return "never" if name in ("year", "last_year") else ""
        if name.endswith("cost") or name == "budget_per_year" or (name.startswith("risk") and measure == "cost"):
            return f"{value:,.0f}"
        if name.startswith("risk"):
            return probability(value) if value < 0.1 else f"{value:,.2f}"
        return display.text(value, name)

    return aligned(
        [headings[name] and display.heading(name, headings[name]) for name in names],
        ([cell(row[name], name) for name in names] for row in rows),
        [any(isinstance(row[name], int | float) for row in rows) for name in names],
    )

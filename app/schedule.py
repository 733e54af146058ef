"""Spreads a project's digs over the years, from its published results. Nothing is written."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.compute.ids import positions
from ..core.errors import ProjectError
from ..core.settings.stored import from_stored
from ..planning.network.risk import SUREST, risk_cost
from ..planning.network.schedule import LONGEST_YEARS, Backlog, Budget
from .store.database import Results, reading
from .text.repair_list import check_line, gaps_in_list
from .text.schedule import budget_warnings, listed

MEASURES = ("cost", "people", "probability")
_NEEDS = {"cost": ["leak_cost", "burst_cost"], "people": ["people_in_radius"]}
_STATED_BY = {"cost": "costs.leak and costs.burst", "people": "population_density, for gas"}
_COLUMNS = [
    *("year", "line_id", "dig_id", "due_date", "basis", "is_late", "dig_number", "urgency", "required_by"),
    *("is_past_deadline", "deferred_from", "start_m", "dig_cost", "pf_by_year_end", "risk_removed", "risk_measure"),
]
# The first release stored no basis and no deadline, so there they come from the dig's defects.
_DIGS = """
WITH ruled AS (
    SELECT dig_id, min(rule_date) FILTER (rule_date <= reinspect_by) AS rule_date
    FROM repair_priority JOIN line_plans USING (line_id) WHERE dig_id IS NOT NULL AND plan_for IS NULL GROUP BY ALL
), worst AS (
    SELECT dig_id, max(leak_cost) AS leak_cost, max(burst_cost) AS burst_cost, max(people_in_radius) AS people_in_radius
    FROM digs g JOIN segments s USING (line_id) JOIN segment_risks USING (segment_id)
    WHERE (s.start_m <= g.end_m AND g.start_m < s.end_m)
       OR segment_id IN (SELECT segment_id FROM repair_priority WHERE defect_id = g.first_defect_id)
    GROUP BY ALL
)
SELECT line_id, dig_id, dig_number, urgency, due_date, deferred_from, start_m, dig_cost, reinspect_by,
       coalesce(basis, if(urgency = 'immediate' OR rule_date IS NOT NULL, 'rule', 'defect_target')) AS basis,
       coalesce(required_by, rule_date) AS required_by, leak_cost, burst_cost, people_in_radius,
       route_status IS NULL AS is_of_older_release
FROM digs JOIN line_plans USING (line_id) LEFT JOIN ruled USING (dig_id) LEFT JOIN worst USING (dig_id)
WHERE $line IS NULL OR line_id = $line ORDER BY line_id, dig_number
"""
_HAZARD = f"if({{0}} < 1e-8, {{0}}, -ln(1 - least({{0}}, {SUREST!r})))"
# As in planning.network.risk: a group bursts once, and each of its members can leak.
_HAZARDS = f"""
WITH exposed AS (
    SELECT dig_id, defect_id, coalesce(group_id, defect_id) AS unit FROM dig_defects j JOIN defects USING (defect_id)
    WHERE $line IS NULL OR j.line_id = $line
), units AS (
    SELECT dig_id, date, max({_HAZARD.format("pf_burst")}) AS bursting,
           fsum({_HAZARD.format("pf_leak")})
           + max({_HAZARD.format("(pf_leak + pf_burst)")} - {_HAZARD.format("pf_leak")}) AS failing
    FROM exposed JOIN defect_pf USING (defect_id) GROUP BY dig_id, date, unit
)
SELECT dig_id, date, fsum(failing) AS failing, fsum(bursting) AS bursting FROM units GROUP BY ALL ORDER BY dig_id, date
"""


@dataclass(frozen=True)
class Schedule:
    """`digs` has each dig with its year, `years` what each year does and leaves, and `budgets` what others would buy.

    Risk is in the `measure`: an expected `cost`, the `people` expected within reach of a burst, or a `probability`.
    `notes` say what it rests on, and `warnings` what the budget cannot hold.
    """

    digs: pd.DataFrame
    years: pd.DataFrame
    budgets: pd.DataFrame
    measure: str
    notes: list[str]
    warnings: list[str]


def schedule_digs(
    folder: Path | str,
    digs_per_year: int | None = None,
    budget_per_year: float | None = None,
    *,
    start: dt.date | int | None = None,
    years: int = 10,
    by: str | None = None,
    line_id: str | None = None,
    dig_cost: float | None = None,
    just_in_time: bool = False,
) -> Schedule:
    """The digs of all lines, or of one, by calendar year. No year passes either limit. Raises ProjectError.

    `start` is a date or a year, and today if not given. Risk is weighed over so many `years`; what does not fit into
    them queues behind. `by` chooses the measure, which is otherwise the one that most digs have. `dig_cost` is for digs
    whose line states none. With `just_in_time`, a required dig that is not immediate need only meet its deadline.
    """
    budget, start = Budget(digs_per_year, budget_per_year), _checked(start, years, by, dig_cost)
    check_line(Path(folder), line_id)
    with reading(folder) as results:
        digs = _with_costs(results, results.frame(_DIGS, line=line_id), dig_cost)
        hazards = results.frame(_HAZARDS, line=line_id)
        gaps = list(gaps_in_list(results, [line_id] if line_id else None))
    if budget_per_year is not None and (unpriced := digs["dig_cost"].isna()).any():
        raise ProjectError(
            f"A budget in money needs the cost of each dig, and there is none on {listed(digs['line_id'][unpriced])}.",
            fix="State [costs] in pigtrail.toml and run the batch, or give --dig-cost.",
        )
    ends = pd.to_datetime([dt.date(start.year + year, 12, 31) for year in range(years)])
    pf, pf_burst = _probabilities(digs, hazards, ends)
    measure, notes = by or _best_measure(digs), list[str]()
    risk = _risk(digs, pf, pf_burst, measure, notes)
    backlog = Backlog(digs, risk, _guide(digs, risk, pf), start, just_in_time)
    chosen = backlog.spread(budget)
    digs = digs.join(backlog.by_dig(chosen)).assign(
        pf_by_year_end=pf[np.arange(len(digs)), np.minimum(chosen, years - 1)], risk_measure=measure
    )
    by_year = backlog.by_year(chosen)
    notes += _limits(digs, hazards, ends[-1], start, measure)
    warnings = [*budget_warnings(digs, by_year, budget, backlog.least_budget(), start), *gaps]
    digs = digs.assign(is_advised=digs["basis"] != "rule", can_wait=digs["urgency"] != "immediate")
    digs = digs.sort_values(["year", "can_wait", "is_advised", "risk_removed"], ascending=[True, True, True, False])
    listing = digs[_COLUMNS].reset_index(drop=True)
    return Schedule(listing, by_year, backlog.by_budget(budget, chosen), measure, notes if len(digs) else [], warnings)


def _checked(start: dt.date | int | None, years: int, by: str | None, dig_cost: float | None) -> dt.date:
    if not 1 <= years <= LONGEST_YEARS:
        raise ProjectError(f"Risk cannot be weighed over {years} years.", fix=f"Give 1 to {LONGEST_YEARS}.")
    if by not in (None, *MEASURES):
        raise ProjectError(f'"{by}" is not a measure of risk.', fix=f"Use one of: {', '.join(MEASURES)}.")
    if dig_cost is not None and not 0 <= dig_cost <= 1e15:
        raise ProjectError(f"{dig_cost} is not the cost of a dig.", fix="Give a sum, such as 60000.")
    start = dt.date.today() if start is None else start
    if not 1900 <= (start.year if isinstance(start, dt.date) else start) <= 2150:
        raise ProjectError(f"A schedule cannot start in {start}.", fix="Give a year from 1900 to 2150.")
    return start if isinstance(start, dt.date) else dt.date(start, 1, 1)


def _with_costs(results: Results, digs: pd.DataFrame, dig_cost: float | None) -> pd.DataFrame:
    """An earlier release stored a line's costs only among its settings."""
    for line in results.rows("SELECT line_id, settings FROM lines"):
        if (is_meant := digs["is_of_older_release"] & (digs["line_id"] == line["line_id"])).any():
            costs = from_stored(line["settings"]).costs
            values = np.array([costs.repair, costs.leak, costs.burst], dtype=float)
            digs.loc[is_meant, ["dig_cost", "leak_cost", "burst_cost"]] = values
    return digs if dig_cost is None else digs.fillna({"dig_cost": dig_cost})


def _probabilities(digs: pd.DataFrame, hazards: pd.DataFrame, ends: pd.DatetimeIndex) -> Floats:
    """Of any failure and of a burst, by dig and date. Outside a forecast they are its nearest; NaN for dents alone."""
    found, at = np.full((2, len(digs), len(ends)), np.nan), ends.to_numpy("datetime64[D]").astype(float)
    days = hazards["date"].to_numpy("datetime64[D]").astype(float)
    modes, dig = -np.expm1(-hazards[["failing", "bursting"]].to_numpy().T), positions(hazards["dig_id"], digs["dig_id"])
    edges = np.flatnonzero(np.diff(dig, prepend=-1, append=-1))
    for first, stop in pairwise(edges):
        found[:, dig[first]] = [np.interp(at, days[first:stop], pf[first:stop]) for pf in modes]
    return found


def _best_measure(digs: pd.DataFrame) -> str:
    counts = {measure: digs[names].notna().all(axis=1).sum() for measure, names in _NEEDS.items()}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else "probability"


def _risk(digs: pd.DataFrame, pf: Floats, pf_burst: Floats, measure: str, notes: list[str]) -> Floats:
    if measure == "probability":
        is_chosen = _best_measure(digs) != measure
        why = "As asked," if is_chosen else "No dig has consequences (costs, or population_density for gas), so"
        notes.append(f"{why} the digs go by probability alone. Risk is the expected number of their sites that fail.")
        return pf
    stated = digs[_NEEDS[measure]]
    if len(digs) and stated.isna().all().any():
        raise ProjectError(f"No dig has a risk by {measure}.", fix=f"State {_STATED_BY[measure]}, and run the batch.")
    notes.append(
        "Risk is probability × the cost of a leak or a burst."
        if measure == "cost"
        else "Risk is the probability of a burst × the people within its impact radius. Leaks only settle ties."
    )
    if (lacking := stated.isna().any(axis=1)).any():
        notes.append(
            f"Digs with no such consequence are given the highest that any dig has: {lacking.sum():,}, on "
            f"{listed(digs['line_id'][lacking])}. State {_STATED_BY[measure]} there, or use --by probability."
        )
    worst = stated.fillna(stated.max()).to_numpy().T[:, :, None]
    return risk_cost(pf, pf_burst, worst[0], worst[1]) if measure == "cost" else pf_burst * worst[0]


def _guide(digs: pd.DataFrame, risk: Floats, pf: Floats) -> Floats:
    """Ties go to the more peopled place, and then to the likelier failure. An unknown risk counts as the highest."""
    people, highest = digs["people_in_radius"].fillna(0).to_numpy()[:, None], np.nan_to_num(risk).max(initial=0) or 1
    guide = risk / highest * (1 + 1e-3 * people / (people.max(initial=0) or 1)) + 1e-12 * pf
    return np.where(np.isnan(guide), 1.0, guide)


def _limits(
    digs: pd.DataFrame, hazards: pd.DataFrame, end: pd.Timestamp, start: dt.date, measure: str
) -> Iterator[str]:
    yield (
        f"The schedule starts on {start}, and {start.year} has a whole year's budget. Risk is that of the planned "
        "digs' defects alone, from their inspection to a year's end."
    )
    if len(short := hazards.groupby("dig_id")["date"].max().loc[lambda last: last < end]):
        lines = listed(digs["line_id"][digs["dig_id"].isin(short.index)])
        yield f"The forecast of {lines} ends before {end.year}. Its last probabilities stand for the later years."
    if dents := digs["pf_by_year_end"].isna().sum():
        yield f"Digs for dents alone have no probability, and add nothing to the risk shown: {dents:,}."
    if measure == "cost" and digs["people_in_radius"].notna().any():
        yield "People count in a cost only through costs.per_person. To go by them alone, use --by people."
    if (is_after := (digs["year"] > digs["reinspect_by"].dt.year).fillna(False)).any():
        yield (
            f"Digs that come after their line's next inspection: {is_after.sum():,}, on "
            f"{listed(digs['line_id'][is_after])}. That run will change the list, and add to it."
        )

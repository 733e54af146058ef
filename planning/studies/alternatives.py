"""Ranks what can be done about corroding pipe by expected cost: Elsayed and Bea's section 5, on simulated lives."""

import numpy as np
import pandas as pd
from scipy import special

from ...core.errors import SettingsError
from ...core.progress import OnProgress, Progress
from ...core.studies.kinds import Alternative, AlternativesStudy
from ...core.studies.loading import Study
from ...reliability.studies.corrosion import StudyResult
from .interval import checked_case, cost_parts, few_bursts, outcome_table
from .life_cycle import inspection_years, present_value, simulate_lives, standard_error

_CLEAR_ERRORS = 2.0


def run_alternatives(study: Study[AlternativesStudy], on_progress: OnProgress) -> StudyResult:
    settings, (case, notes) = study.settings, checked_case(study)
    alternatives = list(settings.alternatives)
    if not any(one.action == "do_nothing" for one in alternatives):
        alternatives.append(Alternative(action="do_nothing"))
    if len({one.label for one in alternatives}) < len(alternatives):
        raise SettingsError.about(study.source, "has two alternatives with one name.", fix="Give each its own name.")
    rows, totals, doubts = [], [], []
    for one in alternatives:
        on_progress(Progress(one.label))
        years = (
            np.append(0.0, inspection_years(one.interval_years, settings.horizon_years))
            if one.interval_years
            else np.empty(0)
        )
        # New pipe has nothing to show at once, and an inspection at the horizon buys nothing within it.
        years = years[(years < settings.horizon_years) & ((years > 0) | (one.action != "replace"))]
        costs = settings.costs if one.leak_cost is None else settings.costs.model_copy(update={"leak": one.leak_cost})
        own = settings.model_copy(update={"costs": costs})
        outcomes = simulate_lives(case, own, [years], one.growth_factor, is_new=one.action == "replace")
        parts = cost_parts(outcomes, own, [years])
        outlay = (
            costs.initial
            + one.cost
            + one.yearly_cost * present_value(np.arange(settings.horizon_years, dtype=float), costs).sum()
        )
        totals.append(outlay + parts.sum(axis=2))
        # A Poisson count's upper bound at 95% confidence, so that no sampled burst is not taken for none.
        bursts = special.gammaincinv(outcomes.bursts_seen(0) + 1, 0.95) / outcomes.samples
        row = outcome_table(outcomes, own, [years], totals[-1], parts).assign(
            cost_action=outlay, pf_burst_upper=min(bursts, 1)
        )
        rows.append(pd.DataFrame({"alternative": [one.label], "action": one.action}).join(row))
        doubts.append(list(few_bursts(outcomes, 0)))

    table = pd.concat(rows, ignore_index=True).sort_values("cost", kind="stable")
    table = table.assign(meets_target=table["pf_burst_upper"] <= settings.target)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    first, safe = table.iloc[0], table[table["meets_target"]]
    conclusions = [f'The cheapest is "{first["alternative"]}", at an expected cost of {first["cost"]:,.6g}.']
    if len(table) > 1:
        gap = totals[table.index[1]] - totals[table.index[0]]
        if gap.mean() <= _CLEAR_ERRORS * standard_error(gap).item():
            conclusions.append(f'"{table["alternative"].iloc[1]}" is within sampling error of it.')
    if not first["meets_target"]:
        instead = f'The cheapest that is, is "{safe["alternative"].iloc[0]}".' if len(safe) else "Nor is any other."
        conclusions.append(
            f"It is not shown to keep a defect's probability of burst within {settings.target:g}. {instead}"
        )
    if settings.defects > 1:
        notes.append(
            f"The costs and counts are for {settings.defects:,} defects. pf_burst_upper and the target are for one."
        )
    return StudyResult(study, {"summary": table.reset_index(drop=True)}, notes + doubts[table.index[0]], conclusions)

"""Takes one line from its probabilities to what must be done."""

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.planning_tables import LINE_PLANS, REPAIR_PRIORITY
from ..core.settings import Line
from ..core.units import DAYS_PER_YEAR
from .curves import Curves
from .digs import plan_digs
from .priority import in_order_of_urgency
from .reinspection import reinspection_days
from .rules import apply_rules
from .segment_risk import plan_segments

_MANY_SHARE, _MANY_COUNT = 0.1, 20


def plan_line(
    defects: pd.DataFrame,
    defect_pf: pd.DataFrame,
    segments: pd.DataFrame,
    latest: pd.DataFrame,
    line: Line,
    findings: Findings,
) -> dict[str, pd.DataFrame]:
    """The tables `repair_rules`, `repair_priority`, `digs`, `dig_defects`, `segment_plans` and `line_plans`.

    `latest` has every row of the latest run.
    """
    applied = apply_rules(defects, latest, line, findings)
    curves = Curves.of(defect_pf) if len(defect_pf) else None
    ranked = in_order_of_urgency(applied.defects, curves, segments) if curves else applied.defects.assign(due_days=0)
    days, why = reinspection_days(ranked, line)
    is_due = ranked["due_days"] <= days
    ranked = ranked.assign(
        is_due=is_due, is_planned=is_due | ranked["group_id"].isin(ranked["group_id"][is_due].dropna())
    )
    digs, dig_defects = plan_digs(ranked, latest, line.repair.dig_length_m)
    _flag_many_due(ranked, findings)
    next_year = min(int(np.ceil(days / DAYS_PER_YEAR)), line.assessment.horizon_years)
    summary = {
        "line_id": segments["line_id"].iloc[0],
        "rule_set": line.repair.rules,
        "rule_set_title": line.rule_set.dated_title,
        "rule_set_caveat": line.rule_set.caveat,
        "reinspect_by": latest["inspected_on"].iloc[0] + pd.Timedelta(days=int(days)),
        "reinspect_reason": why,
        "next_year": next_year,
        "interim_pressure_mpa": digs["interim_pressure_mpa"][digs["urgency"] == "immediate"].min(),
    }
    dig_id = dig_defects.set_index("defect_id")["dig_id"].reindex(ranked["defect_id"]).array
    return {
        "repair_rules": applied.repair_rules,
        "repair_priority": REPAIR_PRIORITY.conform(ranked.assign(dig_id=dig_id)),
        "digs": digs,
        "dig_defects": dig_defects,
        "segment_plans": plan_segments(ranked, curves, segments, next_year),
        "line_plans": LINE_PLANS.conform(pd.DataFrame([summary])),
    }


def _flag_many_due(ranked: pd.DataFrame, findings: Findings) -> None:
    """So long a list more often comes of a wide tolerance or a wrong setting than of the pipe."""
    if (is_due := ranked["due_days"] == 0).sum() < max(_MANY_SHARE * len(ranked), _MANY_COUNT):
        return
    due = ranked[is_due]
    causes = due["due_by"].replace("range", "rule").value_counts()
    findings.flag(
        "many_due",
        f"{len(due)} of {len(ranked)} active defects are due at once: {causes.get('rule', 0)} are immediate "
        f"conditions, {causes.get('burst', 0)} are over the burst target and {causes.get('leak', 0)} over the leak "
        f"target. Their median depth is {due['depth_pct'].median():.0f}% of wall, with a tolerance of "
        f"±{due['sizing_tolerance_pct'].median():.3g}%, and their median burst pressure as reported is "
        f"{(due['burst_mod_b31g_mpa'] / due['maop_mpa']).median():.2f} × MAOP by Modified B31G. Check the MAOP, wall "
        "and grade. If those are right, what the first digs measure may justify a narrower tolerance.",
    )

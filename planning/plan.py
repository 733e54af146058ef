"""Takes one line from its probabilities to what must be done."""

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.planning_tables import LINE_PLANS, REPAIR_PRIORITY
from ..core.settings import Line
from ..core.units import DAYS_PER_YEAR
from .curves import Curves
from .digs import plan_digs
from .doubts import flag_across_segments, flag_many_due
from .priority import in_order_of_urgency
from .reinspection import reinspection_days
from .rules import apply_rules
from .segment_risk import plan_segments


def plan_line(
    defects: pd.DataFrame,
    defect_pf: pd.DataFrame,
    segments: pd.DataFrame,
    features: pd.DataFrame,
    line: Line,
    findings: Findings,
) -> dict[str, pd.DataFrame]:
    """The tables `repair_rules`, `repair_priority`, `digs`, `dig_defects`, `segment_plans` and `line_plans`.

    `features` is the table that `combine_runs` gives.
    """
    applied = apply_rules(defects, features, line, findings)
    latest = applied.latest
    flag_across_segments(applied.defects, segments, line, findings)
    curves = Curves.of(defect_pf) if len(defect_pf) else None
    ranked = in_order_of_urgency(applied.defects, curves, segments) if curves else applied.defects.assign(due_days=0)
    days, why = reinspection_days(defects, segments, line)
    is_due = ranked["due_days"] <= days
    ranked = ranked.assign(
        is_due=is_due, is_planned=is_due | ranked["group_id"].isin(ranked["group_id"][is_due].dropna())
    )
    digs, dig_defects = plan_digs(ranked, latest, line.repair.dig_length_m)
    flag_many_due(ranked, findings)
    next_year = min(int(np.ceil(days / DAYS_PER_YEAR)), line.assessment.horizon_years)
    summary = {
        "line_id": segments["line_id"].iloc[0],
        "rule_set": line.repair.rules,
        "rule_set_title": line.rule_set.dated_title,
        "rule_set_caveat": line.rule_set.caveat,
        "reinspect_by": latest["inspected_on"].iloc[0] + pd.Timedelta(days=int(days)),
        "reinspect_reason": why,
        "next_year": next_year,
        "interim_pressure_mpa": digs["interim_pressure_mpa"].min() if "immediate" in set(digs["urgency"]) else None,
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

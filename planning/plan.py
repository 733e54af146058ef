"""Takes one line from its probabilities to what must be done."""

import numpy as np
import pandas as pd

from ..core.compute.ids import is_in, positions
from ..core.compute.memory import release_memory
from ..core.findings import Findings
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.planning import LINE_PLANS, REPAIR_PRIORITY
from ..core.units import DAYS_PER_YEAR
from ..growth.forecast import FORECAST_COLUMNS
from ..reliability.engine.curves import ENGINE_COLUMNS
from .curves import CURVE_COLUMNS, Curves
from .digs import plan_digs
from .inspection_cost import inspection_costs
from .places import COORDINATES
from .priority import RANKING_NEEDS, in_order_of_urgency
from .reinspection import for_oldest_stretch, reinspection_days
from .review import flag_many_due
from .rules.deadlines import RULES_MAY_NEED, RULES_NEED, apply_rules
from .segment_risk import plan_segments

_NEEDS = {
    "defects": [*RULES_NEED["defects"], *RANKING_NEEDS["defects"], *ENGINE_COLUMNS, "line_id"],
    "features": RULES_NEED["features"],
    "segments": [*RANKING_NEEDS["segments"], "line_id"],
}
# These are for the digs, for the next inspection and for what goes to review.
_OPTIONAL = {
    "defects": [
        *RULES_MAY_NEED["defects"],
        *FORECAST_COLUMNS,
        *COORDINATES,
        *("joint", "joint_length_m", "upstream_weld_m", "downstream_weld_m"),
        *("feature_id", "models_out_of_range", "burst_mod_b31g_mpa", "evidence", "missed_by", "first_id"),
    ],
    "features": [*RULES_MAY_NEED["features"], *COORDINATES, "source_row", "joint", "vendor_id", "weld_name"],
    "segments": ["name", "start_m"],
}


@stage(needs=_NEEDS | {"defect_pf": CURVE_COLUMNS}, optional=_OPTIONAL)
def plan_line(
    defects: pd.DataFrame,
    defect_pf: pd.DataFrame,
    segments: pd.DataFrame,
    features: pd.DataFrame,
    line: Line,
    findings: Findings,
    coverage: pd.DataFrame | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables `repair_rules`, `repair_priority`, `digs`, `dig_defects`, `segment_plans` and `line_plans`.

    `inspection_costs` is empty unless the line has costs. `features` is the table that `as_last_seen` gives, and
    `coverage` is that of `match_runs`.
    """
    return plan_from_curves(
        defects, Curves.of(defect_pf) if len(defect_pf) else None, segments, features, line, findings, coverage
    )


@stage(needs=_NEEDS, optional=_OPTIONAL)
def plan_from_curves(
    defects: pd.DataFrame,
    curves: Curves | None,
    segments: pd.DataFrame,
    features: pd.DataFrame,
    line: Line,
    findings: Findings,
    coverage: pd.DataFrame | None = None,
) -> dict[str, pd.DataFrame]:
    """As `plan_line`. `curves` is None if no defect is active. Of the features, their `surroundings` are enough."""
    applied = apply_rules(defects, features, line, findings)
    latest, repair_rules = applied.latest, applied.repair_rules
    ranked = in_order_of_urgency(applied.defects, curves, segments) if curves else applied.defects.assign(due_days=0)
    del applied
    release_memory(len(ranked))
    days, why = reinspection_days(defects, segments, line)
    is_due = ranked["due_days"] <= days
    ranked = ranked.assign(is_due=is_due, is_planned=is_due | is_in(ranked["group_id"], ranked["group_id"][is_due]))
    digs, dig_defects = plan_digs(ranked, latest, line.repair.dig_length_m)
    flag_many_due(ranked, findings)
    next_year = min(int(np.ceil(days / DAYS_PER_YEAR)), line.assessment.horizon_years)
    line_id, inspected_on = segments["line_id"].iloc[0], latest["inspected_on"].iloc[0]
    soonest_days, why = for_oldest_stretch(days, why, coverage, inspected_on)
    costs = inspection_costs(ranked, curves, digs, inspected_on, soonest_days, line.costs).assign(line_id=line_id)
    summary = {
        "line_id": line_id,
        "rule_set": line.repair.rules,
        "rule_set_title": line.rule_set.dated_title,
        "rule_set_caveat": line.rule_set.caveat,
        "reinspect_by": inspected_on + pd.Timedelta(days=int(soonest_days)),
        "digs_until": inspected_on + pd.Timedelta(days=int(days)),
        "reinspect_reason": why,
        "next_year": next_year,
        "interim_pressure_mpa": digs["interim_pressure_mpa"].min() if (digs["urgency"] == "immediate").any() else None,
        "cheapest_inspection_on": costs["date"][costs["is_cheapest"]].min(),
    }
    dig_id = dig_defects["dig_id"].array.take(positions(ranked["defect_id"], dig_defects["defect_id"]), allow_fill=True)
    return {
        "repair_rules": repair_rules,
        "repair_priority": REPAIR_PRIORITY.conform(ranked.assign(dig_id=dig_id)) if curves else REPAIR_PRIORITY.empty(),
        "digs": digs,
        "dig_defects": dig_defects,
        "segment_plans": plan_segments(ranked, curves, segments, next_year),
        "line_plans": LINE_PLANS.conform(pd.DataFrame([summary])),
        "inspection_costs": costs,
    }

"""Takes one line from its probabilities to what must be done."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.compute.frames import rows_of
from ..core.compute.ids import positions
from ..core.compute.memory import release_memory
from ..core.findings import Findings
from ..core.line.segments import segment_positions
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.network import SEGMENT_RISKS
from ..core.tables.planning import LINE_PLANS, REPAIR_PRIORITY, SEGMENT_PLANS
from ..core.tables.results import DEFECTS
from ..growth.forecast import FORECAST_COLUMNS
from ..reliability import hazard_rates, series_system
from ..reliability.engine.curves import ENGINE_COLUMNS
from .curves import CURVE_COLUMNS, Curves
from .digs import plan_digs
from .inspection_cost import inspection_costs
from .network.consequences import segment_consequences
from .network.risk import DefectRisks
from .places import COORDINATES
from .priority import RANKING_NEEDS, in_order_of_urgency
from .programme.interim import interim_limits, usual_pressure_mpa
from .programme.kinds import choose_programme
from .programme.segment_targets import SegmentRisk
from .reinspection import next_inspection
from .review import flag_many_due
from .route.positions import locate, with_positions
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
        *("feature_id", "models_out_of_range", "burst_mod_b31g_mpa", "evidence", "missed_by", "first_id", "read_on"),
        *("rate_source", "repair_note", "field_note", "decision_note", "deferred_days", "brought_days"),
    ],
    "features": [
        *RULES_MAY_NEED["features"],
        *COORDINATES,
        "source_row",
        "joint",
        "vendor_id",
        "weld_name",
        "maop_mpa",
    ],
    "segments": ["start_m", "end_m", "burst_target_per_km_yr", "leak_target_per_km_yr"],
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
    hazards: pd.DataFrame | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables `repair_rules`, `repair_priority`, `digs`, `dig_defects`, `segment_plans` and `line_plans`.

    `segment_risks` has the consequences. `route`, `defect_positions` and `route_markers` are empty without coordinates.
    `inspection_costs` is empty unless the line has costs. `features` is the table that `as_last_seen` gives, and
    `coverage` and `hazards` are those of `match_runs` and `list_hazards`. If a dent meets a rule, `dents` has the rows
    to add to the table `defects`.
    """
    return plan_from_curves(
        defects, Curves.of(defect_pf) if len(defect_pf) else None, segments, features, line, findings, coverage, hazards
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
    hazards: pd.DataFrame | None = None,
) -> dict[str, pd.DataFrame]:
    """As `plan_line`. `curves` is None if no defect is active. Of the features, their `surroundings` are enough."""
    applied = apply_rules(defects, features, line, findings)
    latest, repair_rules, dents = applied.latest, applied.repair_rules, applied.dents
    line_id, year_0 = segments["line_id"].iloc[0], latest["inspected_on"].iloc[0]
    curves, listed = curves or Curves.of_none(year_0, line.assessment.horizon_years), applied.defects
    corrosion_count = len(curves.defect_id)
    if len(dents):
        dents = dents.assign(segment_id=segments["segment_id"].array[segment_positions(segments, dents["distance_m"])])
        curves, listed = curves.with_none_for(dents["defect_id"]), pd.concat([listed, dents], ignore_index=True)
    del applied
    inspection = next_inspection(defects, segments, coverage, year_0, line, findings)
    next_year = max(int(curves.year_from(int(inspection.digs_days))), 1)
    others = np.zeros((len(segments), next_year)) if hazards is None else hazard_rates(hazards, segments, next_year)
    ranked = in_order_of_urgency(listed, curves, segments)
    del listed
    release_memory(len(ranked))
    flag_many_due(ranked, findings)
    risk = SegmentRisk.of(ranked, curves, segments, others, _extent_m(segments, latest, coverage), next_year)
    programme = choose_programme(ranked, risk, inspection.digs_days, line, findings)
    release_memory(len(ranked))
    ranked, usual_mpa = programme.ranked, usual_pressure_mpa(ranked, line, findings)
    limits = interim_limits(rows_of(ranked, ranked["tier"] == 0), line, usual_mpa)
    digs, dig_defects = plan_digs(ranked, programme.spans, latest, limits["limit_mpa"], usual_mpa)
    release_memory(len(ranked))
    row = positions(ranked["defect_id"], dig_defects["defect_id"])
    dig = np.append(positions(dig_defects["dig_id"], digs["dig_id"]), -1)[row]
    consequences = segment_consequences(segments, [defects, latest], line, findings)
    risks = DefectRisks.of(ranked, curves, line, findings)
    digs = risks.of_digs(digs, dig, ranked["curve"].to_numpy() >= corrosion_count, segments, consequences)
    segment_risks = pd.DataFrame(
        consequences | risks.of_segments(consequences) | {"segment_id": segments["segment_id"].array}
    )
    located = locate(ranked, latest, features, line_id, line, findings)
    latest_days = min(inspection.allowed_days, inspection.digs_days)
    costs = inspection_costs(ranked, curves, digs, year_0, latest_days, line.costs, consequences)
    plans = plan_segments(ranked, curves, segments, next_year).assign(**risk.against_targets(programme.spans, segments))
    governing = limits.join(ranked["defect_id"]).nsmallest(1, "limit_mpa").reset_index(drop=True).reindex([0]).iloc[0]
    summary = {
        "rule_set": line.repair.rules,
        "rule_set_title": line.rule_set.dated_title,
        "rule_set_caveat": line.rule_set.caveat,
        "reinspect_by": year_0 + pd.Timedelta(days=int(inspection.days)),
        "latest_allowed_on": year_0 + pd.Timedelta(days=int(inspection.allowed_days)),
        "digs_until": year_0 + pd.Timedelta(days=int(inspection.digs_days)),
        "reinspect_reason": inspection.reason,
        "next_year": next_year,
        "interim_pressure_mpa": governing["limit_mpa"],
        "interim_basis": governing["interim_basis"],
        "interim_defect_id": governing["defect_id"],
        "cheapest_inspection_on": costs["date"][costs["is_cheapest"]].min(),
        "plan_for": ", ".join(programme.kinds),
        **programme.counts(digs),
        **located.summary,
        **{
            f"line_{name}": series_system(plans[name], [0 * plans.index])["pf"].item()
            for name in ("pf_next", "pf_next_after_digs")
        },
    }
    dig_id = digs["dig_id"].array.take(dig, allow_fill=True)
    return {
        "repair_rules": repair_rules,
        "repair_priority": REPAIR_PRIORITY.conform(ranked.assign(dig_id=dig_id, due_for=ranked["basis"])),
        "digs": digs,
        "dig_defects": with_positions(dig_defects, located.tables["defect_positions"]),
        "segment_plans": SEGMENT_PLANS.conform(plans.assign(segment_id=segments["segment_id"].array), line_id=line_id),
        "line_plans": LINE_PLANS.conform(pd.DataFrame([summary]), line_id=line_id),
        "inspection_costs": costs.assign(line_id=line_id),
        "segment_risks": SEGMENT_RISKS.conform(segment_risks, line_id=line_id),
        **located.tables,
    } | ({"dents": DEFECTS.padded(dents, defect_kind="dent")} if len(dents) else {})


def _extent_m(segments: pd.DataFrame, latest: pd.DataFrame, coverage: pd.DataFrame | None) -> Floats:
    """Of the pipe itself. An even cut into segments reaches past its end."""
    ends_m = latest["distance_m"] if coverage is None or coverage.empty else coverage[["start_m", "end_m"]].stack()
    return np.clip([ends_m.min(), ends_m.max()], segments["start_m"].min(), segments["end_m"].max())

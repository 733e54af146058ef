"""The columns that each step adds to the tables that pass from stage to stage.

`features` and `defects` are wider there than in the results. What only passes between stages is declared here.
"""

from dataclasses import dataclass

from ..burst_models import BURST_MODELS
from . import columns as c
from .exports import FEATURES
from .growth import GROWTH_OF_DEFECTS
from .hazards import SEGMENT_HAZARDS, SEGMENT_MODE_PF
from .matching import ABSENCES, COVERAGE, MATCHES, SIGHTINGS
from .planning import REPAIR_PRIORITY
from .results import DEFECT_PF, DEFECTS, SEGMENTS
from .schema import Column


@dataclass(frozen=True)
class Addition:
    """The `columns` that the function `step` gives a working `table`."""

    table: str
    step: str
    columns: tuple[Column, ...]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


COMBINED = Addition(
    "features",
    "ingest.combine_runs",
    (
        *FEATURES.columns,
        c.INSPECTED_ON,
        c.POSITION,
        c.measured("position_slack_m", "How far the box's start may be from distance_m, m."),
        Column("is_position_assumed", "BOOLEAN", "Whether nothing says that its run's distances are starts."),
        c.measured("sizing_tolerance_pct", "The depth's tolerance: the export's, else the settings', % of wall."),
        c.measured("sizing_tolerance_mm", "The same for the length, mm."),
        c.DEPTH_SD,
        c.DEPTH_BIAS,
        c.LENGTH_SD,
        *DEFECTS.pick("smts_mpa"),
        Column("finds_metal_loss", "BOOLEAN", "Whether its run looked for metal loss, as a caliper does not."),
        Column("stated_coverage", "VARCHAR", "What the settings say of its run's coverage, as JSON.").optional(),
        Column("weld_name", "VARCHAR", "For a weld, a name that new runs keep; from as_last_seen.").optional(),
        c.REPAIR_ID.named("dent_repair_id", "For a dent, the repair that covers it; likewise."),
        c.INSPECTED_ON.named("dent_read_on", "For a dent, the date of its own run; likewise.").optional(),
        c.INSPECTED_ON.named("discovered_on", "The day from which the deadlines of its run count."),
        Column("profile", "VARCHAR", "The boxes of its depths along the pipe, as in core.line.profiles.").optional(),
        Column("profile_from", "VARCHAR", "What gives that.", choices=("field", "members")).optional(),
        Column("smts_inferred", "BOOLEAN", "Whether smts_mpa is that of the nearest grade."),
    ),
)
LISTED = Addition(
    "defects",
    "matching.list_defects",
    (
        *DEFECTS.pick("defect_id", "segment_id", "status", "repair_id", "repair_feature_id", "repair_note"),
        *DEFECTS.pick("read_on", "grown_yr", "evidence", "missed_by", "decision_note"),
        *DEFECTS.pick("sized_by", "field_note", "added_by_digs_pct"),
        c.measured("deferred_days", "From year 0 to the date that a decision defers its repair to."),
        c.measured("brought_days", "The same for a repair that is brought forward."),
        Column("first_id", "VARCHAR", "The oldest id that it has had."),
        Column("is_shallow", "BOOLEAN", "Whether a later run's threshold may explain that it was missed."),
    ),
)
GROWN = Addition("defects", "growth.estimate_growth", (*GROWTH_OF_DEFECTS, *DEFECTS.pick("rate_factor")))
PRESSURES = Addition(
    "defects",
    "reliability.add_burst_pressures",
    DEFECTS.pick(
        *(f"burst_{name}_mpa" for name in BURST_MODELS),
        *("out_of_range", "models_out_of_range", "design_factor", "safe_pressure_mpa", "erf"),
        *("dnv_part_a_mpa", "pof_class", "burst_effective_area_mpa", "effective_area_from"),
    ),
)
GROUPED = Addition("defects", "reliability.group_defects", DEFECTS.pick("group_id"))
REACHING = Addition(
    "defects",
    GROUPED.step,
    (
        c.measured("reach_start_m", "Where it or its group starts, if that lies across a segment's boundary, m."),
        c.measured("reach_end_m", "Where that ends, m."),
    ),
)
AS_READ = Addition(
    "defects",
    "planning.settle_doubts",
    (
        c.measured("burst_days_as_read", "From year 0 to when an earlier reading passes its burst target."),
        c.measured("leak_days_as_read", "The same for its leak target."),
    ),
)
RULED = Addition(
    "defects",
    "planning.apply_rules",
    (
        *REPAIR_PRIORITY.pick("rule", "rule_depth_pct", "rule_length_mm", "rule_burst_mpa", "rule_safe_mpa"),
        c.measured("rule_days", "The time that the rule allows; infinite if no rule holds."),
        *REPAIR_PRIORITY.pick("rule_model"),
        c.measured("rule_failure_mpa", "As rule_burst_mpa, but extrapolated outside the model's range, MPa."),
        Column("rule_is_of_place", "BOOLEAN", "Whether it is an immediate condition for a dent or a seam."),
        c.measured("rule_start_days", "From year 0 to the day from which its deadlines count."),
        Column("rule_grounds", "VARCHAR", "Why it meets the rule.").optional(),
        Column("rule_reason", "VARCHAR", "The time allowed, and those grounds.").optional(),
        c.measured("own_rule_days", "As rule_days, were it in no group."),
        c.measured("own_depth_pct", "Its own depth as the rules test it, % of wall."),
        c.measured("own_length_mm", "Its own length, likewise, mm."),
        c.measured("own_burst_mpa", "The burst pressure at those sizes, MPa."),
        c.measured("own_safe_mpa", "The safe pressure at those sizes, MPa."),
    ),
)
ADDITIONS = (
    COMBINED,
    # Each defect begins as its row of the features.
    Addition("defects", COMBINED.step, COMBINED.columns),
    LISTED,
    GROWN,
    PRESSURES,
    GROUPED,
    REACHING,
    AS_READ,
    RULED,
    *(
        Addition(table.name, step, table.columns)
        for table, step in (
            (SEGMENTS, "core.line.segments.cut_segments"),
            (MATCHES, "matching.match_runs"),
            (ABSENCES, "matching.match_runs"),
            (COVERAGE, "matching.match_runs"),
            (SIGHTINGS, "matching.trace_sightings"),
            (DEFECT_PF, "reliability.failure_probabilities"),
            (SEGMENT_HAZARDS, "reliability.list_hazards"),
            (SEGMENT_MODE_PF, "reliability.combine_modes"),
        )
    ),
)

"""Tables that hold what crews found, what that shows of the tools, and what engineers decided."""

from . import columns as c
from .schema import Column, Table

FINDINGS = ("measured", "missed", "nothing", "repair_only")
REPAIR_EFFECTS = ("none", "recoat", "reinforced", "cut_out")
DECISION_KINDS = ("defer", "bring_forward", "depth", "rate", "clear", "accept")

_FILE = c.SOURCE_FILE.described("The file's path in the project.")
_DEFECT = c.DEFECT_ID.referring_to(None).described("The defect that it is now; if it has gone, the row that was named.")
_FOUND_ON = Column("found_on", "DATE", "The day of the measurement.")
_FOUND_DEPTH = c.DEPTH.named("found_depth_pct", "The measured depth, % of wall; 0 if nothing was found.").optional()
_CALLED_DEPTH = c.DEPTH.named("called_depth_pct", "The tool's depth, % of wall; NULL if it missed it.").optional()
_REPAIR_MADE = Column("repair_made", "VARCHAR", "The repair, in the crew's words.").optional()
_DIG = Column("dig_id", "VARCHAR", "The excavation: as the dig sheet names it, or else by its joint.")


def _count(name: str, meaning: str) -> Column:
    return Column(name, "BIGINT", meaning, c.COUNT)


FIELD_RESULTS = Table(
    "field_results",
    "One row per measurement in the folder field, with the call that it checks.",
    (
        c.LINE_ID,
        _DEFECT,
        _FOUND_ON,
        _FOUND_DEPTH,
        c.LENGTH.named("found_length_mm", "The measured length, mm.").optional(),
        c.WIDTH.named("found_width_mm", "The measured width, mm."),
        c.WALL.named("found_wall_mm", "The sound wall beside it, mm.").optional(),
        _count("profile_points", "The number of depths in its profile; NULL without one.").optional(),
        Column(
            "finding",
            "VARCHAR",
            "A call was measured; the tool missed it; nothing was there; or only a repair is reported.",
            choices=FINDINGS,
        ),
        _REPAIR_MADE,
        Column("repair_effect", "VARCHAR", "What that is credited with.", choices=REPAIR_EFFECTS),
        c.FEATURE_ID.named("called_feature_id", "The row that the crew named or found, in features."),
        _CALLED_DEPTH,
        c.LENGTH.named("called_length_mm", "The tool's length, mm.").optional(),
        Column("is_worse", "BOOLEAN", "Whether it is deeper than the call, beyond the field's error, or was missed."),
        c.measured("found_at_m", "Its start, on the latest run's odometer, m."),
        _DIG.named("done_dig_id", "The excavation, in done_digs.").referring_to("done_digs"),
        Column("crew_comment", "VARCHAR", "The crew's comment.").optional(),
        _FILE,
        c.SOURCE_SHEET,
        c.SOURCE_ROW,
        Column("source_sha256", "VARCHAR", "SHA-256 of the file. archive/field has its copy under that name."),
    ),
    key=("line_id", "source_file", "source_sha256", "source_sheet", "source_row"),
)

DONE_DIGS = Table(
    "done_digs",
    "One row per excavation that has field results, with the call and the finding of its deepest defect.",
    (
        c.LINE_ID,
        _DIG,
        _FOUND_ON.named("done_on", "The day of its last result."),
        c.measured("start_m", "Its first defect, on the latest run's odometer, m."),
        _count("results", "Its rows in field_results."),
        _CALLED_DEPTH,
        _FOUND_DEPTH,
        _REPAIR_MADE,
        _DEFECT.named("first_defect_id", "The deepest defect that was found."),
    ),
    key=("dig_id",),
)

VALIDATION_PAIRS = Table(
    "validation_pairs",
    "One row per call that a measurement checks: the points of a run's unity plot.",
    (
        c.LINE_ID,
        c.RUN_ID,
        c.FEATURE_ID,
        _DEFECT,
        _FOUND_ON,
        _CALLED_DEPTH,
        _FOUND_DEPTH,
        c.DEPTH.named("found_at_run_pct", "That depth, less what it has probably grown since the run, % of wall."),
        c.DEPTH.named("tolerance_pct", "The tool's and the field's tolerances combined, % of wall."),
        Column("is_within", "BOOLEAN", "Whether the call and found_at_run_pct agree within that."),
        Column("is_recoat_check", "BOOLEAN", "Whether the run came after the defect was recoated."),
    ),
    key=("feature_id",),
)

TOOL_VALIDATION = Table(
    "tool_validation",
    "One row per run with measurements: API 1163 level 2, and its tool as call = offset + gain × true depth.",
    (
        c.LINE_ID,
        c.RUN_ID,
        _count("pairs", "Calls that were measured."),
        _count("within_tolerance", "Those that agree within the combined tolerance."),
        c.probability("lower_bound", "The 95% lower bound of the share of all its calls that do."),
        c.probability("upper_bound", "The 95% upper bound."),
        Column(
            "verdict",
            "VARCHAR",
            "Whether the bounds lie below the stated certainty, around it, or above it.",
            choices=("rejected", "consistent", "exceeded"),
        ),
        c.probability("certainty", "The stated share of calls within tolerance."),
        _count("more_pairs", "How many more measurements would settle the verdict; 0 if it is settled."),
        _count("false_calls", "Calls at which nothing was found."),
        _count("missed_defects", "Corrosion that it did not list."),
        Column("offset_pct", "DOUBLE", "The estimated offset, after any stated bias, % of wall."),
        Column("offset_sd_pct", "DOUBLE", "Its standard deviation, % of wall."),
        Column("gain", "DOUBLE", "The estimated gain. Under 1, the tool reads too shallow."),
        Column("gain_sd", "DOUBLE", "Its standard deviation."),
        Column("scatter_pct", "DOUBLE", "The estimated standard deviation of a call, % of wall."),
        c.probability("weight", "The share of this estimate that the plan takes. Few digs give little."),
        Column("correction_at_50_pct", "DOUBLE", "What the plan adds to a call of 50%, % of wall."),
    ),
    key=("run_id",),
)

NEXT_MEASUREMENTS = Table(
    "next_measurements",
    "One row per call of the latest run whose measurement would tell most about its tool, while more are needed.",
    (
        c.LINE_ID,
        _count("turn", "1 tells the most."),
        c.DEFECT_ID,
        _CALLED_DEPTH,
        Column("dig_id", "VARCHAR", "The planned dig that exposes it, if any.", refers_to="digs").optional(),
    ),
    key=("defect_id",),
)

DECISIONS = Table(
    "decisions",
    "One row per decision in decisions.csv, with what became of it.",
    (
        c.LINE_ID,
        _DEFECT.described("The defect that it concerns now; else the row or the line that was named."),
        Column("decision", "VARCHAR", "What was decided.", choices=DECISION_KINDS),
        Column("value", "VARCHAR", "The depth, the rate or the topic, as written.").optional(),
        Column("until", "DATE", "The date that a repair is moved to, or on which an acceptance ends.").optional(),
        Column("decided_by", "VARCHAR", "Who decided."),
        Column("decided_on", "DATE", "When."),
        c.REASON.described("Why, in their words."),
        Column(
            "state",
            "VARCHAR",
            "Whether it is applied; is applied and has new evidence; is not applied; or has nothing left to change.",
            choices=("applied", "to_review", "not_applied", "not_needed"),
        ),
        Column("state_reason", "VARCHAR", "Why it is not simply applied.").optional(),
        _FILE,
        c.SOURCE_ROW,
    ),
    key=("line_id", "source_row"),
)

FIELD_TABLES = (FIELD_RESULTS, DONE_DIGS, VALIDATION_PAIRS, TOOL_VALIDATION, NEXT_MEASUREMENTS, DECISIONS)

"""Tables that hold what the batch works out, and the list of every table in the results."""

from typing import get_args

from . import columns as c
from .export_tables import EXPORT_TABLES
from .schema import Column, Table
from .settings import BurstModelName, SafetyClass

RESULTS_FORMAT_VERSION = 1
_NOT_NEGATIVE = (0.0, 1e9)


def _burst(model: str, title: str) -> Column:
    meaning = f"{title} burst pressure of this feature alone, as reported, on specified minimum strength, MPa."
    return Column(f"burst_{model}_mpa", "DOUBLE", meaning, _NOT_NEGATIVE)


def _probability(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", meaning, c.SHARE)


def _measured(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", meaning).optional()


def _rate(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", f"{meaning}, mm/yr.", _NOT_NEGATIVE)


_REPAIR_ID = Column("repair_id", "VARCHAR", "The repair that covers it, in known_repairs.").optional()
_SERIES_SYSTEM = (
    c.YEAR,
    c.DATE,
    _probability("pf", "Probability that any active defect has failed by then, if defects fail independently."),
    _probability("pf_lower", "Lower bound: the largest probability of one defect."),
    _probability("pf_upper", "Upper bound: the sum of the defects' probabilities, at most 1."),
)

LINES = Table(
    "lines",
    "One row per line, whether or not it could be assessed.",
    (
        c.LINE_ID,
        Column(
            "status",
            "VARCHAR",
            "Whether all input was used; an incomplete line lacks some, and a failed line has no results.",
            choices=("complete", "incomplete", "failed"),
        ),
        c.INSPECTED_ON.described("The date of the latest inspection that was used, which is year 0.").optional(),
        Column("burst_model", "VARCHAR", "The model behind the probabilities.", choices=get_args(BurstModelName)),
        Column("settings", "VARCHAR", "The line's settings with every default filled in, as JSON in metric units."),
        Column("product_version", "VARCHAR", "The version of pigtrail that wrote the results."),
        Column("format_version", "BIGINT", "The version of the results' format.", c.COUNT),
    ),
)

ALIGNMENTS = Table(
    "alignments",
    "One row per pair of runs of a line, with how well they line up. Offsets are the later run less the earlier.",
    (
        c.LINE_ID,
        Column("earlier_run_id", "VARCHAR", "The earlier inspection, in runs."),
        Column("later_run_id", "VARCHAR", "The later inspection, in runs."),
        Column("welds_paired", "BIGINT", "Girth welds paired.", c.COUNT),
        Column("weld_share", "DOUBLE", "Share of welds paired where both runs pass, of the one with fewer.", c.SHARE),
        _measured("joint_residual_m", "Median difference in length of paired joints, m."),
        _measured("clock_offset_deg", "Median offset of the clock, degrees."),
        Column(
            "method",
            "VARCHAR",
            "What the runs were aligned on; NULL if they could not be.",
            choices=("welds", "counted_welds", "landmarks"),
        ).optional(),
        Column("is_proven", "BOOLEAN", "Whether chance is ruled out as the cause of their fit.").optional(),
        Column("is_reversed", "BOOLEAN", "Whether they go in opposite directions.").optional(),
        _measured("common_start_m", "Start of the stretch that both pass, on the later run's odometer, m."),
        _measured("common_end_m", "End of that stretch, m."),
        _measured("joint_residual_p95_m", "95th percentile of the difference in length of paired joints, m."),
        _measured("odometer_scale", "What the later odometer counts for each metre of the earlier."),
        c.POSITION.named("earlier_position", "The point of a box that the earlier run's distances were taken for."),
        c.POSITION.named("later_position", "The same for the later run."),
        _measured("clock_offset_sd_deg", "Standard deviation of the clock's offset along the line, degrees."),
        _measured("axial_offset_m", "Median offset of the boxes that remains once the runs are aligned, m."),
        _measured("axial_offset_sd_m", "Its standard deviation along the line, m."),
        _measured(
            "axial_scatter_m", "Scale of the scatter of small matched boxes along the pipe, after the offsets, m."
        ),
        _measured("clock_scatter_deg", "The same around the pipe, degrees."),
        Column("boxes_compared", "BIGINT", "Metal loss where both pass, in the run with less.", c.COUNT).optional(),
        _probability("match_share", "Share of those that have a match in the other run.").optional(),
        _probability("decoy_share", "That share after a false turn of 90°: the rate of chance matches.").optional(),
        _probability(
            "slid_decoy_share", "That share after a false slide of 1 m, which stays within a colony."
        ).optional(),
    ),
)

MATCHES = Table(
    "matches",
    "One row per link from a weld or metal-loss feature to its most recent earlier sighting. "
    "Metal loss links many to many.",
    (
        c.LINE_ID,
        Column("earlier_feature_id", "VARCHAR", "The earlier sighting, in features."),
        Column("later_feature_id", "VARCHAR", "The later sighting, in features."),
        _probability("confidence", "Probability that the link is right; 1 if it was forced."),
        Column(
            "relation",
            "VARCHAR",
            "Merged if the later box has several links, split if the earlier has, and regrouped if both have.",
            choices=("weld", "one_to_one", "merged", "split", "regrouped"),
        ),
        _measured("axial_offset_m", "The runs' offset along the pipe at this box, once they are aligned, m."),
        _measured("clock_offset_deg", "The later run's clock less the earlier's at this box, degrees."),
        Column("decision_place", "VARCHAR", "The file and row that forced the link.").optional(),
    ),
    key=("earlier_feature_id", "later_feature_id"),
)

UNMATCHED = Table(
    "unmatched",
    "One row per metal-loss feature with no match in the runs before its own, and one if it has none in those after.",
    (
        c.LINE_ID,
        c.FEATURE_ID,
        c.RUN_ID,
        Column("missing_from", "VARCHAR", "Which runs lack it.", choices=("earlier", "later")),
        Column("other_run_id", "VARCHAR", "The nearest of them that could have listed it, else the nearest."),
        Column(
            "status",
            "VARCHAR",
            "What became of it. Merged is seen only as part of another box, such as its cluster.",
            choices=("new", "not_reported", "merged", "repaired", "cut_out"),
        ),
        Column(
            "cause",
            "VARCHAR",
            "Why it was not reported; NULL if nothing explains that.",
            choices=("below_threshold", "outside_coverage", "silent_stretch", "silent_surface", "not_aligned"),
        ).optional(),
        _REPAIR_ID.described(
            "The repair that covers or removed it; in known_repairs, unless only an older tally has it."
        ),
    ),
)

KNOWN_REPAIRS = Table(
    "known_repairs",
    "One row per repair, recoat or marker in the latest tally or the repair log, and per piece of new pipe.",
    (
        c.LINE_ID,
        Column("repair_id", "VARCHAR", "Names the repair by where it was found."),
        Column("found_in", "VARCHAR", "What shows it.", choices=("tally", "log", "welds")),
        c.FEATURE_ID.described("The tally's row that begins it, in features.").optional(),
        c.SOURCE_FILE.described("The export or the log."),
        c.SOURCE_ROW.optional(),
        c.RUN_ID.described("The run on whose odometer it was given."),
        Column("repaired_on", "DATE", "Its date in the log.").optional(),
        Column("reported_type", "VARCHAR", "Its type, as written.").optional(),
        Column("effect", "VARCHAR", "What it is credited with.", choices=("reinforced", "cut_out", "none")),
        _measured("start_m", "Start, on the latest run's odometer, m; NULL if the runs are not aligned."),
        _measured("end_m", "End, on the latest run's odometer, m."),
    ),
    key=("repair_id",),
)

SIGHTINGS = Table(
    "sightings",
    "One row per defect and run that reported it: the readings behind its growth.",
    (c.LINE_ID, c.DEFECT_ID, c.FEATURE_ID, c.INSPECTED_ON, c.DEPTH, c.DEPTH_SD),
)

DEFECTS = Table(
    "defects",
    "One row per metal-loss feature of a line's latest run, with the pipe and growth that it was assessed on.",
    (
        c.LINE_ID,
        c.DEFECT_ID.described("Names the defect. It holds until the line has a newer run."),
        c.FEATURE_ID,
        c.SEGMENT_ID,
        Column(
            "status",
            "VARCHAR",
            "Repaired if wholly under a structural repair, or cut out since.",
            choices=("active", "repaired"),
        ),
        Column(
            "repair_feature_id", "VARCHAR", "The repair that covers it, in features, if the tally lists it."
        ).optional(),
        c.DISTANCE,
        c.CLOCK,
        c.DEPTH,
        c.LENGTH,
        c.DEPTH_SD,
        Column("length_sd_mm", "DOUBLE", "Standard deviation of the length's sizing error, mm.", c.SIZE_RANGE_MM),
        c.DIAMETER,
        c.WALL,
        c.SMYS,
        Column("smts_mpa", "DOUBLE", "Specified minimum tensile strength, MPa.", c.SMYS.limits),
        c.MAOP,
        Column("growth_law", "VARCHAR", "The law behind the forecast.", choices=("linear", "power")),
        Column(
            "rate_source",
            "VARCHAR",
            "What the rate rests on.",
            choices=("matched", "absent_before", "line_age", "prior", "stated"),
        ),
        Column("depth_now_pct", "DOUBLE", "The depth that the forecast starts from, % of wall.", c.PERCENT),
        _rate("rate_mm_yr", "Expected depth rate now, under growth_law"),
        _rate("rate_p05_mm_yr", "5th percentile of the depth rate now"),
        _rate("rate_p95_mm_yr", "95th percentile of the depth rate now"),
        Column(
            "rate_cov", "DOUBLE", "Coefficient of variation of the rate. A learnt rate is lognormal.", _NOT_NEGATIVE
        ),
        _rate("linear_rate_mm_yr", "Expected depth rate under the linear law"),
        Column("fitted_rate_mm_yr", "DOUBLE", "Slope through this defect's own readings alone, mm/yr.").optional(),
        Column("power_k", "DOUBLE", "k in depth = k·(t − t0)^n, for depth in mm and time in years.", _NOT_NEGATIVE),
        Column("power_n", "DOUBLE", "n in depth = k·(t − t0)^n.", _NOT_NEGATIVE),
        Column("power_age_yr", "DOUBLE", "t − t0 at the latest inspection, years.", _NOT_NEGATIVE),
        _burst("b31g", "B31G"),
        _burst("mod_b31g", "Modified B31G"),
        _burst("dnv", "DNV-RP-F101"),
        _burst("pcorrc", "PCORRC"),
        Column("out_of_range", "BOOLEAN", "Whether it is deeper than the line's burst model is valid for."),
        _REPAIR_ID,
        Column(
            "repair_note", "VARCHAR", "A repair, recoat or marker at an active defect, and why it stays so."
        ).optional(),
    ),
    key=("defect_id",),
)

BURST_CHECKS = Table(
    "burst_checks",
    "One row per burst pressure that a vendor reported, in any run, beside pigtrail's for the same row.",
    (
        c.LINE_ID,
        c.FEATURE_ID,
        Column("model", "VARCHAR", "The burst model.", choices=("b31g", "mod_b31g")),
        Column("vendor_mpa", "DOUBLE", "The vendor's burst pressure, MPa.", _NOT_NEGATIVE),
        Column("computed_mpa", "DOUBLE", "pigtrail's burst pressure, MPa.", _NOT_NEGATIVE),
    ),
)

DEFECT_PF = Table(
    "defect_pf",
    "One row per active defect and year.",
    (
        c.LINE_ID,
        c.DEFECT_ID,
        c.YEAR,
        c.DATE,
        c.DEPTH.described("Expected depth, % of wall, at most 100."),
        _probability("pf", "Probability that the defect has leaked or burst by then: pf_leak + pf_burst."),
        _probability("pf_leak", "Probability that it has failed by then, by leaking first."),
        _probability("pf_burst", "Probability that it has failed by then, by bursting first."),
        _probability("pf_annual", "Rise in pf over the year that ends then, given survival. In year 0 it equals pf."),
        Column("beta", "DOUBLE", "Reliability index: the standard normal score that is exceeded with probability pf."),
    ),
)

SEGMENTS = Table(
    "segments",
    "One row per segment. A defect belongs to the segment in which it starts.",
    (
        c.LINE_ID,
        c.SEGMENT_ID.described("Names the segment by its line and name."),
        Column("name", "VARCHAR", "The name in the settings, or the segment's number."),
        Column("start_m", "DOUBLE", "Start, on the latest run's odometer, m."),
        Column("end_m", "DOUBLE", "End, on the latest run's odometer, m."),
        Column("safety_class", "VARCHAR", "Sets the burst target.", choices=get_args(SafetyClass)),
        _probability("burst_target", "The highest acceptable pf_burst of one defect."),
        _probability("leak_target", "The highest acceptable pf_leak of one defect."),
    ),
    key=("segment_id",),
)

SEGMENT_PF = Table(
    "segment_pf",
    "One row per segment and year: its active defects as a series system. Without any, the values are 0.",
    (c.LINE_ID, c.SEGMENT_ID, *_SERIES_SYSTEM),
)

LINE_PF = Table(
    "line_pf", "One row per line and year: its active defects as a series system.", (c.LINE_ID, *_SERIES_SYSTEM)
)

REPAIR_PRIORITY = Table(
    "repair_priority",
    "One row per active defect, ranked by when its failure probability passes a target.",
    (
        c.LINE_ID,
        c.DEFECT_ID,
        c.SEGMENT_ID,
        Column("rank_in_segment", "BIGINT", "1 is the segment's most urgent defect.", c.COUNT),
        Column("rank_in_line", "BIGINT", "1 is the line's most urgent defect.", c.COUNT),
        Column("due_date", "DATE", "When a target is passed; NULL if none is within the horizon.").optional(),
        c.REASON,
    ),
    key=("defect_id",),
)

REVIEW = Table(
    "review",
    "One row per thing that a person should look at.",
    (
        c.LINE_ID.described("The line; NULL for a file that is in no line's folder.").optional(),
        c.FEATURE_ID.optional(),
        Column("topic", "VARCHAR", "A short label to group by, such as not_assessed."),
        c.REASON,
    ),
)

ASSUMPTIONS = Table(
    "assumptions",
    "One row per thing that was inferred or assumed because neither the export nor the settings said it.",
    (c.LINE_ID, Column("assumption", "VARCHAR", "What was assumed, in plain words.")),
)

ALL_TABLES = (
    LINES,
    *EXPORT_TABLES,
    ALIGNMENTS,
    MATCHES,
    UNMATCHED,
    KNOWN_REPAIRS,
    SIGHTINGS,
    DEFECTS,
    BURST_CHECKS,
    DEFECT_PF,
    SEGMENTS,
    SEGMENT_PF,
    LINE_PF,
    REPAIR_PRIORITY,
    REVIEW,
    ASSUMPTIONS,
)

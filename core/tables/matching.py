"""Tables that hold how a line's runs are aligned and their defects matched."""

from . import columns as c
from .schema import Column, Table

EVIDENCE = ("latest", "not_covered", "same_campaign", "vanished")

COVERAGE = Table(
    "coverage",
    "One row per stretch of a line, with the last run that looked for metal loss there.",
    (
        c.LINE_ID,
        Column("start_m", "DOUBLE", "Start, on the latest run's odometer, m."),
        Column("end_m", "DOUBLE", "End, on the latest run's odometer, m."),
        Column("surface", "VARCHAR", "The side of the wall.", choices=("both", "internal", "external")),
        c.RUN_ID.described("The run that it rests on, in runs; NULL if none has looked there.").optional(),
        c.INSPECTED_ON.optional(),
        Column("is_gap", "BOOLEAN", "Whether the latest run did not look there, the line's very ends aside."),
    ),
    key=("line_id", "start_m", "surface"),
)

DEFECT_ALIASES = Table(
    "defect_aliases",
    "One row per id that any run gave to what is now a defect, its own among them.",
    (
        c.LINE_ID,
        c.FEATURE_ID.named("alias_id", "A row of metal loss, in features."),
        c.DEFECT_ID.described("The defect that it is now, in defects; the deepest, if it was split."),
    ),
    key=("alias_id",),
)

ALIGNMENTS = Table(
    "alignments",
    "One row per pair of runs of a line, with how well they line up. Offsets are the later run less the earlier.",
    (
        c.LINE_ID,
        Column("earlier_run_id", "VARCHAR", "The earlier inspection, in runs.", refers_to="runs"),
        Column("later_run_id", "VARCHAR", "The later inspection, in runs.", refers_to="runs"),
        Column("welds_paired", "BIGINT", "Girth welds paired.", c.COUNT),
        Column("weld_share", "DOUBLE", "Share of welds paired where both runs pass, of the one with fewer.", c.SHARE),
        c.measured("joint_residual_m", "Median difference in length of paired joints, m."),
        c.measured("clock_offset_deg", "Median offset of the clock, degrees."),
        Column(
            "method",
            "VARCHAR",
            "What the runs were aligned on; NULL if they could not be.",
            choices=("welds", "counted_welds", "landmarks"),
        ).optional(),
        Column("is_proven", "BOOLEAN", "Whether chance is ruled out as the cause of their fit.").optional(),
        Column("is_reversed", "BOOLEAN", "Whether they go in opposite directions.").optional(),
        c.measured("common_start_m", "Start of the stretch that both pass, on the later run's odometer, m."),
        c.measured("common_end_m", "End of that stretch, m."),
        c.measured("joint_residual_p95_m", "95th percentile of the difference in length of paired joints, m."),
        c.measured("odometer_scale", "What the later odometer counts for each metre of the earlier."),
        c.POSITION.named("earlier_position", "The point of a box that the earlier run's distances were taken for."),
        c.POSITION.named("later_position", "The same for the later run."),
        c.measured("clock_offset_sd_deg", "Standard deviation of the clock's offset along the line, degrees."),
        c.measured("axial_offset_m", "Median offset of the boxes that remains once the runs are aligned, m."),
        c.measured("axial_offset_sd_m", "Its standard deviation along the line, m."),
        c.measured(
            "axial_scatter_m", "Scale of the scatter of small matched boxes along the pipe, after the offsets, m."
        ),
        c.measured("clock_scatter_deg", "The same around the pipe, degrees."),
        Column("boxes_compared", "BIGINT", "Metal loss where both pass, in the run with less.", c.COUNT).optional(),
        c.probability("match_share", "Share of those that have a match in the other run.").optional(),
        c.probability("decoy_share", "That share after a false turn of 90°: the rate of chance matches.").optional(),
        c.probability(
            "slid_decoy_share", "That share after a false slide of 1 m, which stays within a colony."
        ).optional(),
    ),
    key=("earlier_run_id", "later_run_id"),
)

ALIGNED_FEATURES = Table(
    "aligned_features",
    "One row per weld and metal-loss feature of a run that is aligned with the latest, and of the latest itself.",
    (
        c.LINE_ID,
        c.FEATURE_ID,
        Column("aligned_m", "DOUBLE", "The weld, or the box's start, on the latest run's odometer, m."),
        c.CLOCK.named("aligned_clock_deg", "The box's centre on the latest run's clock, degrees."),
    ),
    key=("feature_id",),
)

MATCHES = Table(
    "matches",
    "One row per link from a weld or metal-loss feature to its most recent earlier sighting. "
    "Metal loss links many to many.",
    (
        c.LINE_ID,
        Column("earlier_feature_id", "VARCHAR", "The earlier sighting, in features.", refers_to="features"),
        Column("later_feature_id", "VARCHAR", "The later sighting, in features.", refers_to="features"),
        c.probability("confidence", "Probability that the link is right; 1 if it was forced."),
        Column(
            "relation",
            "VARCHAR",
            "Merged if the later box has several links, split if the earlier has, and regrouped if both have.",
            choices=("weld", "one_to_one", "merged", "split", "regrouped"),
        ),
        c.measured("axial_offset_m", "The runs' offset along the pipe at this box, once they are aligned, m."),
        c.measured("clock_offset_deg", "The later run's clock less the earlier's at this box, degrees."),
        Column("decision_place", "VARCHAR", "The file and row that forced the link.").optional(),
    ),
    key=("earlier_feature_id", "later_feature_id"),
    checks_key=True,
)

UNMATCHED = Table(
    "unmatched",
    "One row per metal-loss feature with no match in the runs before its own, and one if it has none in those after.",
    (
        c.LINE_ID,
        c.FEATURE_ID,
        c.RUN_ID,
        Column("missing_from", "VARCHAR", "Which runs lack it.", choices=("earlier", "later")),
        Column(
            "other_run_id",
            "VARCHAR",
            "The nearest of them that could have listed it, else the nearest.",
            refers_to="runs",
        ),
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
        c.REPAIR_ID.described(
            "The repair that covers or removed it; in known_repairs, unless only an older tally has it."
        ).referring_to(None),
    ),
    key=("feature_id", "missing_from"),
)

KNOWN_REPAIRS = Table(
    "known_repairs",
    "One row per repair, recoat or marker in the latest tally or the repair log, and per piece of new pipe. "
    "An earlier tally's is among them if a defect stands under it.",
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
        c.measured("start_m", "Start, on the latest run's odometer, m; NULL if the runs are not aligned."),
        c.measured("end_m", "End, on the latest run's odometer, m."),
    ),
    key=("repair_id",),
    checks_key=True,
)

SIGHTINGS = Table(
    "sightings",
    "One row per defect and run that reported it: the readings behind its growth.",
    (
        c.LINE_ID,
        c.DEFECT_ID,
        c.FEATURE_ID,
        c.INSPECTED_ON,
        c.DEPTH,
        c.DEPTH_SD,
        c.DEPTH_BIAS,
        c.probability("confidence", "Probability that all links from the defect back to this reading are right."),
        Column("boxes", "BIGINT", "How many of that run's boxes lead to the defect. This is the deepest.", c.COUNT),
        Column("is_same_box", "BOOLEAN", "Whether no box was merged or split between then and now."),
        c.LENGTH.optional(),
        c.LENGTH_SD,
    ),
    key=("defect_id", "inspected_on"),
)

ABSENCES = Table(
    "absences",
    "One row per defect and earlier run that passed it and did not list it. Growth weighs that as a reading.",
    (
        c.LINE_ID,
        c.FEATURE_ID.described("The row that the defect is assessed on, in features."),
        c.RUN_ID.described("The run that did not list it."),
        c.INSPECTED_ON,
        c.DEPTH.described("That run's reporting threshold, % of wall."),
        c.DEPTH_SD,
        c.DEPTH_BIAS,
        Column(
            "is_silent", "BOOLEAN", "Whether that run lists nothing in this stretch, or on this surface."
        ).optional(),
    ),
    key=("feature_id", "run_id"),
)

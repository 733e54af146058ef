"""Tables that hold what the batch works out, and the list of every table in the results."""

from collections.abc import Iterator
from typing import get_args

from ..burst_models import BURST_MODELS, BurstModelName
from ..settings.project import InteractionRule, SafetyClass
from ..storage.paths import RESULTS_FORMAT_VERSION as RESULTS_FORMAT_VERSION
from . import columns as c
from .audit import AUDIT_TABLES
from .exports import EXPORT_TABLES
from .field import FIELD_TABLES
from .growth import GROWTH_FITS, GROWTH_OF_DEFECTS, TOOL_FITS
from .hazards import HAZARD_TABLES
from .matching import (
    ABSENCES,
    ALIGNED_FEATURES,
    ALIGNMENTS,
    COVERAGE,
    DEFECT_ALIASES,
    EVIDENCE,
    KNOWN_REPAIRS,
    MATCHES,
    SIGHTINGS,
    UNMATCHED,
)
from .network import NETWORK_TABLES
from .planning import PLANNING_TABLES
from .schema import Column, Table

HIGHEST_ERF = 1000.0
# A stale line keeps the tables that it has stored, so the column of any later model is optional.
_MODELS_OF_FORMAT_1 = ("b31g", "mod_b31g", "dnv", "pcorrc", "ng18", "pressure_based", "stress_based", "bai")


def _pressure(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", f"{meaning}, MPa.", c.NOT_NEGATIVE)


def _bursts(of_what: str) -> Iterator[Column]:
    for name, model in BURST_MODELS.items():
        column = _pressure(f"burst_{name}_mpa", f"{model.title} burst pressure {of_what}")
        yield column if name in _MODELS_OF_FORMAT_1 else column.optional()


def _null_for_dents(*columns: Column) -> Iterator[Column]:
    return (column.optional() for column in columns)


_GROUP_ID = Column("group_id", "VARCHAR", "Names the group by its first member.", refers_to="defect_groups")
_SAFE_PRESSURE = _pressure(
    "safe_pressure_mpa", "Design factor × burst pressure by safe_pressure_model; 0 outside that model's range"
)
_ERF = Column(
    "erf", "DOUBLE", f"Estimated repair factor: MAOP / safe pressure, at most {HIGHEST_ERF:g}.", c.NOT_NEGATIVE
)
_EFFECTIVE_AREA = _pressure(
    "burst_effective_area_mpa", "Effective-area (RSTRENG) burst pressure, as reported"
).optional()
_PF_ANNUAL = c.probability(
    "pf_annual", "Rise in pf over the year that ends then, given survival. In year 0 it equals pf."
)
_BETA = Column("beta", "DOUBLE", "Reliability index: the z-value that is exceeded with probability pf.")
_SERIES_SYSTEM = (
    c.YEAR,
    c.DATE,
    c.probability("pf", "Probability of any failure by then, if defects and stated hazards fail independently."),
    c.probability("pf_lower", "Lower bound: the largest probability of one defect, or of one segment's hazard."),
    c.probability("pf_upper", "Upper bound: the sum of those, at most 1."),
    c.probability("pf_shared", "As pf, if the defects share one pressure and one model error.").optional(),
    c.probability("pf_per_km", "pf for 1 km of such pipe: 1 − (1 − pf)^(1 / km).").optional(),
    _PF_ANNUAL,
    _BETA.described("Reliability index of pf; NULL where pf is 0.").optional(),
    Column(
        "basis",
        "VARCHAR",
        "What pf rests on: inspected corrosion, hazards in the settings, both, or neither.",
        choices=("inspection", "inspection_and_settings", "settings", "nothing"),
    ).optional(),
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
        c.INSPECTED_ON.described("The date of the latest run that looked for metal loss, which is year 0.").optional(),
        Column("burst_model", "VARCHAR", "The model behind the probabilities.", choices=get_args(BurstModelName)),
        Column("settings", "VARCHAR", "The line's settings with every default filled in, as JSON in metric units."),
        Column("product_version", "VARCHAR", "The version of pigtrail that worked out its results."),
        Column("format_version", "BIGINT", "The version of the results' format.", c.COUNT),
        Column(
            "is_stale",
            "BOOLEAN",
            "Whether its results lag behind its input: an export was not used, or it keeps its last good results.",
        ),
        Column("as_of", "DATE", "Year 0 of a line that has no inspection, and rests on its settings alone.").optional(),
    ),
    key=("line_id",),
)

DEFECTS = Table(
    "defects",
    "One row per defect: the latest run's metal loss, and what stands from earlier runs. With its pipe and growth.",
    (
        c.LINE_ID,
        c.DEFECT_ID.described("Names the defect by the row that it is assessed on. defect_aliases has its other ids."),
        c.FEATURE_ID,
        c.SEGMENT_ID,
        Column(
            "status",
            "VARCHAR",
            "Repaired if wholly under a structural repair, or cut out. Cleared by a decision or an empty dig.",
            choices=("active", "repaired", "cleared"),
        ),
        Column(
            "repair_feature_id",
            "VARCHAR",
            "The repair that covers it, in features, if the tally lists it.",
            refers_to="features",
        ).optional(),
        c.DISTANCE.described("Its start, on the latest run's odometer, m."),
        c.CLOCK,
        c.DEPTH,
        c.LENGTH,
        c.DEPTH_SD,
        c.LENGTH_SD,
        *_null_for_dents(
            c.DIAMETER,
            c.WALL,
            c.SMYS,
            Column("smts_mpa", "DOUBLE", "Specified minimum tensile strength, MPa.", c.SMYS.limits),
            c.MAOP,
            *GROWTH_OF_DEFECTS,
            *_bursts("of this feature alone, as reported, on specified minimum strength"),
        ),
        Column("out_of_range", "BOOLEAN", "Whether it is outside the range of the line's burst model."),
        Column("models_out_of_range", "VARCHAR", "Every burst model whose range it is outside.").optional(),
        *_null_for_dents(
            Column("design_factor", "DOUBLE", "Its segment's or its line's design factor.", c.SHARE),
            _SAFE_PRESSURE,
            _ERF,
        ),
        _pressure("dnv_part_a_mpa", "Pressure allowed by DNV-RP-F101 Part A, where it covers the tolerance").optional(),
        Column(
            "pof_class",
            "VARCHAR",
            "The POF dimension class of its reported size; NULL without a width.",
            choices=("GENE", "PITT", "AXGR", "CIGR", "PINH", "AXSL", "CISL"),
        ).optional(),
        _GROUP_ID.described("Its group of interacting defects, in defect_groups; NULL if it is alone.").optional(),
        c.REPAIR_ID,
        Column(
            "repair_note", "VARCHAR", "A repair, recoat or marker at an active defect, and why it stays so."
        ).optional(),
        c.INSPECTED_ON.named("read_on", "The date of the reading that it is assessed on.").optional(),
        c.measured("grown_yr", "From then to the line's year 0, years. Its depth and rate now are as of read_on."),
        Column(
            "evidence",
            "VARCHAR",
            "Why that reading stands: it is the latest run's; no later run looked there; it is the worse of its "
            "campaign; or it is severe, and a later run looked and did not list it.",
            choices=EVIDENCE,
        ).optional(),
        c.RUN_ID.named("missed_by", "The first later run that looked at it and did not list it.").optional(),
        Column("decision_note", "VARCHAR", "Who has decided what about it, when and why.").optional(),
        _EFFECTIVE_AREA,
        Column(
            "effective_area_from",
            "VARCHAR",
            "What that rests on: a measured profile, the boxes of its cluster or its group, or the vendor's figure.",
            choices=("field", "members", "vendor"),
        ).optional(),
        Column(
            "defect_kind",
            "VARCHAR",
            "A dent is listed only if it meets a rule, and has no growth, pressures or probability.",
            choices=("metal_loss", "dent"),
        ).optional(),
        Column(
            "sized_by",
            "VARCHAR",
            "Whose depth it is assessed on. features has the tool's.",
            choices=("tool", "field", "decision"),
        ).optional(),
        Column("field_note", "VARCHAR", "What a crew found, and what follows from that.").optional(),
        c.measured("added_by_digs_pct", "What the rules add to its call, as digs show its tool to be off, % of wall."),
        c.measured("rate_factor", "Under a stated model, its growth over the stated growth; 0 once it is recoated."),
    ),
    key=("defect_id",),
    checks_key=True,
)

DEFECT_GROUPS = Table(
    "defect_groups",
    "One row per group of interacting active defects. Its pressures are the least of any part of it, as reported.",
    (
        c.LINE_ID,
        _GROUP_ID,
        Column("interaction", "VARCHAR", "The rule that joined them.", choices=get_args(InteractionRule)),
        Column("members", "BIGINT", "The number of defects in it.", c.COUNT),
        c.DISTANCE.described("Its start, on the latest run's odometer, m."),
        Column("length_mm", "DOUBLE", "From its first member's start to its last member's end, mm.", c.NOT_NEGATIVE),
        c.DEPTH.described("Its deepest member's reported depth, % of wall."),
        Column("governing_length_mm", "DOUBLE", "Length of its weakest part by the line's model, mm.", c.NOT_NEGATIVE),
        c.DEPTH.named("governing_depth_pct", "Depth of that part, % of wall."),
        *_bursts("on specified minimum strength"),
        _SAFE_PRESSURE,
        _ERF,
        _EFFECTIVE_AREA,
    ),
    key=("group_id",),
    checks_key=True,
)

BURST_CHECKS = Table(
    "burst_checks",
    "One row per burst pressure that a vendor reported, in any run, beside pigtrail's for the same row.",
    (
        c.LINE_ID,
        c.FEATURE_ID,
        Column("model", "VARCHAR", "The burst model.", choices=("b31g", "mod_b31g")),
        Column("vendor_mpa", "DOUBLE", "The vendor's burst pressure, MPa.", c.NOT_NEGATIVE),
        Column("computed_mpa", "DOUBLE", "pigtrail's burst pressure, MPa.", c.NOT_NEGATIVE),
    ),
    key=("feature_id", "model"),
)

DEFECT_PF = Table(
    "defect_pf",
    "One row per active defect of corrosion and year. In the database, it is a view of `defect_curves`.",
    (
        c.LINE_ID,
        c.DEFECT_ID,
        c.YEAR,
        c.DATE,
        c.DEPTH.described("Expected depth, % of wall, at most 100."),
        c.probability("pf", "Probability that the defect has leaked or burst by then: pf_leak + pf_burst."),
        c.probability("pf_leak", "Probability that it has failed by then, by leaking first."),
        c.probability("pf_burst", "Probability that it, or its group, has failed by then, by bursting first."),
        _PF_ANNUAL,
        _BETA,
        c.probability("pf_rupture", "The part of pf_burst in which the pipe ruptures."),
        c.probability("pf_large_leak", "The rest of pf_burst."),
        c.probability(
            "pf_leak_depth", "Probability that it is deep enough to leak by then, whether or not it burst on the way."
        ).optional(),
    ),
    key=("defect_id", "year"),
)

PF_CHECKS = Table(
    "pf_checks",
    "One row per check of the engine against sampling, on each line's worst few defects.",
    (
        c.LINE_ID,
        c.DEFECT_ID,
        c.YEAR,
        c.LENGTH.described("The length that it was assessed at, which may be its group's, mm."),
        c.probability("pf_engine", "The engine's pf at that length, before its group's burst is shared out."),
        c.probability("pf_sampled", "The same by importance sampling; an upper bound if no sample failed."),
        c.probability("standard_error", "The standard error of pf_sampled."),
        Column("difference", "DOUBLE", "pf_engine / pf_sampled − 1."),
        Column("agrees", "BOOLEAN", "Whether they are within 5% and four standard errors, or both below 1e-12."),
    ),
    key=("defect_id", "year"),
)

SEGMENTS = Table(
    "segments",
    "One row per segment. A defect belongs to the one in which it starts, and takes the worst settings that it meets.",
    (
        c.LINE_ID,
        c.SEGMENT_ID.described("Names the segment by its line and name."),
        Column("name", "VARCHAR", "The name in the settings, or the segment's number."),
        Column("start_m", "DOUBLE", "Start, on the latest run's odometer, m."),
        Column("end_m", "DOUBLE", "End, on the latest run's odometer, m."),
        Column("inspected_m", "DOUBLE", "The length of it that any run has looked at, m.", c.NOT_NEGATIVE),
        Column(
            "safety_class", "VARCHAR", "Sets the burst targets, unless they are stated.", choices=get_args(SafetyClass)
        ),
        c.probability("burst_target", "The highest acceptable pf_burst of one defect."),
        c.probability("leak_target", "The highest acceptable pf_leak_depth of one defect."),
        c.probability("burst_target_per_km_yr", "The highest acceptable rate of bursts, per km and year.").optional(),
        c.probability("leak_target_per_km_yr", "The same for leaks.").optional(),
        Column(
            "target_from",
            "VARCHAR",
            "What sets burst_target_per_km_yr.",
            choices=("stated", "population_density", "safety_class"),
        ).optional(),
    ),
    key=("segment_id",),
    checks_key=True,
)

SEGMENT_PF = Table(
    "segment_pf",
    "One row per segment and year: its active defects and stated hazards in series. Without any, the values are 0.",
    (c.LINE_ID, c.SEGMENT_ID, *_SERIES_SYSTEM),
    key=("segment_id", "year"),
)

LINE_PF = Table(
    "line_pf",
    "One row per line and year: all its segments as a series system.",
    (c.LINE_ID, *_SERIES_SYSTEM),
    key=("line_id", "year"),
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
    key=("line_id", "feature_id", "topic", "reason"),
)

ASSUMPTIONS = Table(
    "assumptions",
    "One row per thing that was inferred or assumed because neither the export nor the settings said it.",
    (c.LINE_ID, Column("assumption", "VARCHAR", "What was assumed, in plain words.")),
    key=("line_id", "assumption"),
)

# What a clean build of the same input gives too.
LINE_TABLES = (
    LINES,
    *EXPORT_TABLES,
    COVERAGE,
    ALIGNMENTS,
    ALIGNED_FEATURES,
    MATCHES,
    UNMATCHED,
    KNOWN_REPAIRS,
    SIGHTINGS,
    ABSENCES,
    GROWTH_FITS,
    TOOL_FITS,
    DEFECTS,
    DEFECT_ALIASES,
    DEFECT_GROUPS,
    BURST_CHECKS,
    DEFECT_PF,
    PF_CHECKS,
    SEGMENTS,
    SEGMENT_PF,
    LINE_PF,
    *HAZARD_TABLES,
    *PLANNING_TABLES,
    *NETWORK_TABLES,
    *FIELD_TABLES,
    REVIEW,
    ASSUMPTIONS,
)
ALL_TABLES = (*LINE_TABLES, *AUDIT_TABLES)

"""Tables of the hazards that the settings state, and of failure probability by mode."""

from ..settings.hazards import HAZARD_MODES
from . import columns as c
from .schema import Column, Table

MODES = ("corrosion", *HAZARD_MODES)
_BY_MODE = (
    Column("mode", "VARCHAR", "The inspected corrosion, or a hazard in segment_hazards.", choices=MODES),
    c.YEAR,
    c.DATE,
    c.probability("pf", "Probability of failure in this mode by then. A stated hazard counts from year 0."),
    c.probability("pf_lower", "Lower bound: the largest probability of one defect, or of one segment's hazard."),
    c.probability("pf_upper", "Upper bound: the sum of those, at most 1."),
)

SEGMENT_HAZARDS = Table(
    "segment_hazards",
    "One row per segment and hazard that the settings give it, with all that its probability follows from.",
    (
        c.LINE_ID,
        c.SEGMENT_ID,
        Column("mode", "VARCHAR", "The hazard.", choices=HAZARD_MODES),
        Column("setting", "VARCHAR", "The key in pigtrail.toml that states it."),
        Column("length_m", "DOUBLE", "The length of pipe that is exposed to it, m.", c.NOT_NEGATIVE),
        c.measured("events_per_km_yr", "Hits or natural events, per km and year."),
        c.probability("pf_per_event", "Probability of failure in one of them.").optional(),
        c.probability("standard_error", "The sampling error of a hit's pf_per_event.").optional(),
        c.DIAMETER.described("For a hit: the segment's largest outside diameter, mm.").optional(),
        c.WALL.described("Its thinnest wall, mm.").optional(),
        c.SMYS.described("Its lowest specified minimum yield strength, MPa.").optional(),
        c.MAOP.described("Its highest MAOP, MPa.").optional(),
        c.measured("shape", "The shape of a historical hazard's Weibull life."),
        c.measured("scale_years", "Its scale, years."),
        c.measured("per_length_m", "The length of pipe that has that life, m."),
        c.measured("age_years", "The pipe's age in year 0, years."),
        Column(
            "is_over_target",
            "BOOLEAN",
            "Whether its segment's hazards pass its target per km and year, by next_year or year 1.",
        ),
    ),
    key=("segment_id", "mode"),
    checks_key=True,
)

SEGMENT_MODE_PF = Table(
    "segment_mode_pf",
    "One row per segment, mode and year. A mode that has no rows was not assessed there.",
    (c.LINE_ID, c.SEGMENT_ID, *_BY_MODE),
    key=("segment_id", "mode", "year"),
)

LINE_MODE_PF = Table(
    "line_mode_pf",
    "One row per line, mode and year: that mode over its segments.",
    (c.LINE_ID, *_BY_MODE),
    key=("line_id", "mode", "year"),
)

HAZARD_TABLES = (SEGMENT_HAZARDS, SEGMENT_MODE_PF, LINE_MODE_PF)

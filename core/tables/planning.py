"""Tables that say what to repair, where to dig and when to inspect again."""

from . import columns as c
from .schema import Column, Table

URGENCIES = ("immediate", "at_once", "scheduled", "monitor")


def _count(name: str, meaning: str) -> Column:
    return Column(name, "BIGINT", meaning, c.COUNT)


def _date(name: str, meaning: str) -> Column:
    return Column(name, "DATE", meaning).optional()


_DIG_ID = Column("dig_id", "VARCHAR", "The excavation, in digs.", refers_to="digs")
_RULE_SET = Column("rule_set", "VARCHAR", "The setting repair.rules.")
_URGENCY = Column(
    "urgency",
    "VARCHAR",
    "An immediate condition; over a target when inspected; due later; or not due within the horizon.",
    choices=URGENCIES,
)
_INTERIM = c.measured(
    "interim_pressure_mpa",
    "The least rule_safe_mpa of its defects, at most MAOP, or 80% of that at an immediate condition. "
    "0 means that the model gives none, MPa.",
)

REPAIR_RULES = Table(
    "repair_rules",
    "One row per line and rule that was applied to it.",
    (
        c.LINE_ID,
        _RULE_SET,
        Column("rule", "VARCHAR", "The rule's name."),
        Column("conditions", "VARCHAR", "What a defect must meet."),
        Column("deadline", "VARCHAR", "The time allowed, from the inspection."),
        _count("defects_meeting", "The active defects that meet it."),
    ),
    key=("line_id", "rule"),
)

REPAIR_PRIORITY = Table(
    "repair_priority",
    "One row per active defect: immediate conditions first, and then by due date and probability.",
    (
        c.LINE_ID,
        c.DEFECT_ID,
        c.SEGMENT_ID,
        _count("rank_in_segment", "1 is the segment's most urgent defect."),
        _count("rank_in_line", "1 is the line's most urgent defect."),
        _date("due_date", "The earliest of rule_date, burst_date and leak_date; NULL if it has none."),
        c.REASON,
        _URGENCY,
        Column(
            "due_by",
            "VARCHAR",
            "What sets the date. A defect outside a model's range is due at once.",
            choices=("range", "rule", "burst", "leak"),
        ).optional(),
        Column("rule", "VARCHAR", "The rule with its earliest deadline, in repair_rules.").optional(),
        _date("rule_date", "That deadline."),
        _date("burst_date", "When pf_burst passes its target; NULL if not within the horizon."),
        _date("leak_date", "When pf_leak passes its target; NULL if not within the horizon."),
        c.measured(
            "rule_depth_pct",
            "The depth behind rule_burst_mpa, with its tolerance; in a group, of its weakest part, % of wall.",
        ),
        c.measured("rule_length_mm", "The length that goes with it, mm."),
        c.measured(
            "rule_burst_mpa", "The burst pressure that the rules test: its group's least; 0 if out of range, MPa."
        ),
        c.measured("rule_safe_mpa", "The safe pressure that goes with it, MPa."),
        Column(
            "repaired_with",
            "VARCHAR",
            "The first in rank of its group, if that is another defect.",
            refers_to="defects",
        ).optional(),
        c.probability(
            "segment_pf_after", "Its segment's pf in year 0, once it, all above it and their groups are repaired."
        ),
        _DIG_ID.described("The dig that exposes it, in digs; NULL if none is planned.").optional(),
    ),
    key=("defect_id",),
    checks_key=True,
)

DIGS = Table(
    "digs",
    "One row per excavation, for the defects that are due by the next inspection.",
    (
        c.LINE_ID,
        _DIG_ID.described("Names the dig by its joint, as the oldest run placed that. It holds when the plan changes."),
        _count("dig_number", "1 is the line's most urgent dig."),
        c.DEFECT_ID.named("first_defect_id", "Its most urgent defect, whose urgency and due date it has."),
        _URGENCY,
        _date("due_date", "When it is due."),
        Column("start_m", "DOUBLE", "The start of its first defect, on the latest run's odometer, m."),
        Column("end_m", "DOUBLE", "The furthest end of a defect in it, m."),
        _count("defects_due", "Its defects that are due by the next inspection."),
        _count("defects_exposed", "All its active defects."),
        _INTERIM,
        Column("upstream_reference", "VARCHAR", "The nearest valve, marker or the like before its start.").optional(),
        c.measured("from_upstream_reference_m", "From that reference to its start, m."),
        Column("downstream_reference", "VARCHAR", "The nearest after its start.").optional(),
        c.measured("to_downstream_reference_m", "From its start to that reference, m."),
    ),
    key=("dig_id",),
    checks_key=True,
)

DIG_DEFECTS = Table(
    "dig_defects",
    "One row per active defect in a dig, with what finds it in the field.",
    (
        c.LINE_ID,
        _DIG_ID,
        c.DEFECT_ID,
        c.JOINT.described("The vendor's number for the joint in which it starts."),
        c.measured("joint_length_m", "That joint's length, m."),
        c.measured("previous_joint_length_m", "The length of the joint upstream of it, m."),
        c.measured("next_joint_length_m", "The length of the joint downstream of it, m."),
        c.measured("from_upstream_weld_m", "From the upstream weld to the defect's start, m."),
        c.measured("to_downstream_weld_m", "From the defect's start to the downstream weld, m."),
        Column(
            "coordinates_from",
            "VARCHAR",
            "Whether its own row has the coordinates, or they lie between two rows near it.",
            choices=("own_row", "interpolated"),
        ).optional(),
        c.measured("latitude_deg", "Latitude, degrees north."),
        c.measured("longitude_deg", "Longitude, degrees east."),
        c.measured("easting_m", "Easting on the vendor's map grid, m."),
        c.measured("northing_m", "Northing on the vendor's map grid, m."),
    ),
    key=("defect_id",),
    checks_key=True,
)

SEGMENT_PLANS = Table(
    "segment_plans",
    "One row per segment: the repairs that bring its corrosion's pf within its burst target. A group is one repair.",
    (
        c.LINE_ID,
        c.SEGMENT_ID,
        _count("fewest_repairs", "The fewest that do so for year 0: those likeliest to fail."),
        _count("repairs_in_order", "How many do so for year 0, if they are made in order of rank."),
        _count("fewest_repairs_next", "The fewest that do so for the line's next_year."),
        c.probability("pf_next", "Its corrosion's pf in next_year, with no repairs."),
        c.probability("pf_next_after_digs", "The same once the defects that are due by reinspect_by are repaired."),
    ),
    key=("segment_id",),
    checks_key=True,
)

LINE_PLANS = Table(
    "line_plans",
    "One row per inspected line that was assessed: its rules, and when to inspect it again.",
    (
        c.LINE_ID,
        _RULE_SET,
        Column("rule_set_title", "VARCHAR", "Its title, with the date of its text."),
        Column("rule_set_caveat", "VARCHAR", "What it leaves out.").optional(),
        Column("reinspect_by", "DATE", "The latest date for the next inspection, if the digs are made when due."),
        Column("reinspect_reason", "VARCHAR", "Why, in plain words."),
        _count("next_year", "The first year of the forecast that is not before digs_until."),
        _INTERIM.described("The least of its digs'; NULL if it has no immediate condition, MPa."),
        _date("cheapest_inspection_on", "The cheapest date in inspection_costs; NULL if the line has no costs."),
        _date("digs_until", "The digs are those due by then: reinspect_by, unless older readings bring that forward."),
    ),
    key=("line_id",),
    checks_key=True,
)

INSPECTION_COSTS = Table(
    "inspection_costs",
    "One row per line with costs and month in which it could be inspected next, up to reinspect_by.",
    (
        c.LINE_ID,
        c.DATE.described("The date of the next inspection."),
        Column("interval_years", "DOUBLE", "The time from the latest inspection to then, years.", c.NOT_NEGATIVE),
        _count("digs", "The planned digs due up to 180 days after then, without those that are due at once."),
        Column("leaks", "DOUBLE", "Expected leaks by then, if each defect is repaired when due.", c.NOT_NEGATIVE),
        Column("bursts", "DOUBLE", "Expected bursts, likewise.", c.NOT_NEGATIVE),
        Column("cost", "DOUBLE", "The cost of these and of the inspection, in the currency of the settings."),
        Column("cost_per_year", "DOUBLE", "cost / interval_years."),
        Column("is_cheapest", "BOOLEAN", "Whether it has the line's least cost_per_year."),
    ),
    key=("line_id", "date"),
)

PLANNING_TABLES = (REPAIR_RULES, REPAIR_PRIORITY, DIGS, DIG_DEFECTS, SEGMENT_PLANS, LINE_PLANS, INSPECTION_COSTS)

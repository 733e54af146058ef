"""Tables that say what to repair, where to dig and when to inspect again."""

from . import columns as c
from .schema import Column, Table

URGENCIES = ("immediate", "at_once", "scheduled", "monitor")
BASES = ("rule", "defect_target", "segment_target", "decision")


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
    "The highest pressure that its immediate conditions allow; without one, its defects' least safe pressure, MPa.",
)
_BASIS = Column(
    "basis",
    "VARCHAR",
    "Why it is dug: a rule requires it, a defect passes its target, a segment would, or an engineer has decided so.",
    choices=BASES,
).optional()


def _rate(name: str, meaning: str) -> Column:
    return Column(f"{name}_per_km_yr", "DOUBLE", meaning, c.NOT_NEGATIVE).optional()


REPAIR_RULES = Table(
    "repair_rules",
    "One row per line and rule that was applied to it.",
    (
        c.LINE_ID,
        _RULE_SET,
        Column("rule", "VARCHAR", "The rule's name."),
        Column("conditions", "VARCHAR", "What a defect must meet."),
        Column("deadline", "VARCHAR", "The time allowed, from discovery."),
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
        _date(
            "due_date",
            "The earliest of rule_date, burst_date and leak_date, unless a decision moves it; NULL if it has none.",
        ),
        c.REASON,
        _URGENCY,
        Column(
            "due_by",
            "VARCHAR",
            "What sets the date. A defect outside a model's range is due at once.",
            choices=("range", "rule", "burst", "leak", "decision"),
        ).optional(),
        Column("rule", "VARCHAR", "The rule with its earliest deadline, in repair_rules.").optional(),
        _date("rule_date", "That deadline."),
        _date("burst_date", "When pf_burst passes its target; NULL if not within the horizon."),
        _date("leak_date", "When pf_leak_depth passes its target; NULL if not within the horizon."),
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
        _BASIS.named(
            "due_for", "What calls for its repair before the next inspection, whether or not plan_for has that."
        ),
        Column("rule_model", "VARCHAR", "The model behind rule_burst_mpa, which shows where one fell back.").optional(),
    ),
    key=("defect_id",),
    checks_key=True,
)

DIGS = Table(
    "digs",
    "One row per excavation in the programme, which is made up of the kinds in repair.plan_for.",
    (
        c.LINE_ID,
        _DIG_ID.described("Names the dig by its joint, as the oldest run placed that. It holds when the plan changes."),
        _count("dig_number", "1 is the line's most urgent dig."),
        c.DEFECT_ID.named("first_defect_id", "Its most urgent defect."),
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
        _BASIS,
        _date("required_by", "The earliest deadline of a rule in it. due_date is earlier if a target advises that."),
        c.measured(
            "pressure_after_mpa", "If immediate: the line's pressure once it and those before it are made, MPa."
        ),
        c.REASON.named("dig_reason", "Why it has that basis.").optional(),
        _date("deferred_from", "When it would be due, if a decision has deferred it."),
        _date("risk_until", "The setting risk_years after the line's latest run."),
        c.probability(
            "pf_removed", "That any defect in it fails by risk_until if it is not dug; NULL for dents alone."
        ).optional(),
        c.probability("pf_burst_removed", "That any of them bursts by then.").optional(),
        c.measured("risk_removed_cost", "Those probabilities × the costs in segment_risks; NULL without them."),
        c.measured("risk_removed_people", "pf_burst_removed × the people within the impact radius."),
        c.measured("dig_cost", "The cost of a repair there, in the currency of the settings."),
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
    "One row per segment: its rates of failure up to the next inspection, against its targets per km and year.",
    (
        c.LINE_ID,
        c.SEGMENT_ID,
        _count("fewest_repairs", "The fewest repairs that bring its whole pf in year 0 within one defect's target."),
        _count("repairs_in_order", "How many do so for year 0, if they are made in order of rank."),
        _count("fewest_repairs_next", "The fewest that do so for the line's next_year."),
        c.probability("pf_next", "Its corrosion's pf in next_year, with no repairs."),
        c.probability("pf_next_after_digs", "The same once the programme's repairs are made."),
        _rate("bursts", "Bursts and stated hazards in the worst year and km of it, with no digs, per km and year."),
        _rate("leaks", "The same for leaks."),
        _rate("bursts_after_digs", "That rate of bursts, with each dig made when it is due."),
        _rate("leaks_after_digs", "That rate of leaks, likewise."),
        _rate("other_hazards", "The stated hazards' part of the bursts, which no dig lowers."),
        Column(
            "meets_targets_after_digs", "BOOLEAN", "Whether both rates after the digs are within target."
        ).optional(),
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
        Column("reinspect_by", "DATE", "The date for the next inspection: the stated one, or else the latest allowed."),
        Column("reinspect_reason", "VARCHAR", "Why, in plain words."),
        _count("next_year", "The first year of the forecast that is not before digs_until."),
        _INTERIM.described("The line's pressure until its immediate conditions are repaired; NULL without any, MPa."),
        _date("cheapest_inspection_on", "The cheapest date in inspection_costs; NULL if the line has no costs."),
        _date("digs_until", "The digs are those due by then: reinspect_by, unless older readings bring that forward."),
        Column("interim_basis", "VARCHAR", "Why the interim pressure is what it is, in plain words.").optional(),
        c.DEFECT_ID.named("interim_defect_id", "The defect that governs it.").optional(),
        _date("latest_allowed_on", "The latest date for the next inspection, whatever the settings state."),
        Column("plan_for", "VARCHAR", "The kinds of dig in the programme.").optional(),
        _count("rule_digs", "The digs that a rule requires.").optional(),
        _count("defect_target_digs", "The digs that defects' targets add, or would if they were chosen.").optional(),
        _count("segment_target_digs", "The same for segments' targets.").optional(),
        c.probability(
            "line_pf_next", "The probability that its corrosion fails by next_year, with no repairs."
        ).optional(),
        c.probability("line_pf_next_after_digs", "The same for the defects that the digs do not repair.").optional(),
        Column(
            "route_status",
            "VARCHAR",
            "Whether it has a route; or its coordinates contradict the odometer, lack a grid, are too few or absent.",
            choices=("mapped", "refused", "needs_crs", "too_few", "none"),
        ).optional(),
        Column("route_note", "VARCHAR", "What its route rests on, or why it has none, in plain words.").optional(),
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

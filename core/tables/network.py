"""Tables that say what a failure would cost, and where a line lies."""

from . import columns as c
from .schema import Column, Table

_LATITUDE = Column("latitude_deg", "DOUBLE", "Latitude on WGS 84, degrees north.", (-90, 90))
_LONGITUDE = Column("longitude_deg", "DOUBLE", "Longitude on WGS 84, degrees east.", (-180, 180))
_DISTANCE = c.DISTANCE.described("On the latest run's odometer, m.")
POSITION_SOURCES = ("own_row", "interpolated", "approximate")
_POSITION_FROM = Column(
    "position_from",
    "VARCHAR",
    "Its own row has the coordinates; it lies between rows at most 30 m apart; or between rows further apart, where "
    "a bend would put it in the wrong place.",
    choices=POSITION_SOURCES,
)

SEGMENT_RISKS = Table(
    "segment_risks",
    "One row per segment of an inspected line: what a failure there would cost, and the risk of its corrosion.",
    (
        c.LINE_ID,
        c.SEGMENT_ID,
        c.measured("impact_radius_m", "The potential impact radius at MAOP; NULL unless the product is gas, m."),
        c.measured("population_density_per_ha", "As the segment states it, or else the line, people per hectare."),
        c.measured("people_in_radius", "The people within that radius of one point, at that density."),
        c.measured("leak_cost", "Of one leak, in the currency of the settings."),
        c.measured("burst_cost", "Of one burst: the segment's, else the line's with per_person for each of those."),
        c.measured("repair_cost", "Of one dig."),
        c.measured("risk_cost", "The expected cost of its defects' failures within risk_years, with no digs."),
        c.measured("risk_people", "The expected bursts in that time × people_in_radius."),
    ),
    key=("segment_id",),
)

ROUTE = Table(
    "route",
    "One row per point of a line's route, where its coordinates agree with the odometer. Points on a straight are "
    "left out.",
    (c.LINE_ID, _DISTANCE, _LATITUDE, _LONGITUDE),
    key=("line_id", "distance_m"),
)

DEFECT_POSITIONS = Table(
    "defect_positions",
    "One row per active defect that lies on its line's route.",
    (c.LINE_ID, c.DEFECT_ID, _LATITUDE, _LONGITUDE, _POSITION_FROM),
    key=("defect_id",),
)

ROUTE_MARKERS = Table(
    "route_markers",
    "One row per valve, marker or other reference that lies on its line's route.",
    (c.LINE_ID, c.FEATURE_ID, _DISTANCE, _LATITUDE, _LONGITUDE, _POSITION_FROM),
    key=("feature_id",),
)

NETWORK_TABLES = (SEGMENT_RISKS, ROUTE, DEFECT_POSITIONS, ROUTE_MARKERS)

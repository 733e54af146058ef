"""The glossary: columns that stand in more than one table. Any other column is declared with its table."""

from ..settings.value_types import DIAMETER_RANGE_MM, PRESSURE_RANGE_MPA, STRENGTH_RANGE_MPA, WALL_RANGE_MM
from .schema import Column

SHARE = (0.0, 1.0)
NOT_NEGATIVE = (0.0, 1e9)
COUNT = (0.0, 1e12)
PERCENT = (0.0, 100.0)
SIZE_RANGE_MM = (0.0, 1e6)

LINE_ID = Column("line_id", "VARCHAR", "The line's name in the settings and the inbox.", refers_to="lines")
RUN_ID = Column("run_id", "VARCHAR", "The inspection, in runs.", refers_to="runs")
FEATURE_ID = Column("feature_id", "VARCHAR", "The export's row, in features.", refers_to="features")
DEFECT_ID = Column("defect_id", "VARCHAR", "The defect, in defects.", refers_to="defects")
SEGMENT_ID = Column("segment_id", "VARCHAR", "The segment, in segments.", refers_to="segments")

SOURCE_FILE = Column("source_file", "VARCHAR", "The export's path within its line's inbox folder.")
SOURCE_SHEET = Column("source_sheet", "VARCHAR", "The workbook's sheet; NULL for a text file.").optional()
SOURCE_ROW = Column("source_row", "BIGINT", "The row, as a spreadsheet numbers it.", (1, 1e12))
INSPECTED_ON = Column("inspected_on", "DATE", "The date of the inspection.")

DISTANCE = Column("distance_m", "DOUBLE", "Odometer distance in the feature's own run, m.", (-1e7, 1e7))
CLOCK = Column("clock_deg", "DOUBLE", "Position around the pipe, degrees clockwise from the top.", (0, 360)).optional()
DEPTH = Column("depth_pct", "DOUBLE", "Reported depth of metal loss, % of wall.", PERCENT)
LENGTH = Column("length_mm", "DOUBLE", "Reported length along the pipe, mm.", SIZE_RANGE_MM)
WIDTH = Column("width_mm", "DOUBLE", "Reported width around the pipe, mm.", SIZE_RANGE_MM).optional()
SURFACE = Column("surface", "VARCHAR", "The side of the wall.", choices=("internal", "external", "midwall")).optional()
POSITION = Column(
    "position", "VARCHAR", "The point of a box that its distance gives.", choices=("start", "centre", "deepest")
).optional()
JOINT = Column("joint", "VARCHAR", "The vendor's joint number.").optional()

DIAMETER = Column("diameter_mm", "DOUBLE", "Outside diameter, mm.", DIAMETER_RANGE_MM)
WALL = Column("wall_mm", "DOUBLE", "Nominal wall thickness, mm.", WALL_RANGE_MM)
SMYS = Column("smys_mpa", "DOUBLE", "Specified minimum yield strength, MPa.", STRENGTH_RANGE_MPA)
MAOP = Column("maop_mpa", "DOUBLE", "Maximum allowable operating pressure, MPa.", PRESSURE_RANGE_MPA)

DEPTH_SD = Column("depth_sd_pct", "DOUBLE", "Standard deviation of the depth's sizing error, % of wall.", PERCENT)
DEPTH_BIAS = Column(
    "depth_bias_pct", "DOUBLE", "By how much the settings say that the run reads too deep, % of wall."
).optional()
LENGTH_SD = Column("length_sd_mm", "DOUBLE", "Standard deviation of the length's sizing error, mm.", SIZE_RANGE_MM)
YEAR = Column("year", "BIGINT", "Whole years since the line's latest inspection; without one, since its as_of.", COUNT)
DATE = Column("date", "DATE", "The date that this year stands for.")
REASON = Column("reason", "VARCHAR", "Why, in plain words.")
REPAIR_ID = Column(
    "repair_id", "VARCHAR", "The repair that covers it, in known_repairs.", refers_to="known_repairs"
).optional()


def probability(name: str, meaning: str) -> Column:
    return Column(name, "DOUBLE", meaning, SHARE)


def measured(name: str, meaning: str) -> Column:
    """Any number, or NULL where it is not known."""
    return Column(name, "DOUBLE", meaning).optional()

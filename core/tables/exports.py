"""Tables that hold what the exports say. They are stored both in the lake and in the results."""

from ..settings.value_types import DEPTH_TOLERANCE_RANGE_PCT
from . import columns as c
from .schema import Column, Table

ANOMALIES = ("metal_loss", "mill_anomaly", "weld_anomaly", "dent", "other_anomaly")
KINDS = ("girth_weld", *ANOMALIES, "repair", "reference", "other", "unknown")

_JOINT_RANGE_M = (0.0, 1e3)
_MAP_RANGE_M = (-1e8, 1e8)


def _optional_number(name: str, meaning: str, limits: tuple[float, float]) -> Column:
    return Column(name, "DOUBLE", meaning, limits).optional()


def _vendor_pressure(name: str, what: str) -> Column:
    return _optional_number(f"vendor_{name}_mpa", f"The vendor's {what}, MPa.", (0, 1e3))


RUNS = Table(
    "runs",
    "One row per inspection. rows_read = rows_accepted + rows_rejected + rows_repeated.",
    (
        c.LINE_ID,
        c.RUN_ID.described("Names the inspection by its line and date."),
        c.INSPECTED_ON,
        Column("date_source", "VARCHAR", "Where the date was found."),
        c.SOURCE_FILE,
        c.SOURCE_SHEET.described("The workbook's sheet, or the main one of several; NULL for a text file."),
        Column("source_sha256", "VARCHAR", "SHA-256 of the export's bytes."),
        Column("header_row", "BIGINT", "The row that holds the headers.", c.COUNT),
        Column("rows_read", "BIGINT", "Rows below the header that are not empty.", c.COUNT),
        Column("rows_accepted", "BIGINT", "Rows in features.", c.COUNT),
        Column("rows_rejected", "BIGINT", "Rows in rejected_rows.", c.COUNT),
        Column("rows_repeated", "BIGINT", "Rows in repeated_rows.", c.COUNT).optional(),
        c.POSITION.described("The point of a box that its distance gives, as far as the export and settings show."),
    ),
    key=("run_id",),
    checks_key=True,
)

RUN_COLUMNS = Table(
    "run_columns",
    "One row per column of an export, with how it was read. A column that holds two fields has two rows.",
    (
        c.LINE_ID,
        c.RUN_ID,
        Column("source_column", "BIGINT", "The column's position, from 1.", c.COUNT),
        Column("header", "VARCHAR", "The column's header."),
        Column("field", "VARCHAR", "What the column was read as; NULL if it was not used.").optional(),
        Column("unit", "VARCHAR", "The unit that its numbers were read in.").optional(),
        c.SOURCE_SHEET,
    ),
    key=("run_id", "source_sheet", "source_column", "field"),
)

FEATURES = Table(
    "features",
    "One row per accepted row of an export, as reported, in metric units; and per defect that a crew found unlisted.",
    (
        c.LINE_ID,
        c.FEATURE_ID.described("Names the feature by its run and source row, and its sheet if not the main one."),
        c.RUN_ID,
        c.SOURCE_FILE,
        c.SOURCE_SHEET,
        c.SOURCE_ROW,
        Column("kind", "VARCHAR", "What the feature is; metal_loss is corrosion.", choices=KINDS),
        Column("subtype", "VARCHAR", "The vocabulary's phrase that decided the kind, such as sleeve.").optional(),
        Column("boundary", "VARCHAR", "Which end of a stretch the row marks.", choices=("start", "end")).optional(),
        Column("reported_type", "VARCHAR", "The vendor's words for the feature's type.").optional(),
        c.JOINT,
        c.DISTANCE,
        c.CLOCK,
        c.DEPTH.optional(),
        Column(
            "depth_mm",
            "DOUBLE",
            "Reported depth, mm, where the row has none in % of wall, or a shallower one.",
            (0, 1e3),
        ).optional(),
        Column("dent_depth_pct", "DOUBLE", "Reported depth of a dent, % of diameter.", c.PERCENT).optional(),
        c.LENGTH.optional(),
        c.WIDTH,
        c.SURFACE,
        c.WALL.described("Wall, mm: the row's own, else that of the last weld or change of wall.").optional(),
        c.DIAMETER.optional(),
        c.SMYS.optional(),
        c.MAOP.described("The operating or evaluation pressure that the export states, MPa.").optional(),
        Column("depth_tolerance_pct", "DOUBLE", "Depth tolerance, % of wall.", DEPTH_TOLERANCE_RANGE_PCT).optional(),
        Column("length_tolerance_mm", "DOUBLE", "Length tolerance, mm.", (0, 500)).optional(),
        _vendor_pressure("b31g", "B31G burst pressure"),
        _vendor_pressure("mod_b31g", "Modified B31G burst pressure"),
        Column("comment", "VARCHAR", "The vendor's comment.").optional(),
        Column(
            "cluster_feature_id",
            "VARCHAR",
            "The cluster that stands for this metal loss in defects.",
            refers_to="features",
        ).optional(),
        Column("restores_strength", "BOOLEAN", "For a repair, whether its type is a structural one.").optional(),
        Column("vendor_id", "VARCHAR", "The vendor's name or number for the feature.").optional(),
        Column("vendor_cluster", "VARCHAR", "The vendor's name or number for its cluster.").optional(),
        Column("dimension_class", "VARCHAR", "The vendor's class of its shape, such as PITT.").optional(),
        _optional_number("dent_depth_mm", "Reported depth of a dent, mm.", (0, 1e3)),
        _optional_number("width_tolerance_mm", "Width tolerance, mm.", (0, 500)),
        c.DISTANCE.named("end_distance_m", "Odometer distance of the box's end, m.").optional(),
        c.CLOCK.named("start_clock_deg", "Where the box begins around the pipe, degrees."),
        c.CLOCK.named("end_clock_deg", "Where the box ends around the pipe, degrees."),
        c.CLOCK.named("deepest_clock_deg", "Position of the deepest point around the pipe, degrees."),
        _optional_number("deepest_from_weld_m", "From the upstream weld to the deepest point, m.", _JOINT_RANGE_M),
        _optional_number("joint_length_m", "Length of the joint, m.", _JOINT_RANGE_M),
        _optional_number("upstream_weld_m", "Distance to the upstream weld, without its sign, m.", _JOINT_RANGE_M),
        _optional_number("downstream_weld_m", "Distance to the downstream weld, without its sign, m.", _JOINT_RANGE_M),
        c.CLOCK.named("seam_clock_deg", "Position of the joint's seam, degrees."),
        _optional_number("latitude_deg", "Latitude, degrees north.", (-90, 90)),
        _optional_number("longitude_deg", "Longitude, degrees east.", (-180, 360)),
        _optional_number("easting_m", "Easting on the vendor's map grid, m.", _MAP_RANGE_M),
        _optional_number("northing_m", "Northing on the vendor's map grid, m.", _MAP_RANGE_M),
        _optional_number("elevation_m", "Elevation, m.", (-1e4, 1e4)),
        _vendor_pressure("effective_area", "effective-area burst pressure"),
        _vendor_pressure("burst", "burst pressure by a method that the header does not name"),
        _vendor_pressure("b31g_safe", "B31G safe pressure"),
        _vendor_pressure("mod_b31g_safe", "Modified B31G safe pressure"),
        _vendor_pressure("effective_area_safe", "effective-area safe pressure"),
        _vendor_pressure("safe", "safe pressure by a method that the header does not name"),
        _optional_number("vendor_erf", "The vendor's estimated repair factor.", (0, 1e3)),
        _optional_number("vendor_rpr", "The vendor's rupture pressure ratio.", (0, 1e3)),
    ),
    key=("feature_id",),
    checks_key=True,
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "One row per row of an export that was not accepted.",
    (
        c.LINE_ID,
        c.RUN_ID,
        c.SOURCE_FILE,
        c.SOURCE_SHEET,
        c.SOURCE_ROW,
        c.REASON,
        Column("cells", "VARCHAR", "The row's cells, joined by a vertical bar."),
    ),
    key=("run_id", "source_sheet", "source_row"),
)

REPEATED_ROWS = Table(
    "repeated_rows",
    "One row per row of an export that lists a feature of another sheet again. It fills that feature's gaps.",
    (c.LINE_ID, c.RUN_ID, c.SOURCE_FILE, c.SOURCE_SHEET, c.SOURCE_ROW, c.FEATURE_ID),
    key=("run_id", "source_sheet", "source_row"),
)

DERIVED_WELDS = Table(
    "derived_welds",
    "One row per girth weld that has no row of its own. Runs are aligned on these too.",
    (
        c.LINE_ID,
        c.RUN_ID,
        c.FEATURE_ID.described("The row that places the weld, in features."),
        c.JOINT.described("The joint that begins at the weld, where that is known."),
        c.DISTANCE,
    ),
    key=("run_id", "distance_m"),
)

EXPORT_TABLES = (RUNS, RUN_COLUMNS, FEATURES, REJECTED_ROWS, REPEATED_ROWS, DERIVED_WELDS)

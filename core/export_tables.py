"""Tables that hold what the exports say. They are stored both in the lake and in the results."""

from . import columns as c
from .schema import Column, Table
from .setting_types import DEPTH_TOLERANCE_RANGE_PCT

KINDS = (
    "girth_weld",
    "metal_loss",
    "mill_anomaly",
    "weld_anomaly",
    "dent",
    "other_anomaly",
    "repair",
    "reference",
    "other",
    "unknown",
)

RUNS = Table(
    "runs",
    "One row per inspection. rows_read = rows_accepted + rows_rejected.",
    (
        c.LINE_ID,
        c.RUN_ID.described("Names the inspection by its line and date."),
        c.INSPECTED_ON,
        Column("date_source", "VARCHAR", "Where the date was found."),
        c.SOURCE_FILE,
        c.SOURCE_SHEET,
        Column("source_sha256", "VARCHAR", "SHA-256 of the export's bytes."),
        Column("header_row", "BIGINT", "The row that holds the headers.", c.COUNT),
        Column("rows_read", "BIGINT", "Rows below the header that are not empty.", c.COUNT),
        Column("rows_accepted", "BIGINT", "Rows in features.", c.COUNT),
        Column("rows_rejected", "BIGINT", "Rows in rejected_rows.", c.COUNT),
    ),
    key=("run_id",),
)

RUN_COLUMNS = Table(
    "run_columns",
    "One row per column of an export, with how it was read.",
    (
        c.LINE_ID,
        c.RUN_ID,
        Column("source_column", "BIGINT", "The column's position, from 1.", c.COUNT),
        Column("header", "VARCHAR", "The column's header."),
        Column("field", "VARCHAR", "What the column was read as; NULL if it was not used.").optional(),
        Column("unit", "VARCHAR", "The unit that its numbers were read in.").optional(),
    ),
)

FEATURES = Table(
    "features",
    "One row per accepted row of an export, as reported, in metric units.",
    (
        c.LINE_ID,
        c.FEATURE_ID.described("Names the feature by its run and source row."),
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
        Column("depth_mm", "DOUBLE", "Reported depth, mm, where the row has none in % of wall.", (0, 1e3)).optional(),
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
        Column("vendor_b31g_mpa", "DOUBLE", "The vendor's B31G burst pressure, MPa.", (0, 1e3)).optional(),
        Column("vendor_mod_b31g_mpa", "DOUBLE", "The vendor's Modified B31G burst pressure, MPa.", (0, 1e3)).optional(),
        Column("comment", "VARCHAR", "The vendor's comment.").optional(),
    ),
    key=("feature_id",),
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
)

EXPORT_TABLES = (RUNS, RUN_COLUMNS, FEATURES, REJECTED_ROWS)

"""Tables that say what each batch did, and what changed. Their rows are kept in the archive."""

from . import columns as c
from .planning import REPAIR_PRIORITY, URGENCIES
from .schema import Column, Table

RUN_CHANGES = ("run_added", "run_revised", "run_dropped", "export_taken_out")
DEFECT_CHANGES = ("new_immediate", "no_longer_immediate", "due_earlier", "due_later", "newly_listed", "left_the_list")

_BATCH_ID = Column("batch_id", "BIGINT", "The batch, in batches.", c.COUNT, refers_to="batches")
# The lines, runs and defects of an earlier batch may no longer be in the results.
_LINE_ID, _RUN_ID, _DEFECT_ID = (column.referring_to(None) for column in (c.LINE_ID, c.RUN_ID, c.DEFECT_ID))
_ANY_LINE = _LINE_ID.described("The line; NULL for what concerns the whole project.").optional()
_SHA256 = Column("source_sha256", "VARCHAR", "SHA-256 of the export's bytes, which names its copy in archive/exports.")
_LISTED = ("line_id", "defect_id", "segment_id", "rank_in_segment", "rank_in_line", "due_date", "urgency", "reason")

BATCHES = Table(
    "batches",
    "One row per batch, up to the one that published these results.",
    (
        _BATCH_ID.described("Counts the batches from 1."),
        Column(
            "outcome",
            "VARCHAR",
            "Whether it replaced the results, had no need to, could not run, or was killed before it published.",
            choices=("published", "unchanged", "failed", "interrupted"),
        ),
        Column("started_at", "VARCHAR", "When it began, as ISO 8601 in UTC."),
        c.measured("seconds", "How long it took; for the latest, until it published. NULL if it was killed."),
        Column("product_version", "VARCHAR", "The version of pigtrail."),
        Column("product_digest", "VARCHAR", "A hash of pigtrail's code and data."),
        Column("settings_sha256", "VARCHAR", "SHA-256 of pigtrail.toml.").optional(),
        Column("settings_toml", "VARCHAR", "The text of pigtrail.toml, if it published.").optional(),
    ),
    key=("batch_id",),
    checks_key=True,
)

BATCH_FILES = Table(
    "batch_files",
    "One row per batch that published and file that it saw: the exports, and the records that users keep.",
    (
        _BATCH_ID,
        _ANY_LINE,
        c.SOURCE_FILE.described("Its path within its line's inbox folder, or else within the project."),
        _SHA256.optional(),
        Column("size_bytes", "BIGINT", "Its size.", c.COUNT).optional(),
        Column(
            "state",
            "VARCHAR",
            "A kept export has left the inbox; an unused one is skipped, a copy, or another's rival for a date.",
            choices=("used", "kept", "unused", "refused", "waiting"),
        ),
        Column("was_read", "BOOLEAN", "Whether this batch parsed it, and did not use an earlier reading."),
    ),
    key=("batch_id", "line_id", "source_file", "source_sha256", "state"),
)

BATCH_TIMINGS = Table(
    "batch_timings",
    "One row per batch, line and stage of work. A line that needed no work has none.",
    (
        _BATCH_ID,
        _ANY_LINE,
        Column("stage", "VARCHAR", "The stage, such as matching."),
        Column("seconds", "DOUBLE", "The time that it took.", c.NOT_NEGATIVE),
    ),
    key=("batch_id", "line_id", "stage"),
)

BATCH_ERRORS = Table(
    "batch_errors",
    "One row per error that a batch reported. The next batch to publish adds those met in writing the reports.",
    (_BATCH_ID, _ANY_LINE, Column("error", "VARCHAR", "The message.")),
    key=("batch_id", "line_id", "error"),
)

CHANGES = Table(
    "changes",
    "One row per run or defect that differs from the results before. A defect is followed from run to run.",
    (
        _BATCH_ID,
        _LINE_ID,
        Column("change", "VARCHAR", "What changed.", choices=(*RUN_CHANGES, *DEFECT_CHANGES)),
        _DEFECT_ID.described("The defect, as this batch named it.").optional(),
        _DEFECT_ID.named("earlier_defect_id", "Its name in the list before, if it stood there.").optional(),
        Column("urgency", "VARCHAR", "Its urgency in this batch.", choices=URGENCIES).optional(),
        Column("earlier_urgency", "VARCHAR", "Its urgency before.", choices=URGENCIES).optional(),
        Column("due_date", "DATE", "Its due date in this batch.").optional(),
        Column("earlier_due_date", "DATE", "Its due date before.").optional(),
        Column("detail", "VARCHAR", "The defect's reason for being due, or what became of it or of the run."),
    ),
    key=("batch_id", "line_id", "change", "defect_id", "earlier_defect_id", "detail"),
)

REPAIR_HISTORY = Table(
    "repair_history",
    "Every repair list that a line has had, under the batch that first published it. The latest is the present one.",
    (
        _BATCH_ID,
        *(column.referring_to(None) for column in REPAIR_PRIORITY.pick(*_LISTED)),
        _RUN_ID.described("The inspection that the list was made from."),
        c.SOURCE_FILE,
        _SHA256,
        c.SOURCE_SHEET,
        c.SOURCE_ROW,
        c.DISTANCE,
        c.CLOCK,
        c.DEPTH.optional(),
        c.LENGTH.optional(),
    ),
    key=("batch_id", "defect_id"),
)

AUDIT_TABLES = (BATCHES, BATCH_FILES, BATCH_TIMINGS, BATCH_ERRORS, CHANGES, REPAIR_HISTORY)

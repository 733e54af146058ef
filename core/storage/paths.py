"""The names in a project folder, and the versions of what is stored there."""

SETTINGS_FILE = "pigtrail.toml"
REPAIR_LOG = "repair_log.csv"
MATCH_DECISIONS = "match_decisions.csv"
DECISIONS = "decisions.csv"
RECORD_NAMES = (REPAIR_LOG, MATCH_DECISIONS, DECISIONS)
INBOX = "inbox"
FIELD = "field"
LAKE = "lake"
ARCHIVE = "archive"
RESULTS_FILE = "results.duckdb"
REPORTS = "reports"
INDEX_PAGE = "index.html"
LOCK_FILE = ".pigtrail.lock"
WORK = ".pigtrail"

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

# A version rises only when an earlier release would misread the format. A new table or optional column keeps it.
LAKE_FORMAT_VERSION = 1
RESULTS_FORMAT_VERSION = 1
ARCHIVE_FORMAT_VERSION = 1


def is_passed_over(name: str) -> bool:
    """Hidden files, and what Excel and Windows leave behind."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini")


def archived_export(sha256: str, name: str) -> str:
    """The path in a project of the copy of an export that once gave a run."""
    return f"{ARCHIVE}/exports/{sha256}.{name.rpartition('.')[2].lower()}"

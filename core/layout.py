"""The names in a project folder."""

SETTINGS_FILE = "pigtrail.toml"
INBOX = "inbox"
LAKE = "lake"
RESULTS_FILE = "results.duckdb"
REPORTS = "reports"
LOCK_FILE = ".pigtrail.lock"

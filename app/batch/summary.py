"""What a batch tells when it ends: a few lines for a mail, or the same as plain data."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..text.formats import aligned, printable
from .journal import Row

if TYPE_CHECKING:
    from ..store.database import Results

_MOST_CHANGES, _MOST_LINES = 10, 20
_COUNTED = ("new_immediate", "no_longer_immediate", "due_earlier", "due_later")
_COUNTS = """
SELECT line_id, if(earlier_urgency = 'immediate', 'no_longer_immediate', change) AS change, count(*) AS count
FROM changes WHERE batch_id > $told GROUP BY 1, 2
"""
_NEW_IMMEDIATE = """
SELECT line_id, defect_id, detail AS reason FROM changes WHERE batch_id > $told AND change = 'new_immediate'
ORDER BY row_number() OVER (PARTITION BY line_id ORDER BY rowid), line_id LIMIT $most
"""
_GONE = """
SELECT line_id, earlier_defect_id AS defect_id, detail AS reason FROM changes
WHERE batch_id > $told AND earlier_urgency = 'immediate' ORDER BY line_id, rowid
"""
# A batch with errors may have had the file and not used it.
_WORSE = """
SELECT line_id, defect_id, found_on, found_depth_pct, called_depth_pct FROM field_results
ANTI JOIN (FROM batch_files ANTI JOIN batch_errors USING (batch_id) WHERE batch_id <= $told) USING (source_sha256)
WHERE is_worse AND line_id IN (SELECT unnest($lines::VARCHAR[]))
ORDER BY found_on DESC, found_depth_pct DESC, defect_id
"""
_RUN_CHANGES = """
SELECT line_id, change, detail FROM changes
WHERE batch_id > $told AND coalesce(defect_id, earlier_defect_id) IS NULL
ORDER BY change = 'run_added', rowid
"""
_HEADINGS = {
    "line_id": "line",
    "status": "status",
    "runs": "runs",
    "latest_run": "latest run",
    "active_defects": "active defects",
    "immediate": "immediate",
    "new_immediate": "new",
    "first_due": "first due",
    "rejected_rows": "rejected rows",
    "to_review": "to review",
}


@dataclass
class News:
    """What has changed since a batch last told of it. `counts` are of the rows in `changes`, by line and kind."""

    computed: set[str] = field(default_factory=set)
    counts: dict[tuple[str, str], int] = field(default_factory=dict)
    new_immediate: list[Row] = field(default_factory=list)
    run_changes: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    gone_immediate: list[Row] = field(default_factory=list)
    found_worse: list[Row] = field(default_factory=list)

    def of_line(self, line_id: str) -> Row:
        counts = {change: self.counts.get((line_id, change), 0) for change in _COUNTED}
        return {"was_computed": line_id in self.computed, **counts}


@dataclass
class Batch:
    """Each line's status, as in the `lines` table, and a message for each file or line that failed.

    `outcome` is as in the table `batches`. `lines` has a row for each line, `new_immediate` the first few defects that
    have become immediate conditions, and `warnings` what may hide an urgent defect on a line that was worked on.
    `gone_immediate` has every immediate condition that is one no longer, with the reason. `found_worse` has the
    results in new or changed field files that are worse than their calls.
    """

    statuses: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    batch_id: int | None = None
    outcome: str = "failed"
    seconds: float | None = None
    lines: list[Row] = field(default_factory=list)
    new_immediate: list[Row] = field(default_factory=list)
    run_changes: list[Row] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    gone_immediate: list[Row] = field(default_factory=list)
    found_worse: list[Row] = field(default_factory=list)

    @property
    def totals(self) -> dict[str, int]:
        summed = {"computed": "was_computed", "stale": "is_stale", "immediate": "immediate"} | {n: n for n in _COUNTED}
        totals = {name: sum(row[column] or 0 for row in self.lines) for name, column in summed.items()}
        return {"lines": len(self.lines), "failed": list(self.statuses.values()).count("failed"), **totals}


def error_message(error: Row) -> str:
    """For a row of `batch_errors`."""
    return f"Line {error['line_id']}: {error['error']}" if error["line_id"] is not None else error["error"]


def read_news(results: "Results", last_told_id: int, computed: set[str], warnings: list[str]) -> News:
    counts = {(row["line_id"], row["change"]): row["count"] for row in results.rows(_COUNTS, told=last_told_id)}
    new_immediate = results.rows(_NEW_IMMEDIATE, told=last_told_id, most=_MOST_CHANGES)
    run_changes, gone = (results.rows(sql, told=last_told_id) for sql in (_RUN_CHANGES, _GONE))
    worse = results.rows(_WORSE, lines=sorted(computed), told=last_told_id)
    worse = [row | {"found_on": str(row["found_on"])} for row in worse]
    return News(computed, counts, new_immediate, run_changes, warnings, gone, worse)


def as_plain(batch: Batch) -> dict[str, Any]:
    head = {"batch_id": batch.batch_id, "outcome": batch.outcome, "seconds": batch.seconds, "totals": batch.totals}
    lists = {"errors": batch.failures, "warnings": batch.warnings, "new_immediate": batch.new_immediate}
    lists |= {"gone_immediate": batch.gone_immediate, "found_worse": batch.found_worse}
    return head | lists | {"run_changes": batch.run_changes, "lines": batch.lines}


def as_text(batch: Batch) -> str:
    """Its length does not grow with the network, but that each immediate condition that has gone is named."""
    totals = batch.totals
    did = "published new results" if batch.outcome == "published" else "left the results as they were"
    parts = [
        f"Batch {batch.batch_id} {did}, in {batch.seconds:.1f} s. Errors: {len(batch.failures)}.\n"
        "Lines: {lines}; computed: {computed}, stale: {stale}, failed: {failed}.\n"
        "Immediate conditions: {immediate:,}; new: {new_immediate:,}, gone: {no_longer_immediate:,}. "
        "Due dates moved earlier: {due_earlier:,}; later: {due_later:,}.".format(**totals)
    ]
    if batch.new_immediate:
        items = [f"{row['defect_id']}: {row['reason']}" for row in batch.new_immediate]
        parts.append(_listed("New immediate conditions", items, totals["new_immediate"]))
    if batch.gone_immediate:
        items = [f"{row['defect_id']}: {row['reason']}" for row in batch.gone_immediate]
        parts.append(_listed("Immediate conditions that have gone", items, len(items)))
    if batch.found_worse:
        items = [
            f"{row['defect_id']}: found {row['found_depth_pct']:.0f}% deep on {row['found_on']}; "
            + ("the tool missed it." if row["called_depth_pct"] is None else f"called {row['called_depth_pct']:.0f}%.")
            for row in batch.found_worse[:_MOST_CHANGES]
        ]
        parts.append(_listed("Found worse than called", items, len(batch.found_worse), "field_results"))
    if batch.run_changes:
        items = [f"{row['line_id']}: {row['detail']}" for row in batch.run_changes]
        parts.append(_listed("Runs", items[:_MOST_CHANGES], len(items)))
    noted = [row for row in batch.lines if row["was_computed"] or row["status"] != "complete"]
    if noted:
        noted.sort(key=lambda row: (row["status"] == "complete", -row["new_immediate"]))
        shown = [row | {"status": "stale"} if row["is_stale"] else row for row in noted[:_MOST_LINES]]
        shown = [row | {"latest_run": "not inspected"} if row.get("as_of") else row for row in shown]
        more = f"\n… and {len(noted) - len(shown)} more, in the table lines." if len(noted) > len(shown) else ""
        parts.append(aligned(list(_HEADINGS.values()), ([row[name] for name in _HEADINGS] for row in shown)) + more)
    return "\n\n".join(parts)


def _listed(title: str, items: list[str], count: int, table: str = "changes") -> str:
    more = [f"… and {count - len(items):,} more, in the table {table}."] if count > len(items) else []
    return "\n  ".join([f"{title}:", *(printable(item).replace("\n", " ") for item in items), *more])

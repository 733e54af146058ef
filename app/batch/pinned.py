"""Keeps what users have entered on its pipe when a vendor reissues an export.

A record names rows or distances of some run. It is pinned to the version of that run's export that stood when a batch
first saw it, and is followed from there to the present version. What cannot be followed is refused until confirmed.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...core.errors import PigtrailError
from ...core.findings import Findings
from ...core.records import Records
from ...core.settings import Line
from ...core.storage.digests import digest
from ...core.storage.inbox_files import look_at
from ...core.storage.paths import archived_export
from ...ingest import Inspection
from ...ingest.lake.holdings import Read
from ...ingest.lake.ledger import Ledger, Version, version_of

if TYPE_CHECKING:
    from ...matching.revisions import Revision

Row = dict[str, Any]
_ID_COLUMNS = {
    "decisions": ("earlier_feature_id", "later_feature_id"),
    "defect_decisions": ("defect_id",),
    "field_results": ("defect_id",),
}
_CONFIRM = (
    "Check it against the present export, and correct it. If it is right as it stands, write today's date in a column "
    "named confirmed."
)


@dataclass
class Pinning:
    """`ledger` is as the last batch left it, and gains the new pins. `runs` are tonight's."""

    project: Path
    line: Line
    ledger: Ledger
    runs: Sequence[Inspection]
    read: Read
    findings: Findings
    _revisions: dict[str, "Revision"] = field(default_factory=dict)

    def followed(self, records: Records) -> Records:
        """`records`, as they would be written for the present exports."""
        tables = {}
        for name, table in vars(records).items():
            rows = [self._followed(name, row) for row in table.to_dict("records")]
            tables[name] = pd.DataFrame([row for row in rows if row], columns=table.columns)
        return Records(**tables)

    def _followed(self, kind: str, row: Row) -> Row | None:
        place, changes = f"{row['source_file']}, row {row['source_row']}", {}
        try:
            if kind == "repair_log":
                # Either end is enough to know the row again, so that mending the other does not loosen it.
                keys = [
                    digest(end, row[end], row["run"], row["joint"], row["confirmed"]) for end in ("start_m", "end_m")
                ]
                changes = self._changes(keys, row["run"], partial(_moved_repair, row))
            if kind == "field_results" and pd.isna(row["joint"]) and pd.notna(row["distance_m"]):
                before = [str(run.inspected_on) for run in self.runs if run.inspected_on <= row["found_on"].date()]
                run = row["run"] if pd.notna(row["run"]) else max(before, default="none")
                key = digest(kind, row["distance_m"], row["found_on"], row["confirmed"])
                changes = self._changes([key], run, partial(_moved_place, row))
            for name in _ID_COLUMNS.get(kind, ()):
                day = row.get("decided_on", row.get("found_on"))
                key = digest(kind, name, [row[one] for one in _ID_COLUMNS[kind]], day, row["confirmed"])
                # Corrosion that a crew found has no row of the export.
                date = re.search(r":(\d{4}-\d\d-\d\d):(?!field-)", str(row[name]))
                changes |= self._changes([key], date[1] if date else "none", partial(_moved_id, row, name))
        except (ValueError, PigtrailError) as error:
            cause = str(error).rstrip(".")
            self.findings.refuse(f"{place} was not used, as its run's export has been revised: {cause}. {_CONFIRM}")
            return None
        if changes:
            now = ", ".join(
                f"{name} {value:.2f}" if name.endswith("_m") else value for name, value in changes.items() if value
            )
            self.findings.assume(
                f"{place} was written for an earlier version of its export, and was followed to {now}."
            )
        return row | changes

    def _changes(self, keys: list[str], run_name: str, follow: Callable[["Revision"], Row]) -> Row:
        runs = [run for run in self.runs if str(run.inspected_on).startswith(run_name)]
        # Matching refuses a row that names no one run.
        if len(runs) != 1:
            return {}
        now, pins = version_of(runs[0]), self.ledger.pins
        last = [one for one in self.ledger.runs if one["date"] == now["date"] and one["sha256"] != now["sha256"]]
        meant = next((pins[key] for key in keys if key in pins), [*last, now])
        pins |= dict.fromkeys(keys, meant)
        found = [{} if one["sha256"] == now["sha256"] else follow(self._revision(one, runs[0])) for one in meant]
        if found[0] != found[-1]:
            raise ValueError("the row came together with the revision, and means other pipe in each version")
        return found[0]

    def _revision(self, old: Version, new: Inspection) -> "Revision":
        # Imported here, so that a line whose exports are as they were does not wait for SciPy and numba.
        from ...matching.revisions import Revision

        if (key := digest(old, new.run_id)) not in self._revisions:
            path = self.project / archived_export(old["sha256"], old["file"])
            file = look_at(path, old["file"])
            runs = self.read(path, file).inspections if file.sha256 == old["sha256"] else []
            if not (runs := [run for run in runs if str(run.inspected_on) == old["date"]]):
                raise ValueError(f"the earlier version, {path.relative_to(self.project)}, cannot be read")
            self._revisions[key] = Revision.of(runs[0], new, self.line)
        return self._revisions[key]


def _moved_id(row: Row, name: str, revision: "Revision") -> Row:
    return {name: now} if (now := revision.feature_id(row[name])) != row[name] else {}


def _moved_repair(row: Row, revision: "Revision") -> Row:
    span_m = revision.span_m(row)
    return {} if revision.means(row, span_m) else {"joint": None, "start_m": span_m.min(), "end_m": span_m.max()}


def _moved_place(row: Row, revision: "Revision") -> Row:
    at_m = revision.span_m({"joint": None, "start_m": row["distance_m"], "end_m": row["distance_m"]})[0]
    return {"distance_m": at_m} if abs(at_m - row["distance_m"]) > 1e-3 else {}

"""The archive's record of each batch: `archive/batches/<number>.json`, with its changes and repair lists beside it."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ...core.errors import NewerFormatError
from ...core.storage.atomic import read_json, write_json
from ...core.storage.digests import product_digest, product_version
from ...core.storage.paths import (
    ARCHIVE,
    ARCHIVE_FORMAT_VERSION,
    LAKE,
    LAKE_FORMAT_VERSION,
    RESULTS_FILE,
    RESULTS_FORMAT_VERSION,
)

_FORMATS = {ARCHIVE: ARCHIVE_FORMAT_VERSION, LAKE: LAKE_FORMAT_VERSION, RESULTS_FILE: RESULTS_FORMAT_VERSION}
Row = dict[str, Any]


@dataclass
class Record:
    """A row of `batches`, with its rows of the tables that go with it. It has no `seconds` until it ends.

    `lines` has what the next batch compares with: each line's `runs`, `kept` exports, `list_key` and `list_batch_id`.
    """

    batch_id: int
    started_at: str
    product_version: str
    product_digest: str
    format_versions: dict[str, int]
    outcome: str = "interrupted"
    seconds: float | None = None
    settings_sha256: str | None = None
    settings_toml: str | None = None
    batch_files: list[Row] = field(default_factory=list)
    batch_timings: list[Row] = field(default_factory=list)
    batch_errors: list[Row] = field(default_factory=list)
    lines: dict[str, Row] = field(default_factory=dict)
    tables: list[str] = field(default_factory=list)

    def add_timings(self, line_id: str | None, seconds: dict[str, float]) -> None:
        self.batch_timings += [{"line_id": line_id, "stage": stage, "seconds": s} for stage, s in seconds.items()]


class Journal:
    """`damaged` names the files that were met and could not be read."""

    def __init__(self, project: Path) -> None:
        self.project, self.folder = project, project / ARCHIVE / "batches"
        self.damaged: set[Path] = set()

    def begin(self) -> Record:
        """Record that a batch has begun. Raises NewerFormatError if a later release made the last one."""
        last_id = max(self._batch_ids(), default=0)
        last = read_json(self.path(last_id))
        found = last.get("format_versions", {})
        for name, known in _FORMATS.items():
            if found.get(name, known) > known:
                raise NewerFormatError.of(self.project / name, found[name], known)
        if last.get("outcome") in ("interrupted", "failed"):
            # They were never published.
            for path in self.folder.glob(f"{last_id:06}.*.parquet"):
                path.unlink()
        started_at = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        record = Record(last_id + 1, started_at, product_version(), product_digest(), _FORMATS)
        self.write(record)
        return record

    def write(self, record: Record) -> None:
        write_json(self.path(record.batch_id), vars(record))

    def path(self, batch_id: int, table: str | None = None) -> Path:
        return self.folder / (f"{batch_id:06}.{table}.parquet" if table else f"{batch_id:06}.json")

    def before(self, batch_id: int, *, latest_first: bool = False) -> Iterator[Record]:
        names = {item.name for item in fields(Record)}
        for path in (self.path(one) for one in sorted(self._batch_ids(), reverse=latest_first) if one < batch_id):
            try:
                yield Record(**{name: value for name, value in read_json(path).items() if name in names})
            except TypeError:
                self.damaged.add(path)

    def last_published(self, batch_id: int) -> Record | None:
        return next((one for one in self.before(batch_id, latest_first=True) if one.outcome == "published"), None)

    def is_told(self, batch_id: int) -> bool:
        """Whether that batch published, and lived to tell its changes."""
        found = read_json(self.path(batch_id))
        return found.get("outcome") == "published" and found.get("seconds") is not None

    def last_told_id(self, batch_id: int) -> int:
        return next((one for one in reversed(self._batch_ids()) if one < batch_id and self.is_told(one)), 0)

    def _batch_ids(self) -> list[int]:
        return sorted(int(path.stem) for path in self.folder.glob("*.json") if path.stem.isdecimal())

"""Keeps a report that someone has edited, such as a workbook with its dig sheets filled in, before it is replaced."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .atomic import read_json, stamp, write_json
from .digests import digest, file_sha256
from .paths import FIELD, INDEX_PAGE, REPORTS, WORK

_EDITED = "edited"


@dataclass
class Keeper:
    """Knows each report of a `project` by its hash when it was written. `told` has a message for each that it kept."""

    project: Path
    told: list[str] = field(default_factory=list)

    def keep_if_edited(self, report: Path) -> None:
        if report.is_file() and self._is_edited(report):
            when = dt.datetime.fromtimestamp(report.stat().st_mtime).strftime("%Y-%m-%d-%H%M%S")
            kept = report.parent / _EDITED / f"{report.stem}-{when}-{file_sha256(report)[:6]}{report.suffix}"
            kept.parent.mkdir(exist_ok=True)
            report.replace(kept)
            advice = f" If it has field results, move it to {self.project / FIELD}." * (report.suffix != ".html")
            self.told.append(f"{report.name} was changed after it was written, and is kept as {kept}.{advice}")

    def note_written(self, report: Path) -> None:
        # Someone who can only read the project may still write its reports elsewhere.
        with suppress(OSError):
            write_json(self._note_of(report), {"stamp": stamp(report), "sha256": file_sha256(report)})

    def _is_edited(self, report: Path) -> bool:
        if note := read_json(self._note_of(report)):
            return note["stamp"] != stamp(report) and note["sha256"] != file_sha256(report)
        # With no note of it, go by the index, which is written last.
        last = stamp(report.parent / INDEX_PAGE)
        return not last or report.stat().st_mtime_ns > last[1]

    def _note_of(self, report: Path) -> Path:
        is_own = report.parent.resolve() == (self.project / REPORTS).resolve()
        return self.project / WORK / "written" / f"{digest(report.name if is_own else report.resolve())}.json"

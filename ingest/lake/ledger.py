"""What the archive remembers of a line between batches: `archive/lines/<name's hash>.json`.

With it the lake can be made again, settings follow a renamed file, and records know which export they were written for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from ...core.errors import ProjectError
from ...core.findings import Findings
from ...core.settings import Line
from ...core.storage.atomic import read_json, write_json
from ...core.storage.digests import digest
from ...core.storage.inbox_files import InboxFile
from ...core.storage.paths import ARCHIVE, ARCHIVE_FORMAT_VERSION, LAKE
from ..inspection import Inspection
from .parquet import Export, list_lake_runs, list_taken_out

# A run as one version of an export gave it: its `date`, `file`, `sheet` and `sha256`.
Version = dict[str, Any]


def version_of(run: Inspection) -> Version:
    place = {"file": run.source.file, "sheet": run.source.sheet}
    return {"date": str(run.inspected_on), **place, "sha256": str(run.content[0])}


@dataclass
class Ledger:
    """`runs` and `taken_out` are what the lake holds. `names` has the runs that each file's name last gave.

    `renamed` has a file's present name by its former. `pins` has, by a record's key, the versions it may be meant for.
    """

    line_id: str
    format_version: int = ARCHIVE_FORMAT_VERSION
    runs: list[Version] = field(default_factory=list)
    taken_out: list[tuple[str, str, list[str]]] = field(default_factory=list)
    names: dict[str, list[Version]] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)
    pins: dict[str, list[Version]] = field(default_factory=dict)

    @classmethod
    def load(cls, project: Path, line_id: str) -> Self:
        """A project that has none yet begins it from the lake. Raises ProjectError if it is damaged."""
        if (path := _path(project, line_id)).exists():
            if not (stored := read_json(path)):
                fix = "Restore it from a backup. Or delete it, once each row of the records fits today's exports."
                raise ProjectError.about(path, "is damaged.", fix=fix)
            return cls(**{one.name: stored[one.name] for one in fields(cls) if one.name in stored})
        ledger, lake = cls(line_id), project / LAKE / line_id
        runs = [
            {"date": str(run.inspected_on), "file": run.source.file, "sheet": run.source.sheet, "sha256": run.sha256}
            for run in list_lake_runs(lake)[0]
        ]
        ledger.hold(runs, list_taken_out(lake))
        return ledger

    def hold(self, runs: list[Version], taken_out: dict[Export, list[str]]) -> None:
        self.runs, self.taken_out = runs, [(*export, dates) for export, dates in taken_out.items()]
        self.names |= {run["file"]: [other for other in runs if other["file"] == run["file"]] for run in runs}

    def save(self, project: Path) -> None:
        path = _path(project, self.line_id)
        if digest(read_json(path)) != digest(vars(self)):
            write_json(path, vars(self))

    def following_renames(self, line: Line, files: Sequence[InboxFile], findings: Findings) -> Line:
        """`line`, with each entry under `runs` whose file has a new name under that name."""
        present, named = {file.name for file in files}, {run.file for run in line.runs}
        free = {file.sha256: file.name for file in reversed(files) if file.name not in named}
        moved = {}
        for name in sorted({run.file for run in line.runs if not run.skip} - present):
            last = self.renamed.get(name, name)
            same = (free[run["sha256"]] for run in self.names.get(last, []) if run["sha256"] in free)
            if (now := next(same, last)) not in named:
                moved[name] = self.renamed[name] = now
                findings.assume(f"{name} was renamed {now}, and its settings under runs went with it.")
        runs = [run.model_copy(update={"file": moved[run.file]}) if run.file in moved else run for run in line.runs]
        return line.model_copy(update={"runs": runs}) if moved else line


def _path(project: Path, line_id: str) -> Path:
    return project / ARCHIVE / "lines" / f"{digest(line_id)}.json"

"""Reads each export once: what it gave is stored under its content, its settings and the product's version."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.findings import Findings
from ...core.progress import OnProgress, Progress
from ...core.settings import Line
from ...core.storage.atomic import keep_only, put_in_place, read_seal, sealing
from ...core.storage.digests import digest, file_sha256, product_digest
from ...core.storage.inbox_files import IS_CHANGING, InboxFile, look_at
from ...core.storage.paths import archived_export
from ..inbox import read_or_refuse, refused
from ..intake import Intake
from .parquet import read_run, write_run


@dataclass
class ReadingCache:
    """One line's stored readings, in `folder`. `read_now` names the files that had none, `changing` those that wait.

    Unless it `stores`, it writes nothing, neither here nor to the archive.
    """

    project: Path
    folder: Path
    line_id: str
    line: Line
    on_progress: OnProgress
    stores: bool = True
    read_now: set[str] = field(default_factory=set)
    changing: set[str] = field(default_factory=set)
    _used: set[str] = field(default_factory=set)

    def read(self, path: Path, file: InboxFile) -> Intake:
        """What the file at `path` gives, if it stays as it was listed. A stored run has its `stored_in`."""
        entries = [run for run in self.line.runs if run.file == file.name]
        key = digest(
            product_digest(),
            self.line_id,
            file,
            entries,
            self.line.vocabulary,
            self.line.layouts,
            self.line.diameter_mm,
        )
        self._used.add(key)
        about = read_seal(self.folder / key)
        if not about and not self.stores:
            return read_or_refuse(path, self.line_id, self.line, file.name)
        is_archived = not self.stores or self._archived(file).exists()
        if not about or (about["runs"] and not is_archived):
            self.on_progress(Progress("reading", file.name))
            self.read_now.add(file.name)
            if unsettled := self._read_anew(path, file, self.folder / key):
                return unsettled
            about = read_seal(self.folder / key, check=False)
        runs = [read_run(self.folder / key / str(number), self.line) for number in range(about["runs"])]
        return Intake(runs, about["refusals"], Findings.from_plain(about["findings"]))

    def forget_unused(self) -> None:
        keep_only(self.folder, self._used)

    def _read_anew(self, path: Path, file: InboxFile, folder: Path) -> Intake | None:
        """Store the reading. If the next try may go otherwise, store nothing and give the refusal."""
        intake = read_or_refuse(path, self.line_id, self.line, file.name)
        is_as_listed = all(one.run["source_sha256"].item() == file.sha256 for one in intake.inspections)
        is_kept = is_as_listed and (not intake.inspections or self._archive(path, file))
        if not is_kept or look_at(path, file.name) != file:
            self.changing.add(file.name)
            return replace(refused(replace(file, problem=IS_CHANGING)), may_pass=True)
        if intake.may_pass:
            return intake
        about = {"runs": len(intake.inspections), "refusals": intake.refusals, "findings": intake.findings.as_plain()}
        with sealing(folder, about):
            for number, inspection in enumerate(intake.inspections):
                write_run(inspection, folder / str(number))
        return None

    def _archived(self, file: InboxFile) -> Path:
        return self.project / archived_export(str(file.sha256), file.name)

    def _archive(self, path: Path, file: InboxFile) -> bool:
        """Whether the archive now holds the bytes that were listed."""
        kept = self._archived(file)
        if kept.exists() and file_sha256(kept) == file.sha256:
            return True
        kept.parent.mkdir(parents=True, exist_ok=True)
        # Two lines can hold the same file, and be read at once.
        new = kept.with_name(f".{digest(self.line_id)}.new")
        try:
            shutil.copyfile(path, new)
            if is_same := file_sha256(new) == file.sha256:
                put_in_place(new, kept)
        except FileNotFoundError:
            return False
        finally:
            new.unlink(missing_ok=True)
        return is_same

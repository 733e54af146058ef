"""A line's part of the work folder: its assessed tables, and what became of the line in its last batch."""

import json
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pyarrow
import pyarrow.parquet as pq

from ...core.progress import Progress
from ...core.storage.atomic import keep_only, read_json, read_seal, write_json
from ...core.storage.digests import digest
from ...core.storage.paths import WORK

_BATCH_ROWS = 2**17


@dataclass
class LineOutcome:
    """`tables` names the folder of the line's tables, and `summary` is its row of `lines`.

    `notes` are the findings from reading its exports, and `errors` all that was refused or failed, each with its topic.
    It stands for as long as `inputs_key` and `lake_stamp` do, unless the trouble `may_pass`.
    """

    summary: dict[str, Any]
    inputs_key: str
    lake_stamp: str | None = None
    tables: str | None = None
    notes: dict[str, Any] = field(default_factory=dict)
    errors: list[list[str]] = field(default_factory=list)
    files: list[dict[str, Any]] = field(default_factory=list)
    runs: dict[str, list[str]] = field(default_factory=dict)
    may_pass: bool = False

    @property
    def key(self) -> str:
        """The same for outcomes that give the same rows."""
        return digest(self.summary, self.tables, self.notes, self.errors, self.runs)


@dataclass(frozen=True)
class LineCache:
    folder: Path

    @classmethod
    def of(cls, project: Path, line_id: str) -> Self:
        return cls(project / WORK / "lines" / digest(line_id))

    @property
    def step_file(self) -> Path:
        """Says what a worker is doing to the line, or was doing when it died."""
        return self.folder / "step.json"

    @property
    def step(self) -> Progress | None:
        try:
            return Progress(**read_json(self.step_file))
        except (OSError, TypeError):
            return None

    def note_step(self, step: Progress) -> None:
        """Not by `write_json`, as a step is not worth waiting for the disk."""
        self.step_file.write_text(json.dumps(vars(step)), encoding="ascii")

    @property
    def readings_folder(self) -> Path:
        return self.folder / "readings"

    @property
    def stages_folder(self) -> Path:
        return self.folder / "stages"

    def tables_folder(self, name: str) -> Path:
        return self.folder / "tables" / name

    def seal(self, name: str | None, *, check: bool = True) -> dict[str, Any]:
        try:
            return read_seal(self.tables_folder(name), check=check) if name else {}
        except OSError:
            return {}

    def load(self) -> LineOutcome | None:
        try:
            return LineOutcome(**read_json(self.folder / "outcome.json"))
        except (TypeError, OSError):
            return None

    def save(self, outcome: LineOutcome) -> None:
        write_json(self.folder / "outcome.json", vars(outcome))
        keep_only(self.folder / "tables", {outcome.tables or ""})


class TableWriter:
    """Writes tables piece by piece, as Arrow files, which are several times as quick as Parquet.

    A piece is written while the next is worked out, so its error is raised by a later call.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._files, self._thread = folder, ExitStack(), ThreadPoolExecutor(1)
        self._writers: dict[str, pyarrow.ipc.RecordBatchFileWriter] = {}
        self._writing: Future[None] | None = None

    def append(self, name: str, rows: pyarrow.Table) -> None:
        if self._writing:
            self._writing.result()
        self._writing = self._thread.submit(self._write, name, rows) if len(rows) else None

    def close(self) -> None:
        with self._files, self._thread:
            if self._writing:
                self._writing.result()

    def _write(self, name: str, rows: pyarrow.Table) -> None:
        if name not in self._writers:
            stream = self._files.enter_context((self._folder / f"{name}.arrow").open("wb"))
            options = pyarrow.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
            self._writers[name] = self._files.enter_context(pyarrow.ipc.new_file(stream, rows.schema, options=options))
        self._writers[name].write_table(rows, _BATCH_ROWS)


def stored_pieces(folder: Path, table: str) -> Iterator[pyarrow.RecordBatch]:
    """A table's rows in a line's folder of tables, where each run has a subfolder as in the lake."""
    for path in sorted(folder.glob(f"*/{table}.parquet")):
        yield from parquet_pieces(path)
    if (path := folder / f"{table}.arrow").exists():
        with pyarrow.OSFile(str(path)) as stream:
            reader = pyarrow.ipc.open_file(stream)
            yield from map(reader.get_batch, range(reader.num_record_batches))


def parquet_pieces(path: Path) -> Iterator[pyarrow.RecordBatch]:
    with pq.ParquetFile(path) as file:
        if file.metadata.num_rows:
            yield from file.iter_batches(_BATCH_ROWS, use_threads=file.metadata.num_rows > _BATCH_ROWS)

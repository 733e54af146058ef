"""The lake: each run's validated tables as `lake/<line>/<date>/<table>.parquet`."""

import datetime as dt
import json
import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet as pq

from ...core.errors import NewerFormatError, ProjectError
from ...core.findings import Findings
from ...core.settings import Line
from ...core.storage.atomic import link_or_copy, read_json, replacing, write_json
from ...core.storage.digests import folder_sha256s
from ...core.storage.paths import LAKE_FORMAT_VERSION
from ...core.tables.exports import EXPORT_TABLES
from ...core.tables.schema import Table
from ..files.grid import Source
from ..inspection import Inspection

_VERSION_KEY = b"pigtrail_format_version"
# In the metadata of runs.parquet: what was found in reading the run.
_READING_KEY = b"pigtrail_reading"
_ALL_DIFFERENT = ("feature_id", "source_row", "distance_m")
_TAKEN_OUT = "taken_out.json"
# A file's name and its SHA-256.
Export = tuple[str, str]


@dataclass(frozen=True)
class LakeRun:
    """A run's folder, and the export that it came from."""

    folder: Path
    inspected_on: dt.date
    source: Source
    sha256: str

    @property
    def export(self) -> Export:
        return self.source.file, self.sha256


def write_lake(lake: Path | str, line_id: str, inspections: Sequence[Inspection]) -> dict[str, pyarrow.Table]:
    """Replace a line's folder in the lake with these runs, of which there must be one. Gives the tables written."""
    with replacing(Path(lake) / line_id) as folder:
        runs = [write_run(one, folder / str(one.inspected_on)) for one in inspections]
    return {table.name: pyarrow.concat_tables(run[table.name] for run in runs) for table in EXPORT_TABLES}


def read_lake(lake: Path | str, line_id: str) -> dict[str, pd.DataFrame]:
    """A line's tables by their names, oldest run first. A table or a column that an older lake lacks is empty."""
    folder = Path(lake) / line_id
    check_lake_version(folder)
    runs = [_read_tables(path.parent) for path in sorted(folder.glob("*/runs.parquet"))]
    if not runs:
        raise ProjectError.about(folder, "holds no runs.", fix="Run the batch first.")
    return {table.name: pd.concat([run[table.name] for run in runs], ignore_index=True) for table in EXPORT_TABLES}


def check_lake_version(folder: Path) -> None:
    """Raises NewerFormatError if a later release wrote any Parquet file in or under the folder."""
    for path in folder.rglob("*.parquet"):
        # A damaged file is for its line to report.
        with suppress(OSError, ValueError):
            found = int((pq.read_schema(path).metadata or {}).get(_VERSION_KEY, 0))
            if found > LAKE_FORMAT_VERSION:
                raise NewerFormatError.of(path, found, LAKE_FORMAT_VERSION)


def list_lake_runs(folder: Path) -> tuple[list[LakeRun], list[Path]]:
    """The runs in a line's folder of the lake, and the folders of those that are too damaged to say what they are."""
    runs, damaged = [], []
    for path in _run_folders(folder):
        try:
            with pq.ParquetFile(path / "runs.parquet") as file:
                (row,) = file.read().to_pylist()
            source = Source(row["source_file"], row["source_sheet"])
            runs.append(LakeRun(path, row["inspected_on"], source, row["source_sha256"]))
        except (OSError, ValueError, KeyError):
            damaged.append(path)
    return runs, damaged


def list_taken_out(folder: Path) -> dict[Export, list[str]]:
    """The exports that have left a line's inbox and were not removed, with the dates of their runs."""
    return {(one["file"], one["sha256"]): one["dates"] for one in read_json(folder / _TAKEN_OUT).get("exports", [])}


def place_runs(folder: Path, sources: Mapping[str, Path], taken_out: Mapping[Export, list[str]]) -> None:
    """Make a line's folder of the lake hold these runs and no others. `sources` has each date's folder of tables."""
    is_same = {path.name for path in _run_folders(folder)} == sources.keys() and list_taken_out(folder) == taken_out
    if is_same and all(folder_sha256s(folder / date) == folder_sha256s(path) for date, path in sources.items()):
        return
    with replacing(folder) as new:
        for date, path in sources.items():
            shutil.copytree(path, new / date, copy_function=link_or_copy)
        if taken_out:
            exports = [{"file": name, "sha256": sha256, "dates": dates} for (name, sha256), dates in taken_out.items()]
            write_json(new / _TAKEN_OUT, {"exports": exports})
    if not sources and not taken_out:
        folder.rmdir()


def write_run(inspection: Inspection, folder: Path) -> dict[str, pyarrow.Table]:
    """Raises ValueError if its rows break their declaration."""
    folder.mkdir(parents=True, exist_ok=True)
    reading = {"findings": inspection.findings.as_plain(), "is_position_assumed": inspection.is_position_assumed}
    notes = {"runs": {_READING_KEY: json.dumps(reading)}}
    return {
        table.name: _write_validated(table, inspection.tables[table.name], folder, notes.get(table.name, {}))
        for table in EXPORT_TABLES
    }


def read_run(folder: Path, line: Line) -> Inspection:
    """The inspection that `write_run` was given, with what the line's settings state of it now."""
    tables = _read_tables(folder)
    reading = json.loads(pq.read_schema(folder / "runs.parquet").metadata.get(_READING_KEY, "{}"))
    run = tables["runs"].iloc[0]
    source = Source(run["source_file"], None if pd.isna(run["source_sheet"]) else run["source_sheet"])
    stated = line.run(source.file, source.sheet)
    return Inspection(
        run["run_id"],
        run["inspected_on"].date(),
        stated.sizing,
        tables.pop("runs"),
        findings=Findings.from_plain(reading.get("findings", {})),
        source=source,
        is_position_assumed=reading.get("is_position_assumed", False),
        stored_in=folder,
        **tables,
    ).as_stated(stated)


def _run_folders(folder: Path) -> list[Path]:
    """Not by `glob`, which would take a folder that it may not read for an empty one."""
    return sorted(path for path in folder.iterdir() if path.match("????-??-??")) if folder.exists() else []


def _read_tables(folder: Path) -> dict[str, pd.DataFrame]:
    return {table.name: _read_table(table, folder / f"{table.name}.parquet") for table in EXPORT_TABLES}


def _read_table(table: Table, path: Path) -> pd.DataFrame:
    """A column at a time, since most are empty, and then share their memory. An older lake may lack some."""
    if not path.exists() and table.name in ("repeated_rows", "derived_welds"):
        return table.empty()
    with pq.ParquetFile(path) as file:
        count, columns = file.metadata.num_rows, {}
        for name in file.schema_arrow.names if count else ():
            values = file.read([name], use_threads=False).column(0)
            if values.null_count < count:
                columns[name] = values.combine_chunks().to_pandas(date_as_object=False)
    return table.padded(pd.DataFrame(columns, pd.RangeIndex(count), copy=False))


def _write_validated(table: Table, frame: pd.DataFrame, folder: Path, notes: Mapping[bytes, str]) -> pyarrow.Table:
    """The rows are checked while they are written, on another core."""
    frame = table.conform(frame.reset_index(drop=True))

    def write() -> pyarrow.Table:
        rows = table.as_arrow(frame)
        pq.write_table(
            rows.replace_schema_metadata({_VERSION_KEY: str(LAKE_FORMAT_VERSION), **notes}),
            folder / f"{table.name}.parquet",
            compression="zstd",
            write_batch_size=2**15,
            use_dictionary=[name for name in rows.column_names if name not in _ALL_DIFFERENT],
            column_encoding={"source_row": "DELTA_BINARY_PACKED"},
            # A run is read whole, so nothing would use them.
            write_statistics=False,
        )
        return rows

    with ThreadPoolExecutor(1) as pool:
        # Pandas objects are not safe to share between threads.
        checked, writing = frame.copy(deep=False), pool.submit(write)
        table.validate(checked)
        return writing.result()

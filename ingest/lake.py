"""The lake: each run's validated tables as `lake/<line>/<date>/<table>.parquet`."""

import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet as pq

from ..core.errors import ProjectError
from ..core.export_tables import EXPORT_TABLES
from ..core.schema import Table
from .inspection import Inspection

LAKE_FORMAT_VERSION = 1
_VERSION_KEY = "pigtrail_format_version"
_ALL_DIFFERENT = ("feature_id", "source_row", "distance_m")


def write_lake(lake: Path | str, line_id: str, inspections: Sequence[Inspection]) -> dict[str, pyarrow.Table]:
    """Replace a line's folder in the lake with these runs, of which there must be one. Gives the tables written."""
    folder, staging = Path(lake) / line_id, Path(lake) / f".{line_id}.new"
    shutil.rmtree(staging, ignore_errors=True)
    written = {}
    for table in EXPORT_TABLES:
        parts = [
            _write_validated(table, one.tables[table.name], staging / str(one.inspected_on) / f"{table.name}.parquet")
            for one in inspections
        ]
        written[table.name] = pyarrow.concat_tables(parts)
    if folder.exists():
        shutil.rmtree(folder)
    staging.rename(folder)
    return written


def read_lake(lake: Path | str, line_id: str) -> dict[str, pd.DataFrame]:
    """A line's tables by their names, oldest run first. A table or a column that an older lake lacks is empty."""
    folder, tables = Path(lake) / line_id, {}
    if not any(folder.glob("*/runs.parquet")):
        raise ProjectError(f"{folder} holds no runs. Run the batch first.")
    for table in EXPORT_TABLES:
        parts = [pq.read_table(path) for path in sorted(folder.glob(f"*/{table.name}.parquet"))]
        if any(int(part.schema.metadata[_VERSION_KEY.encode()]) > LAKE_FORMAT_VERSION for part in parts):
            raise ProjectError(f"{folder} was written by a newer pigtrail. Upgrade pigtrail to read it.")
        frames = [table.conform(part.to_pandas()) for part in parts] or [table.conform(pd.DataFrame())]
        tables[table.name] = pd.concat(frames, ignore_index=True)
    return tables


def _write_validated(table: Table, frame: pd.DataFrame, path: Path) -> pyarrow.Table:
    """Raises ValueError if the rows break the declaration. They are checked while they are written, on another core."""
    frame = table.conform(frame.reset_index(drop=True))
    path.parent.mkdir(parents=True, exist_ok=True)

    def write() -> pyarrow.Table:
        rows = table.as_arrow(frame)
        pq.write_table(
            rows.replace_schema_metadata({_VERSION_KEY: str(LAKE_FORMAT_VERSION)}),
            path,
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

"""The lake: each run's validated tables as `lake/<line>/<date>/<table>.parquet`."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import pyarrow
import pyarrow.parquet as pq

from ..core.errors import ProjectError
from ..core.export_tables import EXPORT_TABLES
from .export import Inspection

LAKE_FORMAT_VERSION = 1
_VERSION_KEY = "pigtrail_format_version"


def write_lake(lake: Path | str, line_id: str, inspections: Sequence[Inspection]) -> dict[str, pyarrow.Table]:
    """Replace a line's folder in the lake with these runs, of which there must be one. Gives the tables written."""
    folder, staging = Path(lake) / line_id, Path(lake) / f".{line_id}.new"
    shutil.rmtree(staging, ignore_errors=True)
    written = {}
    for table in EXPORT_TABLES:
        parts = [table.to_arrow(inspection.tables[table.name]) for inspection in inspections]
        for inspection, part in zip(inspections, parts, strict=True):
            path = staging / str(inspection.inspected_on) / f"{table.name}.parquet"
            path.parent.mkdir(parents=True, exist_ok=True)
            pq.write_table(
                part.replace_schema_metadata({_VERSION_KEY: str(LAKE_FORMAT_VERSION)}), path, compression="zstd"
            )
        written[table.name] = pyarrow.concat_tables(parts)
    if folder.exists():
        shutil.rmtree(folder)
    staging.rename(folder)
    return written


def read_lake(lake: Path | str, line_id: str) -> dict[str, pd.DataFrame]:
    """A line's `runs`, `run_columns`, `features` and `rejected_rows`, oldest run first."""
    folder, tables = Path(lake) / line_id, {}
    for table in EXPORT_TABLES:
        parts = [pq.read_table(path) for path in sorted(folder.glob(f"*/{table.name}.parquet"))]
        if not parts:
            raise ProjectError(f"{folder} holds no runs. Run the batch first.")
        if any(int(part.schema.metadata[_VERSION_KEY.encode()]) > LAKE_FORMAT_VERSION for part in parts):
            raise ProjectError(f"{folder} was written by a newer pigtrail. Upgrade pigtrail to read it.")
        tables[table.name] = table.conform(pd.concat([part.to_pandas() for part in parts], ignore_index=True))
    return tables

"""A simulated CSV export to validated Parquet, against pandas' plain copy: python -m benchmarks.ingest [ROWS]"""

import statistics
import sys
import tempfile
from pathlib import Path

import pandas as pd

from pigtrail.ingest import read_export, write_lake
from tests.simulator import inspect, simulate_line, write_export
from tests.simulator.scoring import DATES, TOOLS

from .failure_probability import least_seconds

ROUNDS = 9
# pandas is told the form of each file, and pigtrail has to find it.
PANDAS_OPTIONS = {"metric": {}, "european": {"sep": ";", "decimal": ",", "skiprows": 3}}


def compare(path, options, rows):
    def copy_with_pandas():
        pd.read_csv(path, **options).to_parquet(path.parent / "plain.parquet")

    def ingest():
        stored = write_lake(path.parent / "lake", "sim", read_export(path, "sim").inspections)
        assert len(stored["features"]) == rows

    ratios = [least_seconds(ingest, 1) / least_seconds(copy_with_pandas, 1) for _ in range(ROUNDS)]
    return f"median {statistics.median(ratios):.1f}, range {min(ratios):.1f} to {max(ratios):.1f}"


def main(folder, rows):
    line = simulate_line(1, joints=rows // 4, defects=rows, colonies=rows // 100)
    run = inspect(line, DATES[-1], TOOLS[-1], 1).head(rows)
    for layout, options in PANDAS_OPTIONS.items():
        path, _ = write_export(folder, run, DATES[-1], layout)
        print(f"{len(run):,} rows, {layout} layout. Time over that of pandas: {compare(path, options, len(run))}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)

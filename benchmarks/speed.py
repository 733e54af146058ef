"""Speed and memory on a simulated line, as ratios to plain baselines: python -m benchmarks.speed [DEFECTS]"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from pigtrail.app import run_project
from tests.simulator import inspect, simulate_line, write_export
from tests.simulator.scoring import DATES, TOOLS

from .failure_probability import least_seconds, monte_carlo_baseline


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_bytes(work):
    """What Python and NumPy allocate. Arrow's and DuckDB's own buffers are not seen."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(folder, defects):
    line, inbox = simulate_line(1, joints=defects // 5, defects=defects, colonies=defects // 100), folder / "inbox/sim"
    runs = [inspect(line, date, tool, date.year) for tool, date in zip(TOOLS, DATES, strict=True)]
    for run, date in zip(runs, DATES, strict=True):
        write_export(inbox, run, date)
    (folder / "pigtrail.toml").write_text('[lines.sim]\ndiameter = "610 mm"\ngrade = "X65"\nmaop = "7 MPa"')
    assessed = (runs[-1]["kind"] == "metal_loss").sum()

    def batch():
        assert run_project(folder, reports=False).failures == []

    batch_s = seconds(batch)
    print(f"{sum(map(len, runs)):,} rows in three runs; {assessed:,} defects assessed in {batch_s:.0f} s")
    baseline_s, baseline_bytes = least_seconds(monte_carlo_baseline), peak_bytes(monte_carlo_baseline)
    print(f"Monte Carlo (10^6 samples) / whole batch, per defect: {baseline_s * assessed / batch_s:.0f}")
    print(f"Batch memory / that of Monte Carlo for one defect: {peak_bytes(batch) / baseline_bytes:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)

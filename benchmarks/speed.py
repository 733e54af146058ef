"""One long simulated line from inbox to database, against Monte Carlo: python -m benchmarks.speed [DEFECTS]"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from pigtrail.app import query

from .batch_process import PIPE, run_batch, write_line
from .failure_probability import least_seconds, monte_carlo_baseline


def measure(defects):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_line(folder / "inbox/sim", defects)
        (folder / "pigtrail.toml").write_text(f"[lines.sim]\n{PIPE}")
        baseline_s = least_seconds(monte_carlo_baseline)
        batch = run_batch(folder, "--no-reports")
        listed = query(folder, "SELECT count(*) AS n FROM features WHERE kind = 'metal_loss' GROUP BY run_id")["n"]
        assessed = query(folder, "SELECT count(*) FROM defect_pf WHERE year = 30").squeeze()
        stages = query(folder, "SELECT stage, seconds FROM batch_timings WHERE stage <> 'lines'")
    return {
        "defects in the shortest run": listed.min(),
        "defects assessed": assessed,
        "batch, s": batch.seconds,
        "peak memory, GiB": batch.peak_gib,
        "baseline, s a defect": baseline_s,
    } | {f"{stage}, s": seconds for stage, seconds in stages.to_numpy()}


if __name__ == "__main__":
    most = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    measure(500)  # numba compiles on first use.
    cases = pd.DataFrame({"a tenth": measure(most // 10), "whole": measure(most)})
    # The baseline is faster in a process that has memory to reuse, and its fastest time counts.
    baseline_s = cases.loc["baseline, s a defect"].min()
    cases.loc["speed per defect over the baseline's"] = (
        baseline_s * cases.loc["defects assessed"] / cases.loc["batch, s"]
    )
    print(cases.assign(ratio=cases["whole"] / cases["a tenth"]).round(2).to_string(float_format="{:,.2f}".format))

"""Growth against the truth of simulated lines: python -m benchmarks.accuracy"""

import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tests.simulator import simulate_line
from tests.simulator.scoring import TOOLS, assess_simulated, rate_scores

SEEDS = range(100, 105)
CASES = {
    "ordinary": ({}, {}),
    "fast corrosion": ({"mean_rate_mm_yr": 0.2}, {}),
    "dense colonies": ({"defects": 4000}, {}),
    "poor positioning": ({}, {"position_sd_m": 0.05, "clock_sd_deg": 10}),
}


def score(seed, line_changes, tool_changes):
    line = simulate_line(seed, **{"joints": 400, "defects": 1000} | line_changes)
    with tempfile.TemporaryDirectory() as folder:
        tables = assess_simulated(Path(folder), line, [replace(tool, **tool_changes) for tool in TOOLS], seed=seed)
    rates = rate_scores(tables, line)
    return {
        "rate RMSE / two-point": rates["rmse_mm_yr"] / rates["two_point_rmse_mm_yr"],
        "rate bias, mm/yr": rates["bias_mm_yr"],
        "in 90% interval": rates["coverage"],
    }


if __name__ == "__main__":
    means = {name: pd.DataFrame(score(seed, *case) for seed in SEEDS).mean() for name, case in CASES.items()}
    print(pd.DataFrame(means).round(3).to_string())

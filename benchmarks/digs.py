"""What 30 digs teach of a tool that misreads depth, on simulated lines: python -m benchmarks.digs"""

from dataclasses import replace

import pandas as pd

from tests.simulator.digs import score_digs, with_gain
from tests.simulator.programmes import SIX_KINDS

SEEDS, ACTIVE = range(100, 103), replace(SIX_KINDS["Active colonies"], count=3000)
TOOLS = {"all read 0.7": with_gain(ACTIVE, 0.7, runs=3), "fair": ACTIVE, "last reads 1.3": with_gain(ACTIVE, 1.3)}

if __name__ == "__main__":
    scores = pd.concat({(name, seed): score_digs(kind, seed) for name, kind in TOOLS.items() for seed in SEEDS})
    print(scores.groupby(level=[0, 2], sort=False).mean().round(1).to_string())

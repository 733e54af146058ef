"""Dig programmes against the known future of simulated lines: python -m benchmarks.programmes"""

import pandas as pd

from tests.simulator.programmes import FURTHER_KINDS, SIX_KINDS, calibration, score_programmes

SEEDS = range(100, 103)

if __name__ == "__main__":
    for kinds in (SIX_KINDS, FURTHER_KINDS):
        scored = {name: [score_programmes(kind, seed) for seed in SEEDS] for name, kind in kinds.items()}
        means = {name: pd.DataFrame(one.scores for one in lines).mean() for name, lines in scored.items()}
        print(pd.DataFrame(means).T.round(1).to_string(), end="\n\n")
        pits = pd.concat([one.pits for lines in scored.values() for one in lines], ignore_index=True)
        print(calibration(pits).round(2).to_string(), end="\n\n", flush=True)

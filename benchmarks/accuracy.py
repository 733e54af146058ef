"""Growth against the truth of simulated lines: python -m benchmarks.accuracy"""

import pandas as pd

from tests.simulator.growth import CASES, Case, tools_with

SEEDS = range(100, 105)
EXPONENTS, STATED_SDS_PCT = (0.4, 0.6, 0.8, 1.0), (1.5, 7.8)


def exponent_scores(exponent, sd_pct, seed):
    line = {"exponent": exponent, "mean_rate_mm_yr": 0.14}
    fit = Case(line, None, tools_with(depth_sd_pct=sd_pct), sd_pct).grow(seed).fit
    return {"n": fit["power_n"], "sd of n": fit["power_n_sd"], "power law chosen": fit["growth_law"] == "power"}


if __name__ == "__main__":
    rates = {name: pd.DataFrame(case.grow(seed).scores for seed in SEEDS).mean() for name, case in CASES.items()}
    print(pd.DataFrame(rates).T.round(3).to_string(), end="\n\n")
    exponents = {
        (sd_pct, exponent): pd.DataFrame(exponent_scores(exponent, sd_pct, seed) for seed in SEEDS).mean()
        for sd_pct in STATED_SDS_PCT
        for exponent in EXPONENTS
    }
    print(pd.DataFrame(exponents).T.rename_axis(["sizing error, %", "true n"]).round(2).to_string())

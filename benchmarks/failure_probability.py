"""The engine against Monte Carlo, per defect and for 31 years: python -m benchmarks.failure_probability [DEFECTS]"""

import sys
import time

import numpy as np
import pandas as pd
from scipy import special

from pigtrail.core.settings.loading import parse_settings
from pigtrail.core.tables.growth import RATE_PERCENTILES
from pigtrail.reliability import failure_curves

YEARS, SAMPLES = 31, 1_000_000
STATED, LEARNT = '[growth]\nmodel = "stated"', '[growth]\nmodel = "power"'


def monte_carlo_baseline(depth_pct=35, length_mm=100):
    """One defect's curve on the benchmark's one pipe. Whatever does not change with the year is worked out once."""
    rng = np.random.default_rng(0)
    scale = 1.05 * 0.03 * np.sqrt(6) / np.pi
    pressure_mpa = 7.07 * rng.gumbel(1.05 - np.euler_gamma * scale, scale, SAMPLES)
    wall_mm = 8.74 * rng.normal(1, 0.03, SAMPLES)
    strength_mpa = 535 * 1.09 * rng.normal(1, 0.03, SAMPLES) * 1.05 * rng.normal(1, 0.1, SAMPLES)
    demand = pressure_mpa * (610 - wall_mm) / (2 * wall_mm * strength_mpa)
    bulging = np.sqrt(1 + 0.31 * np.maximum(rng.normal(length_mm, 7.8, SAMPLES), 0) ** 2 / (610 * wall_mm))
    now = np.maximum(rng.normal(depth_pct, 7.8, SAMPLES), 0) * 0.0874 / wall_mm
    rate = rng.lognormal(np.log(0.15 / np.sqrt(1.25)), np.sqrt(np.log(1.25)), SAMPLES) / wall_mm
    depths = (now + rate * year for year in range(YEARS))
    return np.array([np.mean((depth >= 0.8) | (1 - depth <= demand * (1 - depth / bulging))) for depth in depths])


def simulated_defects(count, many_pipes=False):
    """With `many_pipes`: 12 walls, 3 grades, and a pressure and sizing errors of its own for every defect."""
    rng = np.random.default_rng(1)
    grade = rng.integers(3, size=count) if many_pipes else 2
    rate_mm_yr = rng.lognormal(-2.3, 0.6, count)
    return pd.DataFrame(
        {
            "diameter_mm": 610.0,
            "wall_mm": rng.choice(np.linspace(7.1, 14.3, 12), count) if many_pipes else 8.74,
            "smys_mpa": np.array([360.0, 415, 450])[grade],
            "smts_mpa": np.array([460.0, 520, 535])[grade],
            "maop_mpa": rng.uniform(4.5, 7.07, count) if many_pipes else 7.07,
            "depth_now_pct": np.minimum(8 + rng.gamma(2, 6, count), 85),
            "depth_now_sd_pct": rng.uniform(4, 12, count) if many_pipes else 7.8,
            "depth_rate_correlation": 0.0,
            "length_mm": rng.lognormal(3.5, 0.9, count),
            "length_sd_mm": rng.uniform(4, 20, count) if many_pipes else 7.8,
            "length_rate_mm_yr": 0.0,
            "rate_mm_yr": rate_mm_yr,
            "growth_law": "linear",
            "power_n": 1.0,
            "power_age_yr": 25.0,
        }
        | {name: rate_mm_yr * np.exp(0.5 * special.ndtri(share) - 0.125) for name, share in RATE_PERCENTILES.items()}
    )


def least_seconds(work, tries=3):
    """The first try also loads the compiled code."""
    ends = [time.perf_counter()]
    for _ in range(tries):
        work()
        ends.append(time.perf_counter())
    return np.diff(ends).min()


def main(count):
    one_pipe, many_pipes = simulated_defects(count), simulated_defects(count, many_pipes=True)
    learnt = {"growth_law": "power", "power_n": 0.7, "depth_rate_correlation": 0.5}
    cases = {
        "one pipe, stated rate": (one_pipe, STATED),
        "many pipes, stated rate": (many_pipes, STATED),
        "one pipe, learnt power law": (one_pipe.assign(**learnt), LEARNT),
        "one pipe, length growing 1 mm/yr": (one_pipe.assign(length_rate_mm_yr=1.0), STATED),
        "many pipes, learnt power law, growing length": (many_pipes.assign(length_rate_mm_yr=1.0, **learnt), LEARNT),
    }
    leak, burst, _ = failure_curves(
        one_pipe.head(1).assign(depth_now_pct=35.0, length_mm=100.0), parse_settings(STATED).line("a")
    )
    print(f"The engine over the baseline, in year 30: {(leak + burst)[0, -1] / monte_carlo_baseline()[-1]:.3f}")
    baseline_s = least_seconds(monte_carlo_baseline)
    print(f"Monte Carlo with 10^6 samples: {baseline_s:.2f} s a defect")
    for name, (defects, settings) in cases.items():
        line = parse_settings(settings).line("a")
        engine_s = least_seconds(lambda: failure_curves(defects, line), tries=2)  # noqa: B023
        print(f"{name}: {count:,} defects in {engine_s:.1f} s, {baseline_s * count / engine_s:,.0f} times as fast")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)

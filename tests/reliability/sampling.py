"""Crude Monte Carlo for one defect on the tests' usual pipe. Only the burst formula is the product's."""

import numpy as np

from pigtrail.reliability import BURST_MODELS

KSI_MPA = 6.894757


def sample_failures(model, depth_pct, length_mm, years, rate=(0.15, 0.5), tolerance_pct=10, length_rate_mm_yr=0,
                    true_depth_mm=None, samples=400_000):  # fmt: skip
    """For each year, the shares that have failed and that have burst at or before the leak depth.

    `true_depth_mm(rng, samples)` can give the depths by year and sample, in place of a reading and a lognormal rate.
    """
    rng = np.random.default_rng(0)

    def lognormal(mean, cov):
        return mean / np.sqrt(1 + cov**2) * np.exp(np.sqrt(np.log(1 + cov**2)) * rng.normal(size=samples))

    gumbel_scale = 1.05 * 0.03 * np.sqrt(6) / np.pi
    pressure_mpa = 7 * rng.gumbel(1.05 - 0.5772157 * gumbel_scale, gumbel_scale, samples)
    wall_mm = rng.normal(10, 0.3, samples)
    strength_mpa = KSI_MPA * (
        65 * lognormal(1.08, 0.04) if "b31g" in model else 77 * 1.09 * rng.normal(1, 0.03, samples)
    )
    errors = {"b31g": (1.568, 0.271), "mod_b31g": (1.285, 0.223), "pcorrc": (0.97, 0.105)}
    error = lognormal(*errors[model]) if model in errors else rng.normal(1.05, 0.105, samples)
    depth_mm = np.maximum(0, rng.normal(depth_pct, tolerance_pct / 1.28155, samples)) / 10
    start_length_mm = np.maximum(0, rng.normal(length_mm, 10 / 1.28155, samples))
    rate_mm_yr, shares = lognormal(*rate), []
    depths_mm = true_depth_mm(rng, samples) if true_depth_mm else [depth_mm + rate_mm_yr * year for year in years]
    for year, depth_mm in zip(years, depths_mm, strict=True):
        grown_mm = np.minimum(depth_mm, 0.8 * wall_mm)
        sizes = (610, wall_mm, grown_mm, start_length_mm + length_rate_mm_yr * year, strength_mpa)
        has_burst = error * BURST_MODELS[model].pressure_mpa(*sizes) <= pressure_mpa
        shares.append(((has_burst | (grown_mm == 0.8 * wall_mm)).mean(), has_burst.mean()))
    return np.array(shares).T

"""Crude Monte Carlo on the tests' usual pipe. Only the burst formulas and their errors are the product's."""

from types import SimpleNamespace

import numpy as np

from pigtrail.reliability import BURST_MODELS

KSI_MPA, SAMPLES = 6.894757, 200_000


def lognormal(rng, mean, cov):
    return mean / np.sqrt(1 + cov**2) * np.exp(np.sqrt(np.log(1 + cov**2)) * rng.normal(size=SAMPLES))


def sample_failures(model, depth_pct, length_mm, years, tolerance_pct=10, length_rate=(0, 0), diameter_cov=0,
                    true_depth_mm=None, seed=0):  # fmt: skip
    """By year and sample: whether it has `failed`, and whether it first did so by `burst` and by `rupture`.

    `true_depth_mm(rng)` can give the depths by year and sample, in place of a reading and a lognormal rate. Pressure
    and model error are the same whatever the seed.
    """
    shared, rng, formula = np.random.default_rng(99), np.random.default_rng(seed), BURST_MODELS[model]
    gumbel_scale = 1.05 * 0.03 * np.sqrt(6) / np.pi
    pressure_mpa = 7 * shared.gumbel(1.05 - 0.5772157 * gumbel_scale, gumbel_scale, SAMPLES)
    mean, cov = formula.model_error.mean, formula.model_error.cov
    error = shared.normal(1.05, 0.105, SAMPLES) if model == "dnv" else lognormal(shared, mean, cov)
    wall_mm, diameter_mm = rng.normal(10, 0.3, SAMPLES), 610 * rng.normal(1, diameter_cov, SAMPLES)
    tensile_mpa, yield_mpa = (
        KSI_MPA * 77 * 1.09 * rng.normal(1, 0.03, SAMPLES),
        KSI_MPA * 65 * lognormal(rng, 1.08, 0.04),
    )
    strength_mpa = tensile_mpa if model in ("dnv", "pcorrc") else yield_mpa
    start_depth_mm = np.maximum(0, rng.normal(depth_pct, tolerance_pct / 1.28155, SAMPLES)) / 10
    start_length_mm = np.maximum(0, rng.normal(length_mm, 10 / 1.28155, SAMPLES))
    rate_mm_yr, length_rate_mm_yr = lognormal(rng, 0.15, 0.5), lognormal(rng, *length_rate)
    depths_mm = true_depth_mm(rng) if true_depth_mm else [start_depth_mm + rate_mm_yr * year for year in years]
    # A defect that has leaked stays as it was then.
    leak_yr, states = np.maximum(0.8 * wall_mm - start_depth_mm, 0) / rate_mm_yr, []
    for year, depth_mm in zip(years, depths_mm, strict=True):
        long_mm = start_length_mm + length_rate_mm_yr * np.minimum(year, leak_yr)
        sizes = diameter_mm, wall_mm, np.minimum(depth_mm, 0.8 * wall_mm), long_mm
        burst = error * formula.pressure_mpa(*sizes, strength_mpa) <= pressure_mpa
        z = long_mm**2 / (diameter_mm * wall_mm)
        bulging = np.where(z > 50, 0.032 * z + 3.3, np.sqrt(np.abs(1 + 0.6275 * z - 0.003375 * z**2)))
        rupture = burst & (pressure_mpa > 1.8 * wall_mm * tensile_mpa / (diameter_mm * bulging))
        if states:
            rupture = np.where(states[-1][1], states[-1][2], rupture)
        states.append((burst | (depth_mm >= 0.8 * wall_mm), burst, rupture))
    failed, burst, rupture = np.swapaxes(states, 0, 1)
    return SimpleNamespace(failed=failed, burst=burst, rupture=rupture)


def assert_within_sampling_error(computed, has_failed, tolerance=0.01):
    computed, sampled = np.asarray(computed), has_failed.mean(axis=-1)
    assert sampled.max() > 0.005
    error = 4 * np.sqrt(np.maximum(computed, sampled) / SAMPLES) + tolerance * sampled
    assert (np.abs(computed - sampled) <= error).all(), (computed, sampled)

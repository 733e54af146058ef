"""Burst and safe pressures of defects and of their groups. The formulas are in `core.burst_models`."""

from ...core.burst_models import (
    BURST_MODELS,
    BurstModel,
    b31g_mpa,
    bai_mpa,
    dnv_mpa,
    folias_factor,
    lognormal_safety_index,
    mod_b31g_mpa,
    ng18_mpa,
    pcorrc_mpa,
    pressure_based_mpa,
    rupture_mpa,
    stress_based_mpa,
)

__all__ = [
    "BURST_MODELS",
    "BurstModel",
    "b31g_mpa",
    "bai_mpa",
    "dnv_mpa",
    "folias_factor",
    "lognormal_safety_index",
    "mod_b31g_mpa",
    "ng18_mpa",
    "pcorrc_mpa",
    "pressure_based_mpa",
    "rupture_mpa",
    "stress_based_mpa",
]

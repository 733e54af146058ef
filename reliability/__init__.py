"""Burst models, and the failure probability of defects, segments and lines."""

from .burst import BURST_MODELS, BurstModel, b31g_mpa, dnv_mpa, mod_b31g_mpa, pcorrc_mpa
from .pressures import add_burst_pressures, check_vendor_pressures
from .probability import failure_probabilities
from .system import series_system, system_probabilities

__all__ = [
    "BURST_MODELS",
    "BurstModel",
    "add_burst_pressures",
    "b31g_mpa",
    "check_vendor_pressures",
    "dnv_mpa",
    "failure_probabilities",
    "mod_b31g_mpa",
    "pcorrc_mpa",
    "series_system",
    "system_probabilities",
]

"""Burst pressure of pipe with one corrosion defect, as functions from arrays to arrays.

D is the outside diameter, t the wall, d the depth and L the length, all in mm, and z = L²/(D·t). Strengths and
results are in MPa. A defect that reaches through the wall holds no pressure, whatever its formula says.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Mask
from .distributions import Distribution
from .settings.value_types import Folias

FLOW_FACTOR = 1.1
_TEN_KSI_MPA = 68.95


def b31g_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """ASME B31G: 2t·1.1σy/D · (1 − a)/(1 − a/M), with a = ⅔·d/t and M = √(1 + 0.8z). Valid to d/t = 0.8.

    For z > 20 the last factor is 1 − d/t, so the pressure jumps there.
    """
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    remaining = np.where(z <= 20, _remaining_strength(2 / 3 * ratio, np.sqrt(1 + 0.8 * z)), 1 - ratio)
    return 2 / slenderness * 1.1 * np.asarray(yield_mpa) * remaining * is_wall_left


def mod_b31g_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """Modified B31G: 2t(σy + 68.95)/D · (1 − a)/(1 − a/M), with a = 0.85·d/t. Valid to d/t = 0.8.

    M = √(1 + 0.6275z − 0.003375z²), or 0.032z + 3.3 for z > 50.
    """
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    flow_mpa = np.asarray(yield_mpa) + _TEN_KSI_MPA
    return 2 / slenderness * flow_mpa * _remaining_strength(0.85 * ratio, folias_factor(z)) * is_wall_left


def dnv_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, tensile_mpa: ArrayLike
) -> Floats:
    """DNV-RP-F101: 2t·σu/(D − t) · (1 − d/t)/(1 − d/(t·Q)), with Q = √(1 + 0.31z). Valid to d/t = 0.85."""
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    remaining = _remaining_strength(ratio, np.sqrt(1 + 0.31 * z))
    return 2 / (slenderness - 1) * np.asarray(tensile_mpa) * remaining * is_wall_left


def pcorrc_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, tensile_mpa: ArrayLike
) -> Floats:
    """PCORRC, as in Gomes and Beck: 2t·σu/D · (1 − d/t · (1 − exp(−0.157L/√(D(t − d)/2)))). Used to d/t = 0.8."""
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    return 2 / slenderness * np.asarray(tensile_mpa) * _pcorrc_remaining(ratio, z) * is_wall_left


def ng18_mpa(
    diameter_mm: ArrayLike,
    wall_mm: ArrayLike,
    depth_mm: ArrayLike,
    length_mm: ArrayLike,
    yield_mpa: ArrayLike,
    flow_factor: ArrayLike = FLOW_FACTOR,
    uniform_loss_mm: ArrayLike = 0.0,
    folias: Folias = "ng18",
) -> Floats:
    """NG-18, as in Nahal and Khelif: 2t·m·σy/D · (1 − d/t)/(1 − d/(t·M)). Used to d/t = 0.8.

    t is the wall less its uniform loss, and d the localized loss below that. M is that of Modified B31G, or for
    `folias` "b31g" √(1 + 0.8z). For "pcorrc", the whole last factor is PCORRC's.
    """
    left_mm = np.subtract(wall_mm, uniform_loss_mm)
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, np.maximum(left_mm, 1e-9), depth_mm, length_mm)
    if folias == "pcorrc":
        remaining = _pcorrc_remaining(ratio, z)
    else:
        remaining = _remaining_strength(ratio, folias_factor(z) if folias == "ng18" else np.sqrt(1 + 0.8 * z))
    return 2 / slenderness * np.multiply(flow_factor, yield_mpa) * remaining * is_wall_left * (left_mm > 0)


def pressure_based_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """Elsayed and Bea's eq. 14 with K = 1: 2σy(t − d)/D, whatever the length. Used to d/t = 0.8."""
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    return 2 / slenderness * np.asarray(yield_mpa) * (1 - ratio) * is_wall_left * np.ones_like(z)


def stress_based_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """The pressure-based value × (1 − a)/(1 − a/M), with a = ⅔·d/t and M = √(1 + 0.8z). Used to d/t = 0.8."""
    _, ratio, z, _ = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    thinned_mpa = pressure_based_mpa(diameter_mm, wall_mm, depth_mm, length_mm, yield_mpa)
    return thinned_mpa * _remaining_strength(2 / 3 * ratio, np.sqrt(1 + 0.8 * z))


def bai_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """The pressure-based value × (1 − d/t)/(1 − d/(t·M)), with M = 0.032z + 3.3. For z > 50; used to d/t = 0.8."""
    _, ratio, z, _ = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    thinned_mpa = pressure_based_mpa(diameter_mm, wall_mm, depth_mm, length_mm, yield_mpa)
    return thinned_mpa * _remaining_strength(ratio, 0.032 * z + 3.3)


def rupture_mpa(diameter_mm: ArrayLike, wall_mm: ArrayLike, length_mm: ArrayLike, tensile_mpa: ArrayLike) -> Floats:
    """2t·0.9σu/(D·M). A defect that bursts at a higher pressure than this ruptures; otherwise it is a large leak."""
    slenderness, _, z, _ = _geometry(diameter_mm, wall_mm, 0, length_mm)
    return 2 / slenderness * 0.9 * np.asarray(tensile_mpa) / folias_factor(z)


def folias_factor(z: Floats) -> Floats:
    """The bulging factor M of NG-18 and Modified B31G."""
    short = np.minimum(z, 50)
    return np.where(z <= 50, np.sqrt(1 + 0.6275 * short - 0.003375 * short**2), 0.032 * z + 3.3)


def lognormal_safety_index(burst_mpa: ArrayLike, pressure_mpa: ArrayLike, log_sd: ArrayLike) -> Floats:
    """Elsayed and Bea's closed form: ln(burst/pressure)/σ, from both medians and the σ of the ratio's logarithm."""
    with np.errstate(divide="ignore"):
        return np.log(np.divide(burst_mpa, pressure_mpa)) / np.asarray(log_sd)


@dataclass(frozen=True)
class BurstModel:
    """A formula, the strength that it takes, its range, and its error as true over predicted pressure."""

    title: str
    pressure_mpa: Callable[[ArrayLike, ArrayLike, ArrayLike, ArrayLike, ArrayLike], Floats]
    strength_column: Literal["smys_mpa", "smts_mpa"]
    deepest_valid_pct: float
    model_error: Distribution
    least_valid_z: float = 0.0

    def is_valid(self, diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_pct: ArrayLike, length_mm: ArrayLike) -> Mask:
        z = _geometry(diameter_mm, wall_mm, 0, length_mm)[2]
        return (np.asarray(depth_pct) <= self.deepest_valid_pct) & (z >= self.least_valid_z)


BURST_MODELS = {
    "b31g": BurstModel("B31G", b31g_mpa, "smys_mpa", 80, Distribution("lognormal", 1.568, 0.271)),
    "mod_b31g": BurstModel("Modified B31G", mod_b31g_mpa, "smys_mpa", 80, Distribution("lognormal", 1.285, 0.223)),
    "dnv": BurstModel("DNV-RP-F101", dnv_mpa, "smts_mpa", 85, Distribution("normal", 1.05, 0.1)),
    "pcorrc": BurstModel("PCORRC", pcorrc_mpa, "smts_mpa", 80, Distribution("lognormal", 0.97, 0.105)),
    "ng18": BurstModel("NG-18", ng18_mpa, "smys_mpa", 80, Distribution("lognormal", 1.570, 0.220)),
    "pressure_based": BurstModel(
        "Pressure-based", pressure_based_mpa, "smys_mpa", 80, Distribution("lognormal", 2.135, 0.222)
    ),
    "stress_based": BurstModel(
        "Stress-based", stress_based_mpa, "smys_mpa", 80, Distribution("lognormal", 3.048, 0.249)
    ),
    "bai": BurstModel("Bai", bai_mpa, "smys_mpa", 80, Distribution("lognormal", 4.589, 0.248), least_valid_z=50),
}


def _geometry(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats]:
    """D/t, d/t (kept just under 1, where every formula is defined), z, and 1 or 0 for whether any wall is left."""
    diameter, wall, depth, length = (np.asarray(x, dtype=float) for x in (diameter_mm, wall_mm, depth_mm, length_mm))
    ratio = depth / wall
    return diameter / wall, np.clip(ratio, 0, 1 - 1e-12), length**2 / (diameter * wall), 1.0 * (ratio < 1)


def _remaining_strength(lost_share: Floats, bulging: Floats) -> Floats:
    return (1 - lost_share) / (1 - lost_share / bulging)


def _pcorrc_remaining(ratio: Floats, z: Floats) -> Floats:
    return 1 + ratio * np.expm1(-0.157 * np.sqrt(2 * z / (1 - ratio)))

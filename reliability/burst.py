"""Burst pressure of pipe with one corrosion defect, as functions from arrays to arrays.

D is the outside diameter, t the wall, d the depth and L the length, all in mm, and z = L²/(D·t). Strengths and
results are in MPa. A defect that reaches through the wall holds no pressure, whatever its formula says.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.distributions import Distribution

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
    short = np.minimum(z, 50)
    bulging = np.where(z <= 50, np.sqrt(1 + 0.6275 * short - 0.003375 * short**2), 0.032 * z + 3.3)
    flow_mpa = np.asarray(yield_mpa) + _TEN_KSI_MPA
    return 2 / slenderness * flow_mpa * _remaining_strength(0.85 * ratio, bulging) * is_wall_left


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
    remaining = 1 + ratio * np.expm1(-0.157 * np.sqrt(2 * z / (1 - ratio)))
    return 2 / slenderness * np.asarray(tensile_mpa) * remaining * is_wall_left


@dataclass(frozen=True)
class BurstModel:
    """A formula, the strength that it takes, its limit of depth, and its error as true over predicted pressure."""

    title: str
    pressure_mpa: Callable[[ArrayLike, ArrayLike, ArrayLike, ArrayLike, ArrayLike], Floats]
    strength_column: Literal["smys_mpa", "smts_mpa"]
    deepest_valid_pct: float
    model_error: Distribution


BURST_MODELS = {
    "b31g": BurstModel("B31G", b31g_mpa, "smys_mpa", 80, Distribution("lognormal", 1.568, 0.271)),
    "mod_b31g": BurstModel("Modified B31G", mod_b31g_mpa, "smys_mpa", 80, Distribution("lognormal", 1.285, 0.223)),
    "dnv": BurstModel("DNV-RP-F101", dnv_mpa, "smts_mpa", 85, Distribution("normal", 1.05, 0.1)),
    "pcorrc": BurstModel("PCORRC", pcorrc_mpa, "smts_mpa", 80, Distribution("lognormal", 0.97, 0.105)),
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

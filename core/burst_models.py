"""Burst pressure of pipe with one corrosion defect. A model is added here and nowhere else.

The settings and the tables take the models' names from `BURST_MODELS`, which is why it lies in `core`.

D is the outside diameter, t the wall, d the depth and L the length, and z = L²/(D·t). The formulas take numbers or
arrays that broadcast together. A defect that reaches through the wall holds no pressure, whatever its formula says.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Mask
from .distributions import Distribution

Folias = Literal["ng18", "b31g", "pcorrc"]
FLOW_FACTOR = 1.1
TEN_KSI_MPA = 68.95


def b31g_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """ASME B31G: 2t·1.1σy/D · (1 − a)/(1 − a/M), with a = ⅔·d/t and M = √(1 + 0.8z). Valid to d/t = 0.8.

    For z > 20 the last factor is 1 − d/t, so the pressure jumps there.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        yield_mpa: σy, the yield strength, such as the SMYS, MPa.

    Returns:
        The burst pressure, MPa.

    Source:
        ASME B31G-1991, the original method.
    """
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    remaining = np.where(z <= 20, _remaining_strength(2 / 3 * ratio, np.sqrt(1 + 0.8 * z)), 1 - ratio)
    return 2 / slenderness * 1.1 * np.asarray(yield_mpa) * remaining * is_wall_left


def mod_b31g_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """Modified B31G: 2t(σy + 68.95)/D · (1 − a)/(1 − a/M), with a = 0.85·d/t. Valid to d/t = 0.8.

    M = √(1 + 0.6275z − 0.003375z²), or 0.032z + 3.3 for z > 50.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        yield_mpa: σy, the yield strength, such as the SMYS, MPa.

    Returns:
        The burst pressure, MPa.

    Source:
        ASME B31G, the modified or 0.85·d·L method.
    """
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    flow_mpa = np.asarray(yield_mpa) + TEN_KSI_MPA
    return 2 / slenderness * flow_mpa * _remaining_strength(0.85 * ratio, folias_factor(z)) * is_wall_left


def dnv_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, tensile_mpa: ArrayLike
) -> Floats:
    """DNV-RP-F101: 2t·σu/(D − t) · (1 − d/t)/(1 − d/(t·Q)), with Q = √(1 + 0.31z). Valid to d/t = 0.85.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        tensile_mpa: σu, the tensile strength, such as the SMTS, MPa.

    Returns:
        The burst pressure, MPa.

    Source:
        DNV-RP-F101, the capacity of pipe with a single defect, without safety factors.
    """
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    remaining = _remaining_strength(ratio, np.sqrt(1 + 0.31 * z))
    return 2 / (slenderness - 1) * np.asarray(tensile_mpa) * remaining * is_wall_left


def pcorrc_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, tensile_mpa: ArrayLike
) -> Floats:
    """PCORRC: 2t·σu/D · (1 − d/t · (1 − exp(−0.157L/√(D(t − d)/2)))). Used to d/t = 0.8.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        tensile_mpa: σu, the tensile strength, such as the SMTS, MPa.

    Returns:
        The burst pressure, MPa.

    Source:
        Gomes and Beck, Optimal design and inspection planning for onshore pipelines subject to corrosion, eq. 4.
    """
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
    """NG-18: 2t·m·σy/D · (1 − d/t)/(1 − d/(t·M)), where t is the wall less its uniform loss. Used to d/t = 0.8.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: The wall thickness before any loss, mm.
        depth_mm: d, the localized loss below the uniform loss, mm.
        length_mm: L, its length along the pipe, mm.
        yield_mpa: σy, the yield strength, such as the SMYS, MPa.
        flow_factor: m, the flow stress over the yield strength.
        uniform_loss_mm: The loss of wall all over the pipe, mm.
        folias: "ng18" for the M of Modified B31G, "b31g" for √(1 + 0.8z), or "pcorrc" for the whole last factor of
            PCORRC.

    Returns:
        The burst pressure, MPa.

    Source:
        Nahal and Khelif, Failure probability assessment for pipelines under the corrosion effect (2014), eqs. 2 to 7.
        Its 0.0032 is a misprint for 0.032.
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
    """The pressure at which the thinned wall yields: 2σy(t − d)/D, whatever the length. Used to d/t = 0.8.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        yield_mpa: σy, the yield strength, such as the SMYS, MPa.

    Returns:
        The burst pressure, MPa.

    Source:
        Elsayed and Bea, PIMPIS Progress Report 1 (1997), section 2.1, and eq. 14 with K = 1.
    """
    slenderness, ratio, z, is_wall_left = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    return 2 / slenderness * np.asarray(yield_mpa) * (1 - ratio) * is_wall_left * np.ones_like(z)


def stress_based_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """The pressure-based value × (1 − a)/(1 − a/M), with a = ⅔·d/t and M = √(1 + 0.8z). Used to d/t = 0.8.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        yield_mpa: σy, the yield strength, such as the SMYS, MPa.

    Returns:
        The burst pressure, MPa.

    Source:
        Elsayed and Bea, PIMPIS Progress Report 1 (1997), section 2.2 and eq. 14.
    """
    _, ratio, z, _ = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    thinned_mpa = pressure_based_mpa(diameter_mm, wall_mm, depth_mm, length_mm, yield_mpa)
    return thinned_mpa * _remaining_strength(2 / 3 * ratio, np.sqrt(1 + 0.8 * z))


def bai_mpa(
    diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_mm: ArrayLike, length_mm: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """The pressure-based value × (1 − d/t)/(1 − d/(t·M)), with M = 0.032z + 3.3. For z > 50; used to d/t = 0.8.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        yield_mpa: σy, the yield strength, such as the SMYS, MPa.

    Returns:
        The burst pressure, MPa.

    Source:
        Elsayed and Bea, PIMPIS Progress Report 1 (1997), section 2.3 and eq. 14.
    """
    _, ratio, z, _ = _geometry(diameter_mm, wall_mm, depth_mm, length_mm)
    thinned_mpa = pressure_based_mpa(diameter_mm, wall_mm, depth_mm, length_mm, yield_mpa)
    return thinned_mpa * _remaining_strength(ratio, 0.032 * z + 3.3)


def rupture_mpa(diameter_mm: ArrayLike, wall_mm: ArrayLike, length_mm: ArrayLike, tensile_mpa: ArrayLike) -> Floats:
    """The pressure that a through-wall defect holds: 2t·0.9σu/(D·M), with the M of Modified B31G.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        length_mm: L, its length along the pipe, mm.
        tensile_mpa: σu, the tensile strength, such as the SMTS, MPa.

    Returns:
        The pressure, MPa. A defect that bursts at a higher one ruptures; otherwise it is a large leak.

    Source:
        NG-18's through-wall criterion, with a flow stress of 0.9σu.
    """
    slenderness, _, z, _ = _geometry(diameter_mm, wall_mm, 0, length_mm)
    return 2 / slenderness * 0.9 * np.asarray(tensile_mpa) / folias_factor(z)


def folias_factor(z: Floats) -> Floats:
    """The bulging factor M of NG-18 and Modified B31G."""
    short = np.minimum(z, 50)
    return np.where(z <= 50, np.sqrt(1 + 0.6275 * short - 0.003375 * short**2), 0.032 * z + 3.3)


def lognormal_safety_index(burst_mpa: ArrayLike, pressure_mpa: ArrayLike, log_sd: ArrayLike) -> Floats:
    """The reliability index of a lognormal strength against a lognormal load: ln(burst/pressure)/σ.

    Args:
        burst_mpa: The median burst pressure, MPa.
        pressure_mpa: The median operating pressure, MPa.
        log_sd: σ, the standard deviation of the logarithm of their ratio.

    Returns:
        β. The probability of failure is Φ(−β).

    Source:
        Elsayed and Bea, PIMPIS Progress Report 1 (1997), eq. 15.
    """
    with np.errstate(divide="ignore"):
        return np.log(np.divide(burst_mpa, pressure_mpa)) / np.asarray(log_sd)


@dataclass(frozen=True)
class BurstModel:
    """A formula, the strength that it takes, its range, and its error as true over predicted pressure.

    A model that `jumps_with_length` is integrated in finer steps. One that `stops_at_design_pressure` allows no safe
    pressure above that. One that `overstates_shallow_defects` has so large a mean error that users are told of it.
    """

    title: str
    pressure_mpa: Callable[[ArrayLike, ArrayLike, ArrayLike, ArrayLike, ArrayLike], Floats]
    strength_column: Literal["smys_mpa", "smts_mpa"]
    deepest_valid_pct: float
    model_error: Distribution
    least_valid_z: float = 0.0
    jumps_with_length: bool = False
    stops_at_design_pressure: bool = False
    overstates_shallow_defects: bool = False

    def is_valid(self, diameter_mm: ArrayLike, wall_mm: ArrayLike, depth_pct: ArrayLike, length_mm: ArrayLike) -> Mask:
        z = _geometry(diameter_mm, wall_mm, 0, length_mm)[2]
        return (np.asarray(depth_pct) <= self.deepest_valid_pct) & (z >= self.least_valid_z)


BURST_MODELS = {
    "b31g": BurstModel(
        "B31G",
        b31g_mpa,
        "smys_mpa",
        80,
        Distribution("lognormal", 1.568, 0.271),
        jumps_with_length=True,
        stops_at_design_pressure=True,
    ),
    "mod_b31g": BurstModel("Modified B31G", mod_b31g_mpa, "smys_mpa", 80, Distribution("lognormal", 1.285, 0.223)),
    "dnv": BurstModel("DNV-RP-F101", dnv_mpa, "smts_mpa", 85, Distribution("normal", 1.05, 0.1)),
    "pcorrc": BurstModel("PCORRC", pcorrc_mpa, "smts_mpa", 80, Distribution("lognormal", 0.97, 0.105)),
    "ng18": BurstModel("NG-18", ng18_mpa, "smys_mpa", 80, Distribution("lognormal", 1.570, 0.220)),
    "pressure_based": BurstModel(
        "Pressure-based",
        pressure_based_mpa,
        "smys_mpa",
        80,
        Distribution("lognormal", 2.135, 0.222),
        overstates_shallow_defects=True,
    ),
    "stress_based": BurstModel(
        "Stress-based",
        stress_based_mpa,
        "smys_mpa",
        80,
        Distribution("lognormal", 3.048, 0.249),
        overstates_shallow_defects=True,
    ),
    "bai": BurstModel(
        "Bai",
        bai_mpa,
        "smys_mpa",
        80,
        Distribution("lognormal", 4.589, 0.248),
        least_valid_z=50,
        overstates_shallow_defects=True,
    ),
}

if TYPE_CHECKING:
    BurstModelName = str
    SafePressureModel = str
else:
    BurstModelName = Literal[tuple(BURST_MODELS)]
    SafePressureModel = Literal[(*BURST_MODELS, "effective_area")]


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

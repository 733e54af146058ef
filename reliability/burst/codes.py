"""What the assessment codes make of a defect: its safe pressure and its class. Sizes are in mm, pressures in MPa."""

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.burst_models import BURST_MODELS, dnv_mpa

DNV_WIDEST_SD = 0.16
# What DNV's Part A takes of the specified tensile strength.
DNV_MATERIAL_FACTOR = 0.96


def safe_pressure_mpa(
    model: str,
    diameter_mm: ArrayLike,
    wall_mm: ArrayLike,
    depth_mm: ArrayLike,
    length_mm: ArrayLike,
    strength_mpa: ArrayLike,
    design_factor: ArrayLike,
) -> Floats:
    """Design factor × burst pressure. Under B31G it is at most the design pressure.

    Args:
        model: The name of one of `BURST_MODELS`.
        diameter_mm: The outside diameter, mm.
        wall_mm: The wall thickness, mm.
        depth_mm: The defect's greatest depth, mm.
        length_mm: Its length along the pipe, mm.
        strength_mpa: The strength that the model takes: yield or tensile, MPa.
        design_factor: The share of SMYS that the pipe may be stressed to, such as 0.72.

    Returns:
        The safe pressure, MPa. The estimated repair factor, ERF, is MAOP over it.

    Source:
        ASME B31G-1991.
    """
    burst_mpa = BURST_MODELS[model].pressure_mpa(diameter_mm, wall_mm, depth_mm, length_mm, strength_mpa)
    if BURST_MODELS[model].stops_at_design_pressure:
        burst_mpa = np.minimum(burst_mpa, 2 * np.multiply(wall_mm, strength_mpa) / np.asarray(diameter_mm))
    return np.asarray(design_factor) * burst_mpa


def dnv_part_a_mpa(
    diameter_mm: ArrayLike,
    wall_mm: ArrayLike,
    depth_mm: ArrayLike,
    length_mm: ArrayLike,
    tensile_mpa: ArrayLike,
    depth_sd: ArrayLike,
    safety_class: ArrayLike = "normal",
) -> Floats:
    """The pressure allowed for a defect sized by MFL: γm × DNV's burst pressure at the depth γd·(d/t + εd·s).

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        depth_mm: d, the defect's greatest depth, mm.
        length_mm: L, its length along the pipe, mm.
        tensile_mpa: fu, which is 0.96 × (SMTS − its derating for temperature), MPa. The SMTS itself is unsafe here.
        depth_sd: s, the standard deviation of d/t, such as 0.078.
        safety_class: "low", "normal" or "high".

    Returns:
        The allowed pressure, MPa. It is NaN for s > 0.16, where the code has no factors.

    Source:
        DNV-RP-F101 Part A. Its partial safety factors are taken from secondary sources.
    """
    s, classes = np.asarray(depth_sd, dtype=float), np.asarray(safety_class)
    is_class = [classes == "low", classes == "normal", classes == "high"]
    low = np.select([s < 0.04, s < 0.08], [1 + 4 * s, 1 + 5.5 * s - 37.5 * s**2], 1.2)
    on_depth = np.select(is_class, [low, 1 + 4.6 * s - 13.9 * s**2, 1 + 4.3 * s - 4.1 * s**2], np.nan)
    fractile = np.where(s <= 0.04, 0, -1.33 + 37.5 * s - 104.2 * s**2)
    factored_mm = on_depth * (np.asarray(depth_mm) + fractile * s * np.asarray(wall_mm))
    on_model = np.select(is_class, [0.90, 0.85, 0.80], np.nan)
    allowed_mpa = on_model * dnv_mpa(diameter_mm, wall_mm, factored_mm, length_mm, tensile_mpa)
    return np.where(s <= DNV_WIDEST_SD, allowed_mpa, np.nan)


def pof_class(length_mm: ArrayLike, width_mm: ArrayLike, wall_mm: ArrayLike) -> np.ndarray:
    """The dimension class of metal loss.

    Args:
        length_mm: The length along the pipe, mm.
        width_mm: The width around it, mm.
        wall_mm: The wall thickness, mm. Sizes are set against this, or 10 mm if that is more.

    Returns:
        GENE, PITT, AXGR, CIGR, PINH, AXSL or CISL; None where a size is unknown.

    Source:
        The Pipeline Operators Forum's specification for in-line inspection.
    """
    unit_mm = np.maximum(wall_mm, 10.0)
    length, width = np.divide(length_mm, unit_mm), np.divide(width_mm, unit_mm)
    classes = {
        None: np.isnan(length + width),
        "GENE": (length >= 3) & (width >= 3),
        "PINH": (length < 1) & (width < 1),
        "AXSL": width < 1,
        "CISL": length < 1,
        "AXGR": length >= 2 * width,
        "CIGR": width >= 2 * length,
    }
    return np.array([*classes, "PITT"], dtype=object)[np.select(list(classes.values()), range(len(classes)), -1)]

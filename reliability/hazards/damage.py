"""A dent with a gouge in it, on the R6 failure assessment diagram: Bazán and Beck's eqs. 1 to 14.

R is the inner radius, t the wall, a the gouge's depth and L its length, all in mm. Stresses are in MPa.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Mask
from ...core.distributions import Distribution
from ...core.settings.hazards import ThirdParty
from ..solvers.limit_state import LimitState, Values

# The compliance of an edge crack in tension and in bending, in powers of a/t.
_TENSION, _BENDING = (1.12, -0.23, 10.6, -21.7, 30.4), (1.12, -1.39, 7.32, -13.1, 14.0)
_TINY = 1e-6


def dent_depth_mm(
    force_kn: ArrayLike, radius_mm: ArrayLike, wall_mm: ArrayLike, pressure_mpa: ArrayLike, yield_mpa: ArrayLike
) -> Floats:
    """The dent that a hit leaves in pipe under pressure: [F / (0.49·√((t + 1.4pR/(1.15σy))·√(80tσy)))]^2.38.

    Args:
        force_kn: F, the force of the hit, kN.
        radius_mm: R, the inner radius, mm.
        wall_mm: t, the wall thickness, mm.
        pressure_mpa: p, the pressure in the pipe, MPa.
        yield_mpa: σy, the yield strength, such as the SMYS, MPa.

    Returns:
        The dent's depth, mm.

    Source:
        Bazán and Beck, Effects of corrosion and mechanical damage on pipeline reliability, eq. 14, which misprints the
        inner ½ as ¼.
    """
    stiffened_mm = np.add(wall_mm, 1.4 * np.multiply(pressure_mpa, radius_mm) / np.multiply(1.15, yield_mpa))
    return (
        np.asarray(force_kn) / (0.49 * np.sqrt(stiffened_mm * np.sqrt(80 * np.multiply(wall_mm, yield_mpa))))
    ) ** 2.38


def r6_limit(load_ratio: ArrayLike) -> Floats:
    """The failure assessment line of R6: Sr·[8/π²·ln sec(πSr/2)]^−½.

    Args:
        load_ratio: Sr, the stress in the ligament over the yield strength.

    Returns:
        The highest safe Kr, the stress intensity over the toughness. It is 0 from plastic collapse, at Sr = 1, on.

    Source:
        Bazán and Beck, Effects of corrosion and mechanical damage on pipeline reliability, eq. 4.
    """
    inside = np.clip(load_ratio, 1e-4, 1 - 1e-12)
    return inside / np.sqrt(-8 / np.pi**2 * np.log(np.cos(np.pi / 2 * inside))) * (np.asarray(load_ratio) < 1)


def r6_point(x: Values) -> tuple[Floats, Floats]:
    """Sr = σf/σy and Kr = KI/KIC, for values of the variables of `dent_gouge`."""
    wall_mm, yield_mpa, toughness, pressure_mpa, force_kn, gouge_mm = (
        np.maximum(x[name], _TINY)
        for name in ("wall", "yield_strength", "toughness", "pressure", "dent_force", "gouge_depth")
    )
    radius_mm = np.maximum(x["diameter"] / 2 - wall_mm, wall_mm)
    hoop_mpa, dent_mm = (
        pressure_mpa * radius_mm / wall_mm,
        dent_depth_mm(force_kn, radius_mm, wall_mm, pressure_mpa, yield_mpa),
    )
    # Past this depth, eq. 1 would put the wall in compression and so close the gouge.
    membrane_mpa = hoop_mpa * np.maximum(1 - 1.8 * dent_mm / (2 * radius_mm), 0)
    bending_mpa = 10.2 * hoop_mpa * dent_mm / (2 * wall_mm)
    cut = np.minimum(gouge_mm / wall_mm, 1 - _TINY)
    folias = np.sqrt(1 + 0.26 * np.maximum(x["gouge_length"], 0) ** 2 / (radius_mm * wall_mm))
    load_ratio = membrane_mpa * (1 - cut / folias) / (1 - cut) / yield_mpa
    opening_mpa = membrane_mpa * polyval(cut, _TENSION) + bending_mpa * polyval(cut, _BENDING)
    intensity = opening_mpa * np.sqrt(np.pi * gouge_mm / 1e3)
    return np.where(gouge_mm < wall_mm, load_ratio, np.maximum(load_ratio, 1)), intensity / toughness


def dent_gouge(
    diameter: Distribution, wall: Distribution, pressure: Distribution, yield_strength: Distribution, hit: ThirdParty
) -> LimitState:
    """Failure in one hit, by fracture or by plastic collapse. A gouge through the wall counts as collapse."""
    pipe = {"diameter": diameter, "wall": wall, "pressure": pressure, "yield_strength": yield_strength}
    return LimitState(pipe | {name: value for name, value in hit if isinstance(value, Distribution)}, _margin)


def damage_modes(x: Values) -> dict[str, Mask]:
    """How each of these failed samples failed."""
    is_collapse = r6_point(x)[0] >= 1
    return {"fracture": ~is_collapse, "collapse": is_collapse}


def _margin(x: Values) -> Floats:
    load_ratio, fracture_ratio = r6_point(x)
    return r6_limit(load_ratio) - fracture_ratio

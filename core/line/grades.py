"""Strength of line pipe steel."""

import re

import numpy as np
from numpy.typing import ArrayLike

from ... import data
from ..arrays import Floats
from ..units import MPA

# The ksi and MPa editions of one grade differ by up to 1.6%.
SAME_GRADE_TOLERANCE = 0.02


def grade_strengths_mpa(grade: str) -> tuple[float, float]:
    """Specified minimum yield and tensile strength of a grade such as "X52", "API 5L X-52" or "L360"."""
    name = re.sub(r"API|5L|GRADE|[\s-]", "", grade.upper())
    grades = data.load("grades")
    for api_name, steel in grades.items():
        if name in (api_name, steel["iso"]):
            return steel["smys_ksi"] * MPA["ksi"], steel["smts_ksi"] * MPA["ksi"]
    raise ValueError(f"is not one of the grades {', '.join(grades)} or their ISO names, such as L360")


def tensile_strength_mpa(smys_mpa: ArrayLike) -> Floats:
    """SMTS of the strongest grade that the yield strength reaches, and never less than the yield strength itself."""
    smys_mpa = np.asarray(smys_mpa, dtype=float)
    yields_mpa, tensiles_mpa = np.array(sorted(map(grade_strengths_mpa, data.load("grades")))).T
    grades_reached = np.searchsorted(yields_mpa, smys_mpa * (1 + SAME_GRADE_TOLERANCE), side="right")
    return np.maximum(smys_mpa, np.append(0.0, tensiles_mpa)[grades_reached])

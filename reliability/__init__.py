"""Burst models, limit states, and the failure probability of defects, segments and lines."""

from .burst import (
    BURST_MODELS,
    BurstModel,
    b31g_mpa,
    bai_mpa,
    dnv_mpa,
    lognormal_safety_index,
    mod_b31g_mpa,
    ng18_mpa,
    pcorrc_mpa,
    pressure_based_mpa,
    rupture_mpa,
    stress_based_mpa,
)
from .checks import check_against_sampling, check_likeliest, defect_importance, defect_limit_state
from .codes import dnv_part_a_mpa, pof_class, safe_pressure_mpa
from .engine import failure_curves
from .groups import group_defects, list_groups
from .limit_state import LimitState
from .pressures import add_burst_pressures, check_vendor_pressures, report_pressure_assumptions
from .probability import DefectCurves, failure_probabilities
from .solvers import DesignPoint, Estimate, Form, form, importance_sampling, monte_carlo
from .study import StudyResult, run_study
from .system import series_system, system_probabilities, systems_by_year

__all__ = [
    "BURST_MODELS",
    "BurstModel",
    "DefectCurves",
    "DesignPoint",
    "Estimate",
    "Form",
    "LimitState",
    "StudyResult",
    "add_burst_pressures",
    "b31g_mpa",
    "bai_mpa",
    "check_against_sampling",
    "check_likeliest",
    "check_vendor_pressures",
    "defect_importance",
    "defect_limit_state",
    "dnv_mpa",
    "dnv_part_a_mpa",
    "failure_curves",
    "failure_probabilities",
    "form",
    "group_defects",
    "importance_sampling",
    "list_groups",
    "lognormal_safety_index",
    "mod_b31g_mpa",
    "monte_carlo",
    "ng18_mpa",
    "pcorrc_mpa",
    "pof_class",
    "pressure_based_mpa",
    "report_pressure_assumptions",
    "run_study",
    "rupture_mpa",
    "safe_pressure_mpa",
    "series_system",
    "stress_based_mpa",
    "system_probabilities",
    "systems_by_year",
]

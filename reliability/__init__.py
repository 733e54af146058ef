"""Burst models, limit states, and the failure probability of defects, segments and lines."""

from ..core.burst_models import (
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
from .burst.codes import dnv_part_a_mpa, pof_class, safe_pressure_mpa
from .burst.effective_area import effective_area_mpa
from .burst.groups import group_defects, list_groups
from .burst.pressures import add_burst_pressures, check_vendor_pressures, report_pressure_assumptions
from .checks import check_against_sampling, check_likeliest, defect_importance, defect_limit_state
from .engine.curves import failure_curves
from .hazards.damage import dent_depth_mm, dent_gouge, r6_limit
from .hazards.modes import combine_modes, hazard_rates
from .hazards.stated import list_hazards, mark_over_target
from .hazards.thinning import allowable_depth_mm, co2_fugacity_bar, co2_rate_mm_yr
from .hazards.weibull import WeibullFit, fit_weibull, weibull_hazard_per_yr
from .probability import DefectCurves, failure_probabilities
from .solvers.limit_state import LimitState
from .solvers.methods import DesignPoint, Estimate, Form, form, importance_sampling, mean_value_index, monte_carlo
from .studies.corrosion import StudyResult, run_study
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
    "WeibullFit",
    "add_burst_pressures",
    "allowable_depth_mm",
    "b31g_mpa",
    "bai_mpa",
    "check_against_sampling",
    "check_likeliest",
    "check_vendor_pressures",
    "co2_fugacity_bar",
    "co2_rate_mm_yr",
    "combine_modes",
    "defect_importance",
    "defect_limit_state",
    "dent_depth_mm",
    "dent_gouge",
    "dnv_mpa",
    "dnv_part_a_mpa",
    "effective_area_mpa",
    "failure_curves",
    "failure_probabilities",
    "fit_weibull",
    "form",
    "group_defects",
    "hazard_rates",
    "importance_sampling",
    "list_groups",
    "list_hazards",
    "lognormal_safety_index",
    "mark_over_target",
    "mean_value_index",
    "mod_b31g_mpa",
    "monte_carlo",
    "ng18_mpa",
    "pcorrc_mpa",
    "pof_class",
    "pressure_based_mpa",
    "r6_limit",
    "report_pressure_assumptions",
    "run_study",
    "rupture_mpa",
    "safe_pressure_mpa",
    "series_system",
    "stress_based_mpa",
    "system_probabilities",
    "systems_by_year",
    "weibull_hazard_per_yr",
]

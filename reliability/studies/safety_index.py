"""Elsayed and Bea's closed forms for pipe whose defect is measured: eqs. 3, 9, 12, 14 and 15."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ...core.arrays import Floats
from ...core.burst_models import BURST_MODELS, lognormal_safety_index
from ...core.errors import SettingsError
from ...core.studies.kinds import SafetyIndexStudy
from ...core.studies.loading import Study
from ..hazards.thinning import allowable_depth_mm
from .corrosion import StudyResult

MODELS = ("pressure_based", "stress_based", "bai", "general")
_BURST_MODEL_OF = {name: BURST_MODELS["pressure_based" if name == "general" else name] for name in MODELS}
_STEPS, _ROUNDING = 20_001, 1.025


def run_safety_index(study: Study[SafetyIndexStudy]) -> StudyResult:
    settings, pipe, defect = study.settings, study.settings.pipe, study.settings.defect
    if defect.depth_mm >= pipe.wall_mm:
        raise SettingsError("defect.depth is not less than pipe.wall.", place=study.source, fix="Correct one of them.")
    allowable_mm = float(allowable_depth_mm(pipe.diameter_mm, pipe.wall_mm, defect.length_mm))
    years, fine = np.arange(settings.horizon_years + 1), np.linspace(0, 1, _STEPS)
    least_beta = -special.ndtri(settings.target)
    depths, curves, summary = [], [], []
    for model in MODELS:
        depths.append(_rows(settings, model, pipe.wall_mm * np.arange(100) / 100, 0))
        by_depth = _beta(settings, model, fine * pipe.wall_mm, 0)
        for rate in dict.fromkeys(defect.depth_rates_mm_yr):
            curve = _rows(settings, model, defect.depth_mm + rate * years, years)
            curves.append(curve.assign(rate_mm_yr=rate, year=years))
            fine_yr = fine * settings.horizon_years
            depth_mm = defect.depth_mm + rate * fine_yr
            summary.append(
                {
                    "model": model,
                    "rate_mm_yr": rate,
                    "beta_new": by_depth[0],
                    "beta_now": curve["beta"].iloc[0],
                    "target_depth_pct": _last_before(100 * fine, by_depth < least_beta),
                    "target_year": _last_before(fine_yr, _beta(settings, model, depth_mm, fine_yr) < least_beta),
                    "allowable_depth_mm": allowable_mm,
                    "allowable_year": _last_before(fine_yr, depth_mm > allowable_mm),
                }
            )
    leading, by_year = ["model", "rate_mm_yr", "year"], pd.concat(curves, ignore_index=True)
    tables = {
        "summary": pd.DataFrame(summary),
        "curves": by_year[[*leading, *by_year.columns.drop(leading)]],
        "depths": pd.concat(depths, ignore_index=True),
    }
    conclusions = [
        f"The target is {settings.target:g}, a safety index of {least_beta:.2f}.",
        f"The allowable depth is {allowable_mm:.2f} mm, or {allowable_mm / pipe.wall_mm:.0%} of the wall.",
    ]
    return StudyResult(study, tables, list(_doubts(settings, tables["curves"])), conclusions)


def _beta(settings: SafetyIndexStudy, model: str, depth_mm: Floats, years: ArrayLike) -> Floats:
    """It is −∞ through the wall. Added doubt never makes an index below 0 look better."""
    pipe, log_sd = settings.pipe, settings.log_sd * (1 + settings.log_sd_rise_per_yr * np.asarray(years))
    formula = _BURST_MODEL_OF[model].pressure_mpa
    burst_mpa = settings.bias * formula(
        pipe.diameter_mm, pipe.wall_mm, depth_mm, settings.defect.length_mm, pipe.yield_mpa
    )
    if model == "general" and settings.safety_factor:
        burst_mpa = settings.safety_factor * pipe.pressure_mpa * np.maximum(1 - depth_mm / pipe.wall_mm, 0)
    return np.minimum(*(lognormal_safety_index(burst_mpa, pipe.pressure_mpa, sd) for sd in (log_sd, settings.log_sd)))


def _rows(settings: SafetyIndexStudy, model: str, depth_mm: Floats, years: ArrayLike) -> pd.DataFrame:
    pipe, beta = settings.pipe, _beta(settings, model, depth_mm, years)
    depth_pct = np.minimum(100 * depth_mm / pipe.wall_mm, 100).round(9)
    ranged = _BURST_MODEL_OF[model]
    return pd.DataFrame(
        {
            "model": model,
            "depth_pct": depth_pct,
            "beta": np.where(np.isfinite(beta), beta, np.nan),
            "pf": special.ndtr(-beta),
            "is_in_range": ranged.is_valid(pipe.diameter_mm, pipe.wall_mm, depth_pct, settings.defect.length_mm),
        }
    )


def _last_before(places: Floats, is_over: np.ndarray) -> float:
    return float(places[max(int(is_over.argmax()) - 1, 0)]) if is_over.any() else np.nan


def _doubts(settings: SafetyIndexStudy, curves: pd.DataFrame) -> Iterator[str]:
    pipe = settings.pipe
    if not BURST_MODELS["bai"].is_valid(pipe.diameter_mm, pipe.wall_mm, 0, settings.defect.length_mm):
        yield "Bai's model is for L²/(D·t) of 50 or more, so this defect is too short for it."
    if (curves["depth_pct"] > BURST_MODELS["bai"].deepest_valid_pct).any():
        yield "The defect grows out of the models' range of depth. Those rows have is_in_range false."
    if settings.safety_factor is None:
        yield "safety_factor is not set, so the general model takes the pipe's own, and equals pressure_based."
    elif settings.safety_factor > _ROUNDING * (
        own := np.exp(settings.log_sd * _beta(settings, MODELS[0], np.zeros(1), 0).item())
    ):
        yield (
            f"The general model takes safety_factor = {settings.safety_factor:g}, but the pipe and bias give only "
            f"{own:.2f}. So it may be too hopeful. Lower safety_factor, or remove it."
        )
    if "log_sd" not in settings.model_fields_set:
        yield f"log_sd is not set, so it is the {settings.log_sd:g} of Elsayed and Bea's example."

"""Failure in one hit, and what hits and corrosion add up to over the years: Bazán and Beck's eqs. 15 to 18."""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from ...core.errors import SettingsError
from ...core.progress import OnProgress, Progress
from ...core.studies.kinds import DamageStudy
from ...core.studies.loading import Study
from ..hazards.damage import damage_modes, dent_gouge
from ..probability import reliability_index
from ..solvers.limit_state import LimitState
from ..solvers.methods import form, monte_carlo
from .corrosion import StudyResult, assumptions, require_pipe_inputs, solved_base_case


def hit_limit_state(study: Study[DamageStudy]) -> LimitState:
    diameter, wall, pressure, yield_strength = require_pipe_inputs(
        study, "diameter", "wall", "pressure", "yield_strength"
    )
    return dent_gouge(diameter, wall, pressure, yield_strength, study.settings.third_party)


def run_damage(study: Study[DamageStudy], on_progress: OnProgress) -> StudyResult:
    settings, limit_state = study.settings, hit_limit_state(study)
    of_defect, notes = _corrosion(study, on_progress)
    on_progress(Progress("one hit"))
    sampled = monte_carlo(limit_state, settings.samples, settings.seed, damage_modes)
    first_order, hit_rate = form(limit_state, sampled), settings.third_party.hit_rate_per_km_yr
    parts = {f"pf_{mode}": part for mode, part in sampled.parts.items()}
    error = np.nan if sampled.is_upper_bound else sampled.standard_error
    summary = pd.DataFrame(
        [
            {
                "method": "monte_carlo",
                "pf": sampled.pf,
                "standard_error": error,
                "is_upper_bound": sampled.is_upper_bound,
            }
            | parts,
            {"method": "form", "pf": first_order.pf, "is_upper_bound": False},
        ]
    )
    summary = summary.assign(
        beta=reliability_index(summary["pf"].to_numpy()), failures_per_km_yr=hit_rate * summary["pf"]
    )

    years, length_km = np.arange(settings.horizon_years + 1), settings.length_m / 1e3
    corrosion_rate = (settings.defect_rate_per_km_yr or 0) * of_defect
    damage, corrosion = hit_rate * sampled.pf * years, cumulative_trapezoid(corrosion_rate, initial=0)
    curves = pd.DataFrame(
        {
            "year": years,
            "pf": -np.expm1(-length_km * (damage + np.nan_to_num(corrosion))),
            "pf_damage": -np.expm1(-length_km * damage),
            "pf_corrosion": -np.expm1(-length_km * np.where(np.isnan(of_defect), np.nan, corrosion)),
            "damage_per_km_yr": hit_rate * sampled.pf,
            "corrosion_per_km_yr": corrosion_rate,
            "pf_one_defect": of_defect,
        }
    )
    importance = pd.DataFrame(
        [
            (name, share, point.values[name])
            for point in first_order.design_points[:1]
            for name, share in point.importance.items()
        ],
        columns=["variable", "importance", "design_value"],
    )
    notes += [f"{warning} The rates use the sampled value." for warning in first_order.warnings]
    if sampled.is_upper_bound:
        notes.append("No sampled hit failed, so its pf is an upper bound at 95% confidence.")
    if defaults := settings.third_party.unstated:
        notes.append(f"third_party has Bazán and Beck's {', '.join(defaults)}, as the study does not state them.")
    conclusions = [
        f"One hit fails the pipe with probability {sampled.pf:.3g}, which is {hit_rate * sampled.pf:.2e} failures "
        "per km and year.",
        f"{length_km:g} km fails within {settings.horizon_years} years with probability {curves['pf'].iloc[-1]:.2e}.",
    ]
    if len(overtaken := curves["year"][curves["pf_corrosion"] > curves["pf_damage"]]):
        conclusions.append(f"Corrosion is the likelier cause from year {overtaken.iloc[0]}.")
    return StudyResult(study, {"summary": summary, "curves": curves, "importance": importance}, notes, conclusions)


def _corrosion(study: Study[DamageStudy], on_progress: OnProgress) -> tuple[np.ndarray, list[str]]:
    """One defect's pf in each year, which is NaN if the study has no corrosion, and its notes."""
    settings, years = study.settings, range(study.settings.horizon_years + 1)
    if settings.defect_rate_per_km_yr is None:
        if stated := sorted({"defect", "growth", "failure"} & settings.model_fields_set):
            raise SettingsError(
                f"nothing uses [{stated[0]}].",
                place=study.source,
                fix='Remove it, or add at the top: defect_rate = "5e-5 /km/yr"',
            )
        return np.full(len(years), np.nan), ["The study has no defect_rate, so corrosion is left out."]
    solved = solved_base_case(study, settings.seed)
    on_progress(Progress("one corrosion defect"))
    return np.maximum.accumulate([solved.pf(year) for year in years]), list(assumptions(solved))

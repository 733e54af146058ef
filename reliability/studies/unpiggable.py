"""Pipe that cannot be pigged, judged by the lives of like pipe, by its CO₂, or by an expert's rating."""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
import pandas as pd
from scipy import special

from ... import data
from ...core.errors import SettingsError
from ...core.progress import OnProgress, Progress
from ...core.studies.kinds import Allowance, Expert, Rating, UnpiggableStudy
from ...core.studies.loading import Study
from ..hazards.thinning import Thinning, allowed_mm, by_co2, by_expert
from ..hazards.weibull import WeibullFit, fit_weibull, weibull_accumulated, weibull_hazard_per_yr
from ..probability import annual_probability, reliability_index
from ..solvers.design_points import find_surface_points
from ..solvers.methods import form, importance_sampling, mean_value_index
from .corrosion import StudyResult

_CURVES = [
    *("method", "year", "age_years", "pf", "standard_error", "is_upper_bound", "pf_annual", "beta"),
    *("hazard_per_yr", "hazard_p05_per_yr", "hazard_p95_per_yr"),
    *("beta_form", "beta_mean_value", "rate_mm_yr", "depth_mm", "allowable_depth_mm", "warning"),
]
_FEW_FAILURES, _Z_95 = 10, float(special.ndtri(0.95))


def run_unpiggable(
    study: Study[UnpiggableStudy], on_progress: OnProgress, records: pd.DataFrame | None = None
) -> StudyResult:
    """`records` are those that the study names, as `ingest.read_failure_records` gives them."""
    settings, years = study.settings, np.arange(study.settings.horizon_years + 1)
    thinnings = _thinnings(study)
    curves, tables, notes, conclusions = [], {}, list(_assumptions(settings)), []
    if life := settings.historical:
        fit, shape, scale_years = None, life.shape or np.nan, life.scale_years or np.nan
        if records is not None:
            fit, tables["fit"], tables["records"] = *_fitted(records, str(life.records)), records
            shape, scale_years = fit.shape, fit.scale_years
            notes += _doubts_of_fit(records, settings.age_years + settings.horizon_years)
            conclusions.append(f"The records give shape = {shape:.4g}, scale_years = {scale_years:.4g}.")
        curves.append(_historical(settings.age_years, years, shape, scale_years, fit))
    if allowance := settings.allowable:
        for method, thinning in thinnings.items():
            on_progress(Progress(method))
            rows = pd.DataFrame(_thinned(settings, allowance, thinning, settings.age_years + year) for year in years)
            pf = rows["pf"].mask(rows["is_upper_bound"]).cummax().fillna(rows["pf"])[::-1].cummin()[::-1]
            curves.append(rows.assign(method=method, year=years, pf=pf))
        if settings.expert:
            tables["ratings"] = _ratings(settings, allowance, settings.expert)
    curves = [_with_derived(curve, settings.age_years) for curve in curves]
    summary, by_year = pd.DataFrame(_summary(curve, settings) for curve in curves), pd.concat(curves, ignore_index=True)
    for method, rows in by_year.groupby("method", sort=False):
        if len(doubts := rows.dropna(subset="warning")):
            notes.append(
                f"For {method}, in {len(doubts)} years such as {doubts['year'].iloc[0]}: {doubts['warning'].iloc[0]}"
            )
        if rows["is_upper_bound"].any():
            notes.append(f"For {method}, no sample failed in some years, so pf is an upper bound at 95% confidence.")
    conclusions += [f"By {row.method}, the pipe {_when(row.target_year, settings)}." for row in summary.itertuples()]
    return StudyResult(study, {"summary": summary, "curves": by_year, **tables}, notes, conclusions)


def _thinnings(study: Study[UnpiggableStudy]) -> dict[str, Thinning]:
    settings, thinnings = study.settings, {}
    if settings.co2:
        thinnings["co2"] = by_co2(settings.co2)
    if settings.expert:
        thinnings["expert"] = by_expert(settings.expert)
    if not (thinnings or settings.historical):
        raise SettingsError.about(
            study.source, "has nothing to judge the pipe by.", fix="Add [historical], [co2] or [expert]."
        )
    if thinnings and not settings.allowable:
        raise SettingsError(
            "allowable is missing.", place=study.source, fix='Write, for example: allowable = { depth = "3 mm" }'
        )
    if settings.allowable and not thinnings:
        raise SettingsError("nothing uses [allowable].", place=study.source, fix="Add [co2] or [expert], or remove it.")
    return thinnings


def _fitted(records: pd.DataFrame, file: str) -> tuple[WeibullFit, pd.DataFrame]:
    try:
        fit = fit_weibull(records["age_years"], records["has_failed"], records["count"].to_numpy())
    except ValueError as error:
        raise SettingsError(f"{error}.", place=file, fix="Add records, or state shape and scale_years.") from None
    values, spread = np.array([fit.shape, fit.scale_years]), np.exp(_Z_95 * np.sqrt(np.diag(fit.covariance)))
    table = {"parameter": ["shape", "scale_years"], "value": values, "p05": values / spread, "p95": values * spread}
    failures = records["count"][records["has_failed"]].sum()
    return fit, pd.DataFrame(table).assign(failures=failures, survivors=records["count"].sum() - failures)


def _historical(
    age_years: float, years: np.ndarray, shape: float, scale_years: float, fit: WeibullFit | None
) -> pd.DataFrame:
    """Given that the pipe has survived to its age."""
    hazard = weibull_hazard_per_yr(age_years + years, shape, scale_years)
    hazard = np.where(np.isfinite(hazard), hazard, np.nan)
    spread = np.exp(np.minimum(_Z_95 * fit.log_hazard_sd(age_years + years), 50)) if fit else np.nan
    pf = -np.expm1(-weibull_accumulated(age_years, years, shape, scale_years))
    hazards = {"hazard_per_yr": hazard, "hazard_p05_per_yr": hazard / spread, "hazard_p95_per_yr": hazard * spread}
    return pd.DataFrame({"method": "historical", "year": years, "pf": pf, "is_upper_bound": False, **hazards})


def _thinned(settings: UnpiggableStudy, allowance: Allowance, thinning: Thinning, age_years: float) -> dict[str, Any]:
    """Not given survival, as a pipe can pass its allowable depth unseen. Rates and depths are at the inputs' means."""
    limit_state = thinning.limit_state(allowance, age_years)
    points = find_surface_points(limit_state)
    sampled = importance_sampling(limit_state, settings.samples, settings.seed, points=points)
    first_order = form(limit_state, sampled, points)
    means = {name: np.array([variable.mean]) for name, variable in limit_state.variables.items()}
    return {
        "pf": sampled.pf,
        "standard_error": np.nan if sampled.is_upper_bound else sampled.standard_error,
        "is_upper_bound": sampled.is_upper_bound,
        "beta_form": first_order.beta,
        "beta_mean_value": mean_value_index(limit_state),
        "rate_mm_yr": thinning.wet_rate_mm_yr(means).item(),
        "depth_mm": thinning.depth_mm(means, age_years).item(),
        "allowable_depth_mm": allowed_mm(allowance, means).item(),
        "warning": " ".join(first_order.warnings) if first_order.warnings and first_order.design_points else None,
    }


def _ratings(settings: UnpiggableStudy, allowance: Allowance, expert: Expert) -> pd.DataFrame:
    """The expert's table, with what each rating of the rate would give at the horizon."""
    rows = []
    for rating in get_args(Rating):
        thinning = by_expert(expert.model_copy(update={"rate": rating}))
        found = _thinned(settings, allowance, thinning, settings.age_years + settings.horizon_years)
        kept = {name: found[name] for name in ("depth_mm", "pf", "is_upper_bound")}
        rows.append({"rating": rating, **data.load("expert_ratings")[rating], "year": settings.horizon_years, **kept})
    return pd.DataFrame(rows)


def _with_derived(curve: pd.DataFrame, age_years: float) -> pd.DataFrame:
    pf, is_bound = curve["pf"].to_numpy(), curve["is_upper_bound"].to_numpy()
    annual = np.where(is_bound, np.nan, annual_probability(np.where(is_bound, 0, pf)))
    curve = curve.assign(age_years=age_years + curve["year"], pf_annual=annual, beta=reliability_index(pf))
    return curve.reindex(columns=_CURVES).astype({"warning": "str"})


def _summary(curve: pd.DataFrame, settings: UnpiggableStudy) -> dict[str, Any]:
    pf = curve["pf"].mask(curve["is_upper_bound"], 0).to_numpy()
    year = int((pf > settings.target).argmax())
    passing = np.interp(settings.target, pf[year - 1 : year + 1], [year - 1, year]) if year else 0.0
    return {
        "method": curve["method"].iloc[0],
        "target": settings.target,
        "target_year": passing if pf[year] > settings.target else np.nan,
        "hazard_now_per_yr": curve["hazard_per_yr"].iloc[0],
        "pf_now": curve["pf"].iloc[0],
        "pf_next_year": curve["pf"].iloc[1],
        "pf_at_horizon": curve["pf"].iloc[-1],
    }


def _when(year: float, settings: UnpiggableStudy) -> str:
    target = f"the target of {settings.target:g}"
    if np.isnan(year):
        return f"is within {target} in year {settings.horizon_years}"
    if year < 0.1:
        return f"passes {target} within weeks" if year else f"is over {target} now"
    return f"passes {target} after {year:.1f} years"


def _assumptions(settings: UnpiggableStudy) -> Iterator[str]:
    if co2 := settings.co2:
        if co2.ph is None:
            yield "co2.ph is not set, so the water is taken as saturated with corrosion products. Fresh water is worse."
        if "model_error" not in co2.model_fields_set:
            yield "co2.model_error is not set, so the rate is de Waard and Milliams' own, with no scatter."
        if co2.upsets_per_year is None:
            yield "co2 states no upsets, so the line is taken to be always wet."
    if settings.expert and not settings.expert.initiation:
        yield "expert.initiation is not set, so corrosion is taken to have begun when the pipe was new."


def _doubts_of_fit(records: pd.DataFrame, last_age_years: float) -> Iterator[str]:
    if unread := records.attrs.get("unread_columns"):
        yield f"These columns of the records were not read: {', '.join(unread)}. A number of pieces must be in count."
    if records["has_failed"].all():
        yield "The records have no survivors. If like pipe has not failed, add it: without it the hazard is too high."
    if (failures := records["count"][records["has_failed"]].sum()) < _FEW_FAILURES:
        yield f"The fit rests on only {failures} failures. See its 5 and 95% bounds."
    if last_age_years > (oldest := records["age_years"].max()):
        yield f"The oldest record is of {oldest:g} years, so the hazard beyond that age is extrapolated."

"""Gives defects to the general solvers: to check the engine, and to find which inputs matter."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.burst_models import BURST_MODELS
from ..core.chances import chance_in_words
from ..core.compute.frames import rows_of
from ..core.distributions import Distribution
from ..core.findings import Findings
from ..core.line.years import grown_yr
from ..core.settings import Line
from ..core.tables.contracts import stage
from ..core.tables.results import PF_CHECKS
from ..core.topics import Topic
from ..growth import growth_years, rates_at_scores
from ..growth.forecast import FORECAST_COLUMNS, rate_factors
from .burst.groups import SHAPE_COLUMNS, assessed_shapes, require_groups
from .engine.curves import ENGINE_COLUMNS, failure_curves
from .engine.loads import strength_of
from .probability import YearlyPf
from .solvers.limit_state import LimitState, Values
from .solvers.methods import Form, form, importance_sampling

_DEFECTS_PER_YEAR, _LATER_YEAR, _SAMPLES = 2, 5, 20_000
_TOLERANCE, _CLEAR_ERRORS, _NEGLIGIBLE = 0.05, 4.0, 1e-12
_Z_VALUES = np.arange(-8, 12, 0.01)
# A Distribution cannot have a mean of 0, so a z-value is this one less 1.
_Z_PLUS_ONE = Distribution("normal", 1.0, 1.0)
_NEEDS = {"defects": ["line_id", "defect_id", "feature_id", "group_id", *ENGINE_COLUMNS]}
_OPTIONAL = {"defects": SHAPE_COLUMNS}


@stage(needs={"defect": [*ENGINE_COLUMNS, "power_age_yr"]}, optional={"defect": FORECAST_COLUMNS})
def defect_limit_state(defect: pd.DataFrame, line: Line, year: float) -> LimitState:
    """Leak and burst of the one row of `defect` by that year, for the general solvers. It is taken alone."""
    one, model = defect.iloc[0], BURST_MODELS[line.assessment.burst_model]
    uncertainty, growth = line.uncertainty, line.growth
    variables = {
        "pressure": uncertainty.pressure,
        "wall": uncertainty.wall,
        "diameter": uncertainty.diameter,
        "strength": strength_of(model, uncertainty),
        "model_error": uncertainty.model_error or model.model_error,
        "depth": _Z_PLUS_ONE,
        "length": _Z_PLUS_ONE,
        "length_rate": growth.length_rate,
    }
    is_power_stated = growth.model == "stated" and growth.is_power_stated
    if is_power_stated:
        variables |= {"power_k": growth.power_k_mm, "power_n": growth.power_n}
    else:
        variables["rate"] = _Z_PLUS_ONE
        at_scores_mm = growth_years(defect, [year])[0, 0] * rates_at_scores(defect, growth, _Z_VALUES)[0]
    depth_pct, sd_pct, correlation, age_yr, diameter_mm, nominal_mm, strength_mpa, maop_mpa = (
        float(one[name])
        for name in (
            *("depth_now_pct", "depth_now_sd_pct", "depth_rate_correlation", "power_age_yr"),
            *("diameter_mm", "wall_mm", model.strength_column, "maop_mpa"),
        )
    )
    length_mm, length_sd_mm, rate_mm_yr = (
        float(one[name]) for name in ("length_mm", "length_sd_mm", "length_rate_mm_yr")
    )
    span_yr, factor = max(year + grown_yr(defect)[0], 0), rate_factors(defect)[0, 0]
    length_mm += rate_mm_yr * max(grown_yr(defect)[0], 0)

    def margins(x: Values) -> list[Floats]:
        error = np.sqrt(1 - correlation**2) * (x["depth"] - 1)
        if is_power_stated:
            exponent = np.clip(x["power_n"], 0.01, 4)
            grown_mm = factor * np.maximum(x["power_k"], 0) * ((age_yr + span_yr) ** exponent - age_yr**exponent)
        else:
            grown_mm, error = np.interp(x["rate"] - 1, _Z_VALUES, at_scores_mm), error + correlation * (x["rate"] - 1)
        depth_mm = np.maximum(depth_pct + sd_pct * error, 0) * nominal_mm / 100 + grown_mm
        faster = 1.0 if growth.length_rate.is_fixed else np.maximum(x["length_rate"], 0) / growth.length_rate.mean
        long_mm = np.maximum(length_mm + length_sd_mm * (x["length"] - 1), 0) + rate_mm_yr * faster * year
        wall_mm = nominal_mm * np.maximum(x["wall"], 0.01)
        leak_mm = line.assessment.leak_depth_pct / 100 * wall_mm * (1 - 1e-9)
        sizes = diameter_mm * np.maximum(x["diameter"], 0.5), wall_mm, np.minimum(depth_mm, leak_mm), long_mm
        burst_mpa = model.pressure_mpa(*sizes, strength_mpa * np.maximum(x["strength"], 0))
        held = x["model_error"] * burst_mpa / maop_mpa - x["pressure"]
        if line.proven_pressure_mpa:
            # Pipe that would have burst at the proven pressure is not in the line.
            intact_mpa = model.pressure_mpa(diameter_mm, nominal_mm, 0, 0, strength_mpa * np.maximum(x["strength"], 0))
            held = np.maximum(held, (line.proven_pressure_mpa - x["model_error"] * intact_mpa) / maop_mpa)
        return [(leak_mm - depth_mm) / nominal_mm, held]

    return LimitState(variables, margins)


@stage(needs={"members": ["defect_id", *ENGINE_COLUMNS]}, optional={"members": SHAPE_COLUMNS})
def defect_importance(members: pd.DataFrame, defect_id: str, line: Line, year: int) -> tuple[str, Form]:
    """FORM for one defect by that year, and the defect that it was worked out for. `members` has it and its group.

    That is another member, if the burst of that one is likelier than this one's own failure.
    """
    require_groups(members, line, "defect_importance")
    shapes = assessed_shapes(members, line).head(len(members))
    row = int((shapes["defect_id"] == defect_id).argmax())
    if len(shapes) > 1:
        leak, burst, _ = (curve[:, year] for curve in failure_curves(shapes, line))
        row = int(burst.argmax()) if burst.max() > leak[row] + burst[row] else row
    return shapes["defect_id"].iloc[row], form(defect_limit_state(shapes.iloc[[row]], line, year), check=None)


@stage(needs=_NEEDS | {"defect_pf": ["defect_id", "year", "pf"]}, optional=_OPTIONAL)
def check_against_sampling(
    defects: pd.DataFrame, defect_pf: pd.DataFrame, line: Line, findings: Findings
) -> pd.DataFrame:
    """The `pf_checks` table: the defects likeliest to fail now or soon. A disagreement goes to review."""
    return check_likeliest(defects, YearlyPf.of(defect_pf, defects), line, findings)


@stage(needs=_NEEDS, optional=_OPTIONAL)
def check_likeliest(defects: pd.DataFrame, yearly: YearlyPf, line: Line, findings: Findings) -> pd.DataFrame:
    """As `check_against_sampling`."""
    if not len(yearly.rows):
        return PF_CHECKS.empty()
    years = [0, min(_LATER_YEAR, line.assessment.horizon_years)]
    # The members of a group are much alike, so only the worst of each is checked.
    group = pd.factorize(defects["group_id"])[0]
    unit, worst = np.where(group < 0, len(group) + np.arange(len(group)), group), []
    for year in years:
        pf = yearly.in_year(year)[0]
        for _ in range(_DEFECTS_PER_YEAR):
            worst.append(unit[yearly.rows[pf.argmax()]])
            pf[unit[yearly.rows] == worst[-1]] = -1
    members = rows_of(defects, np.isin(unit, worst))
    shapes = assessed_shapes(members, line).head(len(members))
    leak, burst, _ = failure_curves(shapes, line)
    by_year = np.minimum((leak + burst)[:, years].astype(float), 1)
    rows = (
        pd.Series(by_year.sum(axis=1))
        .groupby(members["group_id"].fillna(members["defect_id"]).to_numpy())
        .idxmax()
        .to_numpy()
    )
    shapes, engine = shapes.iloc[rows], by_year[rows].ravel()
    sampled = [
        importance_sampling(defect_limit_state(shapes.iloc[[row]], line, year), _SAMPLES)
        for row in range(len(shapes))
        for year in years
    ]
    checks = shapes.loc[shapes.index.repeat(len(years))].reset_index(drop=True)
    pf, error, is_bound = np.array([(one.pf, one.standard_error, one.is_upper_bound) for one in sampled]).T
    # A proven pressure puts an edge into the load, which the engine rounds off, and sampling leaves a little low.
    tolerance = _TOLERANCE * (3 if line.proven_pressure_mpa else 1)
    agrees = (np.abs(engine - pf) <= tolerance * pf + _CLEAR_ERRORS * error) | (np.maximum(engine, pf) < _NEGLIGIBLE)
    checks = checks.assign(
        year=np.tile(years, len(shapes)),
        pf_engine=engine,
        pf_sampled=pf,
        standard_error=np.minimum(error, 1),
        difference=engine / pf - 1,
        agrees=np.where(is_bound, engine <= pf, agrees),
    )
    for check in checks.loc[
        ~checks["agrees"], ["feature_id", "year", "pf_engine", "pf_sampled", "standard_error"]
    ].itertuples():
        findings.flag(
            Topic.ENGINE_DISAGREES,
            f"For year {check.year}, the engine gives a failure probability of {chance_in_words(check.pf_engine)} "
            f"and sampling {chance_in_words(check.pf_sampled)}. Rely on the higher, and doubt the line's other "
            "probabilities as much. The table pf_checks has each check.",
            pd.Series([check.feature_id]),
        )
    return PF_CHECKS.conform(checks)

"""A corrosion study as tables: each scenario over the years, each sweep, and the years that pass the target."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...core.distributions import Distribution
from ...core.errors import SettingsError
from ...core.progress import OnProgress, Progress, ignore
from ...core.settings.loading import list_mistakes
from ...core.studies.corrosion import CorrosionCase, StudySettings
from ...core.studies.loading import Study, example_input
from ..probability import annual_probability, reliability_index
from ..solvers import Form
from .corrosion_case import Corroding
from .solved_case import SolvedCase

_MODES = ("leak", "burst", "rupture", "large_leak")
_ALWAYS_USED = {"growth.law", "failure.burst_model", "failure.leak_depth_pct", "pipe.yield_strength"}
_IMPORTANCE_COLUMNS = ["sweep", "value", "scenario", "year", "variable", "importance", "design_value"]
_FEWEST_FAILURES_AT_TARGET = 10


@dataclass(frozen=True)
class StudyResult:
    """Every kind has a `summary` among its `tables`. `notes` say what was assumed or is in doubt."""

    study: Study
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    conclusions: list[str] = field(default_factory=list)


def run_study(study: Study[StudySettings], on_progress: OnProgress = ignore) -> StudyResult:
    """For the kind `corrosion`, whose further tables are `sweeps` and `importance`. `app.run_study` takes any kind."""
    if study.settings.kind != "corrosion":
        raise SettingsError.about(
            study.source, f"is of the kind {study.settings.kind}.", fix="Run it with pigtrail.app.run_study."
        )
    scenarios, settings = solved_scenarios(study), study.settings
    summary, curves, sweeps, importance, forms = [], [], [], [], []
    for name, solved in scenarios.items():
        on_progress(Progress("scenario", name))
        places = [{"scenario": name, "year": year} for year in range(settings.horizon_years + 1)]
        curves.append(_never_falling(pd.DataFrame([year_row(solved, place) for place in places])))
        importance += [row for place in places for row in _importance(solved, place)]
        forms += [solved.at(year)[1] for year in range(settings.horizon_years + 1)]
        summary.append({"scenario": name, "target": settings.target, **_target_years(solved)})
    for number, swept in enumerate(study.swept):
        if not number or swept.sweep != study.swept[number - 1].sweep:
            on_progress(Progress("sweep", f"of {swept.input}"))
        solved = SolvedCase(Corroding(swept.case), settings)
        place = {name: getattr(swept, name) for name in ("sweep", "input", "value", "scenario", "year")}
        sweeps.append(year_row(solved, place) | _target_years(solved))
        importance += _importance(solved, place)
        forms.append(solved.at(swept.year)[1])

    curve_table = _with_derived(pd.concat(curves, ignore_index=True), settings.defects)
    last = curve_table.loc[curve_table["year"] == settings.horizon_years, ["scenario", "year", "pf", "beta"]]
    sweep_columns = [
        "sweep",
        "input",
        "value",
        *curves[0].columns.drop("pf_annual"),
        "target_year",
        "series_target_year",
    ]
    sweep_table = pd.DataFrame(sweeps, columns=sweep_columns).astype({"pf": float})
    tables = {
        "summary": pd.DataFrame(summary).merge(last.rename(columns={"year": "last_year"})),
        "curves": curve_table,
        "sweeps": _with_derived(sweep_table, settings.defects),
        "importance": pd.DataFrame(importance, columns=_IMPORTANCE_COLUMNS).astype({"sweep": "Int64"}),
    }
    notes = [note for solved in scenarios.values() for note in assumptions(solved)] + list(_caveats(tables, forms))
    return StudyResult(study, tables, list(dict.fromkeys(notes)))


def solved_scenarios(study: Study[StudySettings]) -> dict[str, SolvedCase]:
    """Each scenario by name, checked and ready to be asked about any year.

    Raises SettingsError if a case lacks an input, or if the file states one that no case uses.
    """
    cases = [*study.scenarios.items(), *((swept.scenario, swept.case) for swept in study.swept)]
    for name, case in cases:
        if missing := [key for key, value in Corroding(case).inputs.items() if value is None]:
            where = f', scenario "{name}"' if study.settings.scenarios else ""
            raise _lacking(study.source + where, missing)
    stated, used = (set().union(*(names(case) for _, case in cases)) for names in (_stated, _used))
    if unused := sorted(stated - used):
        raise SettingsError(
            f"nothing uses {', '.join(unused)}.",
            place=study.source,
            fix="Choose the growth.law or failure.burst_model that does, or remove it.",
        )
    return {name: SolvedCase(Corroding(case), study.settings) for name, case in study.scenarios.items()}


def solved_base_case(study: Study, seed: int) -> SolvedCase:
    """The corrosion case within a study of another kind, checked likewise."""
    settings = StudySettings(horizon_years=study.settings.horizon_years, seed=seed)
    return solved_scenarios(Study(study.source, settings, study.scenarios, ()))["base"]


def require_pipe_inputs(study: Study, *names: str) -> list[Distribution]:
    if missing := [f"pipe.{name}" for name in names if getattr(study.settings.pipe, name) is None]:
        raise _lacking(study.source, missing)
    return [getattr(study.settings.pipe, name) for name in names]


def _lacking(source: str, missing: list[str]) -> SettingsError:
    return list_mistakes(
        source, [(f"{key} is missing.", f"Write, for example: {example_input(key)}") for key in missing]
    )


def _stated(case: CorrosionCase) -> set[str]:
    return {f"{name}.{key}" for name, section in case for key in section.model_fields_set}


def _used(case: CorrosionCase) -> set[str]:
    return {*Corroding(case).inputs, *_ALWAYS_USED, *(["failure.folias"] if case.failure.burst_model == "ng18" else [])}


def year_row(solved: SolvedCase, place: dict[str, Any]) -> dict[str, Any]:
    """`place`, which has the `year`, with what is found for that year."""
    sampled, form = solved.at(place["year"])
    return place | {
        "pf": sampled.pf,
        "standard_error": np.nan if sampled.is_upper_bound else sampled.standard_error,
        "is_upper_bound": sampled.is_upper_bound,
        **{f"pf_{mode}": sampled.parts.get(mode, np.nan) for mode in _MODES},
        "pf_form": form.pf,
        "beta_form": form.beta,
        "design_points": len(form.design_points),
        **solved.sizes(place["year"]),
        "warning": " ".join(form.warnings) or None,
    }


def _importance(solved: SolvedCase, place: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        place | {"variable": name, "importance": share, "design_value": point.values[name]}
        for point in solved.at(place["year"])[1].design_points[:1]
        for name, share in point.importance.items()
    ]


def _target_years(solved: SolvedCase) -> dict[str, float]:
    return {"target_year": solved.target_year(), "series_target_year": solved.target_year(solved.settings.defects)}


def _never_falling(curve: pd.DataFrame) -> pd.DataFrame:
    """With `pf_annual`. Sampling noise makes no year lower than the last, and no bound exceeds a later year's pf."""
    pf = curve["pf"].mask(curve["is_upper_bound"]).cummax().fillna(curve["pf"])[::-1].cummin()[::-1]
    modes = {f"pf_{mode}": curve[f"pf_{mode}"] * pf / curve["pf"] for mode in _MODES}
    annual = pd.Series(annual_probability(pf.where(~curve["is_upper_bound"], 0).to_numpy()))
    curve = curve.assign(pf=pf, **modes)
    curve.insert(curve.columns.get_loc("pf_leak"), "pf_annual", annual.mask(curve["is_upper_bound"]))
    return curve


def _with_derived(table: pd.DataFrame, defects: int) -> pd.DataFrame:
    pf, place = table["pf"].to_numpy(), table.columns.get_loc("is_upper_bound") + 1
    table.insert(place, "beta", reliability_index(pf))
    with np.errstate(divide="ignore"):
        table.insert(place + 1, "pf_series", -np.expm1(defects * np.log1p(-pf)))
    return table


def assumptions(solved: SolvedCase) -> Iterator[str]:
    case, model, settings = solved.corroding.case, solved.corroding.model, solved.settings
    if case.failure.model_error is None:
        error = model.model_error
        yield (
            f"failure.model_error is not set, so {model.title}'s own is used: {error.family}, with a mean of "
            f"{error.mean:g} and a cov of {error.cov:g}."
        )
    if case.failure.leak_depth_pct > model.deepest_valid_pct:
        yield (
            f"{model.title} holds to {model.deepest_valid_pct:g}% of wall, but is used up to the leak depth of "
            f"{case.failure.leak_depth_pct:g}%."
        )
    if case.growth.law == "none" and settings.horizon_years:
        yield "A case has no growth.law, so its defect does not grow."
    if not (case.defect.length.mean or case.growth.length_rate.mean or case.growth.length_to_depth.mean):
        yield "A case's defect has no length, so it hardly weakens the pipe. Set defect.length."
    if (
        settings.method == "monte_carlo"
        and solved.samples * settings.target / settings.defects < _FEWEST_FAILURES_AT_TARGET
    ):
        yield (
            f"{solved.samples:,} plain samples are too few to find the target year. Where they cannot show that the "
            'target is met, it counts as passed. Take more, or set method = "importance".'
        )


def _caveats(tables: dict[str, pd.DataFrame], forms: list[Form]) -> Iterator[str]:
    """One note of each kind, with an example. `forms` go with the rows of `curves` and then of `sweeps`."""
    curves, sweeps = tables["curves"], tables["sweeps"]
    places = [f'year {row.year} of "{row.scenario}"' for row in curves.itertuples()]
    places += [f'"{row.scenario}" with {row.input} = {row.value}' for row in sweeps.itertuples()]
    kinds: dict[str, list[str]] = {}
    for place, row, form in zip(places, [*curves.itertuples(), *sweeps.itertuples()], forms, strict=True):
        caveats = dict(zip(form.warning_kinds, form.warnings, strict=True))
        if row.is_upper_bound:
            caveats["upper_bound"] = "No sample failed, so pf is an upper bound at 95% confidence."
        if row.share_out_of_range > 0.5:
            caveats["out_of_range"] = "Most samples are outside the burst model's range."
        for kind, caveat in caveats.items():
            kinds.setdefault(kind, []).append(f"{place}: {caveat}")
    for examples in kinds.values():
        yield f"In {len(examples)} of {len(places)} rows, such as {examples[len(examples) // 2]}"

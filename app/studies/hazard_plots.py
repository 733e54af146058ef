"""Draws the studies of mechanical damage, of the safety index, and of pipe that cannot be pigged."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.typing import LineStyleType
from scipy import special

from ...reliability import StudyResult
from ...reliability.hazards.damage import r6_limit, r6_point
from ...reliability.studies.damage import hit_limit_state
from ...reliability.studies.safety_index import MODELS
from .plots import Figures, label_panel, study_panels

_HITS_SHOWN, _DIAGRAM_EDGES = 3000, (1.3, 2.0)
_DASHES: tuple[LineStyleType, ...] = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_METHODS = {"historical": "Lives of like pipe", "co2": "CO₂ corrosion", "expert": "Expert's rating"}


def damage_figures(result: StudyResult) -> Figures:
    figure, (diagram, shares, over_time) = study_panels()
    limit_state, curves, settings = hit_limit_state(result.study), result.tables["curves"], result.study.settings
    z_values = np.random.default_rng(settings.seed).standard_normal((len(limit_state.random_names), _HITS_SHOWN))
    hits = np.minimum(r6_point(limit_state.values_at(z_values)), 0.99 * np.array(_DIAGRAM_EDGES)[:, None])
    fails = limit_state.margins_at(z_values)[0] <= 0
    for rows, colour, label in ((~fails, "C0", "Holds"), (fails, "C1", "Fails")):
        diagram.plot(*hits[:, rows], ".", color=colour, markersize=2.5, alpha=0.6, label=label)
    load_ratio = 1 - np.append(np.geomspace(1, 1e-9, 300), 0)
    diagram.plot(load_ratio, r6_limit(load_ratio), color="black", label="R6 limit")
    diagram.set(xlim=(0, _DIAGRAM_EDGES[0]), ylim=(0, _DIAGRAM_EDGES[1]))
    label_panel(
        diagram,
        f"{_HITS_SHOWN:,} hits; those beyond lie at the edge",
        "Sr: stress over yield",
        "Kr: intensity over toughness",
    )
    importance = result.tables["importance"].sort_values("importance")
    shares.barh(importance["variable"], importance["importance"], alpha=0.8)
    shares.set(title="FORM importance in one hit", xlabel="α²")
    for column, label, look in (
        ("pf", "Either", "k-"),
        ("pf_damage", "Damage", "C1--"),
        ("pf_corrosion", "Corrosion", "C2--"),
    ):
        if (curves[column] > 0).any():
            over_time.semilogy(curves["year"], curves[column].where(curves[column] > 0), look, label=label)
    over_time.set_ylim(bottom=max(over_time.get_ylim()[0], 1e-5 * curves["pf"].max()))
    label_panel(over_time, f"Failure of {settings.length_m / 1e3:g} km", "Year", "Accumulated probability")
    yield "curves", figure


def safety_index_figures(result: StudyResult) -> Figures:
    figure, (by_depth, over_time) = study_panels(2)
    settings, depths, curves = result.study.settings, result.tables["depths"], result.tables["curves"]
    for number, model in enumerate(MODELS):
        own, colour = depths[depths["model"] == model], f"C{number}"
        # The general model can lie on the pressure-based one, so it is drawn thinner.
        width, label = (
            1.0 if model == "general" else 2.2,
            model if own["is_in_range"].any() else f"{model}, out of range",
        )
        by_depth.plot(own["depth_pct"], own["beta"], color=colour, linewidth=width, label=label)
        for dashes, (_, curve) in zip(_DASHES, curves[curves["model"] == model].groupby("rate_mm_yr"), strict=False):
            over_time.plot(curve["year"], curve["beta"], color=colour, linewidth=width, linestyle=dashes)
    for dashes, rate in zip(_DASHES, np.unique(curves["rate_mm_yr"]), strict=False):
        over_time.plot([], [], color="grey", linestyle=dashes, label=f"{rate:.3g} mm/yr")
    allowable_pct = 100 * result.tables["summary"]["allowable_depth_mm"].iloc[0] / settings.pipe.wall_mm
    by_depth.axvline(allowable_pct, color="black", linestyle=":", label="Allowable depth")
    least_beta = -special.ndtri(settings.target)
    for axes, title, across in ((by_depth, "By depth", "Depth, % of wall"), (over_time, "Over time", "Year")):
        axes.axhline(least_beta, color="black", linestyle="--", linewidth=1, label=f"Target, {settings.target:g}")
        axes.set_ylim(min(depths["beta"].max(), 0) - 2, max(depths["beta"].max(), least_beta) + 0.5)
        label_panel(axes, title, across, "Safety index β")
    yield "curves", figure


def unpiggable_figures(result: StudyResult) -> Figures:
    curves, target = result.tables["curves"], result.study.settings.target
    of = dict(list(curves.groupby("method", sort=False)))
    historical, thinned = of.get("historical"), curves[curves["method"] != "historical"]
    figure, (probability, *others) = study_panels(1 + (historical is not None) + bool(len(thinned)))
    for number, (method, label) in enumerate(_METHODS.items()):
        if (own := of.get(method)) is not None:
            pf, colour = own["pf"].where(own["pf"] > 0), f"C{number}"
            probability.plot(own["age_years"], pf.mask(own["is_upper_bound"]), color=colour, label=label)
            probability.plot(own["age_years"], pf.where(own["is_upper_bound"]), "v", color=colour, fillstyle="none")
            if method != "historical":
                others[-1].plot(own["age_years"], own["depth_mm"], color=colour, label=label)
    if curves["is_upper_bound"].any():
        probability.plot([], [], "v", color="grey", fillstyle="none", label="Upper bound")
    probability.axhline(target, color="black", linestyle="--", linewidth=1, label=f"Target, {target:g}")
    probability.set(yscale="log", ylim=(min(max(curves["pf"][curves["pf"] > 0].min(), target * 1e-6), target) / 2, 1.5))
    label_panel(probability, "Failure, or passing the allowable depth", "Age, years", "Cumulative probability")
    if historical is not None:
        _hazard(others[0], historical)
    if len(thinned):
        others[-1].axhline(thinned["allowable_depth_mm"].iloc[0], color="black", linestyle=":", label="Allowable")
        others[-1].set_ylim(bottom=0)
        label_panel(others[-1], "Depth at the inputs' means", "Age, years", "mm")
    yield "curves", figure


def _hazard(axes: Axes, rows: pd.DataFrame) -> None:
    axes.plot(rows["age_years"], rows["hazard_per_yr"], label="Weibull hazard")
    if rows["hazard_p05_per_yr"].notna().any():
        axes.fill_between(
            rows["age_years"], rows["hazard_p05_per_yr"], rows["hazard_p95_per_yr"], alpha=0.15, label="5 to 95%"
        )
    axes.set_ylim(bottom=0)
    label_panel(axes, "Rate of failure, given survival", "Age, years", "Per year")

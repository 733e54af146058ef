"""Draws the studies of the inspection interval and of alternatives."""

import numpy as np

from ...planning.studies.life_cycle import EVENTS
from ...reliability import StudyResult
from ..plot_style import plain_text
from .plots import Figures, label_panel, study_panels

_INTERVAL = "Years between inspections"
_PARTS = {
    "action": "Action",
    "inspection": "Inspections",
    "repair": "Repairs",
    "leak": "Leaks",
    "burst": "Bursts and ruptures",
}


def inspection_figures(result: StudyResult) -> Figures:
    figure, (costs, events, sensitivity) = study_panels()
    curves, summary = result.tables["curves"], result.tables["summary"]
    interval, cost, error = curves["interval_years"], curves["cost"], 2 * curves["standard_error"]
    costs.plot(interval, cost, label="Total")
    costs.fill_between(interval, cost - error, cost + error, alpha=0.3, linewidth=0, label="± 2 standard errors")
    for choice, look in (("cheapest", "C1o"), ("compared", "kx")):
        if len(rows := summary[summary["choice"] == choice]):
            label = f"Cheapest: {rows['interval_years'].iloc[0]:.2f} years" if choice == "cheapest" else "Compared"
            costs.plot(rows["interval_years"], rows["cost"], look, label=label)
    label_panel(costs, "Total expected cost", _INTERVAL, "Cost")
    for name in EVENTS:
        events.plot(interval, curves[name].where(curves[name] > 0), label=name.capitalize())
    events.set_yscale("log" if curves["repairs"].any() else "linear")
    label_panel(events, f"Expected in {result.study.settings.horizon_years} years", _INTERVAL, "Number")
    for name, rows in result.tables["sensitivity"].groupby("varied", sort=False):
        sensitivity.semilogx(rows["factor"], rows["interval_years"], ".-", label=_PARTS[name], base=2)
    sensitivity.xaxis.set_major_formatter("{x:g}")
    sensitivity.set_ylim(bottom=0)
    label_panel(sensitivity, "Cheapest interval, with one cost changed", "Factor on that cost", "Years")
    yield "curves", figure


def alternatives_figures(result: StudyResult) -> Figures:
    figure, (costs, bursts) = study_panels(2)
    ranked, target = result.tables["summary"], result.study.settings.target
    places, left = np.arange(len(ranked)), np.zeros(len(ranked))
    for part, label in _PARTS.items():
        costs.barh(places, ranked[f"cost_{part}"], left=left, label=label, alpha=0.85)
        left = left + ranked[f"cost_{part}"].to_numpy()
    costs.errorbar(
        ranked["cost"],
        places,
        xerr=2 * ranked["standard_error"],
        fmt="none",
        color="black",
        label="± 2 standard errors",
    )
    costs.set_yticks(places, [plain_text(name[:30]) for name in ranked["alternative"]])
    label_panel(costs, "Expected cost, cheapest first", "Cost", "")
    bursts.semilogx(ranked["pf_burst_upper"], places, "o", label="Upper bound")
    bursts.axvline(target, color="black", linestyle="--", linewidth=1, label=f"Target, {target:g}")
    bursts.set_yticks(places, [""] * len(places))
    label_panel(bursts, "Burst or rupture of one defect", "Probability", "")
    for axes in (costs, bursts):
        axes.set_ylim(len(places) - 0.5, -0.5)
    yield "summary", figure

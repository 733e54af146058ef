"""Draws a corrosion study: its scenarios over the years, and each sweep."""

import re
from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...core.studies.corrosion import StudySettings
from ...reliability import StudyResult
from ..plot_style import plain_text
from .plots import Figures, label_panel, study_panels

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*")
_LEAST_IMPORTANCE_SHOWN = 0.02


def corrosion_figures(result: StudyResult) -> Figures:
    settings, curves, importance = result.study.settings, result.tables["curves"], result.tables["importance"]
    figure, (left, middle, right) = study_panels()
    across = "year" if settings.horizon_years else "scenario"
    places = {place: place if settings.horizon_years else plain_text(place) for place in curves[across]}
    _probability(left, _placed(curves, across, places), across.title(), settings)
    _importance(right, _placed(importance[importance["sweep"].isna()], across, places), across.title())
    if settings.horizon_years:
        pressures = [case.pipe.pressure for case in result.study.scenarios.values()]
        _burst(middle, curves, [pressure.mean for pressure in pressures if pressure])
        for axes in (left, middle, right):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    else:
        _index(middle, _placed(curves, across, places), across.title())
    yield "curves", figure
    for number, rows in result.tables["sweeps"].groupby("sweep"):
        places, label = _sweep_axis(rows)
        figure, (left, middle, right) = study_panels()
        _probability(left, _placed(rows, "value", places), label, settings)
        left.set_title(f"Failure by year {rows['year'].iloc[0]}")
        _index(middle, _placed(rows, "value", places), label)
        _importance(right, _placed(importance[importance["sweep"] == number], "value", places), label)
        yield f"sweep-{number}", figure


def _placed(rows: pd.DataFrame, column: str, places: dict[str, float | str]) -> pd.DataFrame:
    """With `x`, each row's place across the plot."""
    return rows.assign(x=rows[column].map(places))


def _sweep_axis(rows: pd.DataFrame) -> tuple[dict[str, float | str], str]:
    """Each value's place, and the axis's label. Only numbers in one unit get a numeric axis."""
    name, values = rows["input"].iloc[0], rows["value"].unique()
    found = [match for value in values if (match := _NUMBER_AND_UNIT.fullmatch(value))]
    if len(found) < len(values) or len({match[2] for match in found}) > 1:
        return {value: plain_text(value) for value in values}, name
    return {match.string: float(match[1]) for match in found}, f"{name}, {found[0][2]}" if found[0][2] else name


def _scenarios(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each scenario's label, rows and colour."""
    for number, (name, own) in enumerate(rows.groupby("scenario", sort=False)):
        is_numeric = "x" in own and pd.api.types.is_numeric_dtype(own["x"])
        yield (
            plain_text(f"Scenario {name}" if name.isdigit() else name),
            own.sort_values("x") if is_numeric else own,
            f"C{number}",
        )


def _probability(axes: Axes, rows: pd.DataFrame, label: str, settings: StudySettings) -> None:
    target, defects = settings.target, settings.defects
    for name, own, colour in _scenarios(rows):
        size = 0 if len(own) > 25 else 7
        axes.plot(own["x"], own["pf"].mask(own["is_upper_bound"]), ".-", color=colour, label=name, markersize=size)
        axes.plot(own["x"], own["pf"].where(own["is_upper_bound"]), "v", color=colour, fillstyle="none")
        axes.plot(own["x"], own["pf_form"], ":", color=colour)
        if defects > 1:
            axes.plot(own["x"], own["pf_series"].mask(own["is_upper_bound"]), "-.", color=colour, linewidth=0.8)
    axes.plot([], [], ":", color="grey", label="FORM")
    if defects > 1:
        axes.plot([], [], "-.", color="grey", linewidth=0.8, label=f"{defects:,} in series")
    if rows["is_upper_bound"].any():
        axes.plot([], [], "v", color="grey", fillstyle="none", label="Upper bound")
    axes.axhline(target, color="black", linestyle="--", linewidth=1, label=f"Target, {target:g}")
    highest = max(rows["pf_series"].max(), target)
    axes.set(yscale="log", ylim=(min(max(rows["pf"].min(), target * 1e-6), target) / 2, min(3 * highest, 1.3)))
    label_panel(axes, "Cumulative failure probability", label, "Probability")


def _index(axes: Axes, rows: pd.DataFrame, label: str) -> None:
    for name, own, colour in _scenarios(rows):
        axes.plot(own["x"], own["beta"].mask(own["is_upper_bound"]), ".-", color=colour, label=name)
        axes.plot(own["x"], own["beta_form"], ":", color=colour)
    axes.plot([], [], ":", color="grey", label="FORM")
    label_panel(axes, "Reliability index", label, "β")


def _burst(axes: Axes, curves: pd.DataFrame, pressures_mpa: list[float]) -> None:
    for name, own, colour in _scenarios(curves):
        axes.plot(own["year"], own["burst_median_mpa"], color=colour, label=name)
        axes.fill_between(own["year"], own["burst_p05_mpa"], own["burst_p95_mpa"], color=colour, alpha=0.12, lw=0)
    axes.hlines(pressures_mpa, 0, curves["year"].max(), "black", "--", label="Mean pressure", linewidth=1)
    axes.set_ylim(bottom=0)
    label_panel(axes, "Burst pressure: median, and 5 to 95%", "Year", "MPa")


def _importance(axes: Axes, shares: pd.DataFrame, label: str) -> None:
    """Of the first scenario."""
    if shares.empty:
        axes.set_axis_off()
        return
    name, own, _ = next(_scenarios(shares))
    table = own.pivot_table("importance", "x", "variable", fill_value=0, sort=False)
    is_shown = table.max() >= _LEAST_IMPORTANCE_SHOWN
    table = table.loc[:, is_shown].assign(others=table.loc[:, ~is_shown].sum(axis=1))
    colours = [*(f"C{number}" for number in range(is_shown.sum())), "lightgrey"]
    if len(table) > 1:
        axes.stackplot(table.index, table.T.to_numpy(), labels=list(table.columns), colors=colours, alpha=0.8)
        axes.set(ylim=(0, 1), xmargin=0, title=f"FORM importance: {name}", xlabel=label, ylabel="α²")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, reverse=True)
    else:
        axes.barh(table.columns[::-1], table.iloc[0, ::-1], color=colours[::-1], alpha=0.8)
        axes.set(title=f"FORM importance: {name}", xlabel="α²")

"""Pictures of a whole line: its failure probability, the cost of its next inspection, and how well its runs agree."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.dates import AutoDateLocator, DateFormatter, date2num
from matplotlib.ticker import EngFormatter, FixedLocator, MaxNLocator, NullLocator

from ...core.line.years import as_years
from ...core.settings import Costs
from ...core.settings.hazards import HAZARD_MODES
from ..plot_style import plain_text
from ..store.database import Row
from ..text.display import Display
from .drawing import AMBER, BLUE, GREY, INK, MOST_VECTOR_MARKS, RED, Style, as_image, legend_below, panels, run_colour

_DECADES_BELOW_TARGET, _NAMED_SEGMENTS, _MOST_DEPTH_PANELS, _LEAST_YEARS_SHOWN = 3, 3, 3, 15
_MODE_COLOURS = {"corrosion": BLUE, "third_party": AMBER, "natural_hazard": "#009e73", "historical": "#cc79a7"}


def risk_figure(segments: pd.DataFrame, curves: pd.DataFrame, line: Row, display: Display) -> str:
    """`segments` has all in order, and `curves` the yearly values of the worst."""
    figure, (bursts, leaks, over_time) = panels([3, 3, 3], 3.9, legend_inches=0.45)
    edges = display.value(np.append(segments["start_m"], segments["end_m"].iloc[-1]) / 1e3, "_km")
    floor = segments[["burst_target", "burst_target_per_km_yr"]].min(axis=None) / 10**_DECADES_BELOW_TARGET
    for along, mode in ((bursts, "burst"), (leaks, "leak")):
        layers: dict[str, Style] = {
            f"{mode}s_per_km_yr": {"label": "With no digs", "color": "#b9d0e9", "fill": True},
            f"{mode}s_after_digs_per_km_yr": {"label": "After the digs", "color": BLUE, "linewidth": 1.6},
            f"{mode}_target_per_km_yr": {"label": "Target", "color": RED, "linestyle": "--", "linewidth": 1.2},
        }
        for column, style in layers.items():
            along.stairs(
                segments[column].astype(float).fillna(0).clip(lower=floor / 2),
                edges,
                baseline=floor / 2 if style.get("fill") else None,
                rasterized=len(segments) > MOST_VECTOR_MARKS,
                **style,
            )
        _probability_axis(along, floor)
        along.set(
            title=f"{mode.title()}s", xlabel=display.heading("_km", "Odometer"), ylabel="Per km and year", xmargin=0
        )
        legend_below(along, 2)

    worst = segments.sort_values(["pf", "pf_next"], ascending=False)[["segment_id", "name"]].head(_NAMED_SEGMENTS)
    colours = dict(zip(worst["segment_id"], (INK, BLUE, "#009e73"), strict=False))
    names = dict(worst.to_numpy())
    curves = curves[curves["year"] <= max(2 * line["next_year"], _LEAST_YEARS_SHOWN)]
    for segment_id, curve in curves.groupby("segment_id"):
        label = plain_text(names[segment_id][:16]) if segment_id in names else None
        look: Style = {"linewidth": 1.6, "zorder": 3} if label else {"linewidth": 0.6, "alpha": 0.6}
        years, pf = as_years(curve["date"]), curve["pf"].clip(lower=floor / 2)
        over_time.plot(years, pf, color=colours.get(segment_id, GREY), label=label, **look)
    over_time.axvline(as_years([line["reinspect_by"]])[0], color=INK, linestyle=":", label="Next inspection")
    over_time.set(title="Over time, with no repairs", xlabel="Year", xmargin=0)
    over_time.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    _probability_axis(over_time, floor)
    legend_below(over_time, 2)
    return as_image(figure)


def mode_figure(segments: pd.DataFrame, curves: pd.DataFrame, display: Display) -> str:
    """`segments` has the rows of `queries.SEGMENT_MODES`, and `curves` those of `page_queries.MODE_CURVES`."""
    figure, (along, over_time) = panels([3, 2], 3.7, legend_inches=0.45)
    segments = segments.sort_values("start_m")
    edges = display.value(np.append(segments["start_m"], segments["end_m"].iloc[-1]) / 1e3, "_km")
    stated = segments[[f"pf_{mode}" for mode in HAZARD_MODES]].astype(float)
    lowest = np.fmin(stated[stated > 0].min(axis=None), segments["burst_target_per_km_yr"].min())
    floor = 10 ** max(np.floor(np.log10(lowest)) - 1, -12)
    whole = curves[curves["mode"].isna()]
    years = as_years(whole["date"])
    along.stairs(
        segments["pf"].astype(float).fillna(0).clip(lower=floor / 2),
        edges,
        baseline=floor / 2,
        fill=True,
        color="#dbe7f4",
        label="All modes",
    )
    over_time.fill_between(
        years,
        whole["pf_lower"].clip(lower=floor / 2),
        whole["pf_upper"].clip(lower=floor / 2),
        color="#dbe7f4",
        label="Bounds",
    )
    over_time.plot(years, whole["pf"].clip(lower=floor / 2), color=INK, linewidth=2.2, label="All modes")
    for mode, curve in curves.groupby("mode", sort=False):
        look: Style = {"color": _MODE_COLOURS[mode], "linewidth": 1.4}
        along.stairs(
            segments[f"pf_{mode}"].astype(float).clip(lower=floor / 2),
            edges,
            baseline=None,
            label=display.text(mode, "mode"),
            **look,
        )
        over_time.plot(years, curve["pf"].clip(lower=floor / 2), **look)
    along.set(
        title=f"Each segment, by {segments['date'].iloc[0]}", xlabel=display.heading("_km", "Distance"), xmargin=0
    )
    over_time.set(title="The whole line, over time", xlabel="Year", xmargin=0)
    over_time.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    for axes in (along, over_time):
        _probability_axis(axes, floor)
        legend_below(axes, 3)
    return as_image(figure)


def cost_figure(costs: pd.DataFrame, prices: Costs) -> str:
    """For a line's rows of `inspection_costs`."""
    figure, (axes,) = panels([1], 3.2, legend_inches=0.25)
    parts = {
        "The inspection": (prices.inspection, 1, "#8fb4dc"),
        "Digs": (prices.repair, costs["digs"], "#f0c987"),
        "Leaks": (prices.leak, costs["leaks"], "#9fd4c0"),
        "Bursts": (prices.burst, costs["bursts"], "#e3a19c"),
    }
    dates, cheapest = date2num(costs["date"]), costs["is_cheapest"].to_numpy()
    per_year = [(price or 0) * count / costs["interval_years"] for price, count, _ in parts.values()]
    axes.stackplot(dates, per_year, labels=parts, colors=[colour for *_, colour in parts.values()])
    axes.plot(dates[cheapest], costs["cost_per_year"][cheapest], "o", color=INK, label="Cheapest")
    axes.axvline(dates[-1], color=RED, linestyle="--", linewidth=1.2, label="The latest allowed")
    axes.set(title="Expected cost per year", xlabel="Date of the next inspection", xlim=(dates[0] - 30, dates[-1] + 30))
    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3))
    axes.xaxis.set_major_formatter(DateFormatter("%Y-%m-%d"))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    legend_below(axes, 6)
    return as_image(figure)


def alignment_figure(offsets: pd.DataFrame, dates: Sequence[dt.date], display: Display) -> str:
    """How far each earlier run was moved to lie on the latest. `dates` has every run's, the latest first."""
    figure, (odometer, turn) = panels([1, 1], 2.9, legend_inches=0.25)
    for (date, is_reversed), run in offsets.groupby(["inspected_on", "is_reversed"]):
        along = display.value(run["along_m"] / 1e3, "_km")
        colour, label = run_colour(dates.index(date.date())), f"{date.date()}{', reversed' if is_reversed else ''}"
        moved_m = run["odometer_m"] - (run["odometer_m"].iloc[0] if is_reversed else 0)
        odometer.plot(along, display.value(moved_m, "_m"), color=colour, label=label)
        if not is_reversed:
            turn.plot(along, run["clock_deg"], ".", color=colour, markersize=3)
    across = display.heading("_km", "Latest odometer")
    odometer.set(
        title="Odometer: the latest run less each earlier", xlabel=across, ylabel=display.heading("_m", "Offset")
    )
    turn.set(title="Clock: the same", xlabel=across, ylabel="Offset, degrees", xlim=odometer.get_xlim())
    turn.set_ylim(min(turn.get_ylim()[0], -15), max(turn.get_ylim()[1], 15))
    legend_below(odometer, 4)
    return as_image(figure)


def depth_figure(pairs: pd.DataFrame, latest: dt.date, tolerance_pct: float) -> str:
    """Each defect's latest reading against its readings in the last few runs."""
    runs = list(pairs.groupby("inspected_on"))[-_MOST_DEPTH_PANELS:]
    figure, all_axes = panels([1] * _MOST_DEPTH_PANELS, 3.7)
    top = min(10 * np.ceil(pairs[["earlier_pct", "later_pct"]].max(axis=None) / 10 + 0.5), 100)
    ends, shades = np.array([0, top]), LogNorm(0.15, max(pairs["count"].max(), 2))
    for axes, (date, run) in zip(all_axes, runs, strict=False):
        axes.fill_between(ends, ends - tolerance_pct, ends + tolerance_pct, color=GREY, alpha=0.15, linewidth=0)
        axes.plot(ends, ends, color=GREY, linewidth=1)
        marks: Style = {"cmap": "Blues", "norm": shades, "linewidths": 0, "rasterized": len(run) > MOST_VECTOR_MARKS}
        axes.scatter(run["earlier_pct"], run["later_pct"], 14, run["count"], zorder=3, **marks)
        axes.set(title=f"{run['count'].sum():,} defects seen in {date.year}", xlim=ends, ylim=ends)
        axes.set(xlabel=f"Depth on {date.date()}, %", ylabel=f"Depth on {latest}, %")
    for axes in all_axes[len(runs) :]:
        axes.remove()
    return as_image(figure)


def _probability_axis(axes: Axes, floor: float) -> None:
    axes.set(yscale="log", ylim=(floor, 1.6), ylabel="Failure probability")
    axes.yaxis.set_major_locator(FixedLocator((10.0 ** np.arange(round(np.log10(floor)), 1)).tolist()))
    axes.yaxis.set_major_formatter(lambda pf, _: "1" if pf >= 1 else f"1e{np.log10(pf):.0f}")
    axes.yaxis.set_minor_locator(NullLocator())

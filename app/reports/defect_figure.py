"""The picture of one defect: its depths with their forecast, its joint unrolled, and a closer view."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator
from scipy import special

from ...core.arrays import Floats
from ...core.line.boxes import LONGEST_JOINT_M, half_width_deg, wrapped_deg
from ...core.line.years import as_years, grown_yr
from ...core.settings import Line
from ...growth import depth_quantiles_pct, expected_depth_pct
from ..text.display import Display, clock
from .drawing import BLUE, GREY, INK, MOST_VECTOR_MARKS, RED, Style, as_image, legend_below, panels, run_colour

_WITHOUT_WELDS_M, _LEAST_CLOSE_VIEW_M = 6.0, 0.3
_BAND, _FORECAST_YEARS = (0.05, 0.95), 15


def defect_figure(
    defect: pd.DataFrame,
    readings: pd.DataFrame,
    surroundings: pd.DataFrame,
    dates: Sequence[dt.date],
    line: Line,
    display: Display,
) -> str:
    """`defect` has one row. `dates` has every run's, the latest first."""
    figure, (history, joint, close) = panels([3, 4, 3], 3.0, legend_inches=0.4)
    _history(history, defect, readings, dates[0], line)
    one = defect.iloc[0]
    start_m, length_m = one["distance_m"], one["length_mm"] / 1e3
    near = surroundings[(surroundings["aligned_m"] - start_m).abs() <= LONGEST_JOINT_M]
    welds_m, boxes = near["aligned_m"][near["kind"] == "girth_weld"], near[near["kind"] == "metal_loss"]
    ends_m = np.array([welds_m[welds_m <= start_m].max(), welds_m[welds_m > start_m].min()])
    origin_m = 0.0 if np.isnan(ends_m[0]) else ends_m[0]
    ends_m = np.where(np.isnan(ends_m), start_m + np.array([-1, 1]) * _WITHOUT_WELDS_M, ends_m)
    ends_m[1] = max(ends_m[1], start_m + length_m)

    half_m = max(0.8 * length_m, _LEAST_CLOSE_VIEW_M)
    own_deg = half_width_deg(defect["width_mm"].fillna(0), defect["diameter_mm"]).iloc[0]
    centre_deg, half_deg = (
        (180, 180) if pd.isna(one["clock_deg"]) else (one["clock_deg"], min(max(2 * own_deg, 45), 180))
    )
    views = {
        joint: (ends_m + np.array([-0.3, 0.3]), 180, 180),
        close: (start_m + length_m / 2 + np.array([-half_m, half_m]), centre_deg, half_deg),
    }
    for axes, (view_m, middle_deg, reach_deg) in views.items():
        shown = boxes[
            (boxes["aligned_m"] <= view_m[1]) & (boxes["aligned_m"] + boxes["length_mm"].fillna(0) / 1e3 >= view_m[0])
        ]
        corners = _corners(shown, one["diameter_mm"], middle_deg, least=(np.ptp(view_m) / 250, reach_deg / 60))
        corners[..., 0] = display.value(corners[..., 0] - origin_m, "_m")
        _boxes(axes, corners, shown, one["feature_id"], dates)
        axes.vlines(display.value(welds_m - origin_m, "_m"), -360, 720, GREY, linewidth=2.5, label="Weld")
        step_deg = 90 if reach_deg > 135 else 30
        ticks = np.arange(-360, 721, step_deg)
        ticks = ticks[np.abs(ticks - middle_deg) <= reach_deg]
        axes.set_yticks(ticks, [clock(float(tick % 360)) for tick in ticks])
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.set(xlim=display.value(view_m - origin_m, "_m"), ylim=(middle_deg + reach_deg, middle_deg - reach_deg))
        axes.set_xlabel(
            display.heading("_m", "From the upstream weld" if origin_m or 0 in welds_m.array else "Odometer")
        )
    joint.set_title(
        "The joint, unrolled" + (" (dotted: no clock position)" if boxes["aligned_clock_deg"].isna().any() else "")
    )
    close.set_title("Closer")
    legend_below(joint, 6)
    return as_image(figure)


def _history(axes: Axes, defect: pd.DataFrame, readings: pd.DataFrame, latest: dt.date, line: Line) -> None:
    ahead = np.linspace(-grown_yr(defect)[0], min(line.assessment.horizon_years, _FORECAST_YEARS), 16)
    years = as_years([latest])[0] + ahead
    low, high = depth_quantiles_pct(defect, line.growth, ahead, _BAND)
    axes.fill_between(years, low, high, color=BLUE, alpha=0.18, linewidth=0, label="5 to 95%")
    axes.plot(years, expected_depth_pct(defect, ahead, line.growth)[0], color=BLUE, label="Expected")
    seen, absent = readings[readings["is_seen"]], readings[~readings["is_seen"]]
    tolerance_pct = seen["depth_sd_pct"] * special.ndtri(0.5 + line.sizing.certainty / 2)
    marks: Style = {"color": INK, "markersize": 4.5, "capsize": 2, "linewidth": 1, "label": "Reading"}
    axes.errorbar(as_years(seen["inspected_on"]), seen["depth_pct"], tolerance_pct, fmt="o", **marks)
    if len(absent):
        axes.plot(as_years(absent["inspected_on"]), absent["depth_pct"], "v", color=GREY, label="Not listed")
    axes.axhline(line.assessment.leak_depth_pct, color=RED, linestyle="--", linewidth=1, label="Leak")
    axes.set(title="Depth and forecast", xlabel="Year", ylabel="% of wall", ylim=(0, 101))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    legend_below(axes, 3)


def _corners(boxes: pd.DataFrame, diameter_mm: float, middle_deg: float, least: tuple[float, float]) -> Floats:
    """By box, corner and direction. A box that would be too small to see is drawn at the `least` size."""
    length_m = boxes["length_mm"].fillna(0).to_numpy() / 1e3
    around_deg = half_width_deg(boxes["width_mm"].fillna(0), pd.Series(diameter_mm, boxes.index)).to_numpy()
    centre_deg = middle_deg + wrapped_deg(boxes["aligned_clock_deg"].to_numpy() - middle_deg)
    centres = np.column_stack([boxes["aligned_m"] + length_m / 2, np.nan_to_num(centre_deg, nan=middle_deg)])
    halves = np.column_stack([length_m / 2, np.where(np.isnan(centre_deg), 175, around_deg)])
    return centres[:, None] + np.maximum(halves, np.divide(least, 2))[:, None] * [[-1, -1], [1, -1], [1, 1], [-1, 1]]


def _boxes(axes: Axes, corners: Floats, boxes: pd.DataFrame, feature_id: str, dates: Sequence[dt.date]) -> None:
    def draw(rows: Floats, **style: Any) -> None:
        # A box that crosses the edge of the sheet shows on both sides.
        crossing = rows[(rows[:, 0, 1] < 0) | (rows[:, 2, 1] > 360)]
        rows = np.concatenate([rows, crossing + np.array([0, 360]), crossing - np.array([0, 360])])
        axes.add_collection(
            PolyCollection(list(rows), rasterized=len(rows) > MOST_VECTOR_MARKS, **style), autolim=False
        )

    draw(
        corners[boxes["feature_id"] == feature_id],
        facecolor=(RED, 0.18),
        edgecolor=RED,
        linewidth=1.6,
        label="This defect",
    )
    has_clock = boxes["aligned_clock_deg"].notna()
    for before, date in reversed(list(enumerate(dates))):
        is_of_run = (boxes["inspected_on"] == pd.Timestamp(date)) & (boxes["feature_id"] != feature_id)
        style = {"facecolor": "none", "edgecolor": run_colour(before), "linewidth": 0.8}
        if (is_of_run & ~has_clock).any():
            draw(corners[is_of_run & ~has_clock], linestyle=":", **style)
        if is_of_run.any():
            draw(corners[is_of_run & has_clock], label=str(date), **style)

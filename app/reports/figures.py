"""Describes the plots of a page, which `data/scripts/plot.js` draws."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, groupby
from operator import itemgetter
from typing import Any

from ...core.settings import Costs
from ..store.database import Row
from ..text.display import Display

INK, RED, BLUE, GREY, PALE = "#1c2733", "#b3261e", "#2f6db0", "#8794a1", "#cfdff0"
# Those who confuse red and green can tell these apart.
COLOURS = (INK, "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_NAMED_SEGMENTS, _MOST_DEPTH_PANELS, _LEAST_YEARS_SHOWN, _DECADES_BELOW_TARGET = 3, 3, 15, 3
Figure = dict[str, Any]


def figure(title: str, x: str | Row, y: str | Row, series: Sequence[Row], **more: Any) -> Figure:
    """An axis is its label, or has that with any of `min`, `max` and `log`."""
    x, y = ({"label": axis} if isinstance(axis, str) else axis for axis in (x, y))
    return {"title": title, "x": x, "y": y, "series": list(series), **more}


def as_year(day: dt.date) -> float:
    return round(day.year + (day.timetuple().tm_yday - 1) / 365.25, 3)


def risk_figures(segments: list[Row], curves: list[Row], line: Row, display: Display) -> Iterator[Figure]:
    """`segments` has all in order, and `curves` the yearly values of the worst."""
    floor = _decade(
        min(row["burst_target_per_km_yr"] or row["burst_target"] for row in segments), _DECADES_BELOW_TARGET
    )
    steps = {"x": _edges(segments, display), "steps": True}
    for mode in ("burst", "leak") if segments[0]["bursts_per_km_yr"] is not None else ():
        layers: dict[str, Row] = {
            f"{mode}s_per_km_yr": {"label": "With no digs", "colour": PALE, "kind": "area"},
            f"{mode}s_after_digs_per_km_yr": {"label": "After the digs", "colour": BLUE},
            f"{mode}_target_per_km_yr": {"label": "Target", "colour": RED, "dash": True},
        }
        series = [look | steps | {"y": _values(segments, name, display)} for name, look in layers.items()]
        title = display.sentence(f"{mode.title()}s per km and year")
        yield figure(title, display.heading("_km", "Odometer"), _probabilities(floor), series)
    worst = sorted(segments, key=itemgetter("pf", "pf_next"), reverse=True)[:_NAMED_SEGMENTS]
    looks = {row["segment_id"]: {"label": row["name"], "colour": one} for row, one in zip(worst, COLOURS, strict=False)}
    shown = [row for row in curves if row["year"] <= max(2 * line["next_year"], _LEAST_YEARS_SHOWN)]
    series = [
        looks.get(name, {"colour": "#c5cdd5", "size": 0.8}) | _over_time(rows)
        for name, rows in _by(shown, "segment_id")
    ]
    series.sort(key=lambda one: "label" in one)
    series.append({"label": "Next inspection", "colour": GREY, "dash": True, "x": [as_year(line["reinspect_by"])]})
    yield figure("Failure probability, with no repairs", "Year", _probabilities(floor), series)


def mode_figures(segments: list[Row], curves: list[Row], display: Display) -> Iterator[Figure]:
    """For the rows of `queries.SEGMENT_MODES` and `page_queries.MODE_CURVES`."""
    segments, by_mode = sorted(segments, key=itemgetter("start_m")), dict(_by(curves, "mode"))
    whole, steps = by_mode.pop(None), {"x": _edges(segments, display), "steps": True}
    stated = [row[f"pf_{mode}"] for row in segments for mode in by_mode if mode != "corrosion" and row[f"pf_{mode}"]]
    axis = _probabilities(_decade(min(*stated, *(row["burst_target_per_km_yr"] for row in segments), 1), 1))
    looks = {
        mode: {"label": display.text(mode, "mode"), "colour": one}
        for mode, one in zip(by_mode, COLOURS[1:], strict=False)
    }
    along = [{"label": "All modes", "colour": PALE, "kind": "area", "y": _values(segments, "pf", display)} | steps]
    along += [look | steps | {"y": _values(segments, f"pf_{mode}", display)} for mode, look in looks.items()]
    yield figure(f"Each segment, by {segments[0]['date']}", display.heading("_km", "Distance"), axis, along)
    bounds = {"label": "Bounds", "colour": PALE, "kind": "area", "below": [row["pf_lower"] for row in whole]}
    over_time = [bounds | _over_time(whole, "pf_upper"), {"label": "All modes", "colour": INK} | _over_time(whole)]
    over_time += [look | _over_time(by_mode[mode]) for mode, look in looks.items()]
    yield figure("The whole line, over time", "Year", axis, over_time)


def cost_figure(costs: list[Row], prices: Costs) -> Figure:
    """For a line's rows of `inspection_costs`."""
    parts = {"The inspection": (prices.inspection, "", "#8fb4dc"), "Digs": (prices.repair, "digs", "#f0c987")}
    parts |= {"Leaks": (prices.leak, "leaks", "#9fd4c0"), "Bursts": (prices.burst, "bursts", "#e3a19c")}
    years = [as_year(row["date"]) for row in costs]
    each = [
        [(price or 0) * row.get(count, 1) / row["interval_years"] / 1e3 for price, count, _ in parts.values()]
        for row in costs
    ]
    layers = zip(parts.items(), zip(*map(accumulate, each), strict=True), strict=True)
    series: list[Row] = [
        {"label": label, "colour": colour, "kind": "area", "x": years, "y": tops}
        for (label, (*_, colour)), tops in layers
    ][::-1]
    best = next(row for row in costs if row["is_cheapest"])
    point = {"x": [as_year(best["date"])], "y": [best["cost_per_year"] / 1e3], "kind": "points", "size": 8}
    series.append({"label": "Cheapest", "colour": INK} | point)
    return figure(
        "Expected cost by the date of the next inspection", "Year", {"label": "Thousands a year", "min": 0}, series
    )


def run_figures(offsets: list[Row], pairs: list[Row], dates: list[dt.date], display: Display) -> Iterator[Figure]:
    """How far each earlier run was moved, and its depths against the latest. `dates` has the latest first."""
    odometer, turn, across = list[Row](), list[Row](), display.heading("_km", "Latest odometer")
    for date, rows in _by(offsets, "inspected_on"):
        is_reversed, colour = rows[0]["is_reversed"], COLOURS[dates.index(date) % len(COLOURS)]
        look: Row = {"label": f"{date}{', reversed' * bool(is_reversed)}", "colour": colour}
        look["x"] = [round(display.value(row["along_m"] / 1e3, "_km"), 4) for row in rows]
        from_m = rows[0]["odometer_m"] if is_reversed else 0
        odometer.append(look | {"y": [round(display.value(row["odometer_m"] - from_m, "_m"), 2) for row in rows]})
        if not is_reversed and any(row["clock_deg"] is not None for row in rows):
            turn.append(look | {"kind": "points", "size": 3, "y": _values(rows, "clock_deg", display)})
    if odometer:
        yield figure("Odometer: the latest run less each earlier", across, display.heading("_m", "Offset"), odometer)
    if turn:
        most = max(15, *(abs(degrees or 0) for one in turn for degrees in one["y"]))
        yield figure("Clock: the same", across, {"label": "Offset, degrees", "min": -most, "max": most}, turn)
    for date, rows in list(_by(pairs, "inspected_on"))[-_MOST_DEPTH_PANELS:]:
        top = min(10 * math.ceil(max(max(row["earlier_pct"], row["later_pct"]) for row in rows) / 10 + 0.5), 100)
        dots = {name: [row[column] for row in rows] for name, column in (("x", "earlier_pct"), ("y", "later_pct"))}
        series: list[Row] = [{"label": "No growth", "colour": GREY, "x": [0, top], "y": [0, top]}]
        series.append(dots | {"kind": "points", "colour": BLUE, "opacity": 0.6})
        title = f"{sum(row['count'] for row in rows):,} defects seen in {date.year}"
        yield figure(title, f"Depth on {date}, %", f"Depth on {dates[0]}, %", series)


def _by(rows: list[Row], name: str) -> Iterator[tuple[Any, list[Row]]]:
    key: Callable[[Row], Any] = itemgetter(name)
    return ((value, list(own)) for value, own in groupby(rows, key))


def _edges(segments: list[Row], display: Display) -> list[float]:
    edges_m = [*(row["start_m"] for row in segments), segments[-1]["end_m"]]
    return [round(display.value(edge_m / 1e3, "_km"), 4) for edge_m in edges_m]


def _values(rows: list[Row], name: str, display: Display) -> list[float | None]:
    return [None if row[name] is None else float(f"{display.value(row[name], name):.3g}") for row in rows]


def _over_time(rows: list[Row], name: str = "pf") -> Row:
    return {"x": [as_year(row["date"]) for row in rows], "y": _values(rows, name, Display())}


def _decade(pf: float, below: int) -> float:
    return 10.0 ** max(math.floor(math.log10(pf)) - below, -9)


def _probabilities(floor: float) -> Row:
    return {"label": "", "log": True, "min": floor, "max": 1}

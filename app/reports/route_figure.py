"""A plan of the route, which needs no map behind it."""

import numpy as np

from ..store.database import Row
from ..text.display import Display
from .figures import GREY, INK, RED, Figure, figure
from .maps import PF_BANDS

_KM_PER_DEGREE = 111.195
# Of the area that data/scripts/plot.js draws in, so that a km is as long each way.
_WIDTH_OVER_HEIGHT, _MARGIN = 350 / 212, 1.1


def route_figure(route: list[Row], segments: list[Row], digs: list[Row], display: Display) -> Figure:
    """North is up. The segments have their `pf` a year after the run."""
    route_m, north, east = np.array([list(row.values()) for row in route]).T
    east = np.unwrap(east, period=360)
    plan = np.array([(east - east[0]) * np.cos(np.radians(north.mean())), north - north[0]])
    plan = display.value(plan * _KM_PER_DEGREE, "_km")

    def at(distances_m: np.ndarray | list[float]) -> Row:
        return {
            axis: np.interp(distances_m, route_m, own).round(4).tolist() for axis, own in zip("xy", plan, strict=True)
        }

    series, named = [], set()
    for row in sorted(segments, key=lambda row: row["pf"]):
        colour, words = next(band[1:] for band in PF_BANDS if row["pf"] >= band[0])
        inner_m = route_m[(route_m > row["start_m"]) & (route_m < row["end_m"])]
        label = None if words in named else f"Probability {words}".replace("less", "under 1 in 100,000")
        series.append({"label": label, "colour": colour, "size": 4} | at([row["start_m"], *inner_m, row["end_m"]]))
        named.add(words)
    for label, colour, is_immediate in (("Dig", INK, False), ("Immediate dig", RED, True)):
        if places_m := [row["start_m"] for row in digs if (row["urgency"] == "immediate") == is_immediate]:
            series.append(
                {"label": label, "colour": colour, "kind": "points", "size": 6 + 3 * is_immediate} | at(places_m)
            )
    series.append({"label": "Start", "colour": GREY, "kind": "points", "size": 11} | at(route_m[:1]))
    half = _MARGIN / 2 * max(np.ptp(plan[0]) / _WIDTH_OVER_HEIGHT, np.ptp(plan[1])) * np.array([_WIDTH_OVER_HEIGHT, 1])
    middle = (plan.min(axis=1) + plan.max(axis=1)) / 2
    x, y = (
        {"label": display.heading("_km", label), "min": float(centre - reach), "max": float(centre + reach)}
        for label, centre, reach in zip(("East of the start", "North"), middle, half, strict=True)
    )
    return figure("The route, by each segment's failure probability a year after the run", x, y, series)

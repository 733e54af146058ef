"""Makes the example's simulated files: python -m tests.simulator.example data/example/inbox"""

import datetime as dt
import sys
from pathlib import Path

from . import Tool, inspect, simulate_line, write_export
from .digs import dig_deepest
from .route import with_route

_TOOLS = (
    Tool(false_calls=3),
    Tool(odometer_start_m=6.0, odometer_scale=1.003, clock_offset_deg=15, missed_weld_share=0.01, false_calls=3),
    Tool(odometer_start_m=1.5, odometer_scale=0.998, clock_offset_deg=-8, false_calls=3),
)
_RUNS = {
    "north": {dt.date(2012, 5, 14): "us_workbook", dt.date(2018, 9, 20): "european", dt.date(2025, 4, 8): "metric"},
    "south": {dt.date(2014, 10, 2): "metric", dt.date(2020, 6, 17): "us_workbook", dt.date(2025, 11, 25): "european"},
}
# Where each line starts on UTM zone 15N, and its first heading. No such pipes lie there.
_ROUTES = {"north": (452_300, 4_652_800, 60), "south": (455_900, 4_649_400, 140)}


def write_example(inbox):
    """Gives each line's truth, and its runs by date."""
    north = simulate_line(1, joints=250, defects=260, colonies=8, mean_rate_mm_yr=0.065)
    south = simulate_line(2, 150, 120, 4, diameter_mm=323.9, wall_mm=7.1, mean_rate_mm_yr=0.05, began=(1999, 2012))
    deepest = north.defects.loc[north.depth_mm(dt.date(2018, 9, 20)).idxmax()]
    north.sleeves.append((deepest["distance_m"] - 0.6, deepest["distance_m"] + 0.9, 2019.5))
    truth = {}
    for number, (name, line) in enumerate({"north": north, "south": south}.items()):
        runs = {}
        for tool, (date, layout) in zip(_TOOLS, _RUNS[name].items(), strict=True):
            run = inspect(line, date, tool, (number, date.year))
            if tool is _TOOLS[-1]:
                run = with_route(run, tool, *_ROUTES[name], seed=number)
            runs[date] = write_export(Path(inbox) / name, run, date, layout)[1]
        truth[name] = line, runs
    return truth


def field_results(line, runs):
    """A crew digs four joints of north, and measures every call in them."""
    (date, run), day = max(runs.items()), dt.date(2025, 9, 16)
    calls = run[run["joint"].isin([410, 1060, 1660, 2050])].assign(date=date)
    return dig_deepest(line, len(calls), day, calls.set_axis(f"north:{date}:" + calls["source_row"].astype(str)))


def write_next_run(folder, line):
    """The tutorial adds this run of north to the inbox."""
    date, tool = dt.date(2026, 11, 3), Tool(odometer_start_m=3.0, clock_offset_deg=5, false_calls=3)
    write_export(folder, with_route(inspect(line, date, tool, (0, date.year)), tool, *_ROUTES["north"]), date, "metric")


if __name__ == "__main__":
    project, (north, north_runs) = Path(sys.argv[1]).parent, write_example(sys.argv[1])["north"]
    (project / "field").mkdir(exist_ok=True)
    field_results(north, north_runs).to_csv(project / "field" / "north-2025.csv")
    write_next_run(project / "next-run", north)

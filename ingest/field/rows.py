"""Reads the rows of a table of field results. A row that cannot be read gives its cause, and the rest is used."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ... import data
from ...core.settings import Line
from ...core.settings.value_types import WALL_RANGE_MM
from ..columns.clocks import numbers_deg, parse_times_deg
from ..columns.dates import dates_in_cell, proven_order
from ..columns.numbers import parse_quantities
from ..columns.vocabulary import UNITS_OF, is_blank, squeeze
from ..records.repair_log import repair_meaning
from ..records.repair_status import open_status
from ..records.sheet import Row
from .headers import FOUND, FieldTable

_MEASURES = {"distance": "distance", "from_weld": "distance", "depth": "depth", "depth_mm": "depth"}
_MEASURES |= dict.fromkeys(("length", "width", "wall", "remaining_wall", "spacing", "station"), "size")
_IN_ID = r":(\d{4}-\d\d-\d\d):"


@dataclass
class FieldRows:
    table: FieldTable
    decimal_mark: str

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The rows that report something. A dig sheet lists the others too."""
        cells = self.table.cells
        is_filled = (cells.filter([*FOUND, "found_on"]) != "").any(axis=1)
        if not self.table.edition and "defect_id" in cells:
            is_filled |= cells["defect_id"].str.contains(":", regex=False)
        cells = cells[is_filled]
        return cells.apply(lambda column: column.mask(is_blank(column), "")) if len(cells) else cells

    @cached_property
    def _quantities(self) -> dict[str, dict[int, Row]]:
        names = _MEASURES.keys() & set(self.cells)
        return {name: parse_quantities(self.cells[name], self.decimal_mark).to_dict("index") for name in names}

    @cached_property
    def _date_order(self) -> str | None:
        return proven_order(self.cells.get("found_on", []))

    def __iter__(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's number and cells. A page's notes stand in for those that it lacks."""
        for number, row in self.cells.to_dict("index").items():
            noted = {name.removeprefix("sheet_"): cell for name, cell in row.items() if name.startswith("sheet_")}
            yield number, noted | {name: cell for name, cell in row.items() if cell}

    def read(self, number: int, row: dict[str, str], line_id: str, line: Line) -> Row:
        """Raises ValueError with the cause."""
        place, sizes = self._place(number, row, line_id), self._sizes(number, row)
        is_measured = any(sizes[name] is not None for name in ("depth_pct", "depth_mm", "remaining_wall_mm", "profile"))
        repair = _repair(row.get("repair_made", ""), row.get("repair_status", ""), line)
        if _says(row, "nothing", "finding", "depth", "depth_mm") or 0 in (sizes["depth_pct"], sizes["depth_mm"]):
            if sizes["depth_pct"] or sizes["depth_mm"]:
                raise ValueError("it gives a depth, and also says that nothing was found")
            finding = "nothing" if sizes["station_mm"] is None else "measured"
        elif is_measured:
            finding = "missed" if _says(row, "missed", "finding", "defect_id") else "measured"
        elif repair["effect"] == "none":
            raise ValueError('it has no depth. Give the depth that was found, or write "nothing found"')
        else:
            finding = "repair_only"
        if finding == "missed" and place["from_weld_m"] is None and place["distance_m"] is None:
            raise ValueError("corrosion that the tool missed needs its joint and its distance from the weld")
        found_on, is_date_assumed = self._date(row, place)
        about: Row = {name: row.get(name) or None for name in ("dig_id", "comment", "surface", "repair_made")}
        about |= {"finding": finding, "found_on": found_on, "is_date_assumed": is_date_assumed}
        return place | sizes | repair | about | {"confirmed": row.get("confirmed", "")}

    def _place(self, number: int, row: dict[str, str], line_id: str) -> Row:
        named = "" if _says(row, "missed", "defect_id") else row.get("defect_id", "").lstrip("'")
        run = row.get("run", "").removeprefix(f"{line_id}:")
        if run and not re.fullmatch(r"\d{4}", run):
            run = str(self._one_date(run, "run"))
        if not named and run and self.table.edition and row.get("source_row"):
            named = f"{line_id}:{run}:{row['source_row']}"
        place: Row = {
            "defect_id": named or None,
            "run": run or None,
            "joint": re.sub(r"\.0$", "", row.get("joint", "")),
        }
        if re.search(_IN_ID, named):
            return place | dict.fromkeys(("joint", "from_weld_m", "distance_m", "clock_deg"))
        from_weld_m, distance_m = (self._quantity(number, row, name)[0] for name in ("from_weld", "distance"))
        if not named and distance_m is None and not (place["joint"] and from_weld_m is not None):
            raise ValueError("it names no defect. Give its id, or its joint and its distance from the upstream weld")
        where = {"from_weld_m": from_weld_m, "distance_m": distance_m, "clock_deg": self._clock_deg(row)}
        return place | where | {"joint": place["joint"].lstrip("'") or None}

    def _sizes(self, number: int, row: dict[str, str]) -> Row:
        sizes: Row = dict.fromkeys(("depth_pct", "depth_mm"))
        for name in ("depth", "depth_mm"):
            if not _says(row, "nothing", name):
                value, is_share = self._quantity(number, row, name)
                sizes |= {} if value is None else {"depth_pct" if is_share else "depth_mm": value}
        if (depth_pct := sizes["depth_pct"]) and not 1 <= depth_pct <= 100:
            advice = ". If it is a fraction, write it in %" * (0 < depth_pct < 1)
            raise ValueError(f"its depth, {depth_pct:g}% of wall, is not from 1 to 100{advice}")
        for name in ("length", "width", "wall", "remaining_wall", "station"):
            sizes[f"{name}_mm"] = self._quantity(number, row, name)[0]
        if negative := [name for name, value in sizes.items() if value is not None and not 0 <= value <= 1e6]:
            raise ValueError(f"its {negative[0].rpartition('_')[0]} is no size of a defect")
        if sizes["wall_mm"] is not None and not WALL_RANGE_MM[0] <= sizes["wall_mm"] <= WALL_RANGE_MM[1]:
            raise ValueError(f"its wall, {sizes['wall_mm']:g} mm, is no wall of a pipe")
        return sizes | self._profile(number, row, sizes["length_mm"])

    def _profile(self, number: int, row: dict[str, str], length_mm: float | None) -> Row:
        """A cell of depths, evenly spaced, or of pairs such as 25:1.2. It gives text of stations in mm, and depths."""
        if not (text := row.get("profile")):
            return {"profile": None, "is_profile_pct": False}
        headers = self.table.headers
        parts = re.split(r"[;|\s]+|,\s" if ";" in text or " " in text else r"[|,]", re.sub(r" ?: ?", ":", text))
        try:
            points = np.array([[float(x.replace(",", ".")) for x in part.split(":")] for part in parts if part], float)
        except ValueError:
            raise ValueError(f'its profile, "{text[:40]}", is not a list of depths, such as 0; 2.1; 3.4; 0') from None
        unit = next(filter(None, (headers[n].unit for n in ("profile", "depth", "depth_mm") if n in headers)), None)
        if unit not in UNITS_OF["depth"]:
            raise ValueError('its profile has no unit. Name the column "found_profile_mm" or "found_profile_pct"')
        if points.shape[1] > 1:
            along = next(filter(None, (headers[n].unit for n in ("length", "spacing") if n in headers)), None)
            if (along := along or unit) not in UNITS_OF["size"]:
                raise ValueError("its profile's stations have no unit. They take that of a column of found lengths")
            stations_mm = points[:, 0] * UNITS_OF["size"][along]
        elif spacing_mm := self._quantity(number, row, "spacing")[0] or (length_mm or 0) / max(len(points) - 1, 1):
            stations_mm = spacing_mm * np.arange(len(points))
        else:
            raise ValueError("its profile needs a spacing or a found length")
        if len(points) < 2 or not (points >= 0).all() or any(b < a for a, b in pairwise(stations_mm)):
            raise ValueError("its profile needs two depths or more, in order along the pipe, and none below 0")
        pairs = np.column_stack([stations_mm, points[:, -1] * UNITS_OF["depth"][unit]])
        return {"profile": " ".join(map(str, pairs.ravel())), "is_profile_pct": unit in ("%", "fraction")}

    def _quantity(self, number: int, row: dict[str, str], name: str) -> tuple[Any, bool]:
        """In metric units, and whether it is a share of the wall."""
        if name not in row:
            return None, False
        cell, header, units = self._quantities[name][number], self.table.headers[name], UNITS_OF[_MEASURES[name]]
        if pd.isna(cell["number"]) or cell["bound"] == "above":
            raise ValueError(f'its "{header.text}" is "{row[name][:40]}", which is not one clear number')
        if (unit := cell["unit"] if pd.notna(cell["unit"]) else header.unit) not in units:
            raise ValueError(f'its "{header.text}" has no known unit. Add one to the header, such as (mm) or (%)')
        return cell["number"] * units[unit], unit in ("%", "fraction")

    def _clock_deg(self, row: dict[str, str]) -> float | None:
        if "clock" not in row:
            return None
        cell = pd.Series([row["clock"]], dtype="str")
        number = parse_quantities(cell.str.replace(",", "."))["number"]
        unit = "deg" if self.table.headers["clock"].unit == "deg" or number.item() > 13 else "hours"
        if pd.isna(clock_deg := parse_times_deg(cell).fillna(numbers_deg(number, unit)).item()):
            raise ValueError(f'its clock, "{row["clock"]}", cannot be read. Write it as in 4:30')
        return clock_deg

    def _date(self, row: dict[str, str], place: Row) -> tuple[pd.Timestamp, bool]:
        if written := row.get("found_on"):
            if (day := self._one_date(written, "date")) > dt.date.today() + dt.timedelta(1):
                raise ValueError(f"its date, {day}, is in the future")
            return pd.Timestamp(day), False
        run = re.search(_IN_ID, place["defect_id"] or f":{place['run']}:")
        if not (self.table.edition and run):
            raise ValueError("it has no date. Give the day of the dig under found_on")
        return pd.Timestamp(run[1]), True

    def _one_date(self, text: str, what: str) -> dt.date:
        if len(dates := dates_in_cell(text, self._date_order)) != 1:
            raise ValueError(f'its {what}, "{text[:40]}", is not one clear date. Write it as year-month-day')
        return dates.pop()


def _says(row: dict[str, str], what: str, *names: str) -> bool:
    return any(squeeze(row.get(name, "")) in map(squeeze, data.load("field_results")[what]) for name in names)


def _repair(written: str, status: str, line: Line) -> Row:
    """Its `effect`, and any `repair_doubt` for which it has none."""
    if not written or _says({"repair": written}, "no_repair", "repair"):
        return {"effect": "none", "repair_doubt": None}
    if words := open_status(status, written, {}):
        return {"effect": "none", "repair_doubt": f'may not have been made, as its row has "{words}"'}
    parts = re.split(r"(?i)[+&,;]|\band\b|\bthen\b", written)
    meanings = [repair_meaning(part.strip(), line) for part in parts]
    effects = {meaning["effect"] for meaning in meanings}
    if "?" not in written and re.search("|".join(data.load("field_results")["recoats"]), written, re.I):
        effects.add("recoat")
    if any(meaning["is_removal"] for meaning in meanings) or re.search(r"(?i)\bno\b", written):
        effects = set()
    effect = next((name for name in ("cut_out", "reinforced", "recoat") if name in effects), "none")
    return {"effect": effect, "repair_doubt": "is no repair that is known" if effect == "none" else None}

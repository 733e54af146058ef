"""How values are shown to people: in metric or US units, and under plain headings. A column's name gives its unit."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import pyarrow

from ...core import units
from ...core.chances import chance_in_words
from . import words

DISCLAIMER = "This supports an engineer's judgement, and does not replace it."
_EXPORTED_DECIMALS = 6
_LIMITS = ("interim_pressure_mpa", "rule_safe_mpa", "pressure_after_mpa")
# These are 0 outside the model's range.
_ZERO_MEANS = {"interim_pressure_mpa": "engineer to set", "rule_burst_mpa": "no value"}


class Unit(NamedTuple):
    suffix: str
    symbol: str
    size: float
    decimals: int


# By the ending of a metric name: the metric unit, and the US one.
_UNITS = {
    "_mm_yr": (Unit("_mm_yr", "mm/yr", 1, 2), Unit("_mpy", "mpy", units.MM_YR["mpy"], 1)),
    # A map grid is not converted, as its numbers would no longer be found on the map.
    "easting_m": (Unit("easting_m", "m", 1, 1),) * 2,
    "northing_m": (Unit("northing_m", "m", 1, 1),) * 2,
    "wall_mm": (Unit("wall_mm", "mm", 1, 1), Unit("wall_in", "in", units.MM["in"], 3)),
    "_mm": (Unit("_mm", "mm", 1, 0), Unit("_in", "in", units.MM["in"], 1)),
    "_m": (Unit("_m", "m", 1, 2), Unit("_ft", "ft", units.M["ft"], 2)),
    "_km": (Unit("_km", "km", 1, 1), Unit("_mi", "mi", units.M["mi"] / 1e3, 1)),
    "_mpa": (Unit("_mpa", "MPa", 1, 2), Unit("_psi", "psi", units.MPA_PER_PSI, 0)),
    "_pct": (Unit("_pct", "%", 1, 0),) * 2,
}
_IN_SENTENCES = {"mm/yr": "_mm_yr", "mm": "_mm", "km": "_km", "m": "_m", "MPa": "_mpa"}
_NUMBER = r"\d(?:[\d,]*\d)?(?:\.\d+)?"
_QUANTITIES = re.compile(
    rf'"[^"]*"|(?<![\w:.])(?P<numbers>{_NUMBER}(?: (?:to|and|or) -?{_NUMBER})?) '
    rf"(?P<unit>{'|'.join(_IN_SENTENCES)})(?![\w/])|per km and year"
)
_HEADINGS = {
    "line_id": "Line",
    "segment_id": "Segment",
    "defect_id": "Defect",
    "first_defect_id": "Most urgent defect",
    "feature_id": "Feature",
    "rank_in_line": "Rank",
    "dig_number": "Dig",
    "due_date": "Due",
    "distance_m": "Odometer",
    "clock_deg": "Clock",
    "seam_clock_deg": "Seam clock",
    "pf": "Failure probability",
    "pf_at_inspection": "Failure probability",
    "segment_pf_after": "Segment probability after",
    "pf_next": "Probability at next inspection",
    "pf_next_after_digs": "The same after the digs",
    "fewest_repairs": "Fewest repairs to target",
    "repairs_in_order": "Repairs down the list to target",
    "fewest_repairs_next": "Fewest repairs to hold it until then",
    "burst_target": "Target",
    "burst_mod_b31g_mpa": "Modified B31G burst, as reported",
    "rule_burst_mpa": "Burst under the rules",
    "rule_safe_mpa": "Safe pressure under the rules",
    "interim_pressure_mpa": "Interim safe pressure",
    "maop_mpa": "MAOP",
    "smys_mpa": "SMYS",
    "smts_mpa": "SMTS",
    "basis": "Kind",
    "defects_in_repair": "Defects",
    "pressure_after_mpa": "Line's pressure after it",
    "burst_effective_area_mpa": "Effective-area burst, as reported",
    "burst_target_per_km_yr": "Burst target per km and year",
    "leak_target_per_km_yr": "Leak target per km and year",
    "bursts_per_km_yr": "Bursts with no digs",
    "leaks_per_km_yr": "Leaks with no digs",
    "bursts_after_digs_per_km_yr": "Bursts after the digs",
    "leaks_after_digs_per_km_yr": "Leaks after the digs",
    "other_hazards_per_km_yr": "Of the bursts, other hazards",
    "meets_targets_after_digs": "Within targets after the digs",
    "is_over_by_hazards": "Hazards alone pass it",
    "history": "Depth history",
    "called_depth_pct": "Called depth",
    "state_reason": "Because",
    "pf_corrosion": "Corrosion",
    "pf_third_party": "Third party",
    "pf_natural_hazard": "Natural hazard",
    "pf_historical": "Historical",
    "pf_lower": "Lower bound",
    "pf_upper": "Upper bound",
    "scale_years": "Scale, years",
    "age_years": "Age, years",
    "per_length_m": "For each",
    "pf_per_event": "Failure in one event",
    "events_per_km_yr": "Events per km and year",
}


@dataclass(frozen=True)
class Display:
    system: str = "metric"

    def unit(self, name: str) -> Unit | None:
        ending = _ending(name)
        return _UNITS[ending][self.system == "us"] if ending else None

    def value(self, metric: Any, name: str) -> Any:
        """A number or an array, in the unit that goes with `name`. A limit is rounded down to the digits shown."""
        unit = self.unit(name)
        if name.endswith("_per_km_yr") and self.system == "us" and metric is not None:
            return metric * units.M["mi"] / 1e3
        if unit is None or metric is None:
            return metric
        if name in _LIMITS:
            return math.floor(metric / unit.size * 10**unit.decimals + 1e-6) / 10**unit.decimals
        return metric / unit.size

    def number(self, metric: float | None, name: str) -> str:
        unit = self.unit(name)
        if metric is None or unit is None:
            return ""
        return f"{self.value(metric, name):,.{unit.decimals}f}"

    def quantity(self, metric: float | None, name: str) -> str:
        """Such as "7.07 MPa"."""
        unit = self.unit(name)
        if metric is None or unit is None:
            return "unknown"
        return f"{self.number(metric, name)} {unit.symbol}".replace(" %", "%")

    def heading(self, name: str, title: str | None = None) -> str:
        unit = self.unit(name)
        bare = re.sub("_(mm_yr|mm|m|mpa|pct|deg)$", "", name)
        title = self.sentence(title or _HEADINGS.get(name) or bare.replace("_", " ").capitalize())
        return title + (f", {unit.symbol}" if unit else "")

    def sentence(self, metric: str) -> str:
        """With its quantities in these units. What stands in quotes is a user's, and stays as it is."""

        def converted(found: re.Match[str]) -> str:
            if not found["unit"]:
                return found[0] if found[0].startswith('"') else "per mile and year"
            unit = _UNITS[_IN_SENTENCES[found["unit"]]][1]

            def shown(number: re.Match[str]) -> str:
                value = float(number[0].replace(",", "")) / unit.size
                return f"{value:,.{3 if abs(value) < 1 else unit.decimals}f}"

            return f"{re.sub(_NUMBER, shown, found['numbers'])} {unit.symbol}"

        return _QUANTITIES.sub(converted, metric) if self.system == "us" else metric

    def for_scripts(self) -> dict[str, Any]:
        """What `data/scripts/format.js` needs to show values in the same way."""
        own = [{"ending": ending, **both[self.system == "us"]._asdict()} for ending, both in _UNITS.items()]
        return {"units": own, "limits": _LIMITS, "zero_means": _ZERO_MEANS}

    def text(self, value: Any, name: str) -> str:
        """A cell under `heading`."""
        if value is None:
            return ""
        if value == 0 and name in _ZERO_MEANS:
            return _ZERO_MEANS[name]
        if self.unit(name):
            return self.number(value, name)
        if name.endswith("clock_deg"):
            return clock(value)
        if name == "mode":
            return _HEADINGS[f"pf_{value}"]
        if name.endswith("_per_km_yr") and (value := self.value(value, name)) >= 0.01:
            return f"{value:.2g}"
        if is_probability(name):
            return probability(value)
        if name == "urgency":
            return words.URGENCIES[value]
        if name == "basis":
            return words.BASES.get(value, value)
        if name in ("decision", "state"):
            return value.replace("_", " ")
        if isinstance(value, bool):
            return "yes" if value else "no"
        if name.endswith("_share"):
            return f"{value:.0%}"
        if isinstance(value, float):
            return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return str(value)

    def table(self, metric: pyarrow.Table) -> pyarrow.Table:
        """With each column converted and renamed, and without the last digits that conversions leave."""
        # Imported here, as a list for a terminal need not wait for it.
        import pyarrow.compute as pc

        columns = {}
        for name, values in zip(metric.column_names, metric.columns, strict=True):
            if (ending := _ending(name)) and (unit := self.unit(name)):
                values = pc.round(pc.divide(values, float(unit.size)), _EXPORTED_DECIMALS)
                name = name.removesuffix(ending) + unit.suffix
            columns[name] = values
        return pyarrow.table(columns)


def is_probability(name: str) -> bool:
    return (
        "pf" in name.split("_")
        or name.endswith("target")
        or (name.endswith("_per_km_yr") and name != "events_per_km_yr")
    )


def probability(pf: float) -> str:
    return chance_in_words(pf)


def clock(degrees: float) -> str:
    minutes = round(2 * degrees)
    return f"{minutes // 60 or 12}:{minutes % 60:02d}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def source_of(row: dict[str, Any]) -> str:
    """The place of a row in its export."""
    sheet = f", sheet {row['source_sheet']}" if row["source_sheet"] else ""
    return f"{row['source_file']}{sheet}, row {row['source_row']}"


@cache
def _ending(name: str) -> str | None:
    return next((ending for ending in _UNITS if name.endswith(ending)), None)

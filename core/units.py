"""Units. Inside the product, sizes are in mm, distances in m, pressures in MPa and time in years."""

import re
from collections.abc import Mapping

DAYS_PER_YEAR = 365.25
MPA_PER_PSI = 0.006894757293168

# Each table maps a unit, in lower case, to its value in the unit that the table is named for.
MM = {"mm": 1.0, "cm": 10.0, "m": 1e3, "km": 1e6, "in": 25.4, "inch": 25.4, "ft": 304.8, "feet": 304.8, "mi": 1609344.0}
M = {unit: size_mm / 1e3 for unit, size_mm in MM.items()}
MPA = {
    "mpa": 1.0,
    "kpa": 1e-3,
    "bar": 0.1,
    "barg": 0.1,
    "psi": MPA_PER_PSI,
    "psig": MPA_PER_PSI,
    "ksi": 1e3 * MPA_PER_PSI,
}
MM_YR = {"mm/yr": 1.0, "mm/year": 1.0, "in/yr": 25.4, "in/year": 25.4, "mpy": 0.0254}
DAYS = {"day": 1.0, "days": 1.0, "yr": DAYS_PER_YEAR, "year": DAYS_PER_YEAR, "years": DAYS_PER_YEAR}
PER_KM_YR = {f"/{length}/{year}": 1e3 / M[length] for length in ("km", "mi") for year in ("yr", "year")}
PER_HA = {"/ha": 1.0, "/km2": 0.01, "/km²": 0.01, "/acre": 2.4710538, "/mi2": 1 / 258.99881, "/mi²": 1 / 258.99881}
KN = {"kn": 1.0, "n": 1e-3, "kip": 4.4482216}
MPA_ROOT_M = {"mpa√m": 1.0, "mpasqrtm": 1.0, "ksi√in": 1.098843, "ksisqrtin": 1.098843}

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*([a-z/√]*|/[a-z]+[2²])\s*")


def parse_quantity(text: object, units: Mapping[str, float]) -> float:
    """The value of text such as "24 in", converted by one of this module's tables.

    Raises ValueError, with the cause, for anything but a number and one of `units`.
    """
    found = _QUANTITY.fullmatch(str(text).lower())
    if not found:
        raise ValueError("is not a number followed by a unit")
    number, unit = found.groups()
    if not unit:
        raise ValueError("has no unit")
    if unit not in units:
        raise ValueError(f"has the unit {unit}, which is not one of {', '.join(units)}")
    return float(number) * units[unit]


def days_in_words(days: float) -> str:
    """Such as "60 days" or "1.5 years"."""
    count, unit = (int(days), "day") if days < 365 else (round(days / DAYS_PER_YEAR, 1), "year")
    return f"{count:g} {unit}{'' if count == 1 else 's'}"

"""The kinds of value that a setting can hold, each with its check."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from ... import data
from .. import units
from ..distributions import Distribution, Family
from ..line.grades import grade_strengths_mpa

# Wide enough for any real line, and narrow enough to catch most wrong units.
DIAMETER_RANGE_MM = (25.0, 3000.0)
WALL_RANGE_MM = (1.0, 80.0)
PRESSURE_RANGE_MPA = (0.01, 70.0)
STRENGTH_RANGE_MPA = (100.0, 1200.0)
DEPTH_TOLERANCE_RANGE_PCT = (1.0, 50.0)
RATE_RANGE_MM_YR = (0.0, 100.0)
FIRST_YEAR_RANGE_MM = (0.001, 20.0)
EXPONENT_RANGE = (0.1, 2.0)
COV_RANGE = (0.001, 3.0)
DOF_RANGE = (2.5, 1000.0)
# Of a random input. These keep its cov in range.
SHAPE_RANGE = (0.45, 1000.0)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _within(value: float, limits: tuple[float, float], unit: str = "") -> float:
    if not limits[0] <= value <= limits[1]:
        raise ValueError(f"comes to {value:g}{unit}, outside the range {limits[0]:g} to {limits[1]:g}{unit}")
    return value


def _quantity(table: Mapping[str, float], limits: tuple[float, float], unit: str) -> BeforeValidator:
    return BeforeValidator(lambda text: _within(units.parse_quantity(text, table), limits, f" {unit}"))


def _amount(value: Any, table: Mapping[str, float] | None) -> float:
    if table:
        return units.parse_quantity(value, table)
    if not _is_number(value):
        raise ValueError("needs a plain number, with no unit or quotes")
    return float(value)


def _distribution(
    value: Any, limits: tuple[float, float], table: Mapping[str, float] | None, unit: str
) -> Distribution:
    """From `{ dist, mean, cov }`, where `sd` can stand for `cov`. A bare value is a fixed one."""
    if not isinstance(value, dict):
        value = {"dist": "fixed", "mean": value}
    family: Any = value.get("dist")
    if family not in get_args(Family):
        raise ValueError(f"needs a dist that is one of {', '.join(get_args(Family))}")
    if family == "weibull" and {"shape", "scale"} & set(value):
        if set(value) != {"dist", "shape", "scale"}:
            raise ValueError("must have exactly the keys dist, shape, scale")
        if not (_is_number(value["shape"]) and SHAPE_RANGE[0] <= value["shape"] <= SHAPE_RANGE[1]):
            raise ValueError(f"needs a shape from {SHAPE_RANGE[0]:g} to {SHAPE_RANGE[1]:g}")
        return Distribution.weibull(value["shape"], _within(_amount(value["scale"], table), limits, unit))
    spread = [] if family == "fixed" else ["sd" if "sd" in value and "cov" not in value else "cov"]
    keys = ["dist", "mean", *spread, *(["dof"] if family == "student_t" else [])]
    if set(value) != set(keys):
        raise ValueError(f"must have exactly the keys {', '.join(keys)}")
    mean = _within(_amount(value["mean"], table), limits, unit)
    cov = value.get("cov", 0.0)
    if "sd" in value:
        if mean == 0:
            raise ValueError("needs a mean above 0 to go with its sd")
        if (cov := _amount(value["sd"], table) / mean) != 0 and not COV_RANGE[0] <= cov <= COV_RANGE[1]:
            raise ValueError(f"needs an sd of 0, or from {COV_RANGE[0]:g} to {COV_RANGE[1]:g} times its mean")
    if not _is_number(cov) or not (cov == 0 or COV_RANGE[0] <= cov <= COV_RANGE[1]):
        raise ValueError(f"needs a cov of 0, or from {COV_RANGE[0]:g} to {COV_RANGE[1]:g}: write 3% as 0.03")
    if "dof" in value and not (_is_number(value["dof"]) and DOF_RANGE[0] <= value["dof"] <= DOF_RANGE[1]):
        raise ValueError(f"needs a dof from {DOF_RANGE[0]:g} to {DOF_RANGE[1]:g}")
    return Distribution(family, mean, float(cov), value.get("dof"))


def _random(limits: tuple[float, float], table: Mapping[str, float] | None = None, unit: str = "") -> PlainValidator:
    return PlainValidator(lambda value: _distribution(value, limits, table, unit and f" {unit}"))


def _date(value: Any) -> dt.date:
    try:
        date = dt.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise ValueError("is not a date in the form year-month-day") from None
    if not 1850 <= date.year <= 2200:
        raise ValueError("is not between 1850 and 2200")
    return date


def _year_or_date(value: Any) -> dt.date:
    # The year's last day makes the line youngest, and so its corrosion fastest.
    return _date(f"{value}-12-31" if str(value).isdigit() else value)


def _run_name(value: Any) -> str:
    """A run's date, or its year."""
    date = _year_or_date(value)
    return str(date.year if str(value).isdigit() else date)


def _deadline_days(text: Any) -> float:
    return 0.0 if text == "immediate" else _within(units.parse_quantity(text, units.DAYS), (0.0, 73050.0), " days")


def _grade(name: str) -> str:
    grade_strengths_mpa(name)
    return name


def _one_of(name: str, choices: Iterable[str]) -> str:
    if name not in (choices := list(choices)):
        raise ValueError(f"is not one of {', '.join(choices)}")
    return name


def _field_name(name: str) -> str:
    return _one_of(name, data.load("columns")["fields"])


def _type_meaning(name: str) -> str:
    rules = data.load("feature_types")["rules"]
    return _one_of(name, dict.fromkeys([*(rule["kind"] for rule in rules), "cluster", "wall_change", "seam"]))


def _column_choice(value: Any) -> Any:
    for column in value if isinstance(value, list) and value else [value]:
        if not (type(column) is int and column >= 1) and not (isinstance(column, str) and column.strip()):
            raise ValueError("is not a header, a column's number from 1, or a list of those")
    return value


def _encoding(name: str) -> str:
    try:
        b"pipe".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError("is not an encoding, such as utf-8, utf-16, cp1252, cp1251 or gb18030") from None
    return name


DiameterMm = Annotated[float, _quantity(units.MM, DIAMETER_RANGE_MM, "mm")]
WallMm = Annotated[float, _quantity(units.MM, WALL_RANGE_MM, "mm")]
ToleranceMm = Annotated[float, _quantity(units.MM, (0.0, 500.0), "mm")]
DistanceM = Annotated[float, _quantity(units.M, (-1e7, 1e7), "m")]
SegmentLengthM = Annotated[float, _quantity(units.M, (10.0, 1e7), "m")]
DigLengthM = Annotated[float, _quantity(units.M, (0.5, 1000.0), "m")]
DeadlineDays = Annotated[float, BeforeValidator(_deadline_days)]
IntervalDays = Annotated[float, _quantity(units.DAYS, (30.0, 73050.0), "days")]
PressureMpa = Annotated[float, _quantity(units.MPA, PRESSURE_RANGE_MPA, "MPa")]
StrengthMpa = Annotated[float, _quantity(units.MPA, STRENGTH_RANGE_MPA, "MPa")]
DeratingMpa = Annotated[float, _quantity(units.MPA, (0.0, 200.0), "MPa")]
DensityPerHa = Annotated[float, _quantity(units.PER_HA, (0.0, 2000.0), "/ha")]
SizeMm = Annotated[float, _quantity(units.MM, (0.0, 1e5), "mm")]
RateMmYr = Annotated[float, _quantity(units.MM_YR, RATE_RANGE_MM_YR, "mm/yr")]
RatePerKmYr = Annotated[float, _quantity(units.PER_KM_YR, (0.0, 1000.0), "/km/yr")]
WeibullShape = Annotated[float, Field(ge=0.1, le=20)]
WeibullScaleYears = Annotated[float, Field(ge=0.1, le=1e9)]
Cost = Annotated[float, Field(ge=0, le=1e15)]
RandomFactor = Annotated[Distribution, _random((0.1, 10.0))]
RandomRateMmYr = Annotated[Distribution, _random(RATE_RANGE_MM_YR, units.MM_YR, "mm/yr")]
RandomFirstYearMm = Annotated[Distribution, _random(FIRST_YEAR_RANGE_MM, units.MM, "mm")]
RandomExponent = Annotated[Distribution, _random(EXPONENT_RANGE)]
RandomRatio = Annotated[Distribution, _random((0.0, 1e3))]
RandomSizeMm = Annotated[Distribution, _random((0.0, 1e5), units.MM, "mm")]
RandomDiameterMm = Annotated[Distribution, _random(DIAMETER_RANGE_MM, units.MM, "mm")]
RandomWallMm = Annotated[Distribution, _random(WALL_RANGE_MM, units.MM, "mm")]
RandomPressureMpa = Annotated[Distribution, _random(PRESSURE_RANGE_MPA, units.MPA, "MPa")]
RandomStrengthMpa = Annotated[Distribution, _random(STRENGTH_RANGE_MPA, units.MPA, "MPa")]
RandomForceKn = Annotated[Distribution, _random((0.0, 5000.0), units.KN, "kN")]
RandomToughness = Annotated[Distribution, _random((10.0, 1000.0), units.MPA_ROOT_M, "MPa√m")]
RandomCelsius = Annotated[Distribution, _random((0.0, 150.0))]
RandomPercent = Annotated[Distribution, _random((1e-4, 100.0))]
RandomShare = Annotated[Distribution, _random((0.0, 1.0))]
RandomPh = Annotated[Distribution, _random((3.0, 9.0))]
Date = Annotated[dt.date, PlainValidator(_date)]
YearOrDate = Annotated[dt.date, PlainValidator(_year_or_date)]
RunName = Annotated[str, PlainValidator(_run_name)]
Grade = Annotated[str, AfterValidator(_grade)]
FieldName = Annotated[str, AfterValidator(_field_name)]
TypeMeaning = Annotated[str, AfterValidator(_type_meaning)]
ColumnChoice = Annotated[str | int | list[str | int], PlainValidator(_column_choice)]
Encoding = Annotated[str, AfterValidator(_encoding)]

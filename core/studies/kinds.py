"""What a study file of each further kind can say. `corrosion.py` has the corrosion case that some of them hold."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..distributions import Distribution
from ..settings import value_types as types
from ..settings.hazards import ThirdParty
from ..settings.sections import Section, setting
from .corrosion import CorrosionCase

Rating = Literal["extreme_low", "very_low", "low", "moderate", "high", "very_high", "extreme_high"]
Action = Literal["do_nothing", "monitor", "inhibit", "protect", "line", "replace", "inspect"]
_Years = Annotated[float, Field(ge=0.125, le=200)]
_NONE, _WHOLE = Distribution("fixed", 0.0), Distribution("fixed", 1.0)
_EFFECT_OF = {"monitor": "leak_cost", "inspect": "interval_years"} | dict.fromkeys(
    ("inhibit", "protect", "line"), "growth_factor"
)


class AnyStudy(Section):
    kind: str = setting(..., '"damage"')
    title: str = setting("", '"The river crossing"')
    horizon_years: int = setting(30, "30", ge=1, le=200)


class DamageStudy(AnyStudy, CorrosionCase):
    """Corrosion counts only with a `defect_rate`."""

    length_m: types.SegmentLengthM = setting(1000.0, '"1 km"', "length")
    defect_rate_per_km_yr: types.RatePerKmYr | None = setting(None, '"5e-5 /km/yr"', "defect_rate")
    samples: int = setting(1_000_000, "1000000", ge=1000, le=10**8)
    seed: int = setting(0, "0", ge=0)
    third_party: ThirdParty = setting(..., '{ hit_rate = "5e-5 /km/yr" }')


class MedianPipe(Section):
    diameter_mm: types.DiameterMm = setting(..., '"12.75 in"', "diameter")
    wall_mm: types.WallMm = setting(..., '"0.406 in"', "wall")
    pressure_mpa: types.PressureMpa = setting(..., '"7.7 MPa"', "pressure")
    yield_mpa: types.StrengthMpa = setting(..., '"290 MPa"', "yield_strength")


class MedianDefect(Section):
    depth_mm: types.SizeMm = setting(0.0, '"2 mm"', "depth")
    length_mm: types.SizeMm = setting(..., '"150 mm"', "length")
    depth_rates_mm_yr: list[types.RateMmYr] = setting(
        ..., '["0.1 mm/yr", "0.2 mm/yr"]', "depth_rates", min_length=1, max_length=6
    )


class SafetyIndexStudy(AnyStudy):
    target: float = setting(1e-4, "1e-4", gt=0, lt=1)
    bias: float = setting(1.0, "1.1", ge=0.1, le=10)
    safety_factor: float | None = setting(None, "2.4", gt=0, le=100)
    log_sd: float = setting(0.2, "0.2", ge=0.01, le=3)
    log_sd_rise_per_yr: float = setting(0.0, "0.02", ge=0, le=1)
    pipe: MedianPipe = setting(
        ..., '{ diameter = "12.75 in", wall = "0.406 in", pressure = "7.7 MPa", yield_strength = "290 MPa" }'
    )
    defect: MedianDefect = setting(..., '{ length = "150 mm", depth_rates = ["0.1 mm/yr"] }')


class Life(Section):
    """A Weibull life: stated, or to be fitted to a file of `records`."""

    shape: types.WeibullShape | None = setting(None, "1.76")
    scale_years: types.WeibullScaleYears | None = setting(None, "16.05")
    records: str | None = setting(None, '"failures.csv"', min_length=1)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.model_fields_set not in ({"shape", "scale_years"}, {"records"}):
            raise ValueError("needs either shape and scale_years, or records")
        return self


class Allowance(Section):
    """The allowable depth: stated, or from the pipe and the corrosion's length."""

    depth: types.RandomSizeMm | None = setting(None, '"3 mm"')
    diameter_mm: types.DiameterMm | None = setting(None, '"16 in"', "diameter")
    wall: types.RandomWallMm | None = setting(None, '"12.7 mm"')
    length_mm: types.SizeMm | None = setting(None, '"100 mm"', "length")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.model_fields_set not in ({"depth"}, {"diameter_mm", "wall", "length_mm"}):
            raise ValueError("needs either depth, or diameter, wall and length")
        return self


class Co2(Section):
    """Without upsets, the line is always wet."""

    temperature_c: types.RandomCelsius = setting(..., "40")
    pressure: types.RandomPressureMpa = setting(..., '"70 bar"')
    co2_mole_pct: types.RandomPercent = setting(..., "1.5")
    ph: types.RandomPh | None = setting(None, "5.5")
    forms_scale: bool = setting(True, "false")
    model_error: types.RandomFactor = setting(_WHOLE, '{ dist = "lognormal", mean = 1.0, cov = 0.5 }')
    inhibitor_efficiency: types.RandomShare = setting(_NONE, '{ dist = "normal", mean = 0.85, sd = 0.05 }')
    upsets_per_year: types.RandomRatio | None = setting(None, "4")
    wet_days_per_upset: types.RandomRatio | None = setting(None, '{ dist = "lognormal", mean = 10, cov = 0.5 }')

    @model_validator(mode="after")
    def _has_whole_upsets(self) -> Self:
        if (self.upsets_per_year is None) != (self.wet_days_per_upset is None):
            raise ValueError("needs both upsets_per_year and wet_days_per_upset, or neither")
        return self


class Expert(Section):
    rate: Rating = setting(..., '"moderate"')
    initiation: Rating | None = setting(None, '"high"')
    inhibitor_efficiency: types.RandomShare = setting(_NONE, "0.5")


class UnpiggableStudy(AnyStudy):
    age_years: float = setting(..., "20", ge=0, le=200)
    target: float = setting(1e-3, "1e-3", gt=0, lt=1)
    samples: int = setting(40_000, "100000", ge=1000, le=10**8)
    seed: int = setting(0, "0", ge=0)
    historical: Life | None = setting(None, "{ shape = 1.76, scale_years = 16.05 }")
    allowable: Allowance | None = setting(None, '{ depth = "3 mm" }')
    co2: Co2 | None = setting(None, '{ temperature_c = 40, pressure = "70 bar", co2_mole_pct = 1.5 }')
    expert: Expert | None = setting(None, '{ rate = "moderate" }')


class StudyCosts(Section):
    """In any one unit. A rupture costs as much as a burst, unless it is stated."""

    initial: types.Cost = setting(0.0, "1")
    inspection: types.Cost = setting(..., "0.0177")
    repair: types.Cost = setting(..., "0.243")
    leak: types.Cost = setting(..., "0.243")
    burst: types.Cost = setting(..., "25")
    rupture: types.Cost | None = setting(None, "100")
    discount_rate: float = setting(0.0, "0.05", ge=0, le=0.5)


class RepairCriteria(Section):
    """An inspection repairs a defect that is this deep, or whose burst pressure is at most this factor × pressure."""

    depth_pct: float = setting(50.0, "50", ge=1, le=100)
    pressure_factor: float = setting(1.0, "1.39", ge=1, le=10)


class LifeCycleStudy(AnyStudy, CorrosionCase):
    defects: int = setting(1, "138", ge=1, le=10**9)
    samples: int = setting(1_000_000, "200000", ge=1000, le=10**8)
    seed: int = setting(0, "0", ge=0)
    repair: RepairCriteria = RepairCriteria()
    costs: StudyCosts = setting(..., "{ inspection = 0.0177, repair = 0.243, leak = 0.243, burst = 25 }")


class InspectionStudy(LifeCycleStudy):
    shortest_years: _Years = setting(0.75, "0.75")
    longest_years: _Years | None = setting(None, "40")
    intervals: int = setting(1000, "1000", ge=1, le=10_000)
    compare_years: list[_Years] = setting([], "[5, 10]", max_length=20)
    cost_factors: list[Annotated[float, Field(gt=0, le=1e6)]] = setting(
        [0.125, 0.25, 0.5, 2.0, 4.0, 8.0], "[0.5, 2]", max_length=20
    )


class Alternative(Section):
    """Any action may have any effect, but each must state its own."""

    action: Action = setting(..., '"inhibit"')
    name: str | None = setting(None, '"inhibit, and inspect"', min_length=1)
    cost: types.Cost = setting(0.0, "250000")
    yearly_cost: types.Cost = setting(0.0, "20000")
    growth_factor: types.RandomRatio = setting(_WHOLE, "0.2")
    leak_cost: types.Cost | None = setting(None, "50000")
    interval_years: _Years | None = setting(None, "5")

    @property
    def label(self) -> str:
        return self.name or self.action.replace("_", " ")

    @model_validator(mode="after")
    def _states_its_cost_and_effect(self) -> Self:
        if (effect := _EFFECT_OF.get(self.action)) and effect not in self.model_fields_set:
            raise ValueError(f"has the action {self.action}, which needs its effect as {effect}")
        if self.action not in ("do_nothing", "inspect") and not {"cost", "yearly_cost"} & self.model_fields_set:
            raise ValueError(f"has the action {self.action}, which needs a cost or a yearly_cost")
        return self


class AlternativesStudy(LifeCycleStudy):
    samples: int = setting(200_000, "1000000", ge=1000, le=10**8)
    target: float = setting(1e-4, "1e-4", gt=0, lt=1)
    alternatives: list[Alternative] = Field(min_length=1, max_length=50)


STUDY_KINDS: dict[str, type[AnyStudy]] = {
    "damage": DamageStudy,
    "safety_index": SafetyIndexStudy,
    "unpiggable": UnpiggableStudy,
    "inspection": InspectionStudy,
    "alternatives": AlternativesStudy,
}

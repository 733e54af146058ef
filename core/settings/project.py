"""What `pigtrail.toml` can say. Each field's example is the fix that an error message offers."""

from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from ..arrays import Floats
from ..burst_models import FLOW_FACTOR, TEN_KSI_MPA, BurstModelName, SafePressureModel
from ..distributions import Distribution
from ..line.grades import grade_strengths_mpa
from . import value_types as kind
from .hazards import HAZARD_MODES, Hazards
from .rules import RuleSet, shipped_rule_sets
from .runs import Layout as Layout
from .runs import Run as Run
from .runs import Sizing as Sizing
from .runs import Vocabulary as Vocabulary
from .runs import check_length
from .sections import Section, extend, override, setting

SafetyClass = Literal["low", "normal", "high"]
InteractionRule = Literal["none", "3t", "6t", "1in_6t", "dnv"]
GrowthModelName = Literal["auto", "linear", "power", "two_point", "half_life", "stated"]
DigKind = Literal["rules", "defect_targets", "segment_targets"]
UnitSystem = Literal["metric", "us"]
BURST_TARGETS = {"low": 1e-3, "normal": 1e-4, "high": 1e-5}
DEFAULT_DESIGN_FACTOR = 0.72


class Assessment(Section):
    horizon_years: int = setting(30, "30", ge=1, le=200)
    burst_model: BurstModelName = setting("dnv", '"dnv"')
    leak_depth_pct: float = setting(80.0, "80", ge=10, le=100)
    leak_target: float = setting(1e-3, "1e-3", gt=0, lt=1)
    safe_pressure_model: SafePressureModel = setting("mod_b31g", '"effective_area"')
    interaction: InteractionRule = setting("6t", '"6t"')
    flow_stress: Literal["smys + 10 ksi", "1.1 smys"] = setting("smys + 10 ksi", '"1.1 smys"')
    burst_target: float | None = setting(None, "1e-4", gt=0, lt=1)
    burst_target_per_km_yr: float | None = setting(None, "1e-4", gt=0, lt=1)
    leak_target_per_km_yr: float = setting(1e-3, "1e-3", gt=0, lt=1)
    risk_years: int = setting(5, "5", ge=1, le=200)

    @property
    def formula(self) -> str:
        """The one of `BURST_MODELS` behind safe pressures. The effective area falls back on Modified B31G."""
        return "mod_b31g" if self.safe_pressure_model == "effective_area" else self.safe_pressure_model

    def yield_for_flow_mpa(self, smys_mpa: Floats) -> Floats:
        """The yield strength with which Modified B31G and the effective area have the chosen flow stress."""
        return FLOW_FACTOR * smys_mpa - TEN_KSI_MPA if self.flow_stress == "1.1 smys" else smys_mpa


class Repair(Section):
    rules: str = setting("generic", '"us_gas"')
    add_tolerance: bool = setting(True, "true")
    dig_length_m: kind.DigLengthM = setting(12.0, '"12 m"', "dig_length")
    longest_interval_days: kind.IntervalDays | None = setting(None, '"5 years"', "longest_interval")
    add_growth_days: kind.DeadlineDays | None = setting(None, '"2 years"', "add_growth")
    plan_for: list[DigKind] = setting(["rules", "defect_targets"], '["rules", "defect_targets", "segment_targets"]')
    next_inspection: kind.Date | None = setting(None, "2027-06-01")


class Costs(Section):
    """In any one currency. A repair is one dig."""

    inspection: kind.Cost | None = setting(None, "150000")
    repair: kind.Cost | None = setting(None, "60000")
    leak: kind.Cost | None = setting(None, "500000")
    burst: kind.Cost | None = setting(None, "20000000")
    per_person: kind.Cost = setting(0.0, "1000000")


class SegmentCosts(Section):
    """Where they differ from the line's. That of a burst is the whole of it, with the people nearby."""

    repair: kind.Cost | None = setting(None, "150000")
    leak: kind.Cost | None = setting(None, "2000000")
    burst: kind.Cost | None = setting(None, "80000000")


class Report(Section):
    units: UnitSystem = setting("metric", '"us"')


class Growth(Section):
    model: GrowthModelName = setting("auto", '"auto"')
    depth_rate_mm_yr: kind.RandomRateMmYr = setting(
        Distribution("lognormal", 0.15, 0.5), '{ dist = "lognormal", mean = "0.15 mm/yr", cov = 0.5 }', "depth_rate"
    )
    length_rate: kind.RandomRateMmYr = setting(Distribution("fixed", 0.0), '"0 mm/yr"')
    # The defaults have the means and COVs of Gomes and Beck's distributions for pits in buried pipe.
    power_k_mm: kind.RandomFirstYearMm = setting(
        Distribution("lognormal", 0.168, 0.49), '{ dist = "lognormal", mean = "0.168 mm", cov = 0.49 }', "power_k"
    )
    power_n: kind.RandomExponent = setting(
        Distribution("lognormal", 0.762, 0.168), '{ dist = "lognormal", mean = 0.762, cov = 0.168 }'
    )
    power_t0: kind.YearOrDate | None = setting(None, "1989")
    stated_law: Literal["linear", "power"] | None = setting(None, '"power"')

    @property
    def length_rate_mm_yr(self) -> float:
        return self.length_rate.mean

    @property
    def is_power_stated(self) -> bool:
        """Whether `stated` means the power law. Unless `stated_law` settles it, it does if k or n is given."""
        if self.stated_law:
            return self.stated_law == "power"
        return bool({"power_k_mm", "power_n", "power_t0"} & self.model_fields_set)


class Uncertainty(Section):
    """Factors on nominal values, with the defaults of Bazán and Beck. Model error defaults to the burst model's."""

    pressure: kind.RandomFactor = setting(
        Distribution("gumbel", 1.05, 0.03), '{ dist = "gumbel", mean = 1.05, cov = 0.03 }'
    )
    wall: kind.RandomFactor = setting(Distribution("normal", 1.0, 0.03), '{ dist = "normal", mean = 1.0, cov = 0.03 }')
    diameter: kind.RandomFactor = setting(Distribution("fixed", 1.0), '{ dist = "normal", mean = 1.0, cov = 0.001 }')
    tensile_strength: kind.RandomFactor = setting(
        Distribution("normal", 1.09, 0.03), '{ dist = "normal", mean = 1.09, cov = 0.03 }'
    )
    yield_strength: kind.RandomFactor = setting(
        Distribution("lognormal", 1.08, 0.04), '{ dist = "lognormal", mean = 1.08, cov = 0.04 }'
    )
    model_error: kind.RandomFactor | None = setting(None, '{ dist = "normal", mean = 1.05, cov = 0.1 }')


class Pipe(Section):
    """What a line or a segment says about its pipe and pressure."""

    diameter_mm: kind.DiameterMm | None = setting(None, '"24 in"', "diameter")
    wall_mm: kind.WallMm | None = setting(None, '"0.344 in"', "wall")
    maop_mpa: kind.PressureMpa | None = setting(None, '"1025 psi"', "maop")
    grade: kind.Grade | None = setting(None, '"X65"')
    smys_mpa: kind.StrengthMpa | None = setting(None, '"450 MPa"', "smys")
    smts_mpa: kind.StrengthMpa | None = setting(None, '"535 MPa"', "smts")

    @property
    def strengths_mpa(self) -> tuple[float | None, float | None]:
        """SMYS and SMTS: as stated, else the grade's."""
        smys_mpa, smts_mpa = grade_strengths_mpa(self.grade) if self.grade else (None, None)
        return self.smys_mpa or smys_mpa, self.smts_mpa or smts_mpa

    @model_validator(mode="after")
    def _yields_before_it_breaks(self) -> Self:
        smys_mpa, smts_mpa = self.strengths_mpa
        if smys_mpa and smts_mpa and smts_mpa < smys_mpa:
            raise ValueError(
                f"has smts ({smts_mpa:.0f} MPa) below smys ({smys_mpa:.0f} MPa); give smts too, or only grade"
            )
        return self


class Segment(Pipe, Hazards):
    name: str = setting(..., '"river crossing"', min_length=1)
    start_m: kind.DistanceM = setting(..., '"0 km"', "start")
    end_m: kind.DistanceM = setting(..., '"2.5 km"', "end")
    safety_class: SafetyClass | None = setting(None, '"high"')
    design_factor: float | None = setting(None, "0.5", ge=0.1, le=1)
    class_location: int | None = setting(None, "3", ge=1, le=4)
    high_consequence: bool | None = setting(None, "true")
    crossing: bool = setting(False, "true")
    population_density_per_ha: kind.DensityPerHa | None = setting(None, '"3.3 /ha"', "population_density")
    burst_target: float | None = setting(None, "1e-4", gt=0, lt=1)
    leak_target: float | None = setting(None, "1e-3", gt=0, lt=1)
    burst_target_per_km_yr: float | None = setting(None, "1e-4", gt=0, lt=1)
    leak_target_per_km_yr: float | None = setting(None, "1e-3", gt=0, lt=1)
    costs: SegmentCosts = SegmentCosts()

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        check_length(self.start_m, self.end_m)
        return self


class SharedSections(Section):
    """The sections that the project sets for all lines and that a line overrides, key by key."""

    assessment: Assessment = Assessment()
    sizing: Sizing = Sizing()
    growth: Growth = Growth()
    uncertainty: Uncertainty = Uncertainty()
    repair: Repair = Repair()
    costs: Costs = Costs()
    report: Report = Report()
    vocabulary: Vocabulary = Vocabulary()
    layouts: dict[str, Layout] = {}
    rule_sets: dict[str, RuleSet] = {}

    @property
    def known_rule_sets(self) -> dict[str, RuleSet]:
        """The shipped sets, unless one of the project's has the same name."""
        return shipped_rule_sets() | self.rule_sets

    @property
    def rule_set(self) -> RuleSet:
        return self.known_rule_sets[self.repair.rules]


class Line(Pipe, Hazards, SharedSections):
    commissioned: kind.YearOrDate | None = setting(None, "1986")
    safety_class: SafetyClass = setting("normal", '"normal"')
    design_factor: float | None = setting(None, "0.72", ge=0.1, le=1)
    class_location: int | None = setting(None, "1", ge=1, le=4)
    high_consequence: bool | None = setting(None, "false")
    segment_length_m: kind.SegmentLengthM = setting(1000.0, '"1 km"', "segment_length")
    length_m: kind.SegmentLengthM | None = setting(None, '"4 km"', "length")
    as_of: kind.Date | None = setting(None, "2025-01-01")
    segments_on: kind.RunName | None = setting(None, "2018-06-01")
    segments: list[Segment] = []
    runs: list[Run] = []
    product: Literal["gas", "liquid"] | None = setting(None, '"gas"')
    population_density_per_ha: kind.DensityPerHa | None = setting(None, '"3.3 /ha"', "population_density")
    operating_pressure_mpa: kind.PressureMpa | None = setting(None, '"900 psi"', "operating_pressure")
    proven_pressure_mpa: kind.PressureMpa | None = setting(None, '"1300 psi"', "proven_pressure")
    proven_on: kind.Date | None = setting(None, "2022-09-01")
    susceptible_seam: bool | None = setting(None, "false")
    temperature_derating_mpa: kind.DeratingMpa = setting(0.0, '"15 MPa"', "temperature_derating")
    crs: str | None = setting(None, '"EPSG:32615"', min_length=1)

    @field_validator("segments")
    @classmethod
    def _are_distinct(cls, segments: list[Segment]) -> list[Segment]:
        ordered = sorted(segments, key=lambda segment: segment.start_m)
        for first, second in pairwise(ordered):
            # A millimetre of slack, for one boundary written in two units.
            if second.start_m < first.end_m - 1e-3:
                raise ValueError(f'has "{first.name}" overlapping "{second.name}"; move the end of the first')
        if len({segment.name for segment in segments}) < len(segments):
            raise ValueError("has two segments with one name; rename one")
        return ordered

    @model_validator(mode="after")
    def _has_an_age(self) -> Self:
        if not self.commissioned and any(one.historical and not one.historical.since for one in self.hazard_places):
            raise ValueError(
                "has a historical hazard, which needs the pipe's age; add, for example, commissioned = 1986"
            )
        return self

    @property
    def is_liquid(self) -> bool:
        return (self.product or self.rule_set.product) == "liquid"

    def with_class_factors(self) -> Self:
        """With the design factor that the rules give each stated class, wherever none is stated."""
        rule_set = self.known_rule_sets.get(self.repair.rules)
        if self.design_factor or not rule_set or not (factors := rule_set.design_factors):
            return self

        def factor(place: Segment | Line) -> dict[str, Any]:
            if place.design_factor or not place.class_location:
                return {}
            return {"design_factor": factors[place.class_location - 1]}

        segments = [segment.model_copy(update=factor(segment)) for segment in self.segments]
        return self.model_copy(update=factor(self) | ({"segments": segments} if segments else {}))

    @property
    def has_hazards(self) -> bool:
        return any(getattr(one, mode) for one in self.hazard_places for mode in HAZARD_MODES)

    @property
    def hazard_places(self) -> list[Hazards]:
        return [self, *self.segments]

    def run(self, file: str, sheet: str | None = None) -> Run:
        """The settings for one sheet of one file: the line's sizing, then the file's entry, then the sheet's."""
        merged = Run(file=file, sizing=self.sizing)
        for entry in sorted(self.runs, key=lambda entry: entry.sheet is not None):
            if entry.file == file and entry.sheet in (None, sheet):
                merged = override(merged, entry).model_copy(update={"sizing": override(merged.sizing, entry.sizing)})
        return merged


class Settings(SharedSections):
    lines: dict[str, Line] = {}

    def line(self, line_id: str) -> Line:
        """A line's settings with the project's defaults filled in. A line that is not listed has only the defaults."""
        line = self.lines.get(line_id, Line())
        named = {name: getattr(self, name) | getattr(line, name) for name in ("layouts", "rule_sets")}
        names = SharedSections.model_fields.keys() - named.keys()
        sections = {name: extend(getattr(self, name), getattr(line, name)) for name in names}
        return line.model_copy(update=sections | named).with_class_factors()

"""What a study file can say: a corrosion case from distributions alone, and how to vary and solve it."""

from typing import Any, Literal

from pydantic import Field

from ..burst_models import BurstModelName, Folias
from ..distributions import Distribution
from ..settings import value_types as kind
from ..settings.sections import Section, setting

GrowthLaw = Literal["none", "linear", "power", "uniform_and_localized"]
_ZERO = Distribution("fixed", 0.0)


class StudyPipe(Section):
    """Actual values, and not factors on nominal ones."""

    diameter: kind.RandomDiameterMm | None = setting(None, '"24 in"')
    wall: kind.RandomWallMm | None = setting(None, '{ dist = "normal", mean = "8.7 mm", cov = 0.03 }')
    pressure: kind.RandomPressureMpa | None = setting(None, '{ dist = "gumbel", mean = "7.4 MPa", cov = 0.03 }')
    yield_strength: kind.RandomStrengthMpa | None = setting(
        None, '{ dist = "lognormal", mean = "486 MPa", cov = 0.04 }'
    )
    tensile_strength: kind.RandomStrengthMpa | None = setting(None, '{ dist = "normal", mean = "580 MPa", cov = 0.03 }')


class StudyDefect(Section):
    """Its size in year 0."""

    depth: kind.RandomSizeMm = setting(_ZERO, '{ dist = "normal", mean = "2.2 mm", sd = "0.6 mm" }')
    length: kind.RandomSizeMm = setting(_ZERO, '{ dist = "lognormal", mean = "45 mm", cov = 0.7 }')


class StudyGrowth(Section):
    law: GrowthLaw = setting("none", '"linear"')
    depth_rate: kind.RandomRateMmYr | None = setting(None, '{ dist = "lognormal", mean = "0.15 mm/yr", cov = 0.5 }')
    power_k: kind.RandomFirstYearMm | None = setting(None, '"0.164 mm"')
    power_n: kind.RandomExponent | None = setting(None, "0.78")
    localized_k: kind.RandomFirstYearMm | None = setting(None, '"0.5 mm"')
    localized_fraction: kind.RandomRatio = setting(Distribution("fixed", 1.0), "1")
    age_years: kind.RandomRatio = setting(_ZERO, "20")
    initiation_years: kind.RandomRatio = setting(_ZERO, "2.88")
    length_rate: kind.RandomRateMmYr = setting(_ZERO, '"1 mm/yr"')
    length_to_depth: kind.RandomRatio = setting(_ZERO, "20")


class StudyFailure(Section):
    burst_model: BurstModelName = setting("dnv", '"dnv"')
    model_error: kind.RandomFactor | None = setting(None, '{ dist = "normal", mean = 1.05, cov = 0.1 }')
    leak_depth_pct: float = setting(80.0, "80", ge=10, le=100)
    flow_factor: kind.RandomFactor | None = setting(None, '{ dist = "lognormal", mean = 1.1, cov = 0.05 }')
    folias: Folias = setting("ng18", '"b31g"')


class CorrosionCase(Section):
    pipe: StudyPipe = StudyPipe()
    defect: StudyDefect = StudyDefect()
    growth: StudyGrowth = StudyGrowth()
    failure: StudyFailure = StudyFailure()


class Scenario(CorrosionCase):
    """Overrides the study's case, key by key."""

    name: str = setting(..., '"slow growth"', min_length=1)


class Sweep(Section):
    input: str = setting(..., '"pipe.pressure"')
    values: list[Any] = setting(..., '["5 MPa", "6 MPa", "7 MPa"]', min_length=1, max_length=200)
    year: int | None = setting(None, "10", ge=0, le=200)
    scenarios: list[str] | None = setting(None, '["slow growth"]', min_length=1)


class StudySettings(CorrosionCase):
    kind: Literal["corrosion"] = setting("corrosion", '"corrosion"')
    title: str = setting("", '"A pit in the river crossing"')
    horizon_years: int = setting(30, "30", ge=0, le=200)
    target: float = setting(1e-4, "1e-4", gt=0, lt=1)
    defects: int = setting(1, "138", ge=1, le=10**9)
    method: Literal["importance", "monte_carlo"] = setting("importance", '"monte_carlo"')
    samples: int | None = setting(None, "100000", ge=1000, le=10**8)
    seed: int = setting(0, "0", ge=0)
    scenarios: list[Scenario] = Field(default_factory=list)
    sweeps: list[Sweep] = Field(default_factory=list)

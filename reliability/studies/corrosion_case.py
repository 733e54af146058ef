"""One corrosion defect that is known only by distributions: its growth, its burst pressure and how it fails."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.burst_models import BURST_MODELS, FLOW_FACTOR, BurstModel, ng18_mpa, rupture_mpa
from ...core.distributions import Distribution
from ...core.studies.corrosion import CorrosionCase
from ..solvers.limit_state import LimitState, Values

_OF_ANY_GROWTH = ("age_years", "initiation_years", "length_rate", "length_to_depth")
_OF_LAW = {
    "none": (),
    "linear": ("depth_rate", *_OF_ANY_GROWTH),
    "power": ("power_k", "power_n", *_OF_ANY_GROWTH),
    "uniform_and_localized": ("power_k", "power_n", "localized_k", "localized_fraction", *_OF_ANY_GROWTH),
}
_HALVINGS = 12
_THINNEST_MM = 1e-3


@dataclass(frozen=True)
class Corroding:
    """The methods take arrays of the `variables`. A wide distribution can reach below 0, which counts as 0."""

    case: CorrosionCase

    @property
    def model(self) -> BurstModel:
        return BURST_MODELS[self.case.failure.burst_model]

    @property
    def strength_name(self) -> str:
        return "yield_strength" if self.model.strength_column == "smys_mpa" else "tensile_strength"

    @property
    def inputs(self) -> dict[str, Distribution | None]:
        """The random inputs that the case uses, by names such as `pipe.wall`. One that it lacks is None."""
        pipe, failure, growth = self.case.pipe, self.case.failure, self.case.growth
        of_pipe = ["diameter", "wall", "pressure", self.strength_name]
        of_pipe += ["tensile_strength"] if pipe.tensile_strength else []
        inputs = {f"pipe.{name}": getattr(pipe, name) for name in of_pipe}
        inputs |= {f"defect.{name}": value for name, value in self.case.defect}
        inputs |= {f"growth.{name}": getattr(growth, name) for name in _OF_LAW[growth.law]}
        inputs["failure.model_error"] = failure.model_error or self.model.model_error
        if failure.burst_model == "ng18":
            inputs["failure.flow_factor"] = failure.flow_factor or Distribution("fixed", FLOW_FACTOR)
        return inputs

    def limit_state(self, year: float) -> LimitState:
        """Leak and burst by that year."""
        variables = {name.partition(".")[2]: value for name, value in self.inputs.items() if value}
        return LimitState(variables, partial(self.margins, year=year))

    def sizes_mm(self, x: Values, year: float | Floats) -> tuple[Floats, Floats, Floats]:
        """The uniform loss, the defect's depth below that, and its length."""
        law = self.case.growth.law
        depth_mm, length_mm = _positive(x["depth"]), _positive(x["length"])
        if law == "none":
            return np.zeros_like(depth_mm), depth_mm, length_mm
        begun_yr = _positive(x["age_years"]) - _positive(x["initiation_years"])
        before_yr, after_yr = _positive(begun_yr), _positive(begun_yr + year)
        if law == "linear":
            grown_mm = _positive(x["depth_rate"]) * (after_yr - before_yr)
        else:
            exponent = np.clip(x["power_n"], 0.01, 4)
            span = after_yr**exponent - before_yr**exponent
            grown_mm = _positive(x["power_k"]) * span
        uniform_mm = np.zeros_like(depth_mm)
        if law == "uniform_and_localized":
            uniform_mm = grown_mm
            grown_mm = grown_mm + _positive(x["localized_fraction"]) * _positive(x["localized_k"]) * span
        longer_mm = _positive(x["length_rate"]) * (after_yr - before_yr) + _positive(x["length_to_depth"]) * grown_mm
        return uniform_mm, depth_mm + grown_mm, length_mm + longer_mm

    def burst_mpa(self, x: Values, uniform_mm: Floats, depth_mm: Floats, length_mm: Floats) -> Floats:
        """With the model's error."""
        sizes = (*_pipe_mm(x, uniform_mm), depth_mm, length_mm, _positive(x[self.strength_name]))
        if self.case.failure.burst_model == "ng18":
            return x["model_error"] * ng18_mpa(*sizes, x["flow_factor"], folias=self.case.failure.folias)
        return x["model_error"] * self.model.pressure_mpa(*sizes)

    def margins(self, x: Values, year: float | Floats) -> list[Floats]:
        """Against a leak in mm, and against a burst in MPa. A defect that has leaked is taken at the leak's depth."""
        uniform_mm, depth_mm, length_mm = self.sizes_mm(x, year)
        leak_mm = self.case.failure.leak_depth_pct / 100 * x["wall"] * (1 - 1e-9) - uniform_mm
        held_mpa = self.burst_mpa(x, uniform_mm, np.minimum(depth_mm, _positive(leak_mm)), length_mm)
        return [leak_mm - depth_mm, held_mpa - x["pressure"]]

    def modes(self, x: Values, year: float) -> dict[str, Mask]:
        """How each of these failed samples failed first. A rupture is told only if the tensile strength is known."""
        safe_yr, failed_yr = np.zeros_like(x["wall"]), np.full_like(x["wall"], year)
        for _ in range(_HALVINGS if year else 0):
            middle_yr = (safe_yr + failed_yr) / 2
            has_failed = np.minimum(*self.margins(x, middle_yr)) <= 0
            safe_yr, failed_yr = np.where(has_failed, safe_yr, middle_yr), np.where(has_failed, middle_yr, failed_yr)
        return self.modes_at(x, failed_yr)

    def modes_at(self, x: Values, failed_yr: Floats) -> dict[str, Mask]:
        """As `modes`, given when each sample failed."""
        burst = self.margins(x, failed_yr)[1] <= 0
        modes = {"leak": ~burst, "burst": burst}
        if "tensile_strength" in x:
            uniform_mm, _, length_mm = self.sizes_mm(x, failed_yr)
            runs = x["pressure"] > rupture_mpa(*_pipe_mm(x, uniform_mm), length_mm, x["tensile_strength"])
            modes |= {"rupture": burst & runs, "large_leak": burst & ~runs}
        return modes

    def is_in_range(self, x: Values, year: float) -> Mask:
        uniform_mm, depth_mm, length_mm = self.sizes_mm(x, year)
        diameter_mm, wall_mm = _pipe_mm(x, uniform_mm)
        return self.model.is_valid(diameter_mm, wall_mm, 100 * depth_mm / wall_mm, length_mm)


def _positive(values: Floats) -> Floats:
    return np.maximum(values, 0)


def _pipe_mm(x: Values, uniform_mm: Floats) -> tuple[Floats, Floats]:
    """The diameter, and the wall that the uniform loss leaves."""
    wall_mm = np.maximum(x["wall"] - uniform_mm, _THINNEST_MM)
    return np.maximum(x["diameter"], 2 * wall_mm), wall_mm

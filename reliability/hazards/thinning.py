"""Corrosion that nobody has measured, against the depth that is allowed: Elsayed and Bea's eqs. 29 to 37."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import data
from ...core.arrays import Floats
from ...core.distributions import Distribution
from ...core.studies.kinds import Allowance, Co2, Expert
from ...core.units import DAYS_PER_YEAR
from ..solvers.limit_state import LimitState, Values

_ZERO_CELSIUS_K, _BAR_PER_MPA = 273.15, 10.0
_DEEPEST_SHARE = 0.8


def allowable_depth_mm(diameter_mm: ArrayLike, wall_mm: ArrayLike, length_mm: ArrayLike) -> Floats:
    """The depth at which a defect fails at SMYS: 0.15t/(1.1 − 1/M), with M = √(1 + 0.8L²/(D·t)).

    It is t/11 for L > 4.48√(D·t). It is at most 0.8t, B31G's range, where the formula would pass the wall.

    Args:
        diameter_mm: D, the outside diameter, mm.
        wall_mm: t, the wall thickness, mm.
        length_mm: L, the defect's length along the pipe, mm.

    Returns:
        The depth, mm.

    Source:
        Elsayed and Bea, PIMPIS Progress Report 1 (1997), eq. 36.
    """
    z = np.square(length_mm) / np.multiply(diameter_mm, wall_mm)
    share = np.where(z <= 4.48**2, 0.15 / (1.1 - 1 / np.sqrt(1 + 0.8 * z)), 1 / 11)
    return np.minimum(share, _DEEPEST_SHARE) * np.asarray(wall_mm, dtype=float)


def co2_fugacity_bar(temperature_c: ArrayLike, pressure_mpa: ArrayLike, co2_mole_pct: ArrayLike) -> Floats:
    """a·pCO₂, with log a = (0.0031 − 1.4/T)·min(P, 250), in K and bar.

    Args:
        temperature_c: T, the temperature, °C.
        pressure_mpa: P, the total pressure, MPa.
        co2_mole_pct: The CO₂ in the gas, mole %.

    Returns:
        The fugacity of the CO₂, bar.

    Source:
        De Waard and Milliams' model of CO₂ corrosion.
    """
    pressure_bar, kelvin = np.multiply(pressure_mpa, _BAR_PER_MPA), np.add(temperature_c, _ZERO_CELSIUS_K)
    return 10 ** ((0.0031 - 1.4 / kelvin) * np.minimum(pressure_bar, 250)) * pressure_bar * np.divide(co2_mole_pct, 100)


def co2_rate_mm_yr(
    temperature_c: ArrayLike, fugacity_bar: ArrayLike, ph: ArrayLike | None = None, forms_scale: bool = True
) -> Floats:
    """An upper bound for wet, sweet service: log V = 5.8 − 1710/T + 0.67·log f, in K and bar.

    Args:
        temperature_c: T, the temperature, °C.
        fugacity_bar: f, the fugacity of the CO₂, bar.
        ph: The water's pH. Without one, the water is saturated with corrosion products.
        forms_scale: Whether a protective scale forms at high temperature.

    Returns:
        V, the rate of corrosion, mm/yr, with its factors for scale and pH.

    Source:
        De Waard and Milliams, as in Elsayed and Bea, PIMPIS Progress Report 1 (1997), eq. 31. That misprints the two
        factors in the exponent.
    """
    kelvin, log_f = np.add(temperature_c, _ZERO_CELSIUS_K), np.log10(np.maximum(fugacity_bar, 1e-12))
    log_rate = 5.8 - 1710 / kelvin + 0.67 * log_f
    if forms_scale:
        log_rate = log_rate + np.minimum(2400 / kelvin - 0.6 * log_f - 6.7, 0)
    if ph is not None:
        above = np.subtract(ph, np.minimum(1.36 + 1307 / kelvin - 0.17 * log_f, 5.4 - 0.66 * log_f))
        log_rate = log_rate + np.where(above < 0, -0.32 * above, -0.13 * np.abs(above) ** 1.6)
    return 10**log_rate


@dataclass(frozen=True)
class Thinning:
    """`wet_rate_mm_yr` is the rate while the wall corrodes, with its inhibitor, and `wet_years` that time by an age."""

    variables: dict[str, Distribution]
    wet_rate_mm_yr: Callable[[Values], Floats]
    wet_years: Callable[[Values, float], Floats]

    def depth_mm(self, x: Values, age_years: float) -> Floats:
        return self.wet_rate_mm_yr(x) * self.wet_years(x, age_years)

    def limit_state(self, allowance: Allowance, age_years: float) -> LimitState:
        """Eq. 29: the allowable depth, less the depth by that age."""
        stated = {"allowable_depth": allowance.depth, "wall": allowance.wall}
        variables = self.variables | {name: value for name, value in stated.items() if value}
        return LimitState(variables, lambda x: allowed_mm(allowance, x) - self.depth_mm(x, age_years))


def allowed_mm(allowance: Allowance, x: Values) -> Floats:
    if allowance.diameter_mm is None or allowance.length_mm is None:
        return x["allowable_depth"]
    return allowable_depth_mm(allowance.diameter_mm, np.maximum(x["wall"], 1e-3), allowance.length_mm)


def by_co2(co2: Co2) -> Thinning:
    def wet_rate_mm_yr(x: Values) -> Floats:
        celsius = np.maximum(x["temperature_c"], -100)
        fugacity_bar = co2_fugacity_bar(celsius, np.maximum(x["pressure"], 0), np.clip(x["co2_mole_pct"], 0, 100))
        rate_mm_yr = co2_rate_mm_yr(celsius, fugacity_bar, x.get("ph"), co2.forms_scale)
        return rate_mm_yr * np.maximum(x["model_error"], 0) * _uninhibited(x)

    def wet_years(x: Values, age_years: float) -> Floats:
        if "upsets_per_year" not in x:
            return np.full_like(x["pressure"], age_years)
        wet_days = np.maximum(x["upsets_per_year"], 0) * np.maximum(x["wet_days_per_upset"], 0)
        return age_years * np.minimum(wet_days / DAYS_PER_YEAR, 1)

    return Thinning({name: value for name, value in co2 if isinstance(value, Distribution)}, wet_rate_mm_yr, wet_years)


def by_expert(expert: Expert) -> Thinning:
    """Eq. 33, with a lognormal rate."""
    ratings = data.load("expert_ratings")
    rate = Distribution("lognormal", ratings[expert.rate]["rate_mm_yr"], ratings[expert.rate]["cov"])
    begun_yr = ratings[expert.initiation]["initiation_years"] if expert.initiation else 0.0
    return Thinning(
        {"rate": rate, "inhibitor_efficiency": expert.inhibitor_efficiency},
        lambda x: x["rate"] * _uninhibited(x),
        lambda x, age_years: np.full_like(x["rate"], max(age_years - begun_yr, 0)),
    )


def _uninhibited(x: Values) -> Floats:
    return 1 - np.clip(x["inhibitor_efficiency"], 0, 1)

"""Joins failure modes over a segment, and segments over a line: Elsayed and Bea's eqs. 16 to 24."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices
from ...core.compute.ids import positions
from ...core.line.years import forecast_dates
from ...core.tables.contracts import stage
from ...core.tables.hazards import LINE_MODE_PF, SEGMENT_MODE_PF
from ...core.tables.results import LINE_PF, SEGMENT_PF
from ..probability import annual_probability, reliability_index
from .weibull import weibull_accumulated

_BOUNDED = ("pf", "pf_lower", "pf_upper")
_CERTAIN = 1e3
_INPUTS = ("length_m", "events_per_km_yr", "pf_per_event", "age_years", "shape", "scale_years", "per_length_m")


@stage(
    needs={"hazards": ["segment_id", "mode", *_INPUTS], "segments": ["line_id", "segment_id", "start_m", "end_m"]},
    optional={"segments": ["inspected_m"]},
)
def combine_modes(
    hazards: pd.DataFrame,
    segments: pd.DataFrame,
    start: pd.Timestamp,
    horizon_years: int,
    corrosion: tuple[pd.DataFrame, pd.DataFrame] | None = None,
) -> dict[str, pd.DataFrame]:
    """The tables `segment_pf`, `line_pf`, `segment_mode_pf` and `line_mode_pf`.

    `hazards` are those of `list_hazards`. For an inspected line, `corrosion` is what `system_probabilities` gives.
    """
    years = np.arange(horizon_years + 1)
    calendar = pd.DataFrame(
        {"line_id": segments["line_id"].iloc[0], "year": years, "date": forecast_dates(start, years)}
    )
    accumulated, segment = _accumulated(hazards, years), positions(hazards["segment_id"], segments["segment_id"])
    length_km = ((segments["end_m"] - segments["start_m"]) / 1e3).to_numpy(copy=True)
    if corrosion:
        length_km = segments["inspected_m"].to_numpy() / 1e3
    length_km[segment] = hazards["length_m"] / 1e3
    by_segment, whole = corrosion or (segments[["segment_id"]].merge(calendar, how="cross"), calendar)

    mode, modes = pd.factorize(hazards["mode"])
    each = hazards[["segment_id", "mode"]].merge(calendar, how="cross")
    segment_modes = [each.assign(**dict.fromkeys(_BOUNDED, -np.expm1(-accumulated).ravel()))]
    summed, lower, upper = (values.ravel() for values in _in_series(accumulated, mode, len(modes)))
    line_modes = [
        pd.DataFrame({"mode": modes})
        .merge(calendar, how="cross")
        .assign(pf=np.clip(-np.expm1(-summed), lower, upper), pf_lower=lower, pf_upper=upper)
    ]
    if corrosion:
        segment_modes.insert(0, by_segment.assign(mode="corrosion"))
        line_modes.insert(0, whole.assign(mode="corrosion"))
    return {
        "segment_pf": SEGMENT_PF.conform(_with_hazards(by_segment, accumulated, segment, length_km)),
        "line_pf": LINE_PF.conform(_with_hazards(whole, accumulated, 0 * segment, length_km.sum(keepdims=True))),
        "segment_mode_pf": pd.concat(map(SEGMENT_MODE_PF.conform, segment_modes), ignore_index=True),
        "line_mode_pf": pd.concat(map(LINE_MODE_PF.conform, line_modes), ignore_index=True),
    }


def hazard_rates(hazards: pd.DataFrame, segments: pd.DataFrame, years: int) -> Floats:
    """The stated hazards together, per km and year: by segment, and for each year from the first."""
    rates = np.zeros((len(segments), years))
    per_km = np.diff(_accumulated(hazards.assign(length_m=1e3), np.arange(years + 1)))
    np.add.at(rates, positions(hazards["segment_id"], segments["segment_id"]), per_km)
    return rates


def _accumulated(hazards: pd.DataFrame, years: Indices) -> Floats:
    """−ln(1 − pf), by row and year. Events come at a steady rate, and a life is given survival so far."""
    length_m, events, pf_per_event, age, shape, scale, per_length_m = (
        hazards[[name]].to_numpy(dtype=float) for name in _INPUTS
    )
    per_m = np.where(
        np.isnan(shape),
        events * pf_per_event / 1e3 * years,
        weibull_accumulated(age, years, shape, scale) / per_length_m,
    )
    return np.minimum(length_m * per_m, _CERTAIN)


def _in_series(accumulated: Floats, system: Indices, count: int) -> tuple[Floats, Floats, Floats]:
    """By system and year: the summed hazard, and the highest and the summed probability."""
    summed, lower, upper = np.zeros((3, count, accumulated.shape[1]))
    np.add.at(summed, system, accumulated)
    np.maximum.at(lower, system, -np.expm1(-accumulated))
    np.add.at(upper, system, -np.expm1(-accumulated))
    return summed, lower, np.minimum(upper, 1)


def _with_hazards(systems: pd.DataFrame, accumulated: Floats, system: Indices, length_km: Floats) -> pd.DataFrame:
    """`systems` has a row for each system and year, with the corrosion's probabilities if it is inspected."""
    summed, lower, upper = _in_series(accumulated, system, len(length_km))
    is_inspected, is_stated = "pf" in systems, np.isin(np.arange(len(length_km)), system)[:, None]
    old = {
        name: systems[name].to_numpy().reshape(summed.shape) if is_inspected else 0 * summed
        for name in (*_BOUNDED, "pf_shared", "pf_per_km")
    }
    lower, upper = np.maximum(old["pf_lower"], lower), np.minimum(old["pf_upper"] + upper, 1)

    def either(pf: Floats, hazard: Floats) -> Floats:
        return pf - (1 - pf) * np.expm1(-hazard)

    pf = np.clip(either(old["pf"], summed), lower, upper)
    per_km = either(old["pf_per_km"], summed / np.where(length_km > 0, length_km, np.inf)[:, None])
    new = {
        "pf": pf,
        "pf_lower": lower,
        "pf_upper": upper,
        "pf_shared": np.clip(either(old["pf_shared"], summed), lower, pf),
        "pf_per_km": np.where(is_inspected | is_stated, per_km, np.nan),
        "pf_annual": annual_probability(pf),
        "beta": reliability_index(pf),
        "basis": np.where(
            is_stated, *(("inspection_and_settings", "inspection") if is_inspected else ("settings", "nothing"))
        ),
    }
    return systems.assign(**{name: np.broadcast_to(values, pf.shape).ravel() for name, values in new.items()})

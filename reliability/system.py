"""Segments and lines as series systems: one failed defect fails the whole."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices, Mask
from ..core.burst_models import BURST_MODELS
from ..core.compute.frames import is_long, rows_of
from ..core.compute.ids import positions
from ..core.compute.threads import in_threads
from ..core.line.years import forecast_dates
from ..core.settings import Line
from ..core.tables.contracts import require, stage
from ..core.tables.results import LINE_PF, SEGMENT_PF
from .burst.groups import SHAPE_AND_GROUP, SHAPE_COLUMNS, assessed_shapes, require_groups
from .engine.curves import ENGINE_COLUMNS
from .probability import YearlyPf, annual_probability, reliability_index
from .shared_load import shared_over_independent, stand_ins

# On a line with more shapes than this, some stand in for others in `pf_shared`.
_MOST_EXACT_SHAPES = 20_000
_NEEDS = {"defects": ["segment_id"], "segments": ["line_id", "segment_id", "start_m", "end_m"]}
_OPTIONAL = {"defects": SHAPE_COLUMNS, "segments": ["inspected_m"]}


def series_system(pf: pd.Series, by: list[pd.Series]) -> pd.DataFrame:
    """Independent members in series: the failure of one fails the whole.

    Args:
        pf: pᵢ, each member's probability of failure.
        by: The keys that say which system each member is in.

    Returns:
        For each system, `pf` = 1 − Π(1 − pᵢ), and its bounds `pf_lower` = max pᵢ and `pf_upper` = min(1, Σpᵢ).

    Source:
        Elsayed and Bea, PIMPIS Progress Report 1 (1997), eqs. 16 to 24.
    """
    # Summing logarithms keeps probabilities far below the rounding error of 1 − p.
    with np.errstate(divide="ignore"):
        log_survival = np.log1p(-pf).clip(lower=-1e3)
    lower, upper = pf.groupby(by).max(), pf.groupby(by).sum().clip(upper=1)
    independent = -np.expm1(log_survival.groupby(by).sum())
    return pd.DataFrame({"pf": independent.clip(lower, upper), "pf_lower": lower, "pf_upper": upper})


@stage(
    needs=_NEEDS | {"defects": ["defect_id", "segment_id"], "defect_pf": ["defect_id", "year", "pf"]},
    optional=_OPTIONAL | {"defect_pf": ["pf_leak"]},
)
def system_probabilities(
    defect_pf: pd.DataFrame,
    defects: pd.DataFrame,
    segments: pd.DataFrame,
    inspected_on: pd.Timestamp,
    horizon_years: int,
    line: Line | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `segment_pf` and `line_pf` tables of one line's corrosion. Without `line`, `pf_shared` is null.

    Of the defects that share a `group_id`, the likeliest to fail enters whole, and the others by their leaks alone.
    """
    return systems_by_year(YearlyPf.of(defect_pf, defects), defects, segments, inspected_on, horizon_years, line)


@stage(needs=_NEEDS, optional=_OPTIONAL)
def systems_by_year(
    yearly: YearlyPf,
    defects: pd.DataFrame,
    segments: pd.DataFrame,
    inspected_on: pd.Timestamp,
    horizon_years: int,
    line: Line | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `system_probabilities`."""
    years, active = np.arange(horizon_years + 1), rows_of(defects, yearly.rows, SHAPE_AND_GROUP)
    segment = positions(active["segment_id"], segments["segment_id"])
    group = pd.factorize(active.reindex(columns=["group_id"])["group_id"])[0]
    segment_ratio, line_ratio = np.full((len(segments), len(years)), np.nan), np.full(len(years), np.nan)
    if line is not None:
        require_groups(defects, line, "system_probabilities")
        require(active, "defects", ENGINE_COLUMNS if len(active) else (), "system_probabilities")
        shapes = _one_shape_for_each(active.assign(curve=np.arange(len(active))), line)
        curve, copies = shapes["curve"].to_numpy(), np.ones(len(shapes), dtype=np.intp)
        if len(shapes) > _MOST_EXACT_SHAPES:
            copies = stand_ins(yearly, curve, segment[curve], horizon_years)
        segment_ratio, line_ratio = shared_over_independent(shapes, line, segment[curve], len(segments), copies)
    inspected_km = segments.get("inspected_m", segments["end_m"] - segments["start_m"]).to_numpy()[:, None] / 1e3
    of_segments, of_line = _series_by_year(yearly, len(years), segment, len(segments), group)
    by_segment = _systems(of_segments, segment_ratio[:, : len(years)], inspected_km)
    whole = _systems(of_line, line_ratio[None, : len(years)], inspected_km.sum(keepdims=True))
    whole["pf_shared"] = np.maximum(whole["pf_shared"], np.minimum(by_segment["pf_shared"].max(axis=0), whole["pf"]))

    calendar = pd.DataFrame({"year": years, "date": forecast_dates(inspected_on, years)})
    calendar["line_id"] = segments["line_id"].iloc[0]
    calendar["basis"] = "inspection"
    segment_pf = segments[["segment_id"]].merge(calendar, how="cross")
    return (
        SEGMENT_PF.conform(segment_pf.assign(**{name: values.ravel() for name, values in by_segment.items()})),
        LINE_PF.conform(calendar.assign(**{name: values.ravel() for name, values in whole.items()})),
    )


def _series_by_year(
    yearly: YearlyPf, years: int, segment: Indices, count: int, group: Indices
) -> tuple[Floats, Floats]:
    """For the segments and for the line: `_totals` of what enters whole and of the other leaks, by system and year."""
    alone, members = np.flatnonzero(group < 0), np.flatnonzero(group >= 0)
    segment_of_alone, of_members = segment[alone], segment[members]
    # A group that lies in two segments enters each of them.
    units = pd.factorize(group[members] * count + of_members)[0], group[members]

    def in_year(year: int) -> Floats:
        pf, leak = yearly.in_year(year)
        totals, lone = np.empty((2, 2, 3, count)), _totals(pf[alone], segment_of_alone, count)
        pf, leak = pf[members], leak[members]
        for unit, (whole, leaks) in zip(units, totals, strict=True):
            is_whole = _is_first_highest(pf, unit)
            likeliest = _totals(pf[is_whole], of_members[is_whole], count)
            whole[:2], whole[2] = lone[:2] + likeliest[:2], np.maximum(lone[2], likeliest[2])
            leaks[:] = _totals(leak[~is_whole], of_members[~is_whole], count)
        return totals

    by_year = in_threads(in_year, range(years)) if is_long(len(group)) else map(in_year, range(years))
    of_segments, of_line = np.stack(list(by_year), axis=-1)
    sums, highest = of_line[:, :2].sum(axis=2, keepdims=True), of_line[:, 2:].max(axis=2, keepdims=True)
    return of_segments, np.concatenate([sums, highest], axis=1)


def _totals(pf: Floats, system: Indices, count: int) -> Floats:
    """By system: the log of survival, the sum and the highest of these probabilities."""
    highest = np.zeros(count)
    np.maximum.at(highest, system, pf)
    with np.errstate(divide="ignore"):
        log_survival = np.maximum(np.log1p(-pf), -1e3)
    return np.array([np.bincount(system, log_survival, count), np.bincount(system, pf, count), highest])


def _is_first_highest(pf: Floats, unit: Indices) -> Mask:
    highest, first = np.zeros(len(unit)), np.full(len(unit), len(unit))
    np.maximum.at(highest, unit, pf)
    rows = np.flatnonzero(pf == highest[unit])
    np.minimum.at(first, unit[rows], rows)
    return first[unit] == np.arange(len(unit))


def _systems(totals: Floats, shared_ratio: Floats, inspected_km: Floats) -> dict[str, Floats]:
    """The columns of a table of systems, each by system and year."""
    log_survival, sums, (lower, _) = totals.swapaxes(0, 1)
    upper, leaks_upper = np.minimum(sums, 1)
    independent, leaking = np.clip(0 - np.expm1(log_survival), totals[:, 2], [upper, leaks_upper])
    # A group's likeliest member can change with the years, which must make no curve fall.
    upper = np.maximum.accumulate(np.minimum(upper + leaks_upper, 1), axis=1)
    pf = np.maximum.accumulate(np.minimum(independent + leaking * (1 - independent), upper), axis=1)
    shared = shared_ratio * independent
    shared = np.clip(np.maximum.accumulate(shared + leaking * (1 - shared), axis=1), lower, pf)
    with np.errstate(divide="ignore"):
        per_km = -np.expm1(np.log1p(-pf) / np.where(inspected_km > 0, inspected_km, np.nan))
    return {
        "pf": pf,
        "pf_lower": lower,
        "pf_upper": upper,
        "pf_shared": shared,
        "pf_per_km": per_km,
        "pf_annual": annual_probability(pf),
        "beta": reliability_index(pf),
    }


def _one_shape_for_each(defects: pd.DataFrame, line: Line) -> pd.DataFrame:
    """The defects that are alone, and the weakest shape of each group."""
    shapes, model = assessed_shapes(defects, line), BURST_MODELS[line.assessment.burst_model]
    members = rows_of(shapes, is_member := shapes["group_id"].notna())
    depth_mm = members["depth_now_pct"] * members["filled_share"] * members["wall_mm"] / 100
    sizes = members["diameter_mm"], members["wall_mm"], depth_mm, members["length_mm"]
    strength = model.pressure_mpa(*sizes, members[model.strength_column]) / members["maop_mpa"]
    return rows_of(shapes, ~is_member | shapes.index.isin(strength.groupby(members["group_id"], sort=False).idxmin()))

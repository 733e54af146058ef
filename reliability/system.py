"""Segments and lines as series systems: one failed defect fails the whole."""

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Indices
from ..core.result_tables import LINE_PF, SEGMENT_PF
from ..core.settings import Line
from ..core.years import forecast_dates
from .burst import BURST_MODELS
from .groups import assessed_shapes
from .probability import annual_probability, reliability_index
from .shared_load import shared_over_independent


def series_system(pf: pd.Series, by: list[pd.Series]) -> pd.DataFrame:
    """For each group: `pf` = 1 − Π(1 − pᵢ), and its bounds `pf_lower` = max pᵢ and `pf_upper` = min(1, Σpᵢ)."""
    # Summing logarithms keeps probabilities far below the rounding error of 1 − p.
    with np.errstate(divide="ignore"):
        log_survival = np.log1p(-pf).clip(lower=-1e3)
    lower, upper = pf.groupby(by).max(), pf.groupby(by).sum().clip(upper=1)
    independent = -np.expm1(log_survival.groupby(by).sum())
    return pd.DataFrame({"pf": independent.clip(lower, upper), "pf_lower": lower, "pf_upper": upper})


def system_probabilities(
    defect_pf: pd.DataFrame,
    defects: pd.DataFrame,
    segments: pd.DataFrame,
    inspected_on: pd.Timestamp,
    horizon_years: int,
    line: Line | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `segment_pf` and `line_pf` tables of one line. Without `line`, `pf_shared` is null.

    Of the defects that share a `group_id`, the likeliest to fail enters whole, and the others by their leaks alone.
    """
    years = np.arange(horizon_years + 1)
    row = pd.Index(defects["defect_id"]).get_indexer(defect_pf["defect_id"])
    segment = pd.Index(segments["segment_id"]).get_indexer(defects["segment_id"])
    group = pd.factorize(defects.reindex(columns=["group_id"])["group_id"])[0]
    curves = defect_pf.reindex(columns=["year", "pf", "pf_leak"]).assign(group=group[row]).reset_index(drop=True)
    curves["year"] = curves["year"].astype(int)
    segment_ratio, line_ratio = np.full((len(segments), len(years)), np.nan), np.full(len(years), np.nan)
    if line is not None:
        shapes = _one_shape_for_each(defects[np.bincount(row, minlength=len(defects)) > 0], line)
        in_segment = pd.Index(segments["segment_id"]).get_indexer(shapes["segment_id"])
        segment_ratio, line_ratio = shared_over_independent(shapes, line, in_segment, len(segments))
    inspected_km = segments.get("inspected_m", segments["end_m"] - segments["start_m"]).to_numpy()[:, None] / 1e3
    by_segment = _systems(curves, segment[row], segment_ratio[:, : len(years)], inspected_km)
    whole = _systems(curves, np.zeros_like(row), line_ratio[None, : len(years)], inspected_km.sum(keepdims=True))
    whole["pf_shared"] = np.maximum(whole["pf_shared"], np.minimum(by_segment["pf_shared"].max(axis=0), whole["pf"]))

    calendar = pd.DataFrame({"year": years, "date": forecast_dates(inspected_on, years)})
    calendar["line_id"] = segments["line_id"].iloc[0]
    segment_pf = segments[["segment_id"]].merge(calendar, how="cross")
    return (
        SEGMENT_PF.conform(segment_pf.assign(**{name: values.ravel() for name, values in by_segment.items()})),
        LINE_PF.conform(calendar.assign(**{name: values.ravel() for name, values in whole.items()})),
    )


def _systems(curves: pd.DataFrame, system: Indices, shared_ratio: Floats, inspected_km: Floats) -> dict[str, Floats]:
    """The columns of a table of systems, each by system and year."""
    shape = shared_ratio.shape
    curves = curves.assign(cell=system * shape[1] + curves["year"])[curves["year"] < shape[1]]
    members = curves[curves["group"] >= 0]
    others = members.drop(members.groupby(["group", "cell"], sort=False)["pf"].idxmax())
    whole, leaks = (
        series_system(rows[column], [rows["cell"]]).reindex(range(shared_ratio.size), fill_value=0.0)
        for rows, column in ((curves.drop(others.index), "pf"), (others, "pf_leak"))
    )
    (independent, lower, upper), (leaking, _, leaks_upper) = (
        part.to_numpy().T.reshape(3, *shape) for part in (whole, leaks)
    )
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
    members = shapes[shapes["group_id"].notna()]
    depth_mm = members["depth_now_pct"] * members["filled_share"] * members["wall_mm"] / 100
    sizes = members["diameter_mm"], members["wall_mm"], depth_mm, members["length_mm"]
    strength = model.pressure_mpa(*sizes, members[model.strength_column]) / members["maop_mpa"]
    return shapes.drop(members.index.difference(strength.groupby(members["group_id"]).idxmin()))

"""Each defect's probability of failure in each year, by quadrature. Nothing is sampled."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy import special

from ..core.arrays import Floats, Indices
from ..core.result_tables import DEFECT_PF
from ..core.settings import Line
from ..core.years import forecast_dates
from ..growth import expected_depth_pct, growth_at_scores_mm
from .burst import BURST_MODELS
from .fragility import LEAST_PROBABILITY, Fragility, Pipe

_RATE_SCORES = np.arange(-4.5, 7.0, 0.15)
_RATE_WEIGHTS = special.softmax(-(_RATE_SCORES**2) / 2)
_ERROR_STEPS_PER_DOUBLING = 8
_LOOK_UPS_PER_BATCH = 1_000_000


def failure_probabilities(
    defects: pd.DataFrame, line: Line, on_progress: Callable[[str], None] = lambda _: None
) -> pd.DataFrame:
    """The `defect_pf` table, for the active rows of one line's `defects`: defect by defect, each from year 0."""
    defects = defects[defects["status"] == "active"].reset_index(drop=True)
    if defects.empty:
        return DEFECT_PF.conform(pd.DataFrame())
    years = np.arange(line.assessment.horizon_years + 1)
    leak, burst = np.empty((2, len(defects), len(years)))
    done, batch = 0, _LOOK_UPS_PER_BATCH // (len(years) * len(_RATE_SCORES))
    for fragility, alike in _fragilities(defects, line):
        for start in range(0, len(alike), batch):
            rows = alike[start : start + batch]
            leak[rows], burst[rows] = _over_rates(defects.iloc[rows], fragility, line, years)
            done += len(rows)
            on_progress(f"failure probability, {done:,} of {len(defects):,} defects")

    # The table takes the length at the year's end. A defect that leaked while it was shorter stays a leak.
    leaked = np.maximum.accumulate(leak, axis=1)
    burst = np.maximum.accumulate(np.maximum(burst - (leaked - leak), LEAST_PROBABILITY), axis=1)
    leak, burst = np.minimum(leaked, 1), np.minimum(burst, 1)
    pf = np.minimum(leak + burst, 1)
    before = np.pad(pf[:, :-1], ((0, 0), (1, 0)))
    rows = np.repeat(np.arange(len(defects)), len(years))
    table = defects[["line_id", "defect_id"]].iloc[rows].reset_index(drop=True)
    return DEFECT_PF.conform(
        table.assign(
            year=np.tile(years, len(defects)),
            date=np.tile(forecast_dates(defects["inspected_on"].iloc[0], years), len(defects)),
            depth_pct=expected_depth_pct(defects, years, line.growth).ravel(),
            pf=pf.ravel(),
            pf_leak=leak.ravel(),
            pf_burst=burst.ravel(),
            pf_annual=np.divide(pf - before, 1 - before, out=np.ones_like(pf), where=before < 1 - 1e-12).ravel(),
            beta=-special.ndtri(np.minimum(pf, 1 - 1e-15)).ravel(),
        )
    )


def _fragilities(defects: pd.DataFrame, line: Line) -> Iterator[tuple[Fragility, Indices]]:
    """A table for each set of defects that share their pipe and sizing errors, with those defects' rows."""
    strength_column = BURST_MODELS[line.assessment.burst_model].strength_column
    # The part of the depth's error that does not go with the rate. It is rounded up, so that few tables are needed.
    own_share = (
        defects["depth_now_sd_pct"] * np.sqrt(1 - defects["depth_rate_correlation"] ** 2) / defects["depth_sd_pct"]
    )
    steps = np.ceil(_ERROR_STEPS_PER_DOUBLING * np.log2(own_share) - 1e-9)
    sd_pct = defects["depth_sd_pct"] * 2 ** (steps / _ERROR_STEPS_PER_DOUBLING)
    # How far, in standard deviations, an error can go before the depth would be 0. Rounding it down errs deeper.
    room = np.floor(8 * defects["depth_now_pct"] / sd_pct) / 8
    defects = defects.assign(depth_sd_pct=sd_pct, least_error_pct=-room.where(room < 3, 9) * sd_pct)
    for pipe, same_pipe in defects.groupby(["diameter_mm", "wall_mm", strength_column, "maop_mpa"], dropna=False):
        length_mm, reach_mm = same_pipe["length_mm"], 8 * same_pipe["length_sd_mm"]
        added_mm = same_pipe["length_rate_mm_yr"] * line.assessment.horizon_years
        lengths_mm = (length_mm - reach_mm).min(), (length_mm + reach_mm + added_mm).max()
        exact = Fragility.of_pipe(Pipe(*pipe), line, *lengths_mm)
        for length_sd_mm, same_length_error in same_pipe.groupby("length_sd_mm", dropna=False):
            smoothed = exact.with_length_error(length_sd_mm)
            for (sd_pct, least_pct), alike in same_length_error.groupby(
                ["depth_sd_pct", "least_error_pct"], dropna=False
            ):
                yield smoothed.with_depth_error(sd_pct / 100, least_pct / 100), alike.index.to_numpy()


def _over_rates(defects: pd.DataFrame, fragility: Fragility, line: Line, years: Indices) -> tuple[Floats, Floats]:
    """Leak and burst by defect and year, averaged over each defect's distribution of rates."""
    with_rate_pct = (defects["depth_now_sd_pct"] * defects["depth_rate_correlation"]).to_numpy()
    now_pct = np.maximum(defects[["depth_now_pct"]].to_numpy() + np.outer(with_rate_pct, _RATE_SCORES), 0)
    grown = (
        growth_at_scores_mm(defects, line.growth, years, _RATE_SCORES) / defects["wall_mm"].to_numpy()[:, None, None]
    )
    depth = now_pct[:, None, :] / 100 + grown
    length_mm = defects[["length_mm"]].to_numpy() + defects[["length_rate_mm_yr"]].to_numpy() * years
    leak, burst = fragility.look_up(depth, length_mm[:, :, None])
    return leak @ _RATE_WEIGHTS, burst @ _RATE_WEIGHTS

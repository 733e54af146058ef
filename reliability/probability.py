"""Each defect's probability of failure in each year, as a table."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from ..core.arrays import Floats, Indices
from ..core.result_tables import DEFECT_PF
from ..core.settings import Line
from ..core.years import forecast_dates
from ..growth import expected_depth_pct
from .engine import failure_curves
from .groups import assessed_shapes
from .kernels import LEAST_PROBABILITY


def failure_probabilities(
    defects: pd.DataFrame, line: Line, on_progress: Callable[[str], None] = lambda _: None
) -> pd.DataFrame:
    """The `defect_pf` table, for the active rows of one line's `defects`: defect by defect, each from year 0.

    Defects that share a `group_id` share their probability of burst.
    """
    defects = defects[defects["status"] == "active"].reset_index(drop=True)
    if defects.empty:
        return DEFECT_PF.conform(pd.DataFrame())
    years = np.arange(line.assessment.horizon_years + 1)
    shapes = assessed_shapes(defects, line)
    leak, burst, rupture = (curve.astype(float) for curve in failure_curves(shapes, line, on_progress))
    _share_bursts(leak, burst, rupture, pd.factorize(shapes["group_id"])[0])
    leak, burst, rupture = (np.minimum(curve[: len(defects)], 1) for curve in (leak, burst, rupture))
    pf = np.minimum(leak + burst, 1)
    # Single precision can leave a certain failure just short of 1.
    pf[pf > 1 - 1e-6] = 1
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
            pf_annual=annual_probability(pf).ravel(),
            beta=reliability_index(pf).ravel(),
            pf_rupture=np.minimum(rupture, burst).ravel(),
            pf_large_leak=np.maximum.accumulate(np.maximum(burst - rupture, LEAST_PROBABILITY), axis=1).ravel(),
        )
    )


def annual_probability(pf: Floats) -> Floats:
    """The rise of cumulative probabilities along their last axis, given survival until then."""
    rise = np.diff(pf, prepend=0.0)
    surviving = 1 - (pf - rise)
    return np.clip(np.divide(rise, surviving, out=np.ones_like(pf), where=surviving > 1e-12), 0, 1)


def reliability_index(pf: Floats) -> Floats:
    """β = −Φ⁻¹(pf). It is NaN for a probability of 0, and about −8 for a certain failure."""
    return -special.ndtri(np.where(pf > 0, np.minimum(pf, 1 - 1e-15), np.nan))


def _share_bursts(leak: Floats, burst: Floats, rupture: Floats, group: Indices) -> None:
    """Gives each row its group's highest burst, in place. Its curves stop where they add up to 1."""
    members = np.flatnonzero(group >= 0)
    leaks, bursts, ruptures = (
        np.diff(curve, prepend=0.0)
        for curve in (
            leak[members],
            *(pd.DataFrame(mode[members]).groupby(group[members]).transform("max") for mode in (burst, rupture)),
        )
    )
    rise = leaks + bursts
    left = np.maximum(1 - (np.cumsum(rise, axis=1) - rise), 0)
    fit = np.divide(left, rise, out=np.ones_like(rise), where=rise > left)
    for curve, rises in ((leak, leaks), (burst, bursts), (rupture, ruptures)):
        curve[members] = np.cumsum(rises * fit, axis=1)

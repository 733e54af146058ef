"""Segments and lines as series systems: one failed defect fails the whole."""

import numpy as np
import pandas as pd

from ..core.result_tables import LINE_PF, SEGMENT_PF
from ..core.years import forecast_dates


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
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `segment_pf` and `line_pf` tables of one line."""
    years = np.arange(horizon_years + 1)
    calendar = pd.DataFrame({"year": years, "date": forecast_dates(inspected_on, years)})
    calendar["line_id"] = segments["line_id"].iloc[0]
    segment_id = defect_pf["defect_id"].map(defects.set_index("defect_id")["segment_id"]).astype("str")
    by_segment = series_system(defect_pf["pf"], [segment_id.rename("segment_id"), defect_pf["year"]])
    segment_pf = segments[["segment_id"]].merge(calendar, how="cross").join(by_segment, on=["segment_id", "year"])
    line_pf = calendar.join(series_system(defect_pf["pf"], [defect_pf["year"]]), on="year")
    without_defects = dict.fromkeys(by_segment.columns, 0.0)
    return SEGMENT_PF.conform(segment_pf.fillna(without_defects)), LINE_PF.conform(line_pf.fillna(without_defects))

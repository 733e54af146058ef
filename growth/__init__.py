"""Linear and power-law growth, with uncertainty."""

from .backtest import compare_forecasts, score_forecasts
from .estimate import LineGrowth, estimate_growth, fit_growth
from .forecast import (
    GrowthFactors,
    depth_quantiles_pct,
    expected_depth_pct,
    growth_at_scores_mm,
    growth_factors,
    growth_years,
    rates_at_scores,
)

__all__ = [
    "GrowthFactors",
    "LineGrowth",
    "compare_forecasts",
    "depth_quantiles_pct",
    "estimate_growth",
    "expected_depth_pct",
    "fit_growth",
    "growth_at_scores_mm",
    "growth_factors",
    "growth_years",
    "rates_at_scores",
    "score_forecasts",
]

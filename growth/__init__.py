"""Linear and power-law growth, with uncertainty."""

from .estimate import estimate_growth
from .forecast import expected_depth_pct, growth_years, rates_at_scores

__all__ = ["estimate_growth", "expected_depth_pct", "growth_years", "rates_at_scores"]

"""Monte Carlo, importance sampling and FORM, for any limit state."""

from .methods import DesignPoint, Estimate, Form, form, importance_sampling, mean_value_index, monte_carlo

__all__ = ["DesignPoint", "Estimate", "Form", "form", "importance_sampling", "mean_value_index", "monte_carlo"]

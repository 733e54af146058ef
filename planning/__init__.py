"""Repair rules, repair priority, digs and the next inspection."""

from .curves import Curves
from .digs import excavations
from .places import surroundings
from .plan import plan_from_curves, plan_line
from .priority import rank_repairs
from .rules.deadlines import AppliedRules, apply_rules

__all__ = [
    "AppliedRules",
    "Curves",
    "apply_rules",
    "excavations",
    "plan_from_curves",
    "plan_line",
    "rank_repairs",
    "surroundings",
]

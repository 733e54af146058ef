"""Repair rules, repair priority, digs and the next inspection."""

from .curves import Curves
from .digs import excavations
from .doubtful import Settled, settle_doubts
from .network.consequences import impact_radius_m
from .places import surroundings
from .plan import plan_from_curves, plan_line
from .priority import rank_repairs
from .rules.deadlines import AppliedRules, apply_rules

__all__ = [
    "AppliedRules",
    "Curves",
    "Settled",
    "apply_rules",
    "excavations",
    "impact_radius_m",
    "plan_from_curves",
    "plan_line",
    "rank_repairs",
    "settle_doubts",
    "surroundings",
]

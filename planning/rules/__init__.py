"""Repair rules: the sizes that they test, their deadlines, and their words."""

from .deadlines import AppliedRules, apply_rules

__all__ = ["AppliedRules", "apply_rules"]

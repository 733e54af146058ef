"""Repair priority."""

from .priority import rank_repairs

__all__ = ["rank_repairs"]

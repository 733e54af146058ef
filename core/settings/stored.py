"""A line's settings as `lines.settings` holds them, so that results are explained by what made them."""

import json
from typing import Any

from ..distributions import Distribution
from .project import Line

_RESTORED = ("assessment", "sizing", "growth", "uncertainty", "repair", "costs", "report")


def as_stored(line: Line) -> str:
    """JSON in metric units, with every default filled in."""
    growth = line.growth.model_copy(update={"stated_law": "power" if line.growth.is_power_stated else "linear"})
    filled = line.model_copy(update={"growth": growth})
    return json.dumps(filled, default=lambda value: getattr(value, "__dict__", None) or str(value))


def from_stored(text: str) -> Line:
    """The sections that say how the line was assessed. Its pipe, segments and runs are in the tables."""
    stored, defaults = json.loads(text, object_hook=_as_distribution), Line()
    sections = {name: getattr(defaults, name).model_copy(update=stored.get(name, {})) for name in _RESTORED}
    return defaults.model_copy(update=sections)


def _as_distribution(table: dict[str, Any]) -> Any:
    return Distribution(**table) if table.keys() == {"family", "mean", "cov", "dof"} else table

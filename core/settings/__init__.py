"""What `pigtrail.toml` can say, and how it is read."""

from .project import (
    BURST_TARGETS,
    Assessment,
    Costs,
    Growth,
    Layout,
    Line,
    Pipe,
    Repair,
    Report,
    Run,
    Segment,
    Settings,
    Sizing,
    Uncertainty,
    Vocabulary,
)
from .runs import Coverage

__all__ = [
    "BURST_TARGETS",
    "Assessment",
    "Costs",
    "Coverage",
    "Growth",
    "Layout",
    "Line",
    "Pipe",
    "Repair",
    "Report",
    "Run",
    "Segment",
    "Settings",
    "Sizing",
    "Uncertainty",
    "Vocabulary",
]

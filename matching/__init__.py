"""Weld alignment and defect matching across runs."""

from .boxes import BoxLinks, link_boxes
from .defects import latest_run, list_defects
from .history import History, align_runs, refuse_other_lines
from .runs import Matching, match_runs
from .sightings import trace_sightings
from .welds import WeldPairs, pair_welds

__all__ = [
    "BoxLinks",
    "History",
    "Matching",
    "WeldPairs",
    "align_runs",
    "latest_run",
    "link_boxes",
    "list_defects",
    "match_runs",
    "pair_welds",
    "refuse_other_lines",
    "trace_sightings",
]

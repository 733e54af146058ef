"""Weld alignment and defect matching across runs."""

from .alignment.welds import WeldPairs, pair_welds
from .boxes.links import BoxLinks, link_boxes
from .defects import latest_run, list_defects
from .history.aligned_runs import History, align_runs, refuse_other_lines
from .history.sightings import trace_sightings
from .match import Matching, match_runs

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

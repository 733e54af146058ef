"""Weld alignment and defect matching across runs."""

from .alignment.welds import WeldPairs, pair_welds
from .boxes.links import BoxLinks, link_boxes
from .defects import as_last_seen, latest_run, list_defects
from .history.aligned_runs import History, align_runs
from .history.refusals import refuse_other_lines, refuse_samples
from .history.sightings import trace_sightings
from .match import Matching, match_runs
from .segments import flag_moved_boundaries, line_as_run

__all__ = [
    "BoxLinks",
    "History",
    "Matching",
    "WeldPairs",
    "align_runs",
    "as_last_seen",
    "flag_moved_boundaries",
    "latest_run",
    "line_as_run",
    "link_boxes",
    "list_defects",
    "match_runs",
    "pair_welds",
    "refuse_other_lines",
    "refuse_samples",
    "trace_sightings",
]

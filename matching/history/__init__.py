"""What all of a line's runs show of each defect: sightings, absences and repairs."""

from .aligned_runs import History, align_runs, refuse_other_lines

__all__ = ["History", "align_runs", "refuse_other_lines"]

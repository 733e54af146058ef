"""What all of a line's runs show of each defect: sightings, absences and repairs."""

from .aligned_runs import History, align_runs
from .refusals import refuse_other_lines, refuse_samples

__all__ = ["History", "align_runs", "refuse_other_lines", "refuse_samples"]

"""What an operator records about a line beside its exports: repairs made, and matches forced or forbidden."""

from dataclasses import dataclass, field

import pandas as pd

REPAIR_LOG_COLUMNS = [
    "source_file",
    "source_row",
    "repaired_on",
    "reported_type",
    "is_type_known",
    "effect",
    "is_removal",
    "open_status",
    "run",
    "joint",
    "start_m",
    "end_m",
]
DECISION_COLUMNS = ["source_file", "source_row", "earlier_feature_id", "later_feature_id", "decision"]


@dataclass(frozen=True)
class Records:
    """One line's rows of the repair log and of the match decisions.

    A repair's `effect` is "reinforced", "cut_out" or "none". Its `run` is a date or a year as text, and its start and
    end are on that run's odometer, or from the upstream weld of `joint`. `open_status` is its status, unless that
    says it is done. A `decision` is "force" or "forbid".
    """

    repair_log: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=REPAIR_LOG_COLUMNS))
    decisions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DECISION_COLUMNS))

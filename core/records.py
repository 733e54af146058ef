"""What an operator records about a line beside its exports: repairs made, and decisions on matches and on defects."""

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
    "confirmed",
]
DECISION_COLUMNS = ["source_file", "source_row", "earlier_feature_id", "later_feature_id", "decision", "confirmed"]
DEFECT_DECISION_COLUMNS = [
    "source_file",
    "source_row",
    "defect_id",
    "decision",
    "decided_by",
    "decided_on",
    "reason",
    "confirmed",
]


@dataclass(frozen=True)
class Records:
    """One line's rows of the repair log, of the match `decisions`, and of the `defect_decisions`.

    A repair's `effect` is "reinforced", "cut_out" or "none". Its `run` is a date or a year as text, and its start and
    end are on that run's odometer, or from the upstream weld of `joint`. `open_status` has any words that say
    it may not have been made. A match's `decision` is "force" or "forbid". A row is `confirmed` by any new text there.
    """

    repair_log: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=REPAIR_LOG_COLUMNS))
    decisions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DECISION_COLUMNS))
    defect_decisions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DEFECT_DECISION_COLUMNS))

"""What an operator records about a line beside its exports: repairs, decisions and what crews found."""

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
    "value",
    "until",
    "amount",
]
FIELD_COLUMNS = [
    *("source_file", "source_sheet", "source_row", "source_sha256", "is_kept", "confirmed"),
    *("defect_id", "dig_id", "run", "joint", "from_weld_m", "distance_m", "clock_deg", "found_on", "is_date_assumed"),
    *("finding", "depth_pct", "depth_mm", "remaining_wall_mm", "length_mm", "width_mm", "wall_mm", "surface"),
    *("station_mm", "profile", "is_profile_pct", "repair_made", "effect", "repair_doubt", "comment"),
]


@dataclass(frozen=True)
class Records:
    """One line's rows of the repair log, of the match `decisions`, `defect_decisions` and `field_results`.

    A repair's `effect` is "reinforced", "cut_out" or "none". Its `run` is a date or a year as text, and its start and
    end are on that run's odometer, or from the upstream weld of `joint`. `open_status` has any words that say
    it may not have been made. A match's `decision` is "force" or "forbid". A row is `confirmed` by any new text there.
    """

    repair_log: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=REPAIR_LOG_COLUMNS))
    decisions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DECISION_COLUMNS))
    defect_decisions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DEFECT_DECISION_COLUMNS))
    field_results: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=FIELD_COLUMNS))

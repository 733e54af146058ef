"""What the last batch left, so that the next can tell at once whether there is anything to do."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ...core.storage.atomic import read_json, stamp, write_json
from ...core.storage.paths import REPORTS, RESULTS_FILE, WORK
from .journal import Journal, Row
from .survey import Survey, lake_stamps

_STATE_FILE = Path(WORK, "state.json")


@dataclass
class State:
    """`batch_id` published the results, from what `results_key` names. `lines` and `errors` are what it told of them.

    `survey_key` is None while some trouble may pass. `reports` has each report's key and stamp by its name, and
    `csv_spans` where each line lies in a CSV file. `line_keys` name the lines' rows in the results, in which
    `replaced_lines` have been exchanged since the file was built whole.
    """

    survey_key: str | None = None
    next_planned_repair: str | None = None
    lake_stamps: dict[str, str] = field(default_factory=dict)
    batch_id: int = 0
    results_key: str | None = None
    results_stamp: list[int] | None = None
    lines: list[Row] = field(default_factory=list)
    errors: list[Row] = field(default_factory=list)
    reports: dict[str, list[Any]] = field(default_factory=dict)
    are_reports_whole: bool = False
    csv_spans: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    line_keys: dict[str, str] = field(default_factory=dict)
    replaced_lines: int = 0

    @classmethod
    def load(cls, project: Path) -> Self:
        try:
            return cls(**read_json(project / _STATE_FILE))
        except TypeError:
            return cls()

    def save(self, project: Path) -> None:
        write_json(project / _STATE_FILE, vars(self))

    def has_results(self, project: Path) -> bool:
        """Whether the results are still those that were published, and the archive knows of them."""
        return Journal(project).is_told(self.batch_id) and self.results_stamp == stamp(project / RESULTS_FILE)

    def has_report(self, project: Path, name: str, key: str) -> bool:
        return self.reports.get(name) == [key, stamp(project / REPORTS / name)]

    def is_current(self, project: Path, survey: Survey, with_reports: bool) -> bool:
        has_reports = self.are_reports_whole and all(
            self.has_report(project, name, key) for name, (key, _) in self.reports.items()
        )
        return (
            self.survey_key == survey.key
            and str(dt.date.today()) < (self.next_planned_repair or str(dt.date.max))
            and self.lake_stamps == lake_stamps(project)
            and self.has_results(project)
            # The log of a connection to the file before can keep other programs out.
            and not (project / f"{RESULTS_FILE}.wal").exists()
            and (has_reports or not with_reports)
        )

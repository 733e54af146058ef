"""What reading a file or an inbox gives."""

from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from ..core.errors import ANY_LINE, ExportError
from ..core.findings import Findings
from ..core.settings.loading import line_key
from ..core.topics import Topic
from .columns.header import Header
from .files.grid import CellGrid, Source
from .inspection import Inspection


@dataclass(frozen=True)
class Sheet:
    """What was seen of a sheet or a text file, whether or not it gave a run. `columns` are as in `run_columns`."""

    source: Source
    rows: int
    use: str
    encoding: str | None
    separator: str | None
    header_rows: tuple[int, int] | None = None
    columns: pd.DataFrame | None = None

    @classmethod
    def of(cls, grid: CellGrid, use: str, header: Header | None = None) -> Self:
        header_rows = (header.row, header.last_row) if header else None
        return cls(Source(grid.file, grid.sheet), len(grid.cells), use, grid.encoding, grid.separator, header_rows)


@dataclass
class Intake:
    """The inspections that were read, and a message for each file or sheet that was refused.

    `undated` has the runs that were refused only for their date, under a date that means nothing. With `may_pass`,
    the same file may be read at the next try. `errors` has the refusals of files that were read just now, with their
    fields.
    """

    inspections: list[Inspection] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    sheets: list[Sheet] = field(default_factory=list)
    undated: list[Inspection] = field(default_factory=list)
    may_pass: bool = False
    errors: list[ExportError] = field(default_factory=list)

    @staticmethod
    def addressed(message: ExportError | str, line_id: str) -> str:
        """The message, with the line's name in the entry that it advises."""
        return str(_addressed(message, line_id))

    def refuse(self, message: ExportError | str, line_id: str) -> None:
        self.errors.append(_addressed(message, line_id))
        self.refusals.append(str(self.errors[-1]))

    def include(self, other: "Intake", line_id: str) -> None:
        """Add what another file gave."""
        self.refusals += other.refusals
        self.errors += other.errors
        self.sheets += other.sheets
        self.findings.extend(other.findings)
        self.may_pass |= other.may_pass
        for inspection in other.inspections:
            self.admit(inspection, line_id)

    def admit(self, new: Inspection, line_id: str) -> None:
        """Add a run, unless it is a copy. Of two for one date, the one with less metal loss is refused."""
        for position, known in enumerate(self.inspections):
            is_same_part = known.source.file != new.source.file and known.content == new.content
            if is_same_part:
                self.findings.assume(f"{new.source.place} is a copy of {known.source.place}, and not a second run.")
                if known.inspected_on != new.inspected_on:
                    self.findings.flag(
                        Topic.DATE_DISAGREES,
                        f"{known.source.place} is dated {known.inspected_on}, and its copy {new.source.place} "
                        f"{new.inspected_on}. The first date was used. Take the wrong file out of the inbox.",
                    )
                return
            if known.inspected_on == new.inspected_on:
                used, unused = sorted((known, new), key=lambda run: -run.loss_count)
                self.inspections[position] = used
                fix = "join the two into one listing"
                if used.source.file == unused.source.file:
                    fix = "state that date for each of the two sheets if they are one run"
                error = ExportError.about(
                    unused.source.place,
                    f"was not used, as {used.source.place} has the same date, {new.inspected_on}.",
                    f"Correct a date, {fix}, or skip one.",
                )
                self.refuse(error.settled_by(*unused.source.run_entry("skip = true")), line_id)
                return
        self.inspections.append(new)


def _addressed(message: ExportError | str, line_id: str) -> ExportError:
    error = ExportError(message) if isinstance(message, str) else message
    return error if line_id == ANY_LINE else error.for_line(line_key(line_id))

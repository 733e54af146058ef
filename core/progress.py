"""What long work tells of how far it has come."""

from collections.abc import Callable
from typing import Any, Self


class Progress(str):
    """An event, which reads as its own text, such as "north: reading a.csv" or "growth, 5 of 20 defects".

    `stage` is the work in hand, `subject` what it is done to, and `done` and `total` count defects.
    """

    stage: str
    subject: str | None
    done: int | None
    total: int | None
    line_id: str | None

    def __new__(
        cls,
        stage: str,
        subject: str | None = None,
        done: int | None = None,
        total: int | None = None,
        line_id: str | None = None,
    ) -> Self:
        line = "" if line_id is None else f"{line_id}: "
        count = "" if total is None else f", {done:,} of {total:,} defects"
        event = super().__new__(cls, line + stage + (f" {subject}" if subject else "") + count)
        event.stage, event.subject, event.done, event.total, event.line_id = stage, subject, done, total, line_id
        return event

    def of_line(self, line_id: str) -> Self:
        fields: dict[str, Any] = vars(self) | {"line_id": line_id}
        return type(self)(**fields)


OnProgress = Callable[[Progress], None]


def ignore(_: Progress) -> None:
    """For a caller that shows no progress."""

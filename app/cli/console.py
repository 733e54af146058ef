"""Progress, warnings and errors, which all go to standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from ...core.progress import OnProgress, Progress
from ..text.formats import printable

_LOG_INTERVAL_S = 30.0


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[OnProgress]:
    """A function that shows the present step: on one live line at a terminal, and as plain lines in a log."""
    if sys.stderr.isatty():
        with Console(stderr=True).status("starting") as status:
            yield lambda step: status.update(Text(printable(step)))
        return
    told_at: dict[tuple[str | None, ...], float] = {}

    def log(step: Progress) -> None:
        # A step that repeats with a new count is logged only now and then.
        uncounted = step.line_id, step.stage, step.subject
        if time.monotonic() - told_at.get(uncounted, -float("inf")) > _LOG_INTERVAL_S:
            told_at[uncounted] = time.monotonic()
            tell(step)

    yield log

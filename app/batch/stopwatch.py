"""Times the stages of some work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """One stage runs at a time, and a stage that comes again adds to its time."""

    def __init__(self, stage: str) -> None:
        self._seconds: dict[str, float] = {}
        self.stage, self._since = stage, time.perf_counter()

    def begin(self, stage: str) -> None:
        now = time.perf_counter()
        self._seconds[self.stage] = self._seconds.get(self.stage, 0.0) + now - self._since
        self.stage, self._since = stage, now

    @contextmanager
    def aside(self, stage: str) -> Iterator[None]:
        interrupted = self.stage
        self.begin(stage)
        try:
            yield
        finally:
            self.begin(interrupted)

    @property
    def seconds(self) -> dict[str, float]:
        self.begin(self.stage)
        return {stage: round(seconds, 3) for stage, seconds in self._seconds.items()}

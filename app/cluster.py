"""Runs the lines' jobs on a Dask cluster that shares the project folder."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from ..core.errors import ProjectError
from .workers import DIED, POLL_S, Answers, Job, WorkerLostError, Workers

_CONNECT_S = 15
_MOST_WITHOUT_WORKERS_S = 120


class ClusterWorkers(Workers):
    """The scheduler gives a dead worker's job to another. Raises ProjectError if the cluster itself is lost."""

    def __init__(self, on_progress: Callable[[str], None], address: str) -> None:
        super().__init__(on_progress)
        try:
            import distributed
        except ImportError:
            raise ProjectError('--scheduler needs Dask. In the checkout, run: pip install ".[dask]"') from None
        self._address, self._distributed = address, distributed
        self._client: Any = None

    def run(self, jobs: Sequence[Job], on_wait: Callable[[Job], None] = lambda _: None) -> Answers:
        if not jobs:
            return
        client = self._connected()
        pending = {client.submit(job.call, pure=False, priority=job.size_bytes): job for job in jobs}
        staffed_at = time.monotonic()
        while pending:
            with suppress(TimeoutError, CancelledError):
                self._distributed.wait(list(pending), POLL_S, "FIRST_COMPLETED")
            for future in [future for future in pending if future.done()]:
                yield pending.pop(future), self._answer(future)
            if self._has_workers():
                staffed_at = time.monotonic()
            elif time.monotonic() - staffed_at > _MOST_WITHOUT_WORKERS_S:
                raise self._lost(f"has had no worker for {_MOST_WITHOUT_WORKERS_S} s")
            for job in pending.values():
                on_wait(job)

    def close(self) -> None:
        if self._client:
            self._client.close()

    def _connected(self) -> Any:
        try:
            self._client = self._client or self._distributed.Client(
                self._address, timeout=_CONNECT_S, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise self._lost(f"cannot be reached ({error})") from None
        return self._client

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except Exception:  # Dask has no one error for a lost connection.
            raise self._lost("was lost") from None

    def _answer(self, future: Any) -> Any:
        try:
            return future.result()
        except self._distributed.KilledWorker:
            return WorkerLostError(DIED)
        except CancelledError:
            raise self._lost("was lost") from None
        except Exception as error:
            return error

    def _lost(self, what: str) -> ProjectError:
        return ProjectError(f"The Dask scheduler at {self._address} {what}. Mend it, or run without --scheduler.")

"""Runs the lines' jobs on a Dask cluster that shares the project folder."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from ...core.errors import ProjectError
from ...core.progress import OnProgress
from .local import DIED, Answers, Job, WorkerLostError, WorkersElsewhere

_CONNECT_S = 15
_MOST_WITHOUT_WORKERS_S = 120
_POLL_S, _FETCH_S = 0.2, 15
_NOT_YET = object()


class ClusterWorkers(WorkersElsewhere):
    """Raises ProjectError if the cluster itself is lost.

    The scheduler gives a dead worker's jobs to others. It blames each of them, even one that only waited there, and
    gives a job up after a few deaths.
    """

    def __init__(self, on_progress: OnProgress, address: str) -> None:
        super().__init__(on_progress)
        try:
            import distributed
        except ImportError:
            raise ProjectError("--scheduler needs Dask.", fix='In the checkout, run: pip install ".[dask]"') from None
        self._address, self._distributed = address, distributed
        self._client: Any = None

    def _run_together(self, jobs: Sequence[Job], on_wait: Callable[[Job], None]) -> Answers:
        if not jobs:
            return
        client = self._connected()
        pending = {client.submit(job.call, pure=False, priority=job.size_bytes): job for job in jobs}
        staffed_at = time.monotonic()
        while pending:
            # `distributed.wait` needs a default client, which would take over a calling program's own work in Dask.
            time.sleep(_POLL_S)
            for future in [future for future in pending if future.done()]:
                if (answer := self._answer(future)) is not _NOT_YET:
                    yield pending.pop(future), answer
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
            return future.result(_FETCH_S)
        except self._distributed.KilledWorker:
            return WorkerLostError(DIED)
        except CancelledError:
            raise self._lost("was lost") from None
        except Exception as error:
            # An answer can be lost with its worker before it is fetched. The scheduler then runs the job again.
            return error if future.status == "error" or not isinstance(error, TimeoutError) else _NOT_YET

    def _lost(self, what: str) -> ProjectError:
        return ProjectError(
            f"The Dask scheduler at {self._address} {what}.", fix="Mend it, or run without --scheduler."
        )

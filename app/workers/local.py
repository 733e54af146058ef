"""Runs one job for each line: in this process, or in others, where a death costs only the job in hand."""

import multiprocessing
import os
import signal
import sys
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import pyarrow

from ...core.compute.process import tune_process
from ...core.errors import ProjectError
from ...core.progress import OnProgress

_POLL_S = 0.5
DIED = "Its worker was killed or crashed, perhaps for lack of memory."
# Exports of this size take long enough to be worth a process, which then gives its memory back.
_LARGE_BYTES = 10_000_000
# Two lines smaller than this are done before a process has started.
_SMALL_BYTES = 500_000


class WorkerLostError(ProjectError):
    """The process that had a job ended without an answer."""


@dataclass(frozen=True)
class Job:
    """`call` can be pickled, and takes a function for its progress. `size_bytes` is that of the line's exports."""

    line_id: str
    call: Callable[..., Any]
    size_bytes: int


Answers = Iterator[tuple[Job, Any]]


class Workers:
    """Runs jobs in this process, one after the other."""

    def __init__(self, on_progress: OnProgress) -> None:
        self.on_progress = on_progress

    def run(self, jobs: Sequence[Job], on_wait: Callable[[Job], None] = lambda _: None) -> Answers:
        """Each job as it ends, with its answer or its error. `on_wait` is called for those that run elsewhere."""
        for job in jobs:
            try:
                yield job, job.call(lambda step, job=job: self.on_progress(step.of_line(job.line_id)))
            except Exception as error:
                yield job, error

    def close(self) -> None:
        """End whatever is still running."""


class WorkersElsewhere(Workers, ABC):
    """Runs jobs in other processes. A job that is lost with its worker is tried again alone.

    Alone, it has all of the memory, and cannot be blamed for a death that another job caused.
    """

    def run(self, jobs: Sequence[Job], on_wait: Callable[[Job], None] = lambda _: None) -> Answers:
        lost = []
        for job, answer in self._run_together(jobs, on_wait):
            if isinstance(answer, WorkerLostError):
                lost.append(job)
            else:
                yield job, answer
        for job in lost:
            yield from self._run_alone(job, on_wait)

    @abstractmethod
    def _run_together(self, jobs: Sequence[Job], on_wait: Callable[[Job], None]) -> Answers:
        """As `run`, with no second try."""

    def _run_alone(self, job: Job, on_wait: Callable[[Job], None]) -> Answers:
        return self._run_together([job], on_wait)


class LocalWorkers(WorkersElsewhere):
    """Runs up to `count` jobs at once, the largest first. Without `count`, one for each core if that is quicker."""

    def __init__(self, on_progress: OnProgress, count: int | None) -> None:
        super().__init__(on_progress)
        self._count = count
        self._idle: list[_Process] = []
        self._busy: dict[Future[Any], tuple[Job, _Process]] = {}

    def run(self, jobs: Sequence[Job], on_wait: Callable[[Job], None] = lambda _: None) -> Answers:
        size_bytes = sum(job.size_bytes for job in jobs)
        is_little = size_bytes < {1: _LARGE_BYTES, 2: _SMALL_BYTES}.get(len(jobs), 0)
        if self._count is None and is_little and not self._idle:
            return Workers.run(self, jobs)
        return super().run(jobs, on_wait)

    def close(self) -> None:
        for process in (*self._idle, *(process for _, process in self._busy.values())):
            process.end()
        self._idle, self._busy = [], {}

    def _run_alone(self, job: Job, on_wait: Callable[[Job], None]) -> Answers:
        # Idle processes hold memory too.
        self.close()
        return super()._run_alone(job, on_wait)

    def _run_together(self, jobs: Sequence[Job], on_wait: Callable[[Job], None]) -> Answers:
        most = min(self._count or _core_count(), len(jobs))
        queue, total_bytes = deque(sorted(jobs, key=lambda job: -job.size_bytes)), sum(job.size_bytes for job in jobs)
        while queue or self._busy:
            while queue and len(self._busy) < most:
                job, process = queue.popleft(), self._idle.pop() if self._idle else _Process()
                threads = round(_core_count() * max(job.size_bytes / max(total_bytes, 1), 1 / most))
                self._busy[process.submit(job, max(threads, 1))] = job, process
            for future in wait(self._busy, _POLL_S, FIRST_COMPLETED).done:
                job, process = self._busy.pop(future)
                is_lost = isinstance(future.exception(), BrokenExecutor)
                if is_lost or job.size_bytes >= _LARGE_BYTES:
                    process.end()
                else:
                    self._idle.append(process)
                yield job, WorkerLostError(DIED) if is_lost else future.exception() or future.result()
            for job, _ in self._busy.values():
                on_wait(job)


class _Process:
    """A pool of one, since a death breaks a whole pool. It lives while this process holds its lifeline."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._far_end, self._lifeline = context.Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(1, context, _follow, (self._far_end,))

    def submit(self, job: Job, threads: int) -> Future[Any]:
        try:
            with _interrupts_held():
                return self._pool.submit(_call, job.call, threads)
        except BrokenExecutor as error:
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def end(self) -> None:
        self._lifeline.close()
        self._pool.shutdown()
        self._far_end.close()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts meanwhile inherits this, and leaves Ctrl-C to the batch."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if sys.platform != "win32" else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(lifeline: Connection) -> None:
    def leave_with_the_batch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_the_batch, daemon=True).start()


def _call(call: Callable[[], Any], threads: int) -> Any:
    pyarrow.set_cpu_count(threads)
    return call()


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

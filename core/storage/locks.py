"""The right to change a folder. It never outlives its process for long, even on a share that has no file locks."""

import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile

import filelock

_BEAT_S, _SILENT_S = 5.0, 60.0


@contextmanager
def locked(path: Path, timeout_s: float = 0.0) -> Iterator[None]:
    """Raises TimeoutError if another process still holds it after that long."""
    with filelock.FileLock(path, timeout_s) if _has_locks(path.parent) else _marked(path, timeout_s):
        yield


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with TemporaryFile(dir=folder) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


@contextmanager
def _marked(path: Path, timeout_s: float) -> Iterator[None]:
    """By a file that names its holder, who touches it as long as it lives."""
    mark, done, until = path.with_name(f"{path.name}.held"), threading.Event(), time.monotonic() + timeout_s
    while True:
        try:
            with mark.open("x") as stream:
                stream.write(f"{os.uname().nodename} {os.getpid()}")
            break
        except FileExistsError:
            if _is_abandoned(mark):
                mark.unlink(missing_ok=True)
            elif time.monotonic() >= until:
                raise TimeoutError from None
            else:
                time.sleep(1)

    def beat() -> None:
        while not done.wait(_BEAT_S):
            with suppress(OSError):
                os.utime(mark)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        mark.unlink(missing_ok=True)


def _is_abandoned(mark: Path) -> bool:
    try:
        host, _, pid = mark.read_text().rpartition(" ")
        if host == os.uname().nodename and pid.isdecimal():
            with suppress(PermissionError):
                os.kill(int(pid), 0)
        # The share's clock may differ from this machine's.
        with TemporaryFile(dir=mark.parent) as now:
            return os.fstat(now.fileno()).st_mtime - mark.stat().st_mtime > _SILENT_S
    except (ProcessLookupError, FileNotFoundError):
        return True

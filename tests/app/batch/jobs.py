"""Jobs for other processes, which import nothing slow to run them."""

import os
import time


def meet(folder, name):
    """Ends well only if another job is running too."""
    (folder / f"{name}.here").touch()
    deadline = time.monotonic() + 60
    while len(list(folder.glob("*.here"))) < 2:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return os.getpid()


def die(*_):
    os._exit(1)


def die_once(mark):
    return mark.exists() or die(mark.touch())

"""Runs the real command, and measures it with all of its workers."""

import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from tests.simulator import inspect, simulate_line, write_export
from tests.simulator.scoring import DATES, TOOLS

PIPE = 'diameter = "610 mm"\ngrade = "X65"\nmaop = "7 MPa"\n'


@dataclass(frozen=True)
class Measured:
    """`peak_gib` is the most that all of its processes had resident together."""

    seconds: float
    peak_gib: float


def measure(python, *words):
    start, peak_bytes = time.perf_counter(), 0
    command = [python, "-m", "pigtrail.app", *words]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as batch:
        while batch.poll() is None:
            with suppress(psutil.NoSuchProcess):
                processes = [batch, *batch.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(process.memory_info().rss for process in processes))
            time.sleep(0.05 if time.perf_counter() - start > 3 else 0.02)
    assert batch.returncode == 0
    return Measured(time.perf_counter() - start, peak_bytes / 2**30)


def write_line(inbox, defects, seed=1):
    """Three simulated runs that each list about so many defects, five to a joint. Gives their paths."""
    # The pits are old enough for the first run to see nine in ten.
    pits = round(1.16 * defects)
    line = simulate_line(seed, joints=defects // 5, defects=pits, colonies=defects // 100, began=(1965, 1990))
    runs = zip(TOOLS, DATES, strict=True)
    return [write_export(inbox, inspect(line, date, tool, (seed, date.year)), date)[0] for tool, date in runs]

"""Sets this checkout against the first release, installed from git: python -m benchmarks.release [CASE…]

The cases are us24, network and long. LINES and DEFECTS in the environment make the last two smaller.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from .batch_process import PIPE, measure, write_line

RELEASE, CHECKOUT = "e904721", Path(__file__).resolve().parents[1]
US24 = CHECKOUT.parent / "shared/inspections/us24"
_DEFECTS_A_LINE, _TRIES = 1000, 3


def installed_release(folder):
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    python = folder / "bin/python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", f"git+{CHECKOUT.as_uri()}@{RELEASE}"], check=True)
    return python


def write_us24(folder):
    shutil.copytree(US24, folder / "inbox/us24")
    (folder / "pigtrail.toml").write_text('[lines.us24]\ndiameter = "24 in"\ngrade = "X65"\nmaop = "1025 psi"')


def time_us24(python, folder):
    yield "us24 with reports, s", measure(python, "run", folder).seconds
    for command in (["repairs"], ["digs"], ["sql", "FROM runs"]):
        yield f"{command[0]}, s", min(measure(python, command[0], folder, *command[1:]).seconds for _ in range(_TRIES))


def write_network(folder):
    names = [f"line-{number:03}" for number in range(int(os.environ.get("LINES", 200)))]
    paths = [write_line(folder / "inbox" / name, _DEFECTS_A_LINE, seed) for seed, name in enumerate(names)]
    (folder / "pigtrail.toml").write_text("".join(f"[lines.{name}]\n{PIPE}" for name in names))
    paths[-1][-1].rename(folder / "held back")


def time_network(python, folder):
    yield "clean build, s", measure(python, "run", folder).seconds
    yield "nothing new, s", measure(python, "run", folder).seconds
    (folder / "held back").rename(max((folder / "inbox").iterdir()) / "2022-06-01.csv")
    yield "one new file, s", measure(python, "run", folder).seconds


def write_long(folder):
    write_line(folder / "inbox/sim", int(os.environ.get("DEFECTS", 1_000_000)))
    (folder / "pigtrail.toml").write_text(f"[lines.sim]\n{PIPE}")


def time_long(python, folder):
    batch = measure(python, "run", folder, "--no-reports")
    stored = {path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if "inbox" not in path.parts}
    yield from {"long line, s": batch.seconds, "peak memory, GiB": batch.peak_gib}.items()
    yield "database, GB", (folder / "results.duckdb").stat().st_size / 1e9
    yield "all that is stored, GB", sum(stored.values()) / 1e9


CASES = {"us24": (write_us24, time_us24), "network": (write_network, time_network), "long": (write_long, time_long)}


def compare(scratch, pythons, cases):
    figures = {name: {} for name in pythons}
    for name, python in pythons.items():
        # numba compiles on first use.
        measure(python, "demo", scratch / name)
    for write, time in (CASES[case] for case in cases):
        write(scratch / "input")
        for name, python in pythons.items():
            figures[name] |= time(python, shutil.copytree(scratch / "input", scratch / "project"))
            shutil.rmtree(scratch / "project")
        shutil.rmtree(scratch / "input")
    return pd.DataFrame(figures).eval("ratio = now / release")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        both = {"release": installed_release(Path(name, "venv")), "now": sys.executable}
        print(compare(Path(name), both, sys.argv[1:] or CASES).round(2).to_string())

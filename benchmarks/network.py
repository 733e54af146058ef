"""Nights of a simulated network, and a real line from start to finish: python -m benchmarks.network [LINES]"""

import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from pigtrail.app import query

from .batch_process import PIPE, run_batch, write_line
from .failure_probability import least_seconds, monte_carlo_baseline

DEFECTS_A_LINE = 1000
US24 = Path(__file__).resolve().parents[2] / "shared/inspections/us24"


def write_network(folder, lines):
    """Gives the path of the last line's latest export."""
    paths = [write_line(folder / f"inbox/line-{number:03}", DEFECTS_A_LINE, number) for number in range(lines)]
    (folder / "pigtrail.toml").write_text("".join(f"[lines.line-{number:03}]\n{PIPE}" for number in range(lines)))
    return paths[-1][-1]


def nights(scratch, lines):
    write_network(scratch / "one", 1)
    newest = write_network(scratch / "all", lines)
    held_back = newest.rename(scratch / newest.name)
    measured = {"one line alone": run_batch(scratch / "one"), "clean build": run_batch(scratch / "all")}
    measured["nothing new"] = run_batch(scratch / "all")
    held_back.rename(newest)
    measured["one new file"] = run_batch(scratch / "all")
    assert query(scratch / "all", "SELECT count(*) FROM batch_files WHERE was_read AND batch_id = 3").squeeze() == 1
    table = pd.DataFrame({name: vars(night) for name, night in measured.items()}).T
    return table.assign(
        time_over_clean=table["seconds"] / measured["clean build"].seconds,
        memory_over_one_line=table["peak_gib"] / measured["one line alone"].peak_gib,
    )


def real_line(folder):
    shutil.copytree(US24, folder / "inbox/us24")
    (folder / "pigtrail.toml").write_text('[lines.us24]\ndiameter = "24 in"\ngrade = "X65"\nmaop = "1025 psi"')
    batch, assessed = run_batch(folder), query(folder, "SELECT count(*) FROM repair_priority").squeeze()
    ratio = least_seconds(monte_carlo_baseline) * assessed / batch.seconds
    return (
        f"us24 with reports: {batch.seconds:.1f} s, {batch.peak_gib:.2f} GiB, {ratio:.0f} times the baseline per defect"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(
            nights(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 200).to_string(
                float_format="{:.4g}".format
            )
        )
        print(real_line(Path(scratch, "us24")) if US24.is_dir() else f"{US24} is not there.")

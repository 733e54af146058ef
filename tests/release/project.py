"""Writes a small invented project with the pigtrail that is installed, and packs all that it stored.

To pin a release's formats, run this with it installed: python project.py COMMIT.tar.xz
"""

import contextlib
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from pigtrail.app import run_project

PIPE = 'diameter = "610 mm"\nwall = "10 mm"\ngrade = "X65"\nmaop = "7 MPa"\n'
SETTINGS = f"""[assessment]
horizon_years = 10
[growth]
model = "stated"
[lines.a]
{PIPE}costs = {{ inspection = 9e4, repair = 4e4, leak = 4e5, burst = 1.5e7 }}
[lines.b]
{PIPE}[lines.spur]
{PIPE}length = "2 km"
as_of = 2021-01-01
third_party = {{ hit_rate = "5e-5 /km/yr" }}
"""
RECORDS = {
    "repair_log.csv": "line,date,type,run,start_m,end_m\na,2020-06-01,Sleeve,2020,44,46\n",
    "match_decisions.csv": "earlier_feature_id,later_feature_id,decision\na:2015-01-01:13,a:2020-01-01:13,force\n",
}


def export(*depths_pct):
    welds = (f"{m},Girth Weld,,," for m in (0, 12.1, 23.2, 35.9, 41.0, 53.4, 65.0, 77.6, 88.3, 100.0))
    pits = (f"{m},Metal Loss,{depth},60,3:00" for m, depth in zip((5, 25, 45, 70, 70.08), depths_pct, strict=False))
    rows = ("Distance (m),Type,Depth (%),Length (mm),Clock", *welds, *pits, "80,Dent,,90,1:00", "?,Metal Loss,9,9,1:00")
    return "\n".join(rows) + "\n"


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text, "utf-8")


def three_nights():
    """Line a ends with a run whose export has left the inbox. Line b ends stale, on its last good results."""
    first = {"inbox/a/2015-01-01.csv": export(40, 35, 30), "inbox/b/2016-01-01.csv": export(55, 20)}
    write({"pigtrail.toml": SETTINGS, **first})
    run_project(".", reports=False)
    write({"inbox/a/2020-01-01.csv": export(85, 60, 50, 30, 25), **RECORDS})
    run_project(".", reports=False)
    Path("inbox/a/2015-01-01.csv").unlink()
    write({"pigtrail.toml": SETTINGS.replace(f"[lines.b]\n{PIPE}", "[lines.b]\n")})
    run_project(".", reports=False)


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    with tarfile.open(sys.argv[1], "w:xz") as packed, TemporaryDirectory() as folder, contextlib.chdir(folder):
        three_nights()
        packed.add(".", filter=without_owner)

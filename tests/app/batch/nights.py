"""A small network whose exports come and go, and what a clean build of it gives."""

import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from pigtrail.app import run_project
from pigtrail.app.store.database import reading
from pigtrail.core.tables.results import LINE_TABLES
from tests.helpers import PIPE, listing, make_project, reading_once

SETTINGS = f'[assessment]\nhorizon_years = 20\n[growth]\nmodel = "stated"\n[lines.a]\n{PIPE}[lines.b]\n{PIPE}'
OLDEST = listing("5,Metal Loss,30,30,3:00")
OLD = listing("5,Metal Loss,40,30,3:00", "25,Metal Loss,35,30,6:00")
NEW = listing("5,Metal Loss,85,30,3:00", "25,Metal Loss,60,30,6:00")
FIRST_NIGHT = {"a/2015-01-01.csv": OLD, "b/2016-01-01.csv": OLDEST}
NEW_FILE = {"a/2020-01-01.csv": NEW}
SECOND_NIGHT = FIRST_NIGHT | NEW_FILE


def tables(folder):
    """Every table but those of the audit, with its rows in their stored order."""
    with reading(folder) as results:
        return {table.name: results.rows(f"FROM {table.name}") for table in LINE_TABLES}


def rows(folder, sql):
    with reading(folder) as results:
        return [tuple(row.values()) for row in results.rows(sql)]


def night(folder, exports=(), settings=SETTINGS, **options):
    with reading_once():
        return run_project(make_project(folder, dict(exports), settings), **{"reports": False} | options)


def clean_build(exports, settings=SETTINGS):
    return tables(_built(tuple(sorted(exports.items())), settings).name)


def after_first_night(folder):
    shutil.copytree(_built(tuple(sorted(FIRST_NIGHT.items())), SETTINGS).name, folder, dirs_exist_ok=True)
    return folder


def contents(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def start_batch(folder, *options, before=""):
    """The real command in a process of its own, after the Python code `before`."""
    code = f"{before}\nfrom pigtrail.app.cli import main\nmain()"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", code, "run", folder, *options], text=True, **pipes)


@cache
def _built(exports, settings):
    scratch = TemporaryDirectory()
    night(Path(scratch.name), exports, settings)
    return scratch

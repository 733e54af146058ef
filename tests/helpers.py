"""Small exports, projects and tables for tests."""

import contextlib
import copy
import io
import shutil
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import duckdb
import pandas as pd

from pigtrail.app import assess_line, cli
from pigtrail.core.findings import Findings
from pigtrail.core.settings.loading import parse_settings
from pigtrail.core.storage.digests import digest
from pigtrail.core.tables.results import ALL_TABLES
from pigtrail.ingest import read_export, read_inbox, read_records

ROOT = Path(__file__).resolve().parents[1]
HEADER = "Distance (m),Type,Depth (%),Length (mm),Clock\n"
PIPE = 'diameter = "610 mm"\nwall = "10 mm"\ngrade = "X65"\nmaop = "7 MPa"\n'
WELDS_M = (0, 12.1, 23.2, 35.9, 41.0, 53.4, 65.0, 77.6, 88.3, 100.0)
_READINGS = {}


def listing(*rows):
    """An export with WELDS_M in rows 2 to 11, and these rows from row 12."""
    return HEADER + "".join(f"{m},Girth Weld,,,\n" for m in WELDS_M) + "".join(f"{row}\n" for row in rows)


def line_settings(text=PIPE):
    return parse_settings(f"[lines.a]\n{text}").line("a")


def make_project(folder, exports, settings=f"[lines.a]\n{PIPE}"):
    """`exports` maps paths in the inbox to their text."""
    for name, text in exports.items():
        (folder / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "inbox" / name).write_text(text, encoding="utf-8")
    (folder / "pigtrail.toml").write_text(settings, encoding="utf-8")
    return folder


def reading_once():
    """For tests of later stages, which read the same few exports again and again."""

    def read(path, line_id, line, name):
        key = (
            path.read_bytes(),
            digest(line_id, name, line.runs, line.vocabulary, line.layouts, line.sizing, line.diameter_mm),
        )
        if key not in _READINGS:
            _READINGS[key] = read_export(path, line_id, line, name)
        return copy.deepcopy(_READINGS[key])

    return mock.patch("pigtrail.ingest.inbox.read_export", read)


def assess(folder, runs, settings=PIPE):
    """Line a's tables and findings, for runs given as {year: export}, each on 1 January, and the folder's records.

    A run may be given by its date instead.
    """
    make_project(folder, {f"a/{f'{when}-01-01'[:10]}.csv": text for when, text in runs.items()})
    line, findings = line_settings(settings), Findings()
    with reading_once():
        intake = read_inbox(folder / "inbox" / "a", "a", line)
    assert intake.refusals == []
    records = read_records(folder, parse_settings(f"[lines.a]\n{settings}"), ["a"])
    tables = assess_line(intake.inspections, line, findings, records=records.of("a"))
    refusals = [message for messages in records.refusals.values() for message in messages] + findings.refusals
    return SimpleNamespace(
        **tables, review=findings.review, assumptions=" ".join(findings.assumptions), refusals=refusals
    )


def pigtrail(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["pigtrail", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            cli.main()
        except SystemExit as end:
            return SimpleNamespace(status=end.code, out=out.getvalue(), err=err.getvalue())
    raise AssertionError("the command line ends with an exit status")


def unpack(archive, folder):
    with tarfile.open(archive) as packed:
        # Python has filters only from 3.11.4 on.
        packed.extraction_filter = getattr(tarfile, "data_filter", None)
        packed.extractall(folder)


def installed(command):
    """The path of a command that was installed beside this Python."""
    return shutil.which(command, path=sysconfig.get_path("scripts"))


def in_new_process(*arguments, command="pigtrail", **options):
    """Run an installed command as a user does, with nothing imported or opened beforehand."""
    words = [installed(command), *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", timeout=900, **options)
    return SimpleNamespace(status=done.returncode, out=done.stdout, err=done.stderr)


def broken_relations(folder):
    """Each key that is repeated in a project's results, and each reference that leads nowhere."""
    keys, checks = {table.name: table.key for table in ALL_TABLES}, {}
    for table in ALL_TABLES:
        key = ", ".join(f'"{name}"' for name in table.key)
        checks[f"key of {table.name}"] = f"SELECT {key} FROM {table.name} GROUP BY ALL HAVING count(*) > 1"
        for name, other in table.references.items():
            (other_key,) = keys[other]
            checks[f"{table.name}.{name}"] = (
                f"FROM {table.name} a ANTI JOIN {other} b ON a.{name} = b.{other_key} WHERE a.{name} IS NOT NULL"
            )
    with duckdb.connect(folder / "results.duckdb", read_only=True) as results:
        return [name for name, sql in checks.items() if results.sql(sql).fetchall()]


def read_csv(text):
    return pd.read_csv(io.StringIO(text))

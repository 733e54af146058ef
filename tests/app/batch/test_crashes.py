"""Real processes that are killed, run out of disk, or get in each other's way."""

import os
import shutil
import signal
import subprocess
import sys

import duckdb
import psutil
import pytest

from pigtrail.app import write_reports
from tests.helpers import make_project, pigtrail

from .nights import (
    FIRST_NIGHT,
    NEW,
    NEW_FILE,
    SECOND_NIGHT,
    SETTINGS,
    after_first_night,
    clean_build,
    night,
    rows,
    start_batch,
    tables,
)

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL, and keeps an open file")

# Python tells an audit hook of each file that is about to be opened or renamed.
AT_FILE = """
import os, sys
def hook(event, arguments):
    if event == {event!r} and str(arguments[0]).endswith({ending!r}):
        {action}
sys.addaudithook(hook)
"""
KILL_POINTS = [
    ("os.rename", "lake/.a.new", FIRST_NIGHT),
    ("open", "defect_curves.arrow", FIRST_NIGHT),
    ("os.rename", ".results.duckdb.new", FIRST_NIGHT),
    ("os.rename", ".a.html.new", SECOND_NIGHT),
]


@pytest.fixture
def project(tmp_path):
    """With a new export waiting."""
    return make_project(after_first_night(tmp_path / "project"), NEW_FILE, SETTINGS)


def test_after_each_kill_readers_see_whole_results_and_the_next_batch_recovers(project, tmp_path):
    # Without its export, the older run is only in the lake, which the first kill finds half replaced.
    export = project / "inbox/a/2015-01-01.csv"
    export.rename(tmp_path / export.name)
    for number, (event, ending, visible) in enumerate(KILL_POINTS):
        batch = start_batch(
            project, before=AT_FILE.format(event=event, ending=ending, action="os.kill(os.getpid(), 9)")
        )
        assert (batch.communicate()[0], batch.returncode) == ("", -signal.SIGKILL), ending
        assert tables(project) | {"assumptions": []} == clean_build(visible) | {"assumptions": []}, ending
        recovered = shutil.copytree(project, tmp_path / str(number))
        told = night(recovered, reports=ending.endswith("html.new"))
        assert (told.failures, told.totals["new_immediate"]) == ([], 1), ending
        assert tables(recovered) | {"assumptions": []} == clean_build(SECOND_NIGHT) | {"assumptions": []}, ending
        assert rows(recovered, "SELECT count(*) FROM batches WHERE seconds IS NULL") == [(number + 1,)]
        assert [*recovered.glob(".results*"), *recovered.glob("lake/.*")] == []
    assert_reports_are_those_of_a_clean_build(recovered)


def assert_reports_are_those_of_a_clean_build(project):
    assert write_reports(project, project / "clean") == []
    assert {path.name for path in project.glob("reports/*")} == {path.name for path in project.glob("clean/*")}
    for path in (path for path in (project / "clean").iterdir() if path.suffix != ".xlsx"):
        assert (project / "reports" / path.name).read_bytes() == path.read_bytes(), path.name


def test_a_full_disk_leaves_the_old_results_and_the_next_batch_recovers(project):
    # The first is too little for a run in the lake, and the second only for the database.
    for most_bytes in (5_000, 200_000):
        limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes}, {most_bytes}))"
        batch = start_batch(project, "--no-reports", "--quiet", before=limit)
        _, err = batch.communicate()
        assert (batch.returncode, "File too large" in err, "Traceback" in err) == (2, True, False)
        assert tables(project) == clean_build(FIRST_NIGHT)
    assert night(project).failures == []
    assert tables(project) == clean_build(SECOND_NIGHT)


def test_a_second_batch_says_so_and_leaves_the_first_to_finish(project):
    pause = AT_FILE.format(event="os.rename", ending=".results.duckdb.new", action="print(flush=True); input()")
    first = start_batch(project, "--no-reports", before=pause)
    first.stdout.readline()
    for second in (pigtrail("run", project), pigtrail("remove", project, "a")):
        assert (second.status, "Another batch is running" in second.err) == (2, True)
    assert tables(project) == clean_build(FIRST_NIGHT)
    first.communicate("\n")
    assert first.returncode == 0
    assert tables(project) == clean_build(SECOND_NIGHT)


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analysts_connection_stops_nothing_and_goes_on_seeing_the_old_results(project, read_only):
    hold = f"""import duckdb, sys
c = duckdb.connect(sys.argv[1], read_only={read_only})
write = lambda name: {read_only} or c.execute(f"CREATE TABLE {{name}} AS FROM runs")
write("early"); print(); input(); write("late"); print(len(c.sql("FROM runs").fetchall())); input()"""
    command = [sys.executable, "-u", "-c", hold, project / "results.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:
        try:
            analyst.stdout.readline()
            assert night(project).failures == []
            print(file=analyst.stdin, flush=True)
            assert analyst.stdout.readline() == "2\n"
        finally:
            analyst.kill()
    assert tables(project) == clean_build(SECOND_NIGHT)
    assert rows(project, "FROM duckdb_tables WHERE table_name IN ('early', 'late')") == []


def test_a_notebook_can_run_the_batch_with_its_own_connection_open(project):
    with duckdb.connect(project / "results.duckdb"):
        assert night(project, reports=True).failures == []
    assert "a:2020-01-01:12" in (project / "reports/repairs.csv").read_text("utf-8")


def test_workers_leave_when_the_batch_is_killed_and_the_next_equals_a_clean_build(project):
    both = NEW_FILE | {"b/2021-01-01.csv": NEW}
    batch, at_work = start_batch(make_project(project, both, SETTINGS), "--jobs", "2"), set()
    while at_work != {"a", "b"}:
        at_work.add(batch.stderr.readline()[0])
    workers = psutil.Process(batch.pid).children()
    os.kill(batch.pid, signal.SIGKILL)
    # The pipes stay open for as long as any worker lives.
    batch.communicate(timeout=60)
    assert len(workers) >= 2
    assert tables(project) == clean_build(FIRST_NIGHT)
    assert night(project, reports=True).failures == []
    assert tables(project) == clean_build(FIRST_NIGHT | both)
    assert_reports_are_those_of_a_clean_build(project)

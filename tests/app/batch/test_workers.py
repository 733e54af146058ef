"""Lines in other processes, on the local cores."""

import os
from functools import partial
from unittest import mock

from pigtrail.app.batch import update
from pigtrail.app.workers.local import Job, LocalWorkers, WorkerLostError

from .jobs import die, die_once, meet
from .nights import FIRST_NIGHT, NEW_FILE, SECOND_NIGHT, after_first_night, clean_build, night, rows, tables


def test_jobs_run_at_once_and_a_death_costs_only_its_own(tmp_path):
    calls = {
        "first": partial(meet, tmp_path, "first"),
        "second": partial(meet, tmp_path, "second"),
        "unlucky": partial(die_once, tmp_path / "died"),
        "doomed": die,
        "faulty": partial(int, "x"),
    }
    workers = LocalWorkers(print, 2)
    try:
        answers = {job.line_id: got for job, got in workers.run([Job(name, call, 1) for name, call in calls.items()])}
    finally:
        workers.close()
    assert len({answers["first"], answers["second"], os.getpid()}) == 3
    assert [type(answers[name]) for name in ("unlucky", "doomed", "faulty")] == [bool, WorkerLostError, ValueError]


def test_lines_and_reports_from_workers_equal_a_clean_build(tmp_path):
    assert night(tmp_path, SECOND_NIGHT, jobs=2, reports=True).failures == []
    assert tables(tmp_path) == clean_build(SECOND_NIGHT)
    assert "a:2020-01-01:12" in (tmp_path / "reports/a.html").read_text("utf-8")


def test_a_line_that_kills_its_worker_is_stale_and_is_tried_again(tmp_path):
    after_first_night(tmp_path)
    with mock.patch.object(update, "run_line", die):
        (failure,) = night(tmp_path, NEW_FILE, jobs=2).failures
    assert failure.startswith("Line a: Its worker was killed")
    assert rows(tmp_path, "SELECT line_id FROM lines WHERE is_stale") == [("a",)]
    assert tables(tmp_path)["defects"] == clean_build(FIRST_NIGHT)["defects"]
    assert night(tmp_path).failures == []
    assert tables(tmp_path) == clean_build(SECOND_NIGHT)

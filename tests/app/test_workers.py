"""Lines in other processes: on the local cores, and on a real Dask cluster on loopback."""

import os
from functools import partial
from unittest import mock

import distributed
import psutil
import pytest

from pigtrail.app import cluster, update
from pigtrail.app.workers import Job, LocalWorkers, WorkerLostError
from pigtrail.core.errors import ProjectError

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


def test_a_cluster_that_loses_a_worker_midway_equals_a_clean_build(tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path / "dask", **loopback
        ) as dask,
        distributed.Client(dask) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker(_):
            if not killed:
                killed.append(next(pids[worker] for worker, tasks in client.processing().items() if tasks))
                psutil.Process(killed[0]).kill()

        batch = night(tmp_path / "p", SECOND_NIGHT, scheduler=dask.scheduler_address, on_progress=kill_a_busy_worker)
        assert (batch.failures, len(killed)) == ([], 1)
        assert tables(tmp_path / "p") == clean_build(SECOND_NIGHT)

        client.retire_workers(close_workers=True)
        dask.scale(0)
        with mock.patch.object(cluster, "_MOST_WITHOUT_WORKERS_S", 0), pytest.raises(ProjectError, match="no worker"):
            night(tmp_path / "p", {"b/2021-01-01.csv": "x"}, scheduler=dask.scheduler_address)
        address = dask.scheduler_address
    with mock.patch.object(cluster, "_CONNECT_S", 0.2), pytest.raises(ProjectError, match="cannot be reached"):
        night(tmp_path / "p", scheduler=address)
    assert tables(tmp_path / "p") == clean_build(SECOND_NIGHT)

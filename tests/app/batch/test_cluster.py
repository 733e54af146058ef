"""The three commands of docs/guides/nightly.md, each in a process of its own, on loopback."""

import json
import os
import re
import shlex
import socket
import subprocess
from contextlib import contextmanager, suppress
from unittest import mock

import psutil
import pytest

from pigtrail.app.workers import cluster
from pigtrail.core.errors import ProjectError
from tests.helpers import PIPE, ROOT, in_new_process, installed, make_project

from .nights import NEW_FILE, OLD, SECOND_NIGHT, SETTINGS, after_first_night, clean_build, night, rows, tables

# A worker dies as it opens an export: each time for `doomed`, and the first time for `unlucky`.
DEATHS = """
import os, sys

def die_at_export(event, arguments):
    path = str(arguments[0]) if event == "open" else ""
    if path.endswith(".csv") and "unlucky" in path and not os.path.exists("died"):
        os.mkdir("died")
        os._exit(9)
    if path.endswith(".csv") and "doomed" in path:
        os._exit(9)

sys.addaudithook(die_at_export)
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def documented(start, port):
    """The command's words after the program's name. Only the address and the number of workers differ."""
    guide = (ROOT / "docs/guides/nightly.md").read_text("utf-8")
    (command,) = re.findall(rf"^{start} .*10\.0\.0\.5.*$", guide, re.M)
    local = command.replace("10.0.0.5", "127.0.0.1").replace("8786", str(port)).replace("--nworkers 4", "--nworkers 1")
    assert set(re.findall(r"\d+\.\d+\.\d+\.\d+", local)) == {"127.0.0.1"}
    return shlex.split(local, comments=True)[1:]


@contextmanager
def dask(folder, *words, **variables):
    command = [installed("dask"), *words, "--dashboard-address", "127.0.0.1:0"]
    with (folder / f"{words[0]}.log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, env=os.environ | variables, stdout=log, stderr=subprocess.STDOUT)
    try:
        yield
    finally:
        for one in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                one.kill()
        process.wait()


@contextmanager
def scheduler(folder):
    port = free_port()
    with dask(folder, *documented("dask scheduler", port), "--port", str(port)):
        yield port


@pytest.fixture(scope="module")
def run_on_cluster(tmp_path_factory):
    """One worker holds every line, so the scheduler blames all of them for each death."""
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "sitecustomize.py").write_text(DEATHS)
    with scheduler(folder) as port, dask(folder, *documented("dask worker", port), PYTHONPATH=str(folder)):

        def run(project, *options):
            words = [project if word == "/srv/network" else word for word in documented("pigtrail run", port)]
            return in_new_process(*words, *options)

        run.has_died = (folder / "died").exists
        yield run


def test_the_documented_commands_give_the_tables_and_reports_of_a_local_run(run_on_cluster, tmp_path):
    batch = run_on_cluster(make_project(tmp_path, SECOND_NIGHT, SETTINGS))
    assert batch.status == 0, batch.err
    assert tables(tmp_path) == clean_build(SECOND_NIGHT)
    assert "a:2020-01-01:12" in (tmp_path / "reports/a.html").read_text("utf-8")


def test_a_worker_that_dies_once_costs_nothing(run_on_cluster, tmp_path):
    exports = SECOND_NIGHT | {"a/unlucky_2010-01-01.csv": OLD + "45,Metal Loss,12,30,6:00\n"}
    batch = run_on_cluster(make_project(tmp_path, exports, SETTINGS), "--no-reports")
    assert (batch.status, run_on_cluster.has_died()) == (0, True), batch.err
    assert tables(tmp_path) == clean_build(exports)


def test_a_line_that_kills_every_worker_fails_no_other(run_on_cluster, tmp_path):
    # The largest line goes first, so the healthy ones wait on the worker that it kills.
    exports = SECOND_NIGHT | {"c/doomed_2020-01-01.csv": OLD * 10}
    batch = run_on_cluster(make_project(tmp_path, exports, f"{SETTINGS}[lines.c]\n{PIPE}"), "--no-reports", "--json")
    assert batch.status == 1, batch.err
    (error,) = json.loads(batch.out)["errors"]
    assert error.startswith("Line c: Its worker was killed")
    assert rows(tmp_path, "SELECT status FROM lines ORDER BY line_id") == [("complete",), ("complete",), ("failed",)]
    assert tables(tmp_path)["defects"] == clean_build(SECOND_NIGHT)["defects"]


def test_without_a_worker_or_a_scheduler_the_results_stay(tmp_path):
    project = after_first_night(tmp_path / "project")
    before = tables(project)
    with (
        scheduler(tmp_path) as port,
        mock.patch.object(cluster, "_MOST_WITHOUT_WORKERS_S", 0),
        pytest.raises(ProjectError, match="no worker"),
    ):
        night(project, NEW_FILE, scheduler=f"tcp://127.0.0.1:{port}")
    with mock.patch.object(cluster, "_CONNECT_S", 0.2), pytest.raises(ProjectError, match="cannot be reached"):
        night(project, scheduler=f"tcp://127.0.0.1:{port}")
    assert tables(project) == before

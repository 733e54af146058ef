"""What a release stored opens whole, before and after a batch. `project.py` says what is in it."""

import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from pigtrail.app import query, remove_runs, run_project
from pigtrail.ingest import read_lake
from tests.helpers import broken_relations, pigtrail, read_csv, unpack

HISTORY = ("batch_files", "batch_errors", "changes", "repair_history")
AS_READ = ("runs", "run_columns", "features", "rejected_rows", "known_repairs", "matches")


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.tar.xz")), ids=lambda path: path.name)
def project(request, tmp_path):
    unpack(request.param, tmp_path)
    return tmp_path


def stored(project):
    """Every table, read without the product."""
    with duckdb.connect(project / "results.duckdb", read_only=True) as database:
        names = [name for (name,) in database.sql("SHOW TABLES").fetchall()]
        return {name: database.sql(f"FROM {name}").df() for name in names}


def assert_has(now, then, name):
    """Later releases may add columns."""
    pd.testing.assert_frame_equal(now[then.columns].reset_index(drop=True), then.reset_index(drop=True), obj=name)


def assert_commands_answer(project):
    repairs = read_csv(pigtrail("repairs", project, "--format", "csv").out)
    assert repairs.query("urgency == 'immediate'")["defect_id"].tolist() == ["a:2020-01-01:12"]
    assert set(repairs["line_id"]) == {"a", "b"}
    assert "a:2020-01-01:12" in pigtrail("digs", project).out
    story = " ".join(pigtrail("explain", project, "a:2020-01-01:13").out.split())
    assert "2015-01-01.csv, row 13" in story
    assert "forced in match_decisions.csv, row 2" in story
    assert "repair_log.csv, row 2" in pigtrail("explain", project, "a:2020-01-01:14").out
    assert pigtrail("report", project).status == 0
    assert {"a.html", "b.xlsx", "spur.html", "index.html"} <= {path.name for path in (project / "reports").iterdir()}


def test_the_results_and_the_lake_open_before_a_batch(project):
    for name, rows in stored(project).items():
        found = query(project, f"FROM {name}")
        assert (len(found), list(found)) == (len(rows), list(rows))
    assert_commands_answer(project)
    for name, rows in read_lake(project / "lake", "a").items():
        files = pd.concat(pq.read_table(path).to_pandas() for path in sorted(project.glob(f"lake/a/*/{name}.parquet")))
        assert rows[files.columns].notna().sum().to_dict() == files.notna().sum().to_dict()
    backtest = pigtrail("backtest", project, "--line", "a", "--format", "csv")
    assert (backtest.status, set(read_csv(backtest.out)["hidden_run"])) == (0, {"2020-01-01"})


def test_a_batch_keeps_every_run_record_and_earlier_list(project):
    before, archive = stored(project), {path: path.read_bytes() for path in project.glob("archive/*/*")}
    batch = run_project(project, reports=False)
    after = stored(project)
    assert (batch.batch_id, batch.outcome) == (4, "published")
    assert batch.statuses == {"a": "complete", "b": "incomplete", "spur": "complete"}
    assert [warning for warning in batch.warnings if "damaged" in warning] == []
    for name in (*AS_READ, "segment_hazards"):
        assert len(before[name]), name
        assert_has(after[name], before[name], name)
    # The method may move a date, but the same defects are listed and dug, in the same order.
    for name, kept in (("repair_priority", "defect_id"), ("digs", "first_defect_id")):
        assert_has(after[name], before[name][["line_id", kept, "urgency"]], name)
        assert (after[name]["due_date"] <= before[name]["due_date"]).all()
    for name in HISTORY:
        assert_has(after[name].query("batch_id < 4"), before[name], name)
    assert after["batches"]["outcome"].tolist() == ["published"] * 4
    assert set(after["changes"].query("batch_id == 4")["change"]) <= {"due_earlier"}
    assert after["batch_files"].query("batch_id == 4 and state == 'kept'")["source_file"].tolist() == ["2015-01-01.csv"]
    assert {path: path.read_bytes() for path in archive} == archive
    assert broken_relations(project) == []
    assert_commands_answer(project)


def test_a_backup_without_the_results_gives_them_again_with_their_history(project):
    before = stored(project)
    (project / "results.duckdb").unlink()
    shutil.rmtree(project / ".pigtrail")
    run_project(project, reports=False)
    after = stored(project)
    assert_has(after["features"], before["features"], "features")
    for name in HISTORY:
        assert_has(after[name].query("batch_id < 4"), before[name], name)


def test_the_export_that_left_the_inbox_can_be_removed(project):
    assert len(remove_runs(project, "a", "2015-01-01.csv")) == 1
    assert read_lake(project / "lake", "a")["runs"]["run_id"].tolist() == ["a:2020-01-01"]

import shutil

import duckdb
import pandas as pd

from pigtrail.app import assessment, query, run_project
from pigtrail.core.tables.results import ALL_TABLES
from tests.helpers import PIPE, listing, make_project, pigtrail

RUN = listing("5,Metal Loss,40,30,3:00")
TWO_LINES = f"[lines.a]\n{PIPE}[lines.b]\n{PIPE}"


def run(folder):
    return pigtrail("run", folder, "--no-reports")


def run_quietly(folder):
    return run_project(folder, reports=False)


def statuses(folder):
    return query(folder, "FROM lines").set_index("line_id")["status"].to_dict()


def test_results_are_real_commented_tables_in_a_format_that_older_clients_open(example, tmp_path):
    shutil.copy(example / "results.duckdb", tmp_path)
    with duckdb.connect(tmp_path / "results.duckdb", read_only=True) as results:
        tables = dict(results.sql("SELECT table_name, comment FROM duckdb_tables").fetchall())
        assert tables.keys() ^ {table.name for table in ALL_TABLES} == {"defect_pf", "defect_curves"}
        assert all(tables.values())
        of_tables = "SELECT c.comment FROM duckdb_columns c SEMI JOIN duckdb_tables USING (table_oid)"
        assert all(comment for (comment,) in results.sql(of_tables).fetchall())
        assert all(comment for (comment,) in results.sql("SELECT comment FROM duckdb_views").fetchall())
        assert results.sql("SELECT tags['storage_version'] FROM duckdb_databases").fetchall()[0][0].startswith("v1.4")


def test_every_ranked_defect_traces_to_its_source_row(example):
    traced = query(
        example,
        """SELECT count(*) AS ranked, count(f.source_row) AS traced FROM repair_priority
           LEFT JOIN defects USING (defect_id) LEFT JOIN features f USING (feature_id)""",
    )
    active = query(example, "FROM defects WHERE status = 'active'")
    assert traced["ranked"].item() == traced["traced"].item() == len(active) > 100


def test_rejected_rows_are_reported_but_not_fatal(tmp_path):
    result = run(make_project(tmp_path, {"a/2020-01-01.csv": RUN + "6,Metal Loss,?,30,"}))
    assert result.status == 0
    assert "rejected rows that may be metal loss: 1" in result.err
    assert "rejected rows that may be metal loss: 1" in pigtrail("repairs", tmp_path).err


def test_the_list_warns_of_anomalies_that_it_leaves_out(tmp_path):
    run(make_project(tmp_path, {"a/2020-01-01.csv": RUN + "6,Gouge,60,30,"}))
    assert "anomalies that were not assessed: 1" in pigtrail("repairs", tmp_path, "--format", "csv").err


def test_a_refused_file_gives_1_and_marks_its_line(tmp_path):
    result = run(make_project(tmp_path, {"a/2020-01-01.csv": RUN, "a/2024-01-01.xlsx": "cut short"}))
    assert result.status == 1
    assert "2024-01-01.xlsx cannot be opened" in result.err
    assert statuses(tmp_path) == {"a": "incomplete"}
    assert "without some of its input" in pigtrail("repairs", tmp_path).err


def test_a_line_without_its_settings_does_not_stop_the_others(tmp_path):
    result = run(make_project(tmp_path, {"a/2020-01-01.csv": RUN, "b/2020-01-01.csv": RUN}))
    assert result.status == 1
    assert result.err.count("lines.b.maop") == 1
    assert statuses(tmp_path) == {"a": "complete", "b": "failed"}
    assert query(tmp_path, "FROM runs")["line_id"].tolist() == ["a", "b"]
    assert pigtrail("repairs", tmp_path, "--line", "b").status == 2


def test_a_fault_in_one_line_does_not_stop_the_others(tmp_path, monkeypatch):
    def assess_or_fail(inspections, *others, assess=assessment.assess_in_steps):
        return 1 / 0 if inspections[0].run_id.startswith("a") else assess(inspections, *others)

    monkeypatch.setattr(assessment, "assess_in_steps", assess_or_fail)
    outcome = run_quietly(make_project(tmp_path, {"a/2020-01-01.csv": RUN, "b/2020-01-01.csv": RUN}, TWO_LINES))
    assert outcome.statuses == {"a": "failed", "b": "complete"}
    assert "ZeroDivisionError" in outcome.failures[0]


def test_a_line_without_exports_and_an_export_without_a_line_are_reported(tmp_path):
    outcome = run_quietly(make_project(tmp_path, {"a/2020-01-01.csv": RUN, "2021-01-01.csv": RUN}, TWO_LINES))
    assert "2021-01-01.csv is in no line's folder" in outcome.failures[0]
    assert "Line b: There is no export" in outcome.failures[1]


def test_when_nothing_can_run_the_status_is_2_and_the_results_stay(example, tmp_path):
    shutil.copy(example / "results.duckdb", tmp_path)
    for settings in ('[lines.a]\nmaop = "7"', '[lines.a]\nmaop = "7 MPa"'):
        result = run(make_project(tmp_path, {"a/2020-01-01.csv": RUN}, settings))
        assert (result.status, result.out, result.err.count("error:")) == (2, "", 1)
        assert (tmp_path / "results.duckdb").read_bytes() == (example / "results.duckdb").read_bytes()


def test_a_line_without_corrosion_has_segments_and_no_repairs(tmp_path):
    assert run(make_project(tmp_path, {"a/2020-01-01.csv": listing()})).status == 0
    assert query(tmp_path, "FROM line_pf")["pf"].tolist() == [0] * 31
    assert "no active defects" in pigtrail("repairs", tmp_path).out


def test_reports_are_written_unless_declined(tmp_path):
    assert pigtrail("run", make_project(tmp_path, {"a/2020-01-01.csv": RUN}), "--no-reports").status == 0
    assert not (tmp_path / "reports").exists()
    pigtrail("run", tmp_path)
    assert pd.read_csv(tmp_path / "reports" / "repairs.csv")["source_row"].tolist() == [12]


def test_a_run_in_the_future_gets_a_warning(tmp_path):
    assert "in the future, on 2099-01-01" in run(make_project(tmp_path, {"a/2099-01-01.csv": RUN})).err

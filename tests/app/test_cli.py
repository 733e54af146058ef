import json
import subprocess
import sys

import pytest

from pigtrail.app import query
from tests.helpers import PIPE, make_project, pigtrail, read_csv


def test_help_does_not_wait_for_the_scientific_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "pigtrail.app", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(name in result.stdout for name in ("demo", "init", "run", "sql", "repairs"))
    assert "typer" in result.stderr
    assert not any(name in result.stderr for name in ("pandas", "numpy", "duckdb", "pyarrow"))


def test_demo_runs_and_never_overwrites_a_users_project(example, tmp_path):
    printed = (example / "demo.txt").read_text("utf-8")
    assert all(text in printed for text in ("north: reading", "Inspect again by", "village", "index.html"))
    answer = printed[printed.index("What to do on") :].replace(str(example), "demo")
    assert (max(map(len, answer.splitlines())) <= 100, "warning" in printed) == (True, False)
    (tmp_path / "pigtrail.toml").write_text("# mine")
    assert pigtrail("demo", tmp_path).status == pigtrail("init", tmp_path).status == 2
    assert (tmp_path / "pigtrail.toml").read_text() == "# mine"


def test_each_step_from_an_empty_folder_names_the_next(tmp_path):
    assert "pigtrail init" in pigtrail("run", tmp_path / "new").err
    assert pigtrail("init", tmp_path / "new").status == 0
    assert list((tmp_path / "new" / "inbox").iterdir()) == []
    assert "Put each line's exports into" in pigtrail("run", tmp_path / "new").err
    assert "pigtrail run" in pigtrail("repairs", tmp_path / "new").err


def test_sql_in_each_format(example):
    sql = "SELECT run_id, inspected_on, sum(1) AS n, NULL AS gap, 1e-8 AS pf FROM runs GROUP BY ALL ORDER BY 1 LIMIT 1"
    table, csv, as_json = (pigtrail("sql", example, sql, "--format", name).out for name in ("table", "csv", "json"))
    assert table.splitlines()[2].split() == ["north:2012-05-14", "2012-05-14", "1", "1e-08"]
    assert csv == "run_id,inspected_on,n,gap,pf\nnorth:2012-05-14,2012-05-14,1,,1e-08\n"
    assert json.loads(as_json) == [
        {"run_id": "north:2012-05-14", "inspected_on": "2012-05-14", "n": 1, "gap": None, "pf": 1e-8}
    ]
    assert json.loads(pigtrail("sql", example, "FROM runs WHERE false", "--format", "json").out) == []


@pytest.mark.parametrize(
    "sql",
    ["SELEC 1", "FROM nowhere", "DELETE FROM runs", "DROP TABLE runs", "COPY runs TO '{}'", "SELECT 'x'::INT", ""],
)
def test_sql_that_is_wrong_or_writes_is_refused(example, tmp_path, sql):
    result = pigtrail("sql", example, sql.format(tmp_path / "out.csv"))
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith("error: The SQL")
    assert len(query(example, "FROM runs")) == 6
    assert list(tmp_path.iterdir()) == []


def test_a_date_that_python_cannot_hold_gets_a_message(example):
    result = pigtrail("sql", example, "SELECT 'infinity'::DATE")
    assert result.status == 2
    assert "Cast it to TEXT" in result.err


def test_repairs_lists_each_segment(example):
    result = pigtrail("repairs", example)
    assert all(f"Segment {name}," in result.out for name in query(example, "FROM segment_plans")["segment_id"])
    assert "Line spur has no inspection" in result.err
    assert "--top 0" in result.err
    everything = read_csv(pigtrail("repairs", example, "--format", "csv").out)
    assert len(everything) == len(query(example, "FROM repair_priority"))
    assert everything["rank_in_segment"].tolist() == (everything.groupby("segment_id").cumcount() + 1).tolist()


@pytest.mark.parametrize(
    ("options", "segments"),
    [
        (["--line", "south"], ["south:farmland", "south:village"]),
        (["--segment", "village"], ["south:village"]),
        (["--line", "north", "--segment", "north:002"], ["north:002"]),
    ],
)
def test_repairs_filters(example, options, segments):
    listed = json.loads(pigtrail("repairs", example, *options, "--top", 1, "--format", "json").out)
    assert [row["segment_id"] for row in listed] == segments


@pytest.mark.parametrize(("option", "known"), [("--line", "north, south"), ("--segment", "south:village")])
def test_an_unknown_name_is_an_error_and_not_an_empty_list(example, option, known):
    result = pigtrail("repairs", example, option, "x' OR 'a'='a")
    assert (result.status, result.out) == (2, "")
    assert known in result.err


def test_a_vendors_text_stays_text(tmp_path):
    export = "Joint,Distance (m),Type,Depth (%),Length (mm),Comment\n=1+1,-5,Metal Loss,40,30,\x1b[2J[red]it's\n"
    make_project(tmp_path, {"o'hare/2020-01-01.csv": export}, f'[lines."o\'hare"]\n{PIPE}')
    assert pigtrail("run", tmp_path).status == 0
    saved = read_csv((tmp_path / "reports" / "repairs.csv").read_text("utf-8-sig"))
    assert saved[["joint", "distance_m", "comment"]].to_numpy().tolist() == [["'=1+1", -5, " [2J[red]it's"]]
    assert "=1+1" in pigtrail("repairs", tmp_path, "--line", "o'hare").out
    assert pigtrail("sql", tmp_path, "SELECT comment FROM features").out.splitlines()[2] == "[2J[red]it's"
    assert query(tmp_path, "FROM features")["comment"].item() == "\x1b[2J[red]it's"

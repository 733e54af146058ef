"""The record of each batch, what changed, the summary, and the refusal of newer formats."""

import hashlib
import json
import shutil

import duckdb
import pyarrow.parquet as pq
import pytest

from pigtrail.app.batch.summary import Batch, as_text
from tests.helpers import listing, make_project, pigtrail

from .nights import NEW, NEW_FILE, SETTINGS, after_first_night, contents, night, rows

CHANGES = "SELECT change, defect_id, earlier_defect_id FROM changes WHERE batch_id = {}"


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Batch 2 is quiet, 3 fails, 4 has a new run and a broken file, and 5 a revision that shifts the run's rows."""
    folder, results = after_first_night(tmp_path_factory.mktemp("history")), {}
    revised = listing("2,Tee,,,", "5,Metal Loss,85,30,3:00", "25,Metal Loss,30,30,6:00", "5,Metal Loss,90,60,3:00")
    nights = {
        2: ({}, SETTINGS),
        3: ({}, "nonsense"),
        4: (NEW_FILE | {"b/x.xlsx": "cut short"}, SETTINGS),
        5: ({"a/2020-01-01.csv": revised}, SETTINGS),
    }
    for batch_id, (exports, settings) in nights.items():
        form = [] if batch_id == 4 else ["--json"]
        results[batch_id] = pigtrail("run", make_project(folder, exports, settings), "--no-reports", "--quiet", *form)
    return folder, results


def test_each_batch_is_recorded_with_its_files_settings_timings_and_errors(history):
    folder, _ = history
    outcomes = [outcome for (outcome,) in rows(folder, "SELECT outcome FROM batches ORDER BY batch_id")]
    assert outcomes == ["published", "unchanged", "failed", "published", "published"]
    assert rows(folder, "SELECT settings_toml FROM batches WHERE batch_id = 5 AND seconds > 0") == [(SETTINGS,)]
    files = "SELECT source_file, state, was_read FROM batch_files WHERE batch_id = 4"
    assert rows(folder, files) == [
        ("2015-01-01.csv", "used", False),
        ("2020-01-01.csv", "used", True),
        ("2016-01-01.csv", "used", False),
        ("x.xlsx", "refused", True),
    ]
    (sha256,) = rows(folder, "SELECT source_sha256 FROM batch_files WHERE batch_id = 4")[1]
    assert sha256 == hashlib.sha256((folder / f"archive/exports/{sha256}.csv").read_bytes()).hexdigest()
    assert (folder / f"archive/exports/{sha256}.csv").read_text() == NEW
    assert rows(folder, "SELECT batch_id, line_id FROM batch_errors") == [(3, None), (4, "b"), (5, "b")]
    timed = "SELECT line_id FROM batch_timings WHERE batch_id = 4 AND stage = 'matching' AND seconds > 0"
    assert rows(folder, timed) == [("a",)]


def test_changes_follow_a_defect_into_a_new_run_and_through_a_revision(history):
    folder, _ = history
    assert rows(folder, CHANGES.format(4)) == [
        ("run_added", None, None),
        ("new_immediate", "a:2020-01-01:12", "a:2015-01-01:12"),
        ("due_earlier", "a:2020-01-01:13", "a:2015-01-01:13"),
    ]
    assert rows(folder, CHANGES.format(5)) == [
        ("run_revised", None, None),
        ("new_immediate", "a:2020-01-01:15", None),
        ("due_later", "a:2020-01-01:14", "a:2020-01-01:13"),
    ]


def test_earlier_lists_are_kept_even_if_the_database_is_lost(history, tmp_path):
    shutil.copytree(history[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "results.duckdb").unlink()
    assert night(tmp_path).totals["new_immediate"] == 0
    lists = (
        "SELECT batch_id, line_id, list(depth_pct ORDER BY source_row) FROM repair_history GROUP BY ALL ORDER BY ALL"
    )
    assert rows(tmp_path, lists) == [(1, "a", [40, 35]), (1, "b", [30]), (4, "a", [85, 60]), (5, "a", [85, 30, 90])]
    (tmp_path / "results.duckdb").unlink()
    (tmp_path / "archive/batches/000004.repair_history.parquet").write_text("damaged")
    assert "000004.repair_history.parquet is damaged" in night(tmp_path).warnings[-1]


def test_the_summary_tells_what_is_new_in_words_or_as_json(history):
    _, results = history
    assert [result.status for result in results.values()] == [0, 2, 1, 1]
    assert "Immediate conditions: 1; new: 1, gone: 0. Due dates moved earlier: 1" in results[4].out
    assert "New immediate conditions:\n  a:2020-01-01:12: " in results[4].out
    quiet, failed, revised = (json.loads(results[batch_id].out) for batch_id in (2, 3, 5))
    assert (quiet["outcome"], quiet["totals"]["computed"], results[2].err) == ("unchanged", 0, "")
    assert (failed["outcome"], "not valid TOML" in failed["errors"][0]) == ("failed", True)
    assert [row["defect_id"] for row in revised["new_immediate"]] == ["a:2020-01-01:15"]
    assert [(row["immediate"], row["is_stale"]) for row in revised["lines"]] == [(2, False), (0, True)]


def test_the_summary_of_a_large_network_stays_short(history):
    night_5 = json.loads(history[1][5].out)
    batch = Batch(seconds=1.0, lines=night_5["lines"] * 100, run_changes=night_5["run_changes"] * 600)
    assert len(as_text(batch).splitlines()) < 50


def newer_lake(folder):
    path = folder / "lake/b/2016-01-01/features.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"pigtrail_format_version": "2"}), path)


def newer_results(folder):
    with duckdb.connect(folder / "results.duckdb") as results:
        results.execute("UPDATE lines SET format_version = 2")
    assert "newer pigtrail" in pigtrail("repairs", folder).err


def newer_archive(folder):
    path = folder / "archive/batches/000001.json"
    path.write_text(path.read_text().replace('"archive": 1', '"archive": 2'))


@pytest.mark.parametrize("make_newer", [newer_lake, newer_results, newer_archive])
def test_a_newer_format_is_refused_and_left_as_it_is(tmp_path, make_newer):
    make_newer(after_first_night(tmp_path))
    before = contents(tmp_path / "lake"), (tmp_path / "results.duckdb").read_bytes()
    for exports in ({}, NEW_FILE):
        result = pigtrail("run", make_project(tmp_path, exports, SETTINGS))
        assert (result.status, "newer pigtrail: its format is version 2" in result.err) == (2, True)
    assert (contents(tmp_path / "lake"), (tmp_path / "results.duckdb").read_bytes()) == before

"""Whatever came before, a night's results are those of a clean build, for no more work than was needed."""

import datetime as dt
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

from pigtrail.app import remove_runs, run_project
from pigtrail.core.storage.digests import product_digest
from pigtrail.core.storage.inbox_files import list_inbox_files
from pigtrail.ingest import read_lake
from pigtrail.ingest.lake import reading_cache
from pigtrail.ingest.lake.holdings import gather_holdings
from pigtrail.ingest.lake.ledger import Ledger
from pigtrail.ingest.lake.parquet import place_runs
from tests.helpers import PIPE, line_settings, listing, make_project, pigtrail

from .nights import (
    FIRST_NIGHT,
    NEW,
    NEW_FILE,
    OLD,
    OLDEST,
    SECOND_NIGHT,
    SETTINGS,
    after_first_night,
    clean_build,
    contents,
    night,
    rows,
    start_batch,
    tables,
)

STEPS = {"add": NEW_FILE, "late": {"a/2010-01-01.csv": OLDEST}, "revise": {"a/2015-01-01.csv": OLD + "7,Tee\n"}}


@pytest.fixture
def project(tmp_path):
    return after_first_night(tmp_path)


def work_done(folder, batch):
    """The lines that were computed, and the files that were read."""
    read = rows(folder, f"SELECT source_file FROM batch_files WHERE was_read AND batch_id = {batch.batch_id}")
    return [row["line_id"] for row in batch.lines if row["was_computed"]], [name for (name,) in read]


def without(found, *names):
    return {name: table for name, table in found.items() if name not in names}


@pytest.mark.parametrize("order", ["add late revise remove", "late remove revise add"])
def test_adding_revising_and_removing_in_any_order_equals_a_clean_build(project, order):
    inbox, other_line = dict(FIRST_NIGHT), contents(project / "lake/b")
    for step in order.split():
        if step == "remove":
            del inbox["a/2010-01-01.csv"]
            (project / "inbox/a/2010-01-01.csv").unlink()
            remove_runs(project, "a", "2010-01-01.csv")
        exports = STEPS.get(step, {})
        inbox |= exports
        before = contents(make_project(project, exports, SETTINGS) / "inbox")
        batch = night(project)
        assert batch.failures == []
        assert work_done(project, batch) == (["a"], [name[2:] for name in exports])
        assert tables(project) == clean_build(inbox)
        assert contents(project / "inbox") == before
    assert contents(project / "lake/b") == other_line


def test_a_quiet_night_changes_nothing_and_imports_nothing_slow(example, tmp_path):
    shutil.copytree(example, tmp_path, dirs_exist_ok=True)
    os.utime(tmp_path / "inbox/north/2025-04-08.csv")
    before = contents(tmp_path)
    forbid = "import sys; sys.modules.update(dict.fromkeys(['numpy', 'pyarrow', 'duckdb']))"
    batch = start_batch(tmp_path, before=forbid)
    out, err = batch.communicate()
    assert (batch.returncode, err) == (0, "")
    assert "left the results as they were" in out
    changed = {path for path, _ in contents(tmp_path).items() - before.items()} - {tmp_path / ".pigtrail.lock"}
    assert changed == {tmp_path / "archive/batches/000002.json"}


def test_a_change_that_keeps_the_size_and_the_time_is_seen(project):
    path = project / "inbox/b/2016-01-01.csv"
    status = path.stat()
    path.write_text(OLDEST.replace(",30,30,", ",70,30,"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    night(project)
    assert rows(project, "SELECT depth_pct FROM defects WHERE line_id = 'b'") == [(70,)]


def test_settings_and_the_product_count_as_input(project):
    assert night(project, settings="# a comment\n" + SETTINGS).outcome == "unchanged"
    settings = SETTINGS + "[lines.b.sizing]\ndepth_tolerance_pct = 20\n"
    assert work_done(project, night(project, settings=settings)) == (["b"], [])
    assert tables(project) == clean_build(FIRST_NIGHT, settings)
    with mock.patch("pigtrail.core.storage.digests.product_version", lambda: "9.9"):
        product_digest.cache_clear()
        try:
            assert work_done(project, night(project, settings=settings)) == (
                ["a", "b"],
                ["2015-01-01.csv", "2016-01-01.csv"],
            )
        finally:
            product_digest.cache_clear()


def test_a_planned_repair_counts_from_its_day_though_no_file_changes(project):
    day = dt.date.today() + dt.timedelta(days=30)
    (project / "repair_log.csv").write_text(f"line,date,type,run,start_m,end_m\nb,{day},sleeve,2016,4,6\n")
    assert work_done(project, night(project))[0] == ["b"]
    status = "SELECT status FROM defects WHERE line_id = 'b'"
    assert rows(project, status) == [("active",)]
    later = SimpleNamespace(date=SimpleNamespace(today=lambda: day, min=dt.date.min, max=dt.date.max))
    with (
        mock.patch("pigtrail.app.batch.state.dt", later),
        mock.patch("pigtrail.app.batch.line_task.dt", later),
        mock.patch("pigtrail.matching.history.known_repairs.dt", later),
    ):
        night(project)
    assert rows(project, status) == [("repaired",)]


def test_a_copy_under_any_name_is_no_second_run_and_a_rival_is_reported(project):
    batch = night(project, {"a/2015-01-01 (1).csv": OLD, "a/0 undated.csv": OLD})
    assert (batch.failures, work_done(project, batch)[0]) == ([], [])
    assert without(tables(project), "assumptions") == without(clean_build(FIRST_NIGHT), "assumptions")
    (failure,) = night(project, {"a/2015-01-01_b.csv": OLDEST}).failures
    assert "2015-01-01_b.csv was not used, as 2015-01-01.csv has the same date" in failure
    (project / "inbox/a/2015-01-01_b.csv").unlink()
    assert night(project).failures == []


def test_an_export_that_leaves_the_inbox_counts_until_it_is_removed(project):
    assert "still in" in pigtrail("remove", project, "b").err
    shutil.rmtree(project / "inbox/b")
    batch = night(project)
    assert (batch.failures, [row["change"] for row in batch.run_changes]) == ([], ["export_taken_out"])
    assert without(tables(project), "assumptions") == without(clean_build(FIRST_NIGHT), "assumptions")

    shutil.rmtree(project / ".pigtrail")
    redated = SETTINGS + '[[lines.b.runs]]\nfile = "2016-01-01.csv"\ndate = 2016-02-02\n'
    assert night(project, settings=redated).failures == []
    assert read_lake(project / "lake", "b")["runs"]["run_id"].tolist() == ["b:2016-02-02"]

    assert [pigtrail("remove", project, *names).status for names in (["c"], ["b", "x.csv"], ["b"])] == [2, 2, 0]
    assert night(project, settings=SETTINGS.removesuffix(f"[lines.b]\n{PIPE}")).statuses == {"a": "complete"}
    assert OLDEST in [path.read_text() for path in (project / "archive/exports").iterdir()]


def test_a_run_that_only_the_lake_has_still_counts(project):
    for name in ("inbox/b", "archive", ".pigtrail"):
        shutil.rmtree(project / name)
    assert night(project).failures == []
    assert without(tables(project), "assumptions") == without(clean_build(FIRST_NIGHT), "assumptions")


def test_a_renamed_or_reissued_export_replaces_its_run_but_an_extract_does_not(project):
    (project / "inbox/a/2015-01-01.csv").unlink()
    (failure,) = night(project, {"a/2015-01-01 welds.csv": listing()}).failures
    assert "welds.csv was not used" in failure
    (project / "inbox/a/2015-01-01 welds.csv").unlink()
    (project / "inbox/b/2016-01-01.csv").rename(project / "inbox/b/2016-02-02.csv")
    assert night(project, {"a/2015-01-01 rev2.csv": NEW}).failures == []
    assert rows(project, "SELECT source_file FROM runs") == [("2015-01-01 rev2.csv",), ("2016-02-02.csv",)]


def test_a_slip_in_the_settings_does_not_lose_an_export_that_was_taken_out(project):
    night(project, NEW_FILE)
    (project / "inbox/a/2015-01-01.csv").unlink()
    for slip in ("skip = true", "date = 2020-01-01"):
        night(project, settings=f'{SETTINGS}[[lines.a.runs]]\nfile = "2015-01-01.csv"\n{slip}')
        assert rows(project, "SELECT source_file FROM runs WHERE line_id = 'a'") == [("2020-01-01.csv",)]
    assert night(project).failures == []
    assert tables(project)["defect_pf"] == clean_build(SECOND_NIGHT)["defect_pf"]


def held(folder, exports):
    """The date and the deepest reading of each of line a's runs, with these files in its inbox and no others."""
    shutil.rmtree(folder / "inbox", ignore_errors=True)
    make_project(folder, {f"a/{name}": text for name, text in exports.items()})
    stored = reading_cache.ReadingCache(folder, folder / "readings", "a", line_settings(), print)
    shutil.rmtree(folder / "archive/lines", ignore_errors=True)
    found = gather_holdings(
        folder, Ledger.load(folder, "a"), line_settings(), list_inbox_files(folder / "inbox/a"), stored.read
    )
    runs = found.intake.inspections
    place_runs(folder / "lake/a", {str(run.inspected_on): run.stored_in for run in runs}, found.taken_out)
    return [(run.inspected_on.year, run.features["depth_pct"].max()) for run in runs]


def test_a_replaced_export_does_not_come_back_when_its_successor_leaves(tmp_path):
    held(tmp_path, {"2020-01-01.csv": OLD})
    assert held(tmp_path, {"2020-01-01 rev.csv": NEW}) == held(tmp_path, {}) == held(tmp_path, {}) == [(2020, 85)]
    assert len(remove_runs(tmp_path, "a", "2020-01-01 rev.csv")) == 2
    assert held(tmp_path, {}) == []


def test_a_name_is_free_for_another_run_once_its_export_was_found_taken_out(tmp_path):
    old, new = ({"export.csv": f"Inspection date,{year}-01-01\n{text}"} for year, text in ((2015, OLD), (2020, NEW)))
    assert [held(tmp_path, exports) for exports in (new, old, {})] == [[(2020, 85)], [(2015, 40)], [(2015, 40)]]
    assert held(tmp_path, new) == held(tmp_path, new) == [(2015, 40), (2020, 85)]
    remove_runs(tmp_path, "a", "export.csv")
    assert held(tmp_path, new) == [(2020, 85)]


def test_a_passing_error_of_the_disk_is_not_remembered(tmp_path):
    def fail_for_exports(path, read=Path.read_bytes):
        if path.suffix == ".csv":
            raise OSError(5, "Input/output error")
        return read(path)

    with mock.patch.object(Path, "read_bytes", fail_for_exports):
        assert held(tmp_path, {"2020-01-01.csv": NEW}) == []
    assert held(tmp_path, {"2020-01-01.csv": NEW}) == [(2020, 85)]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_are_not_text_and_an_unreadable_repair_log_are_reported(project):
    (project / "repair_log.csv").write_text("line,when\n")
    batch = night(project, {os.fsdecode(name): OLD for name in (b"S\xfcd/2020-01-01.csv", b"a/\xfc.csv")})
    assert [failure.endswith("Rename it.") for failure in batch.failures] == [True, False, True]
    assert batch.statuses == {"a": "incomplete", "b": "incomplete"}


def test_a_file_that_changes_while_it_is_read_waits_for_the_next_night(project):
    def read_while_it_grows(path, *others, read=reading_cache.read_or_refuse):
        intake = read(path, *others)
        path.write_text(NEW)
        return intake

    with mock.patch.object(reading_cache, "read_or_refuse", read_while_it_grows):
        batch = night(project, {"a/2020-01-01.csv": OLDEST})
    assert batch.failures == ["Line a: 2020-01-01.csv changed while it was being read, and waits for the next batch."]
    assert rows(project, "SELECT source_file FROM batch_files WHERE state = 'waiting'") == [("2020-01-01.csv",)]
    assert tables(project)["defects"] == clean_build(FIRST_NIGHT)["defects"]
    assert night(project).failures == []
    assert tables(project) == clean_build(SECOND_NIGHT)


@pytest.mark.parametrize(
    ("exports", "settings"),
    [
        ({"a/2015-01-01.csv": "cut short"}, SETTINGS),
        ({"a/2020-01-01.xlsx": "cut short"}, SETTINGS),
        ({}, SETTINGS.replace('maop = "7 MPa"\n', "", 1)),
        ({}, SETTINGS + '[[lines.a.runs]]\nfile = "2015-01-01.csv"\ncolumns = { depth = "No such" }\n'),
    ],
    ids=["broken revision", "broken new file", "lost setting", "wrong column"],
)
def test_a_broken_line_keeps_its_last_good_results_marked_as_stale(project, exports, settings):
    make_project(project, exports, settings)
    for _ in range(2):
        result = pigtrail("run", project, "--no-reports")
        assert (result.status, "error: Line a:" in result.err, "stale: 1" in result.out) == (1, True, True)
    assert rows(project, "SELECT line_id, status, is_stale FROM lines") == [
        ("a", "incomplete", True),
        ("b", "complete", False),
    ]
    about = ("lines", "review", "assumptions")
    assert without(tables(project), *about) == without(clean_build(FIRST_NIGHT), *about)
    assert "its results are stale" in pigtrail("repairs", project).err
    (project / "inbox/a/2020-01-01.xlsx").unlink(missing_ok=True)
    assert night(project, FIRST_NIGHT).failures == []
    assert tables(project) == clean_build(FIRST_NIGHT)


def test_a_broken_file_does_not_hold_back_a_good_one_of_its_line(project):
    batch = night(project, NEW_FILE | {"a/2015-01-01.csv": "cut short"})
    assert (len(batch.failures), batch.totals["new_immediate"]) == (1, 1)
    assert tables(project)["defect_pf"] == clean_build(SECOND_NIGHT)["defect_pf"]


@pytest.mark.parametrize("pattern", ["results.duckdb", "lake/b/*/*", ".pigtrail/**/defects.arrow", ".pigtrail/*.json"])
def test_what_is_damaged_is_made_again(project, pattern):
    for path in list(project.glob(pattern)):
        path.write_bytes(b"damaged")
    assert night(project, settings=SETTINGS + "\n").failures == []
    assert tables(project) == clean_build(FIRST_NIGHT)
    assert len(read_lake(project / "lake", "b")["features"]) == 11


def test_a_damaged_run_with_no_export_is_reported_and_left(project):
    (project / "inbox/b/2016-01-01.csv").unlink()
    (project / "lake/b/2016-01-01/runs.parquet").unlink()
    shutil.rmtree(project / "archive/exports")
    assert "lake/b/2016-01-01 is damaged" in night(project).failures[0]
    assert (project / "lake/b/2016-01-01/features.parquet").exists()


def test_only_the_reports_that_are_out_of_date_are_written(example, tmp_path):
    shutil.copytree(example, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path / "reports")
    (tmp_path / "reports/digs.csv").unlink()
    (tmp_path / "inbox/south/notes.pdf").write_text("no export")
    run_project(tmp_path)
    kept = {path.name for path, _ in contents(tmp_path / "reports").items() & before.items()}
    assert kept == {"north.html", "north.xlsx", "north.geojson", "north.kmz", "spur.html", "spur.xlsx"}
    assert ">Stale<" in (tmp_path / "reports/index.html").read_text("utf-8")
    assert "these results are stale" in (tmp_path / "reports/south.html").read_text("utf-8")

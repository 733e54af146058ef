"""What users enter stays on its pipe, and what the archive holds is not lost."""

import shutil

import pytest

from pigtrail.app import backtest_project, remove_runs
from pigtrail.app.batch.summary import as_text
from tests.app.batch.nights import night, rows
from tests.helpers import PIPE, broken_relations, pigtrail
from tests.matching.cases import pit
from tests.matching.test_standing import COMMON, DECISIONS, DEEP, tally

SETTINGS = f'[growth]\nmodel = "stated"\n[lines.a]\n{PIPE}'
PAIR = [pit(300.5, 85), pit(303.5, 82)]
OLD, NEW, LATER = "a/2016-01-01.csv", "a/2020-01-01.csv", "a/2024-01-01.csv"
LOG = "line,date,type,run,start_m,end_m,confirmed\na,2020-06-01,sleeve,2020,300,301,"
REPAIRED = "SELECT depth_pct FROM defects WHERE status = 'repaired'"
FORCED = """SELECT e.depth_pct AS earlier, l.depth_pct FROM matches JOIN features e ON e.feature_id = earlier_feature_id
            JOIN features l ON l.feature_id = later_feature_id WHERE decision_place IS NOT NULL"""


def batch(folder, exports=(), settings=SETTINGS):
    return night(folder, exports, settings)


def test_records_follow_their_pipe_through_one_revision_after_another(tmp_path):
    (tmp_path / "repair_log.csv").write_text(LOG)
    (tmp_path / "match_decisions.csv").write_text(
        "earlier_feature_id,later_feature_id,decision\na:2016-01-01:3,a:2020-01-01:3,force"
    )
    (tmp_path / "decisions.csv").write_text(DECISIONS + "a:2016-01-01:4,clear,the engineer,2020-06-01,dug")
    old = [pit(300.5, 70), pit(303.5, 60), pit(50.5, 90), pit(55.5, 91), *COMMON]
    batch(tmp_path, {OLD: tally(*old), NEW: tally(*PAIR, *COMMON)})
    for inserted, shift_m in ((["5,Valve,,,"], 0), (["5,Valve,,,", pit(7.5)], -3)):
        revised = {OLD: tally(*inserted, *old), NEW: tally(*inserted, *PAIR, *COMMON, shift_m=shift_m)}
        told = batch(tmp_path, revised)
        assert (told.failures, told.gone_immediate, told.new_immediate) == ([], [], [])
        assert (rows(tmp_path, REPAIRED), rows(tmp_path, FORCED)) == ([(85,)], [(60, 82)])
        assert rows(tmp_path, "SELECT depth_pct FROM defects WHERE status = 'cleared'") == [(90,)]
    assert broken_relations(tmp_path) == []
    assert backtest_project(tmp_path).failures == []


def test_a_record_that_cannot_be_followed_is_refused_until_it_is_confirmed(tmp_path):
    (tmp_path / "repair_log.csv").write_text(LOG)
    batch(tmp_path, {NEW: tally(*PAIR, *COMMON)})
    (failure,) = batch(tmp_path, {NEW: tally(PAIR[1], *COMMON, shift_m=-3)}).failures
    assert "repair_log.csv, row 2 was not used, as its run's export has been revised" in failure
    (tmp_path / "repair_log.csv").write_text(LOG.replace("301", "301.2"))
    assert (len(batch(tmp_path).failures), rows(tmp_path, REPAIRED)) == (1, [])
    (tmp_path / "repair_log.csv").write_text(LOG + "2021-01-01")
    assert (batch(tmp_path).failures, rows(tmp_path, REPAIRED)) == ([], [(82,)])


def test_a_record_that_comes_with_the_revision_may_mean_either_version(tmp_path):
    batch(tmp_path, {NEW: tally(*PAIR, *COMMON)})
    (tmp_path / "repair_log.csv").write_text(LOG)
    (failure,) = batch(tmp_path, {NEW: tally(*PAIR, *COMMON, shift_m=-3)}).failures
    assert ("means other pipe in each version" in failure, rows(tmp_path, REPAIRED)) == (True, [])


def test_the_summary_says_why_each_immediate_condition_has_gone(tmp_path):
    deep = [pit(m + 0.5, 85) for m in (40, 80, 120, 160, 200)]
    batch(tmp_path, {OLD: tally(*deep, *COMMON)})
    (gone,) = batch(tmp_path, {OLD: tally(*deep[:4], *COMMON)}).gone_immediate
    assert gone["reason"].startswith("The revised export of its run does not list it")
    (tmp_path / "repair_log.csv").write_text("line,date,type,run,start_m,end_m\na,2017-01-01,sleeve,2016,40,41")
    (tmp_path / "decisions.csv").write_text(DECISIONS + "a:2016-01-01:3,clear,the engineer,2020-06-01,dug")
    text = as_text(batch(tmp_path, {NEW: tally(pit(120.5, 50), *COMMON)}))
    assert "Immediate conditions: 1; new: 0, gone: 3." in text
    assert "a:2016-01-01:2: It is repaired: see repair_log.csv, row 2." in text
    assert "a:2016-01-01:3: Cleared by the engineer on 2020-06-01 (decisions.csv, row 2): dug" in text
    assert "a:2016-01-01:4: It was read again, as a:2020-01-01:2." in text


def test_ids_and_digs_outlive_new_runs_and_new_plans(tmp_path):
    digs = "SELECT dig_id FROM dig_defects JOIN defects USING (defect_id) WHERE depth_pct = 65"
    near = [pit(300.5, 65), pit(304.5, 50, 900)]
    batch(tmp_path, {OLD: tally(*near, *COMMON)})
    (first,) = rows(tmp_path, digs)
    later = {NEW: tally(*COMMON, *near, shift_m=30), LATER: tally(pit(9.5), *COMMON, *near, to_m=400)}
    batch(tmp_path, later, SETTINGS.replace("7 MPa", "9 MPa"))
    assert rows(tmp_path, "SELECT first_defect_id FROM digs WHERE dig_number = 1") != [("a:2024-01-01:8",)]
    assert rows(tmp_path, digs) == [first]
    story = pigtrail("explain", tmp_path, "a:2016-01-01:2").out
    assert "a:2024-01-01:8, which was a:2016-01-01:2" in story
    assert pigtrail("report", tmp_path).status == 0
    assert "Which run each stretch rests on" in (tmp_path / "reports" / "a.html").read_text("utf-8")


@pytest.mark.parametrize("content", [tally(DEEP), tally(DEEP, *COMMON)], ids=["same", "revised"])
def test_a_runs_sizing_outlives_its_files_name(tmp_path, content):
    settings = (
        SETTINGS + 'runs = [{ file = "2020-01-01.csv", sizing.depth_bias_pct = -8, sizing.depth_tolerance_pct = 20 }]'
    )
    sizing = "SELECT DISTINCT depth_bias_pct, round(depth_sd_pct, 1) FROM sightings"
    batch(tmp_path, {NEW: tally(DEEP)}, settings)
    name = NEW
    for new_name in ("a/final 2020-01-01.csv", "a/done/2020-01-01.csv"):
        (tmp_path / "inbox" / name).unlink()
        name = new_name
        assert batch(tmp_path, {name: content}, settings).failures == []
        assert rows(tmp_path, sizing) == [(-8, 15.6)]


def test_a_lost_lake_is_made_again_from_the_archive_but_for_what_was_removed(tmp_path):
    batch(tmp_path, {OLD: tally(*COMMON), NEW: tally(DEEP, *COMMON), LATER: tally(*COMMON, to_m=180)})
    for name in (OLD, NEW):
        (tmp_path / "inbox" / name).unlink()
    batch(tmp_path)
    remove_runs(tmp_path, "a", "2016-01-01.csv")
    for folder in ("lake", ".pigtrail"):
        shutil.rmtree(tmp_path / folder)
    told = batch(tmp_path)
    assert (told.failures, told.totals["immediate"]) == ([], 1)
    assert rows(tmp_path, "SELECT run_id FROM runs") == [("a:2020-01-01",), ("a:2024-01-01",)]
    for folder in ("lake", ".pigtrail", "archive/exports"):
        shutil.rmtree(tmp_path / folder)
    assert "is in neither the lake nor the archive" in batch(tmp_path).failures[0]

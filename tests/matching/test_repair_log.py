import pandas as pd
import pytest

from tests.helpers import HEADER, WELDS_M, assess, listing
from tests.matching.cases import links, pit

COLUMNS = "line,date,type,run,joint,start_m,end_m\n"
RUN = listing(pit(30, 60, length_mm=100), pit(70))
# The same pipe on an odometer that reads 500 m more, with joints numbered from 10.
SHIFTED = HEADER.replace("\n", ",Joint\n") + "".join(f"{500 + m},Weld,,,,{10 + n}\n" for n, m in enumerate(WELDS_M))
SHIFTED += pit(530, 50, length_mm=100) + ",12\n"


def logged(folder, rows, runs=None, columns=COLUMNS):
    (folder / "repair_log.csv").write_text(columns + rows, encoding="utf-8")
    return assess(folder, runs or {2010: SHIFTED, 2020: RUN})


@pytest.mark.parametrize(
    "row",
    [
        "a,2021-03-01,Composite wrap,2020,,29,31",
        "a,2021-03-01,Type B sleeve,2020-01-01,,30,30.1",
        "a,2021-03-01,Cut-out,2020,,29,31",
        "a,2012-03-01,sleeve,2010,,529,531",
        "a,2012-03-01,sleeve,2010,12,6,8",
        "a,2012-03-01,sleeve,2010.0,12.0,6,8",
        "a,1 March 2021,sleeve,2020,,95 ft,102 ft",
    ],
)
def test_a_logged_repair_takes_only_its_defect_off_the_list(tmp_path, row):
    result = logged(tmp_path, row)
    assert result.refusals == []
    assert result.defects["status"].tolist() == ["repaired", "active"]
    assert result.defects["repair_id"][0] == "repair_log.csv, row 2"
    assert len(result.repair_priority) == 1
    assert "on the word of the repair log" in result.assumptions


@pytest.mark.parametrize(
    ("row", "is_noted", "is_doubted"),
    [
        ("a,2021-03-01,Recoat,2020,,29,31", True, False),
        ("a,2021-03-01,sleeve,2020,,29,30.05", True, False),
        ("a,2012-03-01,sleeve,2010,,530,530.1", True, False),
        ("a,2021-03-01,painted,2020,,29,31", True, True),
        ("a,2021-03-01,Insulating sleeve,2020,,29,31", True, True),
        ("a,2059-03-01,sleeve,2020,,29,31", True, True),
        ("a,2021-03-01,sleeve,2020,,10,40", True, True),
        ("a,2021-03-01,sleeve?,2020,,29,31", True, True),
        ("a,2012-03-01,Cut-out,2020,,29,31", False, True),
    ],
)
def test_a_defect_stays_active_under_a_repair_that_may_not_hold_it(tmp_path, row, is_noted, is_doubted):
    result = logged(tmp_path, row)
    assert result.refusals == []
    assert result.defects["status"].tolist() == ["active", "active"]
    assert result.defects["repair_note"].notna().tolist() == [is_noted, False]
    assert ("doubtful_repair" in set(result.review["topic"])) == is_doubted


def test_a_pit_that_was_cut_out_has_not_vanished_and_is_no_past_of_one_on_the_new_pipe(tmp_path):
    result = logged(tmp_path, "a,2012-03-01,Replacement,2010,12,0,12.7")
    assert links(result) == []
    assert result.unmatched.query("missing_from == 'later'")["status"].tolist() == ["cut_out"]
    assert result.review[["topic", "feature_id"]].to_numpy().tolist() == [["doubtful_repair", "a:2020-01-01:12"]]


def test_a_very_long_cut_out_is_not_credited(tmp_path):
    result = logged(tmp_path, "a,2021-03-01,cut-out,2020,,1,110")
    assert result.defects["status"].tolist() == ["active", "active"]
    assert "over 100 m long" in result.review["reason"].item()


@pytest.mark.parametrize(
    ("other_row", "status"),
    [
        ("a,2016-03-01,cut-out,2020,,28,32", "active"),
        ("a,2021-03-01,cut-out,2020,,30.5,32", "active"),
        ("a,2021-03-01,Sleeve removed,2020,,29,31", "active"),
        ("a,2015-03-01,Clamp removed,2020,,29,31", "repaired"),
        ("a,2014-03-01,cut-out,2020,,28,32", "repaired"),
        ("a,2016-03-01,cut-out,2020,,32,36", "repaired"),
        ("a,2021-03-01,recoat,2020,,28,32", "repaired"),
    ],
)
def test_a_sleeve_counts_until_it_is_cut_out_or_taken_off(tmp_path, other_row, status):
    assert logged(tmp_path, f"{other_row}\na,2015-03-01,sleeve,2020,,29,31\n").defects["status"][0] == status


def test_a_sleeve_of_the_tally_can_be_taken_off_too(tmp_path):
    result = logged(tmp_path, "a,2021-03-01,sleeve removed,2020,,29,31", {2020: RUN + "29,Sleeve,,2000\n"})
    assert result.defects["status"][0] == "active"


@pytest.mark.parametrize(("written", "status"), [("Complete", "repaired"), ("", "repaired"), ("cancelled", "active")])
def test_a_status_must_say_that_the_repair_is_done(tmp_path, written, status):
    columns = COLUMNS.replace("\n", ",status,weld procedure\n")
    result = logged(tmp_path, f"a,2021-03-01,sleeve,2020,,29,31,{written},WPS 4", columns=columns)
    assert result.defects["status"][0] == status


def test_a_slip_in_the_joint_leaves_a_repair_on_an_older_run_in_doubt(tmp_path):
    slipped = HEADER + "".join(f"{m + 1.5 * (m > 30)},Weld,,,\n" for m in WELDS_M) + pit(31, 60)
    result = logged(tmp_path, "a,2012-03-01,sleeve,2010,,529.5,531", {2010: SHIFTED, 2020: slipped})
    assert result.defects["status"].item() == "active"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,2021-03-01,sleeve,2020,,29,31", "no line of this project"),
        ("a,03/04/2021,sleeve,2020,,29,31", "not one clear date"),
        ("a,,sleeve,2020,,29,31", "not one clear date"),
        ("a,2021-03-01,,2020,,29,31", "no type"),
        ("a,2021-03-01,sleeve,2019,,29,31", "not one of the line's runs"),
        ("a,2021-03-01,sleeve,2010,99,29,31", 'begin a joint "99"'),
        ("a,2021-03-01,sleeve,2020,,31,29", "not after its start"),
        ("a,2021-03-01,sleeve,2020,,about 29,31", "not one clear number"),
        ("a,2021-03-01,sleeve,2020,,29,", "not one clear number"),
        ("a,2021-03-01,sleeve,2020,,29 paces,31", "no known unit"),
        ("a,2021-03-01,sleeve,2020,,900,902", "outside that run"),
        ("a,2021-03-01,cut-out,2020,,29,310", "outside that run"),
        ("a,2021-03-01,sleeve,2010,10,29,31", 'outside joint "10"'),
        ("a,2021-03-01,sleeve,2020,,29,5,31,5", "more cells than the header"),
    ],
)
def test_a_bad_row_is_refused_by_its_number_and_the_rest_is_used(tmp_path, row, cause):
    result = logged(tmp_path, f"a,2021-03-01,sleeve,2020,,69,71\n{row}\n")
    [refusal] = result.refusals
    assert refusal.startswith("repair_log.csv, row 3 was not used")
    assert cause in refusal
    assert result.defects["status"].tolist() == ["active", "repaired"]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("line,date,type,run,joint,start_m,to\n", "lacks the column end"),
        ("line,date,type,run,joint no,start_m,end_m\n", 'unclear what the column "joint no" is'),
        ("line,date,type,run,joint,start,end\n", "no known unit"),
    ],
)
def test_headers_that_leave_the_place_in_doubt_are_refused(tmp_path, columns, cause):
    result = logged(tmp_path, "a,2021-03-01,sleeve,2020,,29,31\n", columns=columns)
    assert cause in result.refusals[0]
    assert result.known_repairs.empty


def test_a_log_with_no_rows_yet_is_no_fault(tmp_path):
    assert logged(tmp_path, "").refusals == []


def test_two_logs_are_refused_as_one_may_be_out_of_date(tmp_path):
    (tmp_path / "Repair Log.txt").write_text(COLUMNS)
    assert "Keep one of them" in logged(tmp_path, "a,2021-03-01,sleeve,2020,,29,31").refusals[0]


def test_the_log_can_have_a_title_semicolons_and_decimal_commas(tmp_path):
    columns = "Repairs;;;;;\nLine;Date;Type;Run;Start (m);End (m)\n"
    result = logged(tmp_path, "a;2021-03-01;sleeve;2020;29,5;31\n", columns=columns)
    assert result.known_repairs[["start_m", "end_m"]].to_numpy().tolist() == [[29.5, 31]]


def test_the_log_can_be_a_workbook(tmp_path):
    row = {"line": "a", "date": pd.Timestamp("2012-03-01"), "type": "sleeve", "run": 2010, "joint": 12}
    pd.DataFrame([row | {"start_m": 6.125, "end_m": 8}]).to_excel(tmp_path / "repair_log.xlsx", index=False)
    repairs = assess(tmp_path, {2010: SHIFTED, 2020: RUN}).known_repairs
    assert repairs[["start_m", "end_m"]].iloc[0].tolist() == pytest.approx([29.325, 31.2])


@pytest.mark.parametrize(
    ("type_", "header", "cell", "is_made"),
    [
        ("Sleeve", "Repair status", "planned", False),
        ("Sleeve", "state", "cancelled", False),
        ("Sleeve", "WorkOrderState", "Engineering", False),
        ("Sleeve", "Completed", "no", False),
        ("Sleeve", "Date completed", "", False),
        ("Sleeve", "Cancelled?", "x", False),
        ("Sleeve", "Ausgeführt", "nein", False),
        ("Sleeve", "Remarks", "to be fitted in spring", False),
        ("Sleeve", "", "proposed", False),
        ("Sleeve on order", "note", "", False),
        ("Sleeve / on hold", "note", "", False),
        ("Sleeve at next outage", "Completed", "yes", False),
        ("Sleeve", "Repair status", "Done", True),
        ("Sleeve", "Date completed", "2021-03-02", True),
        ("Sleeve", "Completed by", "crew 2", True),
        ("Sleeve", "Cancelled?", "no", True),
        ("Sleeve", "Planned date", "2021-02-01", True),
        ("Sleeve on girth weld", "note", "dig 14", True),
    ],
)
def test_a_repair_counts_only_if_nothing_says_that_it_was_not_made(tmp_path, type_, header, cell, is_made):
    result = logged(
        tmp_path, f"a,2021-03-01,{type_},2020,,29,31,{cell},", {2020: RUN}, COLUMNS.replace("\n", f",{header},x\n")
    )
    assert result.defects["status"][0] == ("repaired" if is_made else "active")
    assert ("doubtful_repair" in set(result.review["topic"])) != is_made

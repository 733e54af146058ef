"""From a crew's file, and from an engineer's decision, to the plan."""

import datetime as dt
import json
import shutil

import openpyxl
import pandas as pd
import pytest

from pigtrail.app import query, remove_runs, run_project
from pigtrail.reliability import effective_area_mpa
from tests.helpers import PIPE, WELDS_M, assess, broken_relations, make_project, pigtrail, read_csv

LEAST = "defect_id,found_on,found_depth_pct,repair_made\n"
DECIDED = "defect_id,decision,value,until,decided_by,decided_on,reason\n"
STATED = PIPE + 'growth.model = "stated"\ngrowth.depth_rate = { dist = "normal", mean = "0.4 mm/yr", cov = 0.2 }\n'
DEEP, MIDDLING, INSIDE, LONG = (f"a:2020-01-01:{row}" for row in range(12, 16))
PITS = (
    (5, 75, 40, "3:00", "ext"),
    (30, 45, 40, "6:00", "ext"),
    (60, 75, 40, "9:00", "int"),
    (80, 62, 600, "1:00", "ext"),
)


def tally(pits=PITS, shift_m=0.0):
    rows = [f"{m + shift_m},Girth Weld,,,,,{10 * number}" for number, m in enumerate(WELDS_M, 1)]
    rows += [f"{m + shift_m},Metal Loss,{depth},{length},{clock},{side}," for m, depth, length, clock, side in pits]
    return "Distance (m),Type,Depth (%),Length (mm),Clock,Surface,Joint\n" + "\n".join(rows) + "\n"


def dug(folder, results, runs=None, settings=STATED, decisions=None):
    (folder / "field").mkdir(exist_ok=True)
    if results:
        (folder / "field" / "crew.csv").write_text(results, "utf-8")
    if decisions:
        (folder / "decisions.csv").write_text(DECIDED + decisions, "utf-8")
    result = assess(folder, runs or {2020: tally()}, settings)
    result.listed = result.defects.merge(result.repair_priority.drop(columns="line_id"), "left", "defect_id")
    result.listed = result.listed.set_index("defect_id")
    result.topics = result.review["topic"].tolist()
    return result


def test_a_recoat_closes_the_dig_only_outside_and_only_if_the_size_passes(tmp_path):
    rows = f"{DEEP},2020-07-01,30,recoat\n{INSIDE},2020-07-01,50,recoat\n{LONG},2020-07-01,82,recoated\n"
    result = dug(tmp_path, LEAST + rows)
    deep, inside, long = (result.listed.loc[name] for name in (DEEP, INSIDE, LONG))
    assert (deep["urgency"], deep["rule_depth_pct"], deep["depth_sd_pct"], deep["rate_mm_yr"]) == ("monitor", 30, 3, 0)
    assert result.defect_pf.query("defect_id == @DEEP")["pf"].nunique() == 1
    assert (inside["urgency"], long["urgency"]) == ("scheduled", "immediate")
    # It grows from the day of the dig, half a year after the run.
    depths_pct = result.defect_pf.query("defect_id == @INSIDE")["depth_pct"][:3]
    assert depths_pct.tolist() == pytest.approx([50, 52, 56], abs=0.02)
    assert result.field_results["is_worse"].tolist() == [False, False, True]
    assert result.review.query("topic == 'found_worse'")["feature_id"].tolist() == [LONG]
    assert result.done_digs[["called_depth_pct", "found_depth_pct"]].to_numpy().tolist() == [
        [75, 30],
        [75, 50],
        [62, 82],
    ]


def test_a_done_dig_shows_one_defects_call_beside_its_finding(tmp_path):
    pits = ((5, 44, 40, "3:00", "ext"), (5.5, 25, 40, "9:00", "ext"))
    done = dug(tmp_path, LEAST + f"{DEEP},2020-07-01,15,\n{MIDDLING},2020-07-01,31,\n", {2020: tally(pits)}).done_digs
    assert done[["first_defect_id", "called_depth_pct", "found_depth_pct"]].to_numpy().tolist() == [[MIDDLING, 25, 31]]


def test_a_crews_own_table_is_read_by_place_in_its_units_and_bad_rows_are_refused(tmp_path):
    table = """NDE report;;;;;;;

Joint No;Distance from U/S weld (ft);O'clock;ILI depth (%);Measured pit depth (mils);Field length (in);Dig date;Action
10;16,4;3:10;75;118;1,5;14.07.2020;Type B sleeve + recoat
30;22,3;6:00;45;nothing found;;14.07.2020;
50;3,28;12:00;;315;4;15.07.2020;
60;21,7;9:00;75;deep;;15.07.2020;
99;1;1:00;;100;;15.07.2020;
70;50;1:00;62;100;;15.07.2020;
80;8;1:00;62;200;;15.07.2020;sleeve on order
"""
    result = dug(tmp_path, table)
    found = result.field_results.set_index("source_row")
    assert found["finding"].to_dict() == {4: "measured", 5: "nothing", 6: "missed", 10: "measured"}
    assert found["found_depth_pct"].tolist() == pytest.approx([29.97, 0, 80.01, 50.8], abs=0.01)
    assert result.listed["status"][[DEEP, MIDDLING, LONG]].tolist() == ["repaired", "cleared", "active"]
    missed = result.listed.loc[found["defect_id"][6]]
    assert (missed["distance_m"], missed["length_mm"]) == pytest.approx((42, 101.6), abs=0.01)
    assert missed["urgency"] == "immediate"
    causes = ('row 7 was not used: its "Measured pit depth (mils)" is "deep"', 'joint "99"', 'outside joint "70"')
    assert [cause in refusal for cause, refusal in zip(causes, result.refusals, strict=True)] == [True] * 3


@pytest.mark.parametrize(
    "table",
    [
        f"defect_id,found_on,found_length_mm,found_profile_mm\n{LONG},2020-02-01,600,0;1;6;1;1;1;0\n",
        "defect_id,found_on,profile_station_mm,found_depth_mm\n"
        + "".join(f"{LONG},2020-02-01,{100 * n},{mm}\n" for n, mm in enumerate((0, 1, 6, 1, 1, 1, 0))),
    ],
)
def test_a_profile_is_assessed_by_its_effective_area(tmp_path, table):
    long = dug(tmp_path, table).listed.loc[LONG]
    area_mpa = effective_area_mpa(610, 10, range(0, 601, 100), [0, 1, 6, 1, 1, 1, 0], long["smys_mpa"])
    assert (long["effective_area_from"], long["depth_pct"], long["length_mm"]) == ("field", 60, 600)
    assert [long["burst_effective_area_mpa"], long["rule_burst_mpa"]] == pytest.approx([area_mpa] * 2)
    assert area_mpa > 1.4 * long["burst_mod_b31g_mpa"]


def test_doubtful_results_make_nothing_safer(tmp_path):
    rows = f"{INSIDE},2020-07-01,nothing found,\n{DEEP},2020-07-01,0.3,\n{DEEP},2099-01-01,30,\n{DEEP},,30,\n"
    result = dug(tmp_path, LEAST + rows + f"{LONG},2019-01-01,20,\n")
    assert result.listed["urgency"][[DEEP, INSIDE, LONG]].tolist() == ["immediate"] * 3
    assert (len(result.refusals), result.topics.count("field_doubtful")) == (3, 1)


def test_a_later_run_checks_recoated_defects_and_keeps_repairs(tmp_path):
    later = ((5, 34, 40, "3:00", "ext"), (30, 74, 40, "6:00", "ext"), (79.9, 65, 800, "1:00", "ext"))
    rows = f"{DEEP},2020-07-01,30,recoat\n{MIDDLING},2020-07-01,40,recoat\n{INSIDE},2020-07-01,70,cut-out\n"
    runs = {2020: tally(), 2025: tally(later, 3)}
    result = dug(tmp_path, LEAST + rows + f"{LONG},2020-07-01,60,composite wrap\n", runs, PIPE)
    assert result.listed["status"].to_dict() == {
        f"a:2025-01-01:{12 + n}": s for n, s in enumerate(["active"] * 2 + ["repaired"])
    }
    sound, regrown = (result.listed.loc[f"a:2025-01-01:{row}"] for row in (12, 13))
    assert (sound["depth_pct"], sound["rate_mm_yr"], regrown["urgency"]) == (30, 0, "immediate")
    assert regrown["rate_mm_yr"] >= (regrown["depth_expected_pct"] - 40) / 10 / 4.51
    # Two depths that are each unsure by 3% or more of 10 mm cannot give an exact rate.
    assert regrown["rate_p95_mm_yr"] - regrown["rate_p05_mm_yr"] > 2 * 1.645 * 0.42 / 4.51 + 0.1
    assert result.topics.count("recoat_in_doubt") == 1
    assert result.tool_validation.set_index("run_id")["pairs"].to_dict() == {"a:2020-01-01": 4, "a:2025-01-01": 2}


def test_decisions_move_dates_and_state_sizes_but_defer_no_immediate_condition(tmp_path):
    pits = (*PITS, (45, 15, 40, "3:00", "ext"), (70, 20, 40, "3:00", "ext"), (95, 20, 40, "3:00", "ext"))
    rows = [
        f"{DEEP},defer,,2024-01-01",
        f"{MIDDLING},defer,,2026-01-01",
        f"{INSIDE},depth,35,",
        "a:2020-01-01:16,bring forward,,2021-03-01",
        "a:2020-01-01:17,rate,60 mpy,",
        "a,accept,rule_not_tested,",
        "a:2020-01-01:18,ignore,,",
    ]
    settings = STATED + 'repair.rules = "us_gas"\n'
    before = dug(tmp_path, None, {2020: tally(pits)}, settings)
    result = dug(tmp_path, None, {2020: tally(pits)}, settings, "".join(f"{row},Lee,2020-03-01,Why\n" for row in rows))
    assert result.decisions["state"].tolist() == ["not_applied"] + ["applied"] * 5
    assert "Write one of defer" in result.refusals[0]
    listed, digs = result.listed, result.digs.set_index("first_defect_id")
    assert (listed["urgency"][DEEP], listed["rule_depth_pct"][INSIDE]) == ("immediate", 45)
    assert digs.loc[MIDDLING, ["due_date", "deferred_from"]].tolist() == [
        pd.Timestamp("2026-01-01"),
        before.listed["due_date"][MIDDLING],
    ]
    assert "Deferred until 2026-01-01 by Lee on 2020-03-01 (decisions.csv, row 3): Why." in listed["reason"][MIDDLING]
    assert digs.loc["a:2020-01-01:16", ["due_date", "basis"]].tolist() == [pd.Timestamp("2021-03-01"), "decision"]
    fast = result.defect_pf.query("defect_id == 'a:2020-01-01:17' and year == 2")
    assert fast["depth_pct"].item() == pytest.approx(20 + 2 * 15.24)
    assert listed["due_date"]["a:2020-01-01:17"] < before.listed["due_date"]["a:2020-01-01:17"]
    assert result.topics.count("accepted") == before.topics.count("rule_not_tested") > 0
    assert "rule_not_tested" not in result.topics


@pytest.mark.parametrize(("depth_pct", "state"), [(47, "to_review"), (58, "not_applied")])
def test_a_deferral_comes_back_with_a_new_reading(tmp_path, depth_pct, state):
    runs = {2020: tally(PITS[1:2]), 2023: tally([(30, depth_pct, 40, "6:00", "ext")])}
    result = dug(tmp_path, None, runs, STATED, f"{DEEP},defer,,2030-01-01,Lee,2020-03-01,Why\n")
    assert result.decisions[["defect_id", "state"]].to_numpy().tolist() == [["a:2023-01-01:12", state]]
    assert (result.listed["due_date"].item() == pd.Timestamp("2030-01-01")) == (state == "to_review")


def test_a_stated_tolerance_that_loses_is_told_and_can_insist(tmp_path):
    runs = {2020: "Distance (m),Type,Depth (%),Length (mm),Depth tolerance (%)\n5,Metal Loss,40,30,10\n"}
    stated = PIPE + "sizing.depth_tolerance_pct = 20\n"
    lost, won = (dug(tmp_path, None, runs, stated + more) for more in ("", "sizing.overrides_export = true"))
    assert (lost.listed["rule_depth_pct"].item(), won.listed["rule_depth_pct"].item()) == (50, 60)
    assert ("settings_disagree" in lost.topics, "settings_disagree" in won.topics) == (True, False)


def fill_in(path, found):
    book = openpyxl.load_workbook(path)
    for row in book["Dig sheets"].iter_rows():
        values = [cell.value for cell in row]
        if "Found depth, %" in values:
            headings = values
        for name, cells in found.items():
            for heading, value in cells.items() if name in values else ():
                row[headings.index(heading)].value = value
    book.save(path)


def test_a_filled_in_dig_sheet_and_a_decision_stay_on_their_pipe(tmp_path):
    project = make_project(tmp_path, {"a/2020-01-01.csv": tally()}, f'[report]\nunits = "us"\n[lines.a]\n{STATED}')
    run_project(project)
    day = {"Found on": dt.datetime(2020, 7, 1)}
    fill_in(
        project / "reports" / "a.xlsx",
        {
            DEEP: day | {"Found depth, %": 30, "Found length, in": 2, "Repair made": "recoat"},
            LONG: day | {"Found depth, %": 79},
        },
    )
    # Left in the reports, it is moved aside and not overwritten.
    night = pigtrail("run", project)
    (kept,) = (project / "reports" / "edited").iterdir()
    assert (night.status, str(kept) in night.err) == (0, True)
    (project / "field").mkdir()
    shutil.move(kept, project / "field" / "a.xlsx")
    (project / "decisions.csv").write_text(f"{DECIDED}{MIDDLING},defer,,2031-01-01,Lee,2020-08-01,Wet ground\n")
    night = pigtrail("run", project, "--json")
    summary = json.loads(night.out)
    assert (night.status, [row["defect_id"] for row in summary["found_worse"]]) == (0, [LONG])
    assert [row["defect_id"] for row in summary["gone_immediate"]] == [DEEP]
    assert "Within tolerance: 0 of 2" in pigtrail("validate", project).out
    assert read_csv(pigtrail("validate", project, "--format", "csv").out)["verdict"].tolist() == ["rejected"]

    # The next sheets no longer list the first dig, and are saved over the first.
    shutil.copy(project / "reports" / "a.xlsx", project / "field")
    fill_in(project / "field" / "a.xlsx", {INSIDE: day | {"Found depth, %": 60, "Repair made": "sleeve"}})
    run_project(project, reports=False)
    later = [(20, 12, 30, "1:00", "ext"), (5, 33, 45, "3:00", "ext"), *PITS[1:]]
    (project / "inbox" / "a" / "2024-01-01.csv").write_text(tally(later, 7))
    (project / "field" / "a.xlsx").unlink()
    batch = run_project(project)
    assert (batch.failures, batch.found_worse) == ([], [])
    found = query(project, "FROM field_results JOIN defects USING (defect_id) ORDER BY distance_m")
    assert found["distance_m"].tolist() == [12, 67, 87]
    assert found[["found_depth_pct", "depth_pct"]].to_numpy().tolist() == [[30, 30], [60, 75], [79, 79]]
    assert (found["found_length_mm"][0], found["status"][1]) == (50.8, "repaired")
    assert query(project, "FROM decisions JOIN defects USING (defect_id)")["distance_m"].tolist() == [37]
    statuses = query(project, "FROM dig_status ORDER BY start_m, status")["status"].tolist()
    assert statuses == ["done", "deferred", "done", "done", "overdue"]
    assert broken_relations(project) == []

    remove_runs(project, "field/a.xlsx")
    run_project(project, reports=False)
    assert query(project, "FROM field_results").empty

"""A reading stands until a repair, a later reading or a person overrules it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pigtrail.core.line.spans import holds, joined, length_before_m, without
from tests.helpers import HEADER, PIPE, assess, listing
from tests.matching.cases import pit
from tests.simulator import Tool, inspect, simulate_line, write_export

STATED = PIPE + 'growth = { model = "stated", depth_rate = "0.3 mm/yr" }\n'
WELDS_M = np.cumsum([0, *np.random.default_rng(1).uniform(9, 13, 40)]).round(2)
DEEP, GROOVE, MILD = pit(300.5, 85), pit(200.5, 62, 1500), pit(100.5, 30)
COMMON = [pit(m, 28) for m in (20.5, 60.5, 140.5, 250.5, 350.5, 410.5)]
DECISIONS = "defect_id,decision,decided_by,decided_on,reason\n"


def tally(*rows, to_m=np.inf, from_m=0, shift_m=0):
    """An export of 40 joints, whose row 2 is the first of `rows`."""
    cells = [row.split(",", 1) for row in (*rows, *(f"{m},Girth Weld,,," for m in WELDS_M))]
    return HEADER + "".join(f"{float(m) + shift_m:.2f},{rest}\n" for m, rest in cells if from_m <= float(m) <= to_m)


def listed(result):
    return result.repair_priority.merge(result.defects, on="defect_id").set_index("defect_id")


def reasons(result, topic):
    return " ".join(result.review.query("topic == @topic")["reason"])


def test_a_caliper_changes_nothing_but_brings_its_dents(tmp_path):
    mfl, gas = tally(DEEP, pit(100.5, 20, clock="12:00")), STATED + 'repair.rules = "us_gas"\n'
    before = assess(tmp_path / "1", {2020: mfl}, gas)
    after = assess(tmp_path / "2", {2020: mfl, 2023: tally("100.5,Dent,,200,12:00", shift_m=40)}, gas)
    pd.testing.assert_frame_equal(after.defect_pf, before.defect_pf)
    assert (listed(before)["rule"].tolist(), listed(after)["rule"].tolist()[1]) == (["depth", np.nan], "top dent")
    assert "a:2023-01-01 is taken for a tool that does not find metal loss" in reasons(after, "not_covered")


def test_a_clean_run_that_is_vouched_for_leaves_only_the_severe(tmp_path):
    vouched = STATED + 'runs = [{ file = "2023-01-01.csv", coverage.metal_loss = true }]'
    result = assess(tmp_path, {2020: tally(DEEP, MILD), 2023: tally()}, vouched)
    assert listed(result)["evidence"].to_dict() == {"a:2020-01-01:2": "vanished"}


def test_what_a_partial_run_leaves_out_is_grown_from_its_own_date(tmp_path):
    old = tally(pit(300.5, 50), *COMMON)
    alone = assess(tmp_path / "1", {2016: old}, STATED)
    result = assess(tmp_path / "2", {2016: old, 2020: tally(*COMMON, to_m=180, shift_m=500)}, STATED)
    defect = listed(result).loc["a:2016-01-01:2"]
    assert (defect["evidence"], defect["read_on"], defect["distance_m"]) == ("not_covered", pd.Timestamp("2016"), 800.5)
    # The depth and the leak depth are both normal, and the rate is fixed.
    curve = result.defect_pf.query("defect_id == 'a:2016-01-01:2'")
    margin_pct = 80 - 50 - 3 * (4 + curve["year"].to_numpy(float))
    assert curve["pf"].tolist() == pytest.approx(stats.norm.sf(margin_pct / np.hypot(7.803, 2.4)), rel=0.02)
    assert defect["due_date"] == listed(alone)["due_date"]["a:2016-01-01:2"] < pd.Timestamp("2020")

    (dug,) = result.dig_defects.query("defect_id == 'a:2016-01-01:2'").itertuples()
    assert dug.from_upstream_weld_m == pytest.approx(300.5 - WELDS_M[WELDS_M < 300.5][-1])
    assert dug.dig_id == listed(alone)["dig_id"]["a:2016-01-01:2"]
    assert result.coverage["run_id"].tolist() == ["a:2020-01-01", "a:2016-01-01"]
    assert result.segments["inspected_m"].sum() == pytest.approx(WELDS_M[-1])
    assert result.line_pf["pf"][0] >= curve["pf"].iloc[0]
    plan = result.line_plans.iloc[0]
    assert (plan["digs_until"] - plan["reinspect_by"]).days == 1461


@pytest.mark.parametrize("growth", ['model = "stated", power_n = 0.8', 'model = "two_point"', 'model = "auto"'])
def test_a_standing_defect_keeps_its_curve_under_any_law(tmp_path, growth):
    runs, stated = (
        {2010: tally(pit(300.5, 30), *COMMON[3:]), 2016: tally(pit(300.5, 45), *COMMON[3:])},
        f"{PIPE}growth = {{ {growth} }}",
    )
    before, after = (
        assess(tmp_path / "1", runs, stated),
        assess(tmp_path / "2", runs | {2020: tally(MILD, to_m=180)}, stated),
    )
    then, now = (one.defect_pf.query("defect_id == 'a:2016-01-01:2'").set_index("date") for one in (before, after))
    for column in ("pf", "depth_pct"):
        assert now[column].iloc[:20].tolist() == pytest.approx(then[column].iloc[4:24].tolist(), rel=0.02)


@pytest.mark.parametrize(
    ("markers", "stated"),
    [
        (["90,Area Start Missing Data,,,", "120,Area End Missing Data,,,"], ""),
        (["90,Data loss,,30000,"], ""),
        (["100.2,Sensor failure,,,"], ""),
        (["120,End of degraded data,,,"], ""),
        ([], 'coverage.gaps = [{ start = "90 m", end = "120 m" }]'),
        ([], 'coverage.start = "120 m"'),
        ([], 'coverage.surface = "internal"'),
    ],
)
def test_a_run_takes_nothing_off_where_it_did_not_look(tmp_path, markers, stated):
    runs = {2016: tally(MILD, *COMMON), 2020: tally(*COMMON, *markers)}
    result = assess(tmp_path, runs, STATED + f'[[lines.a.runs]]\nfile = "2020-01-01.csv"\n{stated}')
    assert listed(result)["evidence"]["a:2016-01-01:2"] == "not_covered"
    assert len(result.defects) == 1 + len(COMMON)
    assert "rests on run a:2016-01-01" in reasons(result, "not_covered")


def test_a_run_that_lists_far_too_little_has_not_looked(tmp_path):
    many = [pit(m + 0.5, 35) for m in range(10, 420, 20)]
    result = assess(tmp_path, {2016: tally(*many), 2020: tally(many[0], many[-1])}, STATED)
    assert result.defects["evidence"].value_counts().to_dict() == {"not_covered": len(many) - 2, "latest": 2}


def test_a_footer_does_not_lengthen_a_run(tmp_path):
    result = assess(tmp_path, {2020: tally(MILD, "95000,Total,,,")}, STATED + 'length = "5 km"')
    assert result.segments["inspected_m"].sum() == pytest.approx(WELDS_M[-1])
    assert "of the line's length of 5,000 m" in reasons(result, "not_covered")


def test_of_one_campaign_the_worse_reading_governs(tmp_path):
    first = tally(GROOVE, pit(300.5, 75), pit(100.5, 20), pit(30.5, 12), *COMMON)
    second = tally(pit(300.5, 40), pit(100.5, 45), *COMMON)
    result = assess(tmp_path, {"2020-06-01": first, "2020-06-03": second}, STATED)
    rows = listed(result)
    assert set(rows.index[rows["urgency"] == "immediate"]) == {"a:2020-06-01:2", "a:2020-06-01:3"}
    assert len(rows) == 4 + len(COMMON)
    assert rows.query("distance_m < 110 and depth_pct != 28")["depth_pct"].tolist() == [45, 12]
    aliases = result.defect_aliases.set_index("alias_id")["defect_id"]
    assert aliases[["a:2020-06-03:2", "a:2020-06-01:4"]].tolist() == ["a:2020-06-01:3", "a:2020-06-03:3"]
    assert sorted(result.sightings.query("defect_id == 'a:2020-06-01:3'")["depth_pct"]) == [40, 75]
    assert result.review.query("topic == 'vanished'")["feature_id"].tolist() == ["a:2020-06-01:2"]


def test_a_deep_pit_does_not_stand_for_the_groove_that_it_lies_in(tmp_path):
    runs = {"2020-06-01": tally(GROOVE, *COMMON), "2020-06-03": tally(pit(201, 95), *COMMON)}
    rows = listed(assess(tmp_path, runs, STATED))
    assert sorted(rows.query("urgency == 'immediate'")["length_mm"]) == [20, 1500]


def test_severity_and_not_depth_decides_what_stays(tmp_path):
    rows = [pit(200.5, 38, 1500), pit(300.5, 60), pit(100.5, 41), *(pit(m + 0.5, 12) for m in range(10, 400, 60))]
    result = assess(tmp_path, {2016: tally(*rows, *COMMON), 2020: tally(*COMMON)}, STATED.replace("7 MPa", "10 MPa"))
    stays = result.defects.query("evidence == 'vanished'")
    assert (stays["depth_pct"].tolist(), set(stays["missed_by"])) == ([38, 60], {"a:2020-01-01"})
    assert result.review.query("topic == 'unseen'")["feature_id"].tolist() == ["a:2016-01-01:4"]
    assert "Run a:2020-01-01 did not list it" in listed(result)["reason"]["a:2016-01-01:2"]


def test_a_group_that_vanishes_whole_is_judged_whole(tmp_path):
    group = [pit(200 + 0.06 * n, 55, 50) for n in range(12)]
    result = assess(tmp_path, {2016: tally(*group, *COMMON), 2020: tally(*COMMON)}, STATED.replace("7 MPa", "8 MPa"))
    assert (listed(result)["urgency"] == "immediate").sum() == len(group)


@pytest.mark.parametrize(
    ("file", "text", "status"),
    [
        ("repair_log.csv", "line,date,type,run,start_m,end_m\na,2017-01-01,sleeve,2016,300,301", None),
        ("repair_log.csv", "line,date,type,run,start_m,end_m\na,2021-01-01,cut-out,2020,800,801", None),
        ("decisions.csv", DECISIONS + "a:2010-01-01:2,clear,the engineer,2021-01-01,dug and sound", "cleared"),
        ("decisions.csv", DECISIONS + "a:2010-01-01:2,clear,the engineer,2012-01-01,too early", "active"),
    ],
)
def test_a_repair_or_a_person_clears_what_has_vanished(tmp_path, file, text, status):
    (tmp_path / file).write_text(text)
    runs = {2010: tally(pit(300.5, 70), *COMMON), 2016: tally(DEEP, *COMMON), 2020: tally(*COMMON, shift_m=500)}
    result = assess(tmp_path, runs, STATED)
    assert result.refusals == []
    assert result.defects.set_index("defect_id")["status"].get("a:2016-01-01:2") == status
    assert (
        ("a:2016-01-01:2" in listed(result).index) == (status == "active") == bool(reasons(result, "decision_lapsed"))
    )


@pytest.mark.parametrize("later", [tally(DEEP, *COMMON), tally(*COMMON, to_m=180)], ids=["listed", "not passed"])
def test_no_decision_clears_what_no_run_has_missed(tmp_path, later):
    rows = "a:2016-01-01:2,clear,the engineer,2021-01-01,why\na:2016-01-01:999,clear,the engineer,2021-01-01,why\n"
    (tmp_path / "decisions.csv").write_text(DECISIONS + rows + "a:2016-01-01:2,clear,,2021-01-01,")
    result = assess(tmp_path, {2016: tally(DEEP, *COMMON), 2020: later}, STATED)
    assert (listed(result)["urgency"] == "immediate").sum() == 1
    assert "It is not applied" in reasons(result, "decision_lapsed")
    assert [message[:20] for message in result.refusals] == ["decisions.csv, row 4", "decisions.csv, row 3"]


def test_a_repair_is_credited_on_pipe_that_the_latest_run_did_not_pass(tmp_path):
    (tmp_path / "repair_log.csv").write_text("line,date,type,run,start_m,end_m\na,2021-01-01,sleeve,2020,800,801")
    old = tally(DEEP, pit(330.5, 85), "330,Sleeve,,1000,", *COMMON)
    result = assess(tmp_path, {2016: old, 2020: tally(*COMMON, to_m=180, shift_m=500)}, STATED)
    repaired = result.defects.query("status == 'repaired'")["repair_id"].tolist()
    assert (repaired, result.refusals) == (["repair_log.csv, row 2", "a:2016-01-01:4"], [])
    assert set(repaired) == set(result.known_repairs["repair_id"])


@pytest.mark.parametrize(
    "sheet",
    [
        HEADER + "".join(f"{row}\n" for row in (pit(300.5, 40), *COMMON[:3])),
        HEADER.replace("\n", ",Technician\n") + "".join(f"{pit(m + 0.5, 20)},crew 2\n" for m in range(10, 400, 20)),
    ],
    ids=["few rows", "field headers"],
)
def test_a_crews_sheet_is_refused_until_it_is_called_a_run(tmp_path, sheet):
    runs = {2020: tally(DEEP, *COMMON, *(pit(m + 0.5, 20) for m in range(10, 400, 20))), 2021: sheet}
    result = assess(tmp_path, runs, STATED)
    assert "coverage.metal_loss = true" in result.refusals[0]
    assert set(result.defects["read_on"]) == {pd.Timestamp("2020")}
    vouched = assess(tmp_path, runs, STATED + 'runs = [{ file = "2021-01-01.csv", coverage.metal_loss = true }]')
    assert (vouched.refusals, vouched.defects["read_on"].max()) == ([], pd.Timestamp("2021"))


def test_two_stretches_of_one_line_are_joined_once_their_coverage_is_stated(tmp_path):
    other_m = 1000 + np.cumsum([0, *np.random.default_rng(2).uniform(9, 13, 40)])
    runs = {
        2016: tally(DEEP),
        2020: listing(pit(1200)).replace(listing(), HEADER) + "".join(f"{m},Weld,,,\n" for m in other_m),
    }
    refused = assess(tmp_path, runs, STATED)
    assert (refused.defects["defect_id"].tolist(), len(refused.refusals)) == (["a:2016-01-01:2"], 1)
    stated = 'runs = [{ file = "2020-01-01.csv", coverage = { start = "1 km", end = "1.4 km" } }]'
    result = assess(tmp_path, runs, STATED + stated)
    assert (result.defects["evidence"].tolist(), result.refusals) == (["latest", "not_covered"], [])
    assert "No run has, so nothing shows that pipe to be sound" in reasons(result, "not_covered")


VILLAGE = (
    '[[lines.a.segments]]\nname = "village"\nstart = "180 m"\nend = "260 m"\nsafety_class = "high"\nmaop = "8 MPa"\n'
)


def test_segments_follow_their_pipe_or_the_shift_is_reported(tmp_path):
    runs = {2016: tally(pit(200.5), *COMMON), 2020: tally(pit(200.5), *COMMON, shift_m=100)}
    carried = assess(tmp_path, runs, STATED + "segments_on = 2016\n" + VILLAGE)
    assert carried.segments.set_index("name").loc["village", ["start_m", "end_m"]].tolist() == pytest.approx([280, 360])
    assert carried.defects.query("segment_id == 'a:village' and maop_mpa == 8")["distance_m"].tolist() == [300.5, 350.5]
    assert reasons(carried, "segments_moved") == ""
    assert "differ by 100.0 m" in reasons(assess(tmp_path, runs, STATED + VILLAGE), "segments_moved")


def test_a_group_across_a_boundary_takes_the_worse_side(tmp_path):
    def group_at(start_m):
        return pit(start_m, 40, 100), pit(start_m + 0.12, 40, 100)

    result = assess(
        tmp_path,
        {2020: tally(*group_at(179.85), *group_at(220), *group_at(100))},
        STATED + VILLAGE + "design_factor = 0.5",
    )
    across, inside, outside = (listed(result).loc[f"a:2020-01-01:{row}"] for row in (2, 4, 6))
    for column in ("maop_mpa", "design_factor", "erf", "burst_date", "rule_date"):
        assert across[column] == inside[column] != outside[column], column
    assert len(result.review.query("topic == 'across_segments'")) == 2


@given(*[st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=5)] * 2)
def test_spans_agree_with_sets_of_metres(spans, gaps):
    def metres(some):
        return {m for ends in some for m in range(int(min(ends)), int(max(ends)))}

    left = without(joined(spans), gaps)
    assert metres(left) == metres(spans) - metres(gaps)
    assert set(np.flatnonzero(holds(left, np.arange(30), np.arange(30) + 1))) == metres(left)
    assert length_before_m(left, [15]) == len({m for m in metres(left) if m < 15})


_KINDS = st.sampled_from(["partial", "caliper", "repeated", "revised", "whole"])


@settings(max_examples=8)
@given(st.lists(st.tuples(_KINDS, st.floats(0, 0.7), st.integers(0, 99)), min_size=2, max_size=4))
def test_no_immediate_condition_goes_without_a_later_reading(tmp_path_factory, steps):
    """Judged on the simulator's own pits. Runs arrive in any order of date, and every tool misses a fifth."""
    folder, line = tmp_path_factory.mktemp("line"), simulate_line(3, joints=60, defects=60, colonies=0, wall_mm=10)
    line.defects.loc[::6, "k"] *= 5
    first, stated = dt.date(2015, 6, 1), STATED.replace('wall = "10 mm"\n', "")
    runs = {first: inspect(line, first, Tool(), 0)}

    def immediate_pits():
        rows = {date: write_export(folder / "inbox" / "a", run, date)[1] for date, run in runs.items()}
        truth = {f"a:{date}:{row.source_row}": row.truth for date, run in rows.items() for row in run.itertuples()}
        found = listed(assess(folder, {}, stated))
        return {truth[name]: on.date() for name, on in found.query("urgency == 'immediate'")["read_on"].items()}

    before = immediate_pits()
    assert len(before) >= 3
    for kind, start, seed in steps:
        date = max(runs) + dt.timedelta(2) if kind == "repeated" else first + dt.timedelta(41 * (seed - 20) + 7)
        if kind == "revised":
            run = runs[date := sorted(runs)[seed % len(runs)]]
            valve = run.head(1).assign(kind="valve", truth=-1)
            runs[date] = pd.concat([valve, run], ignore_index=True).eval("distance_m = distance_m + 7")
        elif date not in runs:
            covers = (start, start + 0.3) if kind == "partial" else (0.0, 1.0)
            tool = Tool(missed_share=1.0 if kind == "caliper" else 0.2, covers=covers, odometer_start_m=seed)
            runs[date] = inspect(line, date, tool, seed)
        now = immediate_pits()
        for gone in before.keys() - now.keys():
            later = [run for on, run in runs.items() if (on - before[gone]).days > 270]
            assert any(gone in set(run.query("kind == 'metal_loss'")["truth"]) for run in later), (kind, gone)
        before = now

"""Stated hazards, lines that have no inspection, and the cheapest next inspection."""

import math
import shutil

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from pigtrail.app import assess_uninspected, query, write_reports
from pigtrail.core.errors import SettingsError
from pigtrail.core.findings import Findings
from tests.app.batch.nights import OLD, night, rows
from tests.helpers import PIPE, assess, line_settings, listing, pigtrail

# Bazán and Beck's pipe, which fails in 0.172 of hits.
HIT = (
    'diameter = "406.4 mm"\nwall = "6.4 mm"\nsmys = "290 MPa"\nmaop = "6.5 MPa"\nthird_party.hit_rate = "0.01 /km/yr"\n'
)
STORM = 'natural_hazard = { event_rate = "0.2 /km/yr", pf_per_event = 0.1 }\n'
AGEING = 'commissioned = 2005-01-01\nhistorical = { shape = 1.76, scale_years = 160, per_length = "500 m" }\n'
UNPIGGED = 'as_of = 2025-01-01\nlength = "2.5 km"\n'
STATED = 'growth.model = "stated"\n'
COSTS = "costs = {{ inspection = 100, repair = {repair}, leak = {failure}, burst = {failure} }}\n"
PITS = listing(
    "5,Metal Loss,50,30,3:00", "45,Metal Loss,40,200,6:00", "45.21,Metal Loss,42,60,6:00", "90,Metal Loss,15,30,6:00"
)


def uninspected(text):
    findings = Findings()
    return assess_uninspected("a", line_settings(text), findings), findings


def test_modes_and_segments_combine_as_their_closed_forms():
    tables, findings = uninspected(UNPIGGED + HIT + STORM + AGEING)
    life = stats.weibull_min(1.76, scale=160)
    per_km = {"third_party": 0.1 * 0.172, "natural_hazard": 0.2, "historical": 2 * (life.logsf(20) - life.logsf(30))}
    each = -np.expm1(-np.outer([1, 1, 0.5], list(per_km.values())))
    by_mode, by_segment, whole = (
        tables[name].query("year == 10") for name in ("line_mode_pf", "segment_pf", "line_pf")
    )
    assert tables["segment_mode_pf"].query("year == 10")["pf"].tolist() == pytest.approx(each.ravel(), rel=0.02)
    for found, parts in ((by_mode, each.T), (by_segment, each), (whole, each.reshape(1, -1))):
        expected = np.column_stack([1 - (1 - parts).prod(axis=1), parts.max(axis=1), parts.sum(axis=1)])
        assert found[["pf", "pf_lower", "pf_upper"]].to_numpy() == pytest.approx(expected, rel=0.02)
    assert by_segment["pf_per_km"].tolist() == pytest.approx([-math.expm1(-sum(per_km.values()))] * 3, rel=0.01)
    assert (whole["basis"].item(), whole["date"].item()) == ("settings", pd.Timestamp("2035-01-01"))
    assert findings.review["topic"].tolist() == ["hazard_over_target"]


def test_a_segment_replaces_its_lines_hazard_and_one_with_none_is_told_of():
    segment = (
        '[[lines.a.segments]]\nname = "river"\nstart = "1 km"\nend = "1.1 km"\nnatural_hazard.event_rate = "1 /mi/yr"'
    )
    hazards = uninspected(UNPIGGED + STORM + segment)[0]["segment_hazards"]
    assert (hazards["events_per_km_yr"] * hazards["pf_per_event"]).tolist() == pytest.approx([0.02, 1 / 1.609344, 0.02])
    assert hazards["setting"][1] == 'lines.a.segments["river"].natural_hazard'
    tables, findings = uninspected(UNPIGGED + segment)
    assert tables["segment_pf"].query("year == 1")["basis"].tolist() == ["nothing", "settings", "nothing"]
    assert "shows nothing: unlisted-1, unlisted-2" in findings.review["reason"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STORM, "cannot be pigged.*as_of = .*length = "),
        (UNPIGGED + HIT.replace('wall = "6.4 mm"\n', ""), "lines.a.third_party needs the pipe's wall"),
        (UNPIGGED + AGEING.replace("commissioned", "# "), "needs the pipe's age"),
        (UNPIGGED + AGEING.replace("2005", "2030"), "pipe of 2030"),
        (UNPIGGED + STORM.replace("0.1", "10"), "natural_hazard.pf_per_event = 10 should be less than or equal to 1"),
        (UNPIGGED + STORM + "costs.repair = 5", "lines.a.costs lacks inspection, leak, burst"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(SettingsError, match=message):
        uninspected(text)


def test_a_hazard_adds_to_the_corrosion_over_the_runs_length_and_moves_no_repair(tmp_path):
    plain, stormy = (assess(tmp_path, {2020: PITS}, PIPE + STATED + more) for more in ("", STORM))
    storm = -np.expm1(-0.02 * 0.1 * np.arange(31))
    assert stormy.line_pf["pf"].tolist() == pytest.approx(1 - (1 - plain.line_pf["pf"]) * (1 - storm))
    assert stormy.segment_pf["pf_lower"].tolist() == pytest.approx(np.maximum(plain.segment_pf["pf_lower"], storm))
    assert stormy.line_mode_pf.query("mode == 'corrosion'")["pf"].tolist() == plain.line_pf["pf"].tolist()
    assert (plain.line_pf["basis"][0], stormy.line_pf["basis"][0]) == ("inspection", "inspection_and_settings")
    pd.testing.assert_frame_equal(plain.repair_priority, stormy.repair_priority)


def test_only_hazards_over_their_target_go_to_review():
    # Each kilometre has 1.2e-4 a year. The last segment is half as long, and no better for that.
    tables, findings = uninspected(UNPIGGED + STORM.replace("0.2 /", "1.2e-3 /"))
    assert tables["segment_hazards"]["is_over_target"].tolist() == [True, True, True]
    assert "on 3 of 3 segments" in findings.review.set_index("topic")["reason"]["hazard_over_target"]
    assert (
        "hazard_over_target" not in uninspected(UNPIGGED + STORM.replace("0.2 /", "9e-4 /"))[1].review["topic"].tolist()
    )


def test_a_length_that_the_segments_or_the_run_contradict_goes_to_review(tmp_path):
    beyond = '[[lines.a.segments]]\nname = "far"\nstart = "5 km"\nend = "6 km"'
    assert "a segment ends at 6,000 m" in uninspected(UNPIGGED + STORM + beyond)[1].review["reason"][0]
    part, whole = (assess(tmp_path, {2020: PITS}, f'{PIPE}{STATED}length = "{m} m"') for m in (2500, 102))
    assert "not_covered" in set(part.review["topic"])
    assert "not_covered" not in set(whole.review["topic"])


def test_a_hit_lands_on_the_thinnest_wall_of_the_export(tmp_path):
    export = "Distance (m),Type,Depth (%),Length (mm),Wall (mm)\n0,Girth Weld,,,12\n5,Metal Loss,20,30,12\n"
    export += "12,Girth Weld,,,6.4\n24,Girth Weld,,,12\n"
    hit = assess(tmp_path, {2020: export}, HIT.replace('wall = "6.4 mm"\n', "") + STATED).segment_hazards.iloc[0]
    assert (hit["wall_mm"], hit["pf_per_event"]) == (6.4, pytest.approx(0.172, abs=0.003))


def test_inspection_costs_follow_from_the_defects_and_dear_failures_bring_the_date_forward(tmp_path):
    cheap, dear = (
        assess(tmp_path, {2020: PITS}, PIPE + STATED + COSTS.format(repair=1, failure=cost)) for cost in (1, 1e7)
    )
    latest = cheap.line_plans["reinspect_by"][0]
    assert dear.line_plans["cheapest_inspection_on"][0] < cheap.line_plans["cheapest_inspection_on"][0] == latest
    assert dear.inspection_costs["date"].max() == latest
    start, repairs = pd.Timestamp("2020-01-01"), dear.repair_priority.set_index("defect_id")
    assert repairs["repaired_with"].count() == 1
    for row in dear.inspection_costs.iloc[::20].itertuples():
        failures = 0
        for defect_id, curve in dear.defect_pf.groupby("defect_id"):
            until = pd.Series([row.date, repairs["due_date"][defect_id]]).min()
            pf = curve["pf" if pd.isna(repairs["repaired_with"][defect_id]) else "pf_leak"]
            failures += np.interp((until - start).days, (curve["date"] - start).dt.days, pf) - pf.iloc[0]
        digs = dear.digs["due_date"].between(start, row.date + pd.Timedelta(days=180), inclusive="right").sum()
        assert row.cost == pytest.approx(100 + digs + 1e7 * failures, rel=1e-5)
    assert digs


def test_a_line_without_exports_is_published_until_one_arrives_and_a_broken_one_is_no_lack_of_one(tmp_path):
    settings, state = (
        f"[lines.a]\n{PIPE}{STATED}{UNPIGGED}{STORM}",
        "SELECT DISTINCT status, is_stale, basis FROM lines, line_pf",
    )
    assert night(tmp_path, settings=settings).failures == []
    assert rows(tmp_path, state) == [("complete", False, "settings")]
    assert (listed := pigtrail("repairs", tmp_path)).status == 0
    assert "Line a has no inspection" in listed.err
    assert night(tmp_path, {"a/2020-01-01.csv": "nothing of use"}, settings).failures
    assert rows(tmp_path, state) == [("incomplete", True, "settings")]
    assert night(tmp_path, {"a/2020-01-01.csv": OLD}, settings).failures == []
    assert rows(tmp_path, state) == [("complete", False, "inspection_and_settings")]


def test_the_demo_shows_an_uninspected_line_a_third_party_and_a_cheapest_date(example):
    bases = query(example, "SELECT DISTINCT segment_id, basis FROM segment_pf").set_index("segment_id")["basis"]
    assert bases[["spur:river", "south:village"]].tolist() == ["settings", "inspection_and_settings"]
    index, spur, south = (
        (example / "reports" / f"{name}.html").read_text("utf-8") for name in ("index", "spur", "south")
    )
    assert "Not inspected" in index
    assert "This line has no inspection" in spur
    assert "digging cannot help: village" in south
    cheapest = query(example, "SELECT cheapest_inspection_on::TEXT d FROM line_plans WHERE line_id = 'south'")["d"][0]
    assert f"An inspection on {cheapest} has the least expected cost" in south
    assert {"Modes", "Hazards"} < set(openpyxl.load_workbook(example / "reports" / "spur.xlsx").sheetnames)


def test_results_without_these_tables_still_give_reports_and_lists(tmp_path):
    night(tmp_path / "new", {"a/2020-01-01.csv": listing()}, f"[lines.a]\n{PIPE}")
    shutil.copy(tmp_path / "new" / "results.duckdb", tmp_path)
    with duckdb.connect(tmp_path / "results.duckdb") as results:
        for table in ("segment_hazards", "segment_mode_pf", "line_mode_pf", "inspection_costs"):
            results.execute(f"DROP TABLE {table}")
        for column in ("lines as_of", "line_pf basis", "segment_pf basis", "line_plans cheapest_inspection_on"):
            results.execute("ALTER TABLE {} DROP COLUMN {}".format(*column.split()))
    assert write_reports(tmp_path) == []
    assert pigtrail("repairs", tmp_path).status == 0

import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest
from scipy import stats

from pigtrail.app import query
from pigtrail.app.reports.files import file_stems
from pigtrail.app.text.formats import save_rows
from pigtrail.core.settings.stored import as_stored, from_stored
from pigtrail.growth import depth_quantiles_pct
from tests.app.hostile import FORMULA
from tests.helpers import PIPE, line_settings, pigtrail, read_csv


def test_the_workbook_is_in_us_units_and_holds_no_formula_and_links_only_its_digs_to_their_sheets(hostile):
    (path,) = (hostile / "reports").glob("index-*.xlsx")
    with zipfile.ZipFile(path) as parts:
        assert not any(re.search(rb"<f>|<hyperlink [^>]*r:id", parts.read(name)) for name in parts.namelist())
    book = openpyxl.load_workbook(path)
    headings, *rows = book["Repairs"].values
    pit, long = (dict(zip(headings, row, strict=True)) for row in rows)
    assert (pit["Joint"], pit["Urgency"], long["Comment"]) == ("@1", "Immediate", FORMULA.replace('""', '"'))
    assert [long[name] for name in ("Odometer, ft", "Length, in", "MAOP, psi")] == pytest.approx(
        [98.425, 10, 1015.26], 1e-5
    )
    assert (book["Repairs"].freeze_panes, bool(book["Repairs"].auto_filter.ref)) == ("B2", True)
    assert book["Digs"]["A2"].hyperlink.location == "'Dig sheets'!A1"
    sheet = list(book["Dig sheets"].values)
    headings = next(row for row in sheet if "Found depth, %" in row)
    defect = dict(zip(headings, sheet[sheet.index(headings) + 1], strict=True))
    assert (defect["Source row"], defect["Depth history"], defect["Found depth, %"]) == (12, "2020: 75%", None)
    assert defect["To downstream weld, ft"] == pytest.approx(7.1 / 0.3048)


def test_csv_takes_the_units_of_the_settings_unless_told_otherwise(hostile):
    for text in (
        (hostile / "reports" / "repairs.csv").read_text("utf-8-sig"),
        pigtrail("repairs", hostile, "--format", "csv").out,
    ):
        listed = read_csv(text)
        assert (listed["length_in"][1], listed["comment"][1][:3], listed["joint"][0]) == (10, "'=H", "'@1")
    assert read_csv(pigtrail("digs", hostile, "--units", "metric", "--format", "csv").out)["distance_m"][0] == 5
    assert "Run at no more than 812 psi" in pigtrail("digs", hostile).err
    assert "No dig is needed" in pigtrail("digs", hostile, "--line", "clean").out
    assert pigtrail("digs", hostile, "--line", "broken").status == 2


def test_reports_are_written_again_past_a_blocked_file_and_only_former_lines_pages_go(hostile, tmp_path):
    page = (hostile / "reports" / "clean.html").read_text("utf-8")
    (tmp_path / "former.html").write_text(page.replace("pigtrail: clean", "pigtrail: former"), "utf-8")
    (tmp_path / "my copy.html").write_text(page, "utf-8")
    (tmp_path / "clean.xlsx").mkdir()
    result = pigtrail("report", hostile, "--out", tmp_path, "--units", "metric", "--all-rows")
    assert (result.status, result.err.count("clean.xlsx cannot be written")) == (1, 1)
    expected = {path.name for path in (hostile / "reports").iterdir()} | {"my copy.html"}
    assert {path.name for path in tmp_path.iterdir()} == expected
    assert "Odometer, m" in next(openpyxl.load_workbook(next(tmp_path.glob("index-*.xlsx")))["Repairs"].values)


def test_no_blank_hides_a_formula_in_a_saved_csv(tmp_path):
    blanks = [letter for letter in map(chr, range(0x110000)) if letter.isspace()]
    with (tmp_path / "saved.csv").open("wb") as stream:
        save_rows(pyarrow.table({"text": [*(f"{blank}=1" for blank in blanks), "a=1"]}), stream)
    assert pd.read_csv(tmp_path / "saved.csv", header=None)[0].str[0].tolist() == ["'"] * len(blanks) + ["a"]


def test_no_lines_name_leaves_the_folder_or_takes_anothers_file():
    stems = file_stems(["north", "North", "../up", "index", "a b", "a_b"])
    assert len({stem.casefold() for stem in stems.values()} | {"index"}) == 7
    assert all(re.fullmatch(r"[\w-]+", stem) for stem in stems.values())


def test_explain_tells_the_story_from_the_source_rows(example):
    sql = """SELECT * FROM repair_priority JOIN sightings USING (defect_id) JOIN features USING (feature_id)
             QUALIFY count(*) OVER (PARTITION BY defect_id) = 3 ORDER BY due_date, defect_id LIMIT 3"""
    readings = query(example, sql)
    defect_id = readings["defect_id"][0]
    story = pd.DataFrame(json.loads(pigtrail("explain", example, defect_id, "--format", "json").out))
    told = " ".join(story["value"])
    assert all(f"row {row.source_row}: {row.depth_pct:.4g}% deep" in told for row in readings.itertuples())
    assert readings["reason"][0] in told
    assert {"Matches", "Growth", "Burst pressure", "Due date"} <= set(story["section"])
    shares = story.query("section == 'Inputs that matter most' and item != 'Method'")["value"].str[:-1].astype(int)
    assert 95 <= shares.sum() <= 103
    assert " psi, " in pigtrail("explain", example, defect_id, "--units", "us").out
    earlier = pigtrail("explain", example, readings["feature_id"].min())
    assert (earlier.status, f"{defect_id}, which was {readings['feature_id'].min()}" in earlier.out) == (0, True)


def test_explain_knows_a_repaired_defect_and_that_a_deep_pit_turns_on_its_depth(example, hostile):
    repaired = query(example, "FROM defects WHERE status = 'repaired'").iloc[0]
    assert f"repaired by {repaired['repair_id']}" in pigtrail("explain", example, repaired["defect_id"]).out
    story = read_csv(pigtrail("explain", hostile, "index:2020-01-01:12", "--format", "csv").out)
    assert story.query("section == 'Inputs that matter most'")["item"].iloc[1] == "Depth sizing error"


def test_stored_settings_keep_the_law_and_the_distributions():
    line = line_settings(PIPE + 'growth = { model = "stated", power_n = 0.5 }\nuncertainty.pressure = 1.1')
    stored = from_stored(as_stored(line))
    assert (stored.growth.is_power_stated, stored.growth.power_n.mean) == (True, 0.5)
    assert dict(stored.uncertainty) == dict(line.uncertainty)
    assert not from_stored(as_stored(line_settings())).growth.is_power_stated


def test_the_forecast_band_of_a_normal_rate_is_the_normal_one():
    growth = line_settings(
        'growth = { model = "stated", depth_rate = { dist = "normal", mean = "0.2 mm/yr", cov = 0.2 } }'
    ).growth
    defect = pd.DataFrame([{"depth_now_pct": 30, "depth_now_sd_pct": 3, "depth_rate_correlation": 0.5, "wall_mm": 10}])
    defect = defect.assign(power_age_yr=1.0, power_n=1.0, growth_law="linear")
    expected = stats.norm.ppf([[0.05], [0.95]], [30, 50], np.sqrt([9, 9 + 16 + 2 * 0.5 * 3 * 4]))
    assert depth_quantiles_pct(defect, growth, [0, 10], [0.05, 0.95]) == pytest.approx(expected, abs=0.2)


def test_matched_boxes_lie_on_each_other_once_aligned(example):
    apart = query(
        example,
        """SELECT median(abs(a.aligned_m - b.aligned_m)) AS along_m,
                  median(abs((a.aligned_clock_deg - b.aligned_clock_deg + 540) % 360 - 180)) AS around_deg,
                  median(abs(e.distance_m - l.distance_m)) AS as_reported_m
           FROM matches m JOIN aligned_features a ON a.feature_id = earlier_feature_id
           JOIN aligned_features b ON b.feature_id = later_feature_id JOIN features e ON e.feature_id = a.feature_id
           JOIN features l ON l.feature_id = b.feature_id WHERE relation = 'one_to_one'""",
    ).iloc[0]
    assert apart["along_m"] < 0.04 < 1 < apart["as_reported_m"]
    assert apart["around_deg"] < 5

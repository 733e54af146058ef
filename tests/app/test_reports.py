import json
import re
import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow
import pytest
from playwright.sync_api import sync_playwright
from scipy import stats

from pigtrail.app import query
from pigtrail.app.reports.files import file_stems
from pigtrail.app.text.formats import save_csv
from pigtrail.core.settings.stored import as_stored, from_stored
from pigtrail.growth import depth_quantiles_pct
from tests.helpers import PIPE, WELDS_M, line_settings, listing, make_project, pigtrail, read_csv

MARKUP = "<img src=https://example.invalid/x onerror=alert(1)></td><script>alert(2)</script>"
FORMULA = '=HYPERLINK(""https://example.invalid"")'
HOSTILE = "Distance (m),Type,Depth (%),Length (mm),Joint,Comment\n" + "".join(f"{m},Weld,,,,\n" for m in WELDS_M)
HOSTILE += f'5,Metal Loss,75,100,@1,{MARKUP}\n30,Metal Loss,9,254,,"{FORMULA}"\n50,Valve,,,,+cmd\n'
HOSTILE += f"60,Gouge {MARKUP},30,10,,\n70,Metal Loss,{MARKUP},10,,\n"
SETTINGS = f"""[report]
units = "us"
[lines.index]
{PIPE}
segments = [{{ name = "<b>$x^$", start = "0 m", end = "100 m" }}]
[lines.clean]
{PIPE}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A line of hostile text with an awkward name, one without corrosion, and one without its settings."""
    exports = {"index/2020-01-01.csv": HOSTILE, "clean/2020-01-01.csv": listing(), "broken/2020-01-01.csv": HOSTILE}
    folder = make_project(tmp_path_factory.mktemp("reports"), exports, SETTINGS)
    result = pigtrail("run", folder)
    assert (result.status, result.err.count("error:")) == (1, 1), result.err
    return folder


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """Fails the test if a page logs anything, opens a dialog, or asks for anything but a page."""
    tab, events = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, events.append)
    tab.on("request", lambda request: re.fullmatch(r"file:.*\.html|data:.*", request.url) or events.append(request))
    yield tab
    assert events == []


def test_the_list_sorts_and_every_picture_shows_with_no_other_file(page, example, tmp_path):
    shutil.copy(example / "reports" / "north.html", tmp_path)
    page.goto((tmp_path / "north.html").as_uri())
    assert page.locator("h2").all_inner_texts()[:2] == ["What to do", "What needs review"]
    assert "does not replace it" in page.inner_text("header")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == 11
    assert min(widths) > 0
    listed = query(example, "FROM repair_priority JOIN defects USING (line_id, defect_id) WHERE line_id = 'north'")
    listed = listed[listed["repaired_with"].isna()]
    for ascending in (True, False):
        page.click("#repairs th:has-text('Length')")
        ranks = [int(text) for text in page.locator("#repairs td:first-child").all_text_contents()]
        assert listed.set_index("rank_in_line")["length_mm"][ranks].tolist() == sorted(
            listed["length_mm"], reverse=not ascending
        )
    page.click("#repairs th:has-text('Probability')")
    shown = [float(text) for text in page.locator("#repairs td:nth-child(16)").all_text_contents()]
    assert shown == sorted(shown)


def test_the_index_has_the_worst_first_and_markup_shows_as_text(page, project):
    page.goto((project / "reports" / "index.html").as_uri())
    assert page.locator("#lines td:first-child").all_inner_texts() == ["broken", "index", "clean"]
    for line, words in {"broken": "lines.broken.maop", "clean": "No dig is needed", "index": "Make 1 dig imm"}.items():
        page.click(f"#lines strong:text-is('{line}')")
        assert words in page.inner_text("main")
        if line != "index":
            page.click("text=All lines")
    assert all(MARKUP in page.inner_text(part) for part in ("#repairs", "#top", "#problems"))
    assert "<b>$x^$" in page.inner_text("#segments")
    assert (page.locator("script").count(), page.locator("b, img:not([src^='data:'])").count()) == (1, 0)
    assert "1,015" in page.inner_text("#assumptions")


def test_the_workbook_is_in_us_units_and_holds_no_formula_or_link(project):
    (path,) = (project / "reports").glob("index-*.xlsx")
    with zipfile.ZipFile(path) as parts:
        assert not any(re.search(rb"<f>|<hyperlink", parts.read(name)) for name in parts.namelist())
    book = openpyxl.load_workbook(path)
    headings, *rows = book["Repairs"].values
    pit, long = (dict(zip(headings, row, strict=True)) for row in rows)
    assert (pit["Joint"], pit["Urgency"], long["Comment"]) == ("@1", "Immediate", FORMULA.replace('""', '"'))
    assert [long[name] for name in ("Odometer, ft", "Length, in", "MAOP, psi")] == pytest.approx(
        [98.425, 10, 1015.26], 1e-5
    )
    assert (book["Repairs"].freeze_panes, bool(book["Repairs"].auto_filter.ref)) == ("B2", True)
    sheet = list(book["Dig sheets"].values)
    headings = next(row for row in sheet if "Found depth, %" in row)
    defect = dict(zip(headings, sheet[sheet.index(headings) + 1], strict=True))
    assert (defect["Source row"], defect["Depth history"], defect["Found depth, %"]) == (12, "2020: 75%", None)
    assert defect["To downstream weld, ft"] == pytest.approx(7.1 / 0.3048)


def test_csv_takes_the_units_of_the_settings_unless_told_otherwise(project):
    for text in (
        (project / "reports" / "repairs.csv").read_text("utf-8-sig"),
        pigtrail("repairs", project, "--format", "csv").out,
    ):
        listed = read_csv(text)
        assert (listed["length_in"][1], listed["comment"][1][:3], listed["joint"][0]) == (10, "'=H", "'@1")
    assert read_csv(pigtrail("digs", project, "--units", "metric", "--format", "csv").out)["distance_m"][0] == 5
    assert "Run at no more than 812 psi" in pigtrail("digs", project).err
    assert "No dig is needed" in pigtrail("digs", project, "--line", "clean").out
    assert pigtrail("digs", project, "--line", "broken").status == 2


def test_reports_are_written_again_past_a_blocked_file_and_only_former_lines_pages_go(project, tmp_path):
    page = (project / "reports" / "clean.html").read_text("utf-8")
    (tmp_path / "former.html").write_text(page.replace("pigtrail: clean", "pigtrail: former"), "utf-8")
    (tmp_path / "my copy.html").write_text(page, "utf-8")
    (tmp_path / "clean.xlsx").mkdir()
    result = pigtrail("report", project, "--out", tmp_path, "--units", "metric", "--all-rows")
    assert (result.status, result.err.count("clean.xlsx cannot be written")) == (1, 1)
    expected = {path.name for path in (project / "reports").iterdir()} | {"my copy.html"}
    assert {path.name for path in tmp_path.iterdir()} == expected
    assert "Odometer, m" in next(openpyxl.load_workbook(next(tmp_path.glob("index-*.xlsx")))["Repairs"].values)


def test_no_blank_hides_a_formula_in_a_saved_csv(tmp_path):
    blanks = [letter for letter in map(chr, range(0x110000)) if letter.isspace()]
    save_csv([pyarrow.table({"text": [*(f"{blank}=1" for blank in blanks), "a=1"]})], tmp_path / "saved.csv")
    assert pd.read_csv(tmp_path / "saved.csv")["text"].str[0].tolist() == ["'"] * len(blanks) + ["a"]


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


def test_explain_knows_a_repaired_defect_and_that_a_deep_pit_turns_on_its_depth(example, project):
    repaired = query(example, "FROM defects WHERE status = 'repaired'").iloc[0]
    assert f"repaired by {repaired['repair_id']}" in pigtrail("explain", example, repaired["defect_id"]).out
    story = read_csv(pigtrail("explain", project, "index:2020-01-01:12", "--format", "csv").out)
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

"""The pages, in a browser."""

import datetime as dt
import re
import shutil
from unittest import mock

import pandas as pd
import pypdf
import pytest
from playwright.sync_api import sync_playwright

from pigtrail.app import query, write_reports
from pigtrail.app.text.display import Display, probability
from tests.helpers import pigtrail

from .hostile import MARKUP

LISTED = "FROM repair_priority JOIN defects USING (line_id, defect_id, segment_id) WHERE line_id = 'north'"


@pytest.fixture(scope="module")
def browser():
    if not (path := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """Fails the test if a page logs anything, opens a dialog, or asks for anything but a page or its parts."""
    tab, events = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, events.append)
    own = r"file:.*(\.html|\.parts/[\w-]+\.js)(#.*)?|data:.*|blob:.*"
    tab.on("request", lambda request: re.fullmatch(own, request.url) or events.append(request))
    yield tab
    tab.close()
    assert events == []


@pytest.fixture
def north(page, example, tmp_path):
    """With no other file beside it."""
    shutil.copy(example / "reports" / "north.html", tmp_path)
    page.goto((tmp_path / "north.html").as_uri())
    return page


def shown(page, address=None):
    """The text of the view, once it is that of the address."""
    if address is not None:
        page.evaluate("address => { location.hash = address }", address)
    page.wait_for_selector("#view[data-shows]", state="attached")
    # A search that has one answer goes on to it.
    is_waiting = """document.getElementById('view').dataset.shows !== location.hash
                    || location.hash.startsWith('#find') && document.querySelectorAll('#view li').length === 1"""
    while page.evaluate(is_waiting):
        page.wait_for_timeout(20)
    return page.inner_text("#view")


def column(page, heading, table="#listed"):
    headings = [text.partition(",")[0] for text in page.locator(f"{table} th").all_inner_texts()]
    return page.locator(f"{table} tr:not(.under) td:nth-child({headings.index(heading) + 1})").all_inner_texts()


def search(page, words):
    page.fill("[name=find]", words)
    page.press("[name=find]", "Enter")
    return shown(page)


def test_the_summary_needs_no_script_and_says_how_it_was_made(browser, example):
    page = browser.new_page(java_script_enabled=False)
    page.goto((example / "reports" / "north.html").as_uri())
    assert page.locator("h2:visible").all_inner_texts()[:2] == ["What to do", "What needs review"]
    (batch,) = query(example, "FROM batches").itertuples()
    named = ("batch 1", batch.started_at[:10], batch.settings_sha256[:12], "2025-04-08.csv", "field/north-2025.csv")
    assert [words for words in named if words not in page.inner_text("#made")] == []
    assert not re.search(r"\de[-+]\d", page.inner_text("body"))
    page.close()


def test_lists_filter_sort_and_download_and_back_undoes_it(north, example):
    listed = query(example, f"{LISTED} AND repaired_with IS NULL ORDER BY rank_in_line")
    north.click("nav >> text=Repairs")
    assert f"Repairs: {len(listed)}" in shown(north)
    for name, value in (("segment", "north:001"), ("basis", "defect_target"), ("urgency", "scheduled")):
        north.select_option(f"[name={name}]", value)
        shown(north)
    north.fill("[name=by]", "2033-12-31")
    shown(north)
    chosen = listed.query("segment_id == 'north:001' and due_for == 'defect_target' and due_date <= '2033-12-31'")
    assert 1 < len(chosen) < 10
    assert column(north, "Defect") == chosen["defect_id"].tolist()
    north.click("#listed th:has-text('Length')")
    shown(north)
    assert column(north, "Defect") == chosen.sort_values("length_mm")["defect_id"].tolist()
    with north.expect_download() as download:
        north.click("#view button:text('Download')")
    assert pd.read_csv(download.value.path())["Length, mm"].tolist() == pytest.approx(
        sorted(chosen["length_mm"]), abs=1e-3
    )
    north.go_back()
    shown(north)
    assert column(north, "Defect") == chosen["defect_id"].tolist()


def test_each_view_has_its_address_and_leads_to_the_others(north, example):
    sql = f"FROM ({LISTED}) JOIN defect_pf USING (defect_id) WHERE year = 5 AND rank_in_line = 1"
    defect = query(example, sql).iloc[0]
    story = shown(north, f"#defect={defect['defect_id']}")
    source = f"2025-04-08.csv, row {defect['defect_id'].rpartition(':')[2]}"
    assert all(words in story for words in (defect["reason"], f"{defect['burst_dnv_mpa']:.2f} MPa", source))
    assert north.locator("#view svg").count() == 3
    north.click("#view a:text('Dig 1')")
    sheet = shown(north)
    place = query(example, "FROM dig_defects WHERE defect_id = $id", {"id": defect["defect_id"]}).iloc[0]
    joints = [f"{place[name]:.2f} m" for name in ("previous_joint_length_m", "joint_length_m", "next_joint_length_m")]
    assert north.url.endswith("#dig=1")
    assert all(words in sheet for words in (f"Joint {place['joint']}", *joints, "Looking downstream", "Valve"))
    north.click("#view a:text('001')")
    assert (shown(north).startswith("Segment 001"), north.url.partition("#")[2]) == (True, "segment=north:001")
    for _ in range(3):
        north.go_back()
    north.wait_for_selector("#summary:visible")
    assert "no defect nothing" in shown(north, "#defect=nothing")


def test_the_chart_zooms_to_a_joint(north, example):
    box = north.wait_for_selector("#chart canvas")
    box.scroll_into_view_if_needed()
    left, top, width, _ = box.bounding_box().values()
    north.mouse.move(left + width / 2, top + 40)
    north.mouse.down()
    north.mouse.move(left + width * 0.75, top + 40)
    north.mouse.up()
    for _ in range(3):
        shown(north)
        north.click("#view >> text=Zoom in")
    shown(north)
    from_m, to_m = map(float, re.findall(r"=([\d.]+)", north.url))
    assert 5 < to_m - from_m < 15
    shown(north, "#from=1900&to=1920")
    assert set(column(north, "Defect")) == set(
        query(example, f"{LISTED} AND distance_m BETWEEN 1900 AND 1920")["defect_id"]
    )


@pytest.mark.parametrize("defects_a_part", [5000, 20])
def test_one_search_finds_anything_also_on_a_line_that_loads_in_parts(page, example, tmp_path, defects_a_part):
    with mock.patch("pigtrail.app.reports.parts._DEFECTS_A_PART", defects_a_part):
        assert write_reports(shutil.copytree(example, tmp_path / "demo")) == []
    assert (tmp_path / "demo/reports/north.parts").exists() == (defects_a_part == 20)
    page.goto((tmp_path / "demo/reports/north.html").as_uri())
    sql = (
        "FROM defect_aliases JOIN defects USING (defect_id) WHERE alias_id LIKE 'north:2012%' ORDER BY distance_m DESC"
    )
    alias = query(example, sql).iloc[0]
    assert f"Defect {alias['defect_id']}" in search(page, alias["alias_id"])
    assert search(page, "dig 2").startswith("Dig 2")
    search(page, "joint 1660")
    assert set(column(page, "Joint")) >= {"1660"}
    assert search(page, "1.5 km").startswith("From 1,490.00 to 1,510.00 m")
    assert all(words in search(page, "410") for words in ("Joint 410", "north:2025-04-08:410", "410.00 m"))
    assert "Nothing was found" in search(page, "valve 9")


def test_a_printed_list_has_its_headings_on_every_page_and_a_place_to_sign(north, tmp_path):
    shown(north, "#view=repairs")
    north.pdf(path=tmp_path / "list.pdf", prefer_css_page_size=True)
    *pages, last = (one.extract_text() for one in pypdf.PdfReader(tmp_path / "list.pdf").pages)
    assert len(pages) > 3
    assert all("Urgency" in text for text in pages)
    assert "Approved by" in last


def test_a_tablet_shows_reasons_dates_and_ids_whole(north):
    north.set_viewport_size({"width": 768, "height": 1024})
    for address in ("#summary", "#view=repairs", "#dig=1", "#defect=north:2025-04-08:138"):
        shown(north, address)
        assert north.evaluate("document.documentElement.scrollWidth") <= 768, address
        cut = "[...document.querySelectorAll('td')].filter(cell => cell.scrollWidth > cell.clientWidth + 1).length"
        beyond = (
            "[...document.querySelectorAll('.under div')].filter(one => one.getBoundingClientRect().right > 768).length"
        )
        assert (north.evaluate(cut), north.evaluate(beyond)) == (0, 0), address


def test_the_index_counts_what_is_overdue_on_the_day_that_it_is_opened(page, example):
    page.clock.set_fixed_time(dt.datetime(2031, 1, 1))
    page.goto((example / "reports" / "index.html").as_uri())
    digs = query(example, "FROM digs")
    assert f"{(digs['due_date'] < '2031').sum()} overdue today" in page.inner_text(".totals")
    by_year = digs["due_date"].dt.year.value_counts().sort_index()
    assert page.locator("#years tbody tr:first-child td").all_inner_texts()[1:] == by_year.astype(str).tolist()
    for _ in range(2):
        page.click("#lines th:has-text('Inspected')")
    assert column(page, "Line", "#lines") == ["south", "north", "spur"]


def test_the_index_has_the_worst_first_and_markup_stays_text_in_every_view(page, hostile):
    page.goto((hostile / "reports" / "index.html").as_uri())
    assert column(page, "Line", "#lines") == ["broken", "index", "clean"]
    assert column(page, "Pressure restriction", "#lines") == ["", "812", "none"]
    for line, words in {"broken": "lines.broken.maop", "clean": "No dig is needed", "index": "Make 1 dig imm"}.items():
        page.click(f"#lines strong:text-is('{line}')")
        assert words in page.inner_text("main")
        if line != "index":
            page.click("text=All lines")
    assert all(MARKUP in page.inner_text(part) for part in ("#repairs", "#problems"))
    assert "<b>$x^$" in page.inner_text("#segments")
    assert not re.search(r"\d (m|mm|km|MPa)\b|per km", page.inner_text("main"))
    for address in (
        "#defect=index:2020-01-01:12",
        "#dig=1",
        "#view=review",
        "#segment=index:<b>$x^$",
        f"#find={MARKUP}",
    ):
        assert MARKUP in shown(page, address), address
        assert (page.locator("script").count(), page.locator("b, img").count()) == (3, 0)


def test_the_page_and_the_commands_put_probabilities_in_the_same_words(north):
    words = {1: "over 99%", 0.215: "22%", 1.04e-3: "1 in 960", 4e-7: "1 in 2.5 million", 1e-20: "under 1 in a billion"}
    assert (
        [probability(pf) for pf in words]
        == north.evaluate("all => all.map(probability)", list(words))
        == [*words.values()]
    )


def test_a_sentence_is_put_into_us_units_but_for_what_it_quotes():
    metric = 'From 1,000.0 to 1,100.0 m, "3 m pup" of a:2020-01-01:12 grew 0.254 mm/yr at 7 MPa.'
    assert Display("us").sentence(metric) == (
        'From 3,280.84 to 3,608.92 ft, "3 m pup" of a:2020-01-01:12 grew 10.0 mpy at 1,015 psi.'
    )


def test_a_comparison_is_a_page_with_plots(page, example, tmp_path):
    scenario = example / "scenarios" / "lower-pressure.toml"
    assert pigtrail("compare", example, scenario, "--line", "south", "--out", tmp_path / "what if.html").status == 0
    page.goto((tmp_path / "what if.html").as_uri())
    assert (page.locator("svg").count(), page.locator("th").all_inner_texts()[1:3]) == (2, ["base", "lower-pressure"])

"""The docs say what the product does."""

import re
import shutil
from collections import Counter
from urllib.parse import unquote

import pytest

from pigtrail.app import query, run_project, run_study
from pigtrail.core.dictionary import data_dictionary
from pigtrail.core.settings.loading import load_settings, parse_settings
from pigtrail.core.settings.scenarios import with_scenario
from pigtrail.core.studies.loading import parse_study
from pigtrail.core.topics import Severity, Topic
from pigtrail.reliability.studies.corrosion import solved_scenarios

from .helpers import ROOT, in_new_process

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
# The tutorial's examples build on each other, and have a test of their own.
WITH_EXAMPLES = [page for page in PAGES if page != DOCS / "tutorial.md"]
STUDIES = DOCS / "reference" / "studies.md"


def blocks(language, pages=WITH_EXAMPLES):
    found = [code for page in pages for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)]
    assert found
    return found


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(text):
    """As GitHub makes them from the headings: without punctuation, and numbered if they repeat."""
    headings = (re.sub(r"\]\([^)]*\)", "", one) for one in re.findall(r"^#+ +(.+?) *$", text, re.M))
    slugs = Counter(re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{slug}-{turn}" if turn else slug for slug, count in slugs.items() for turn in range(count)}


def leads_somewhere(page, link):
    path, _, anchor = unquote(link).partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(prose(target)))


def test_data_dictionary_is_up_to_date():
    assert (DOCS / "reference" / "tables.md").read_text("utf-8") == data_dictionary()


def test_every_review_topic_is_listed_and_the_warnings_are_bold():
    text = prose(DOCS / "reference" / "commands.md").partition("## Review topics")[2]
    assert [topic for topic in Topic if f"`{topic}`" not in text] == []
    assert set(re.findall(r"\*\*`(\w+)`\*\*", text)) == {one for one in Topic if one.severity is Severity.WARNING}


def test_queries_answer_on_the_example(example):
    for sql in blocks("sql"):
        assert len(query(example, sql)), sql


def test_field_results_repairs_and_decisions_take_effect_on_the_example(example, tmp_path):
    shutil.copytree(example, tmp_path, dirs_exist_ok=True)
    names = ("field/crew.csv", "decisions.csv", "repair_log.csv", "match_decisions.csv")
    for name, text in zip(names, blocks("csv", [DOCS / "guides" / "field.md"]), strict=True):
        (tmp_path / name).write_text(text, "utf-8")
    assert run_project(tmp_path, reports=False).failures == []
    repaired = "FROM defects WHERE status = 'repaired' AND line_id = 'north'"
    newly = set(query(tmp_path, repaired)["defect_id"]) - set(query(example, repaired)["defect_id"])
    assert newly == {f"north:2025-04-08:{row}" for row in (189, 190, 227)}
    forbidden = "FROM matches WHERE earlier_feature_id = 'north:2018-09-20:40' AND later_feature_id LIKE '%:38'"
    assert (len(query(example, forbidden)), len(query(tmp_path, forbidden))) == (1, 0)
    measured = query(tmp_path, "FROM field_results WHERE source_file LIKE '%crew.csv'")
    assert measured["defect_id"].tolist() == ["north:2025-04-08:138"]
    assert set(query(tmp_path, "FROM decisions")["decision"]) == {"defer", "rate"}


def test_settings_are_valid():
    for text in blocks("toml", set(WITH_EXAMPLES) - {STUDIES}):
        assert parse_settings(text).model_fields_set, text


def test_each_scenario_changes_one_line_of_the_example():
    settings_file = ROOT / "data" / "example" / "pigtrail.toml"
    scenarios, base = sorted((settings_file.parent / "scenarios").iterdir()), load_settings(settings_file)
    changed = [with_scenario(settings_file, scenario, base.lines) for scenario in scenarios]
    assert [[name for name in base.lines if one.line(name) != base.line(name)] for one in changed] == [
        ["north"],
        ["south"],
    ]


def test_the_example_study_passes_its_target_later_when_it_grows_slower():
    text = blocks("toml", [STUDIES])[0]
    as_found, recoated = (case.target_year() for case in solved_scenarios(parse_study(text)).values())
    assert 0 < 2 * as_found < recoated


def test_the_further_studies_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "failures.csv").write_text(*blocks("csv", [STUDIES]))
    for text in blocks("toml", [STUDIES])[1:]:
        assert run_study(parse_study("samples = 2000\n" + text)).conclusions, text


def test_python_examples_run_and_print_each_in_a_new_process(example, tmp_path):
    shutil.copytree(example, tmp_path / "demo")
    for code in blocks("python"):
        result = in_new_process("-c", code, command="python", cwd=tmp_path)
        assert (result.status, result.err) == (0, ""), code
        assert result.out, code


def test_anchors_are_those_of_github():
    text = "# Why is it due?\n## `defect_pf`, and [ERF](a.md)\n## Method\n### Method\n## Leak & burst"
    assert anchors(text) == {"why-is-it-due", "defect_pf-and-erf", "method", "method-1", "leak--burst"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)", prose(page))
    assert [link for link in links if not leads_somewhere(page, link)] == []

"""The docs say what the product does."""

import re
import shutil

import pytest

from pigtrail.app import query, run_project, run_study
from pigtrail.core.dictionary import data_dictionary
from pigtrail.core.settings.loading import parse_settings
from pigtrail.core.studies.loading import parse_study
from pigtrail.reliability.studies.corrosion import solved_scenarios

from .helpers import ROOT, in_new_process

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STUDIES = ROOT / "docs" / "studies.md"
FURTHER_STUDIES = sorted((ROOT / "docs").glob("*-studies.md"))


def blocks(language, pages=PAGES):
    found = [code for page in pages for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)]
    assert found
    return found


def test_data_dictionary_is_up_to_date():
    assert (ROOT / "docs" / "tables.md").read_text("utf-8") == data_dictionary()


def test_queries_answer_on_the_example(example):
    for sql in blocks("sql"):
        assert len(query(example, sql)), sql


def test_the_repair_log_and_the_decisions_take_effect_on_the_example(example, tmp_path):
    shutil.copytree(example, tmp_path, dirs_exist_ok=True)
    for name, text in zip(
        ("repair_log.csv", "match_decisions.csv"), blocks("csv", [ROOT / "docs" / "matching.md"]), strict=True
    ):
        (tmp_path / name).write_text(text, "utf-8")
    assert run_project(tmp_path, reports=False).failures == []
    repaired = "FROM defects WHERE status = 'repaired' AND line_id = 'north'"
    newly = set(query(tmp_path, repaired)["defect_id"]) - set(query(example, repaired)["defect_id"])
    assert newly == {f"north:2025-04-08:{row}" for row in (189, 190, 227)}
    forbidden = "FROM matches WHERE earlier_feature_id = 'north:2018-09-20:40' AND later_feature_id LIKE '%:38'"
    assert (len(query(example, forbidden)), len(query(tmp_path, forbidden))) == (1, 0)


def test_settings_are_valid():
    for text in blocks("toml", set(PAGES) - {STUDIES, *FURTHER_STUDIES}):
        assert parse_settings(text).model_fields_set, text


def test_the_example_study_passes_its_target_later_when_it_grows_slower():
    (text,) = blocks("toml", [STUDIES])
    as_found, recoated = (case.target_year() for case in solved_scenarios(parse_study(text)).values())
    assert 0 < 2 * as_found < recoated


def test_the_further_studies_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "failures.csv").write_text(*blocks("csv", FURTHER_STUDIES))
    for text in blocks("toml", FURTHER_STUDIES):
        assert run_study(parse_study("samples = 2000\n" + text)).conclusions, text


def test_python_examples_run_and_print_each_in_a_new_process(example, tmp_path):
    shutil.copytree(example, tmp_path / "demo")
    for code in blocks("python"):
        result = in_new_process("-c", code, command="python", cwd=tmp_path)
        assert (result.status, result.err) == (0, ""), code
        assert result.out, code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

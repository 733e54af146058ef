"""The docs say what the product does."""

import re
import shutil

import pytest

from pigtrail.app import query
from pigtrail.core.dictionary import data_dictionary
from pigtrail.core.settings_file import parse_settings

from .helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    found = [code for page in PAGES for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)]
    assert found
    return found


def test_data_dictionary_is_up_to_date():
    assert (ROOT / "docs" / "tables.md").read_text("utf-8") == data_dictionary()


def test_queries_answer_on_the_example(example):
    for sql in blocks("sql"):
        assert len(query(example, sql)), sql


def test_settings_are_valid():
    for text in blocks("toml"):
        assert parse_settings(text).model_fields_set, text


def test_python_examples_run_and_print(example, tmp_path, monkeypatch, capsys):
    shutil.copytree(example, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    for code in blocks("python"):
        exec(code, {})
        assert capsys.readouterr().out, code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

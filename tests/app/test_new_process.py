"""Each command and package works as the first thing that a process does. Other tests run in one that is prepared."""

import re
import shutil

import pytest
import typer

from pigtrail.app.cli.program import app
from tests.helpers import ROOT, in_new_process

COMMANDS = [
    ("init", "other"),
    ("repairs", "demo"),
    ("sql", "demo", "FROM lines"),
    ("report", "demo"),
    ("schedule", "demo", "--digs-per-year", "3"),
    ("backtest", "demo", "--line", "north"),
    ("remove", "demo", "north", "{export}"),
    ("study", "nahal", "--out", "study"),
    ("verify",),
]


def test_every_command_is_run_here_or_by_the_tutorials_test():
    in_tutorial = re.findall(r"^pigtrail (\w+)", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.M)
    assert {*in_tutorial, *(words[0] for words in COMMANDS)} == set(typer.main.get_command(app).commands)


def test_every_command_answers(tmp_path, example):
    export = min((example / "inbox" / "north").iterdir()).name
    shutil.copytree(example, tmp_path / "demo")
    for words in COMMANDS:
        if words[0] == "remove":
            (tmp_path / "demo" / "inbox" / "north" / export).unlink()
        result = in_new_process(*(word.format(export=export) for word in words), cwd=tmp_path)
        assert (result.status, "Traceback" in result.err) == (0, False), (words, result.err)
        assert result.out + result.err, words


@pytest.mark.parametrize("package", ["ingest", "matching", "growth", "reliability", "planning", "app"])
def test_every_public_name_imports_first(package):
    result = in_new_process("-c", f"from pigtrail.{package} import *", command="python")
    assert (result.status, result.err) == (0, "")


def test_a_released_path_imports_first():
    code = "import pigtrail.core.settings_file as then, pigtrail.core.settings.loading as now; print(then is now)"
    assert in_new_process("-c", code, command="python").out.strip() == "True"

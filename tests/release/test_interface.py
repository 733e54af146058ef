"""A program that was written against a release keeps working."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from .interface import other_facts, python_facts, read_pinned

PINNED = sorted(Path(__file__).parent.glob("*.txt"))


def lost(pinned, found):
    return {subject: gone for subject in pinned if (gone := set(pinned[subject]) - set(found.get(subject, ())))}


@pytest.mark.parametrize("release", PINNED, ids=lambda path: path.stem)
def test_every_released_name_command_setting_and_column_is_still_there(release):
    pinned = read_pinned(release)
    found = {path: python_facts(path) for path in pinned if path.startswith("pigtrail.")} | other_facts()
    assert {"pigtrail.app:run_project", "command run", "table defects", "settings pigtrail.toml"} <= pinned.keys()
    assert lost(pinned, found) == {}


@pytest.mark.parametrize("release", PINNED, ids=lambda path: path.stem)
def test_every_released_name_is_still_in_its_all(release):
    for module, _, name in (path.partition(":") for path in read_pinned(release)):
        if module.startswith("pigtrail.") and module.count(".") == 1:
            assert name in __import__(module, fromlist=["__all__"]).__all__


@pytest.mark.parametrize(
    ("later", "is_a_break"),
    [
        (lambda depth, length=1, width=2: None, False),
        (lambda depth, width=2, length=1: None, True),
        (lambda depth, length=2: None, True),
        (lambda depth, length=1, *, width: None, True),
        (lambda deep, length=1: None, True),
    ],
)
def test_the_check_tells_an_addition_from_a_break(monkeypatch, later, is_a_break):
    monkeypatch.setitem(sys.modules, "example", SimpleNamespace(then=lambda depth, length=1: None, now=later))
    assert bool(lost({"f": python_facts("example:then")}, {"f": python_facts("example:now")})) == is_a_break

"""Each folder imports only from those before it, and does so relatively. No folder is crowded, and no name shared."""

import ast
import tomllib
from collections import Counter
from importlib import import_module
from importlib.util import resolve_name

import pytest

from pigtrail import data

from .helpers import ROOT

ORDER = ["data", "core", "ingest", "matching", "growth", "reliability", "planning", "app"]
MODULES = [path.relative_to(ROOT) for folder in ORDER for path in sorted((ROOT / folder).rglob("*.py"))]


def package_of(path):
    return ".".join(("pigtrail", *path.parent.parts))


def forbidden_imports(source, package):
    allowed = ORDER[: ORDER.index(package.split(".")[1]) + 1]
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        names = [".".join(filter(None, (getattr(node, "module", None), alias.name))) for alias in node.names]
        if level := getattr(node, "level", 0):
            paths = [resolve_name("." * level + name, package).split(".")[1:] for name in names]
            is_wrong = any(path[0] not in allowed or ".".join(path[:2]) in data.load("moved_modules") for path in paths)
        else:
            is_wrong = any(name.split(".")[0] in ("pigtrail", "tests", *ORDER) for name in names)
        if is_wrong:
            yield ast.unparse(node)


def test_each_folder_imports_only_from_earlier_folders():
    sources = {path: (ROOT / path).read_text("utf-8") for path in MODULES}
    assert [found for path, text in sources.items() for found in forbidden_imports(text, package_of(path))] == []


@pytest.mark.parametrize(
    "source",
    ["from ...app import cli", "from ... import growth", "import pigtrail.core", "from ...core.schema import Table"],
)
def test_the_check_catches_a_wrong_import(source):
    assert list(forbidden_imports(source, "pigtrail.ingest.files")) == [source]


def test_no_folder_is_crowded_or_deep():
    assert {folder: count for folder, count in Counter(path.parent for path in MODULES).items() if count > 16} == {}
    assert max(len(path.parts) for path in MODULES) == 3


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert set(listed) == set(map(package_of, MODULES))


def test_no_two_classes_have_one_name():
    nodes = (node for path in MODULES for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_a_moved_module_is_the_same_module_under_its_released_path():
    for released, present in data.load("moved_modules").items():
        assert import_module(f"pigtrail.{released}") is import_module(f"pigtrail.{present}")
        assert import_module(f"pigtrail.{present}").__spec__.name == f"pigtrail.{present}"

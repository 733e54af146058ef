"""Each folder imports only from those before it, and does so relatively."""

import ast

import pytest

from .helpers import ROOT

ORDER = ["data", "core", "ingest", "matching", "growth", "reliability", "planning", "app"]


def forbidden_imports(source, folder):
    allowed = ORDER[: ORDER.index(folder)]
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        names = [node.module] if getattr(node, "module", None) else [alias.name for alias in node.names]
        roots, level = {name.split(".")[0] for name in names}, getattr(node, "level", 0)
        if (level == 0 and roots & {"pigtrail", "tests", *ORDER}) or (level >= 2 and not roots <= set(allowed)):
            yield ast.unparse(node)


@pytest.mark.parametrize("folder", ORDER)
def test_folder_imports_only_from_earlier_folders(folder):
    modules = list((ROOT / folder).rglob("*.py"))
    assert modules
    assert [found for path in modules for found in forbidden_imports(path.read_text("utf-8"), folder)] == []


@pytest.mark.parametrize("source", ["from ..app import cli", "from .. import growth", "import pigtrail.core"])
def test_the_check_catches_a_wrong_import(source):
    assert list(forbidden_imports(source, "ingest")) == [source]

"""A copy of the package is changed, as an upgrade or a developer would change it, and run in a new process."""

import os
import shutil
from pathlib import Path

import duckdb
import pytest

import pigtrail.core
from tests.helpers import PIPE, in_new_process, listing, make_project

FOLDERS = ("data", "core", "ingest", "matching", "growth", "reliability", "planning", "app")
# An editable install would otherwise lead to the checkout.
USE_COPY = """
import sys, types
sys.meta_path[:] = [finder for finder in sys.meta_path if "editable" not in repr(finder)]
sys.modules["pigtrail"] = types.ModuleType("pigtrail")
sys.modules["pigtrail"].__path__ = ["pigtrail"]
"""


@pytest.fixture
def copy(tmp_path):
    for name in FOLDERS:
        source = Path(pigtrail.core.__file__).parents[1] / name
        shutil.copytree(source, tmp_path / "pigtrail" / name, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path / "pigtrail"


def run(copy, code, **variables):
    result = in_new_process("-c", USE_COPY + code, command="python", cwd=copy.parent, env=os.environ | variables)
    assert result.status == 0, result.err
    return result.out.strip()


def test_compiled_code_is_kept_until_any_file_changes(copy):
    (copy / "core" / "constant.py").write_text("FACTOR = 2\n")
    (copy / "core" / "kernel.py").write_text(
        "from .compute.compiled import compiled\nfrom .constant import FACTOR\n"
        "@compiled\ndef scaled(x):\n    return FACTOR * x\n"
    )
    code = "from pigtrail.core.kernel import scaled; print(scaled(5), sum(scaled.stats.cache_hits.values()))"
    assert [run(copy, code), run(copy, code)] == ["10 0", "10 1"]
    (copy / "core" / "constant.py").write_text("FACTOR = 30\n")
    assert run(copy, code) == "150 0"


def test_bounds_checks_reach_a_kernel_that_was_compiled_without_them(copy):
    (copy / "core" / "kernel.py").write_text(
        "from .compute.compiled import compiled\n@compiled\ndef third(x):\n    return x[2]\n"
    )
    code = """
import numpy
from pigtrail.core.kernel import third
try:
    print(third(numpy.arange(3)[:2]))
except IndexError:
    print("caught")
"""
    assert [run(copy, code, NUMBA_BOUNDSCHECK=checks) for checks in "01"] == ["2", "caught"]


def test_a_burst_model_is_added_in_one_place(copy):
    models = copy / "core" / "burst_models.py"
    entry = '"half": BurstModel("Half", lambda *x: dnv_mpa(*x) / 2, "smts_mpa", 85, Distribution("normal", 2.1, 0.1)),'
    models.write_text(models.read_text("utf-8").replace("BURST_MODELS = {", "BURST_MODELS = {" + entry), "utf-8")
    export = listing("5,Metal Loss,60,300,3:00")
    settings = f'[growth]\nmodel = "stated"\n[lines.a]\n{PIPE}assessment.burst_model = "half"\n[lines.b]\n{PIPE}'
    project = make_project(copy.parent / "project", {f"{line}/2020-01-01.csv": export for line in "ab"}, settings)
    assert run(copy, "from pigtrail.app import run_project; print(run_project('project').failures)") == "[]"
    with duckdb.connect(project / "results.duckdb", read_only=True) as results:
        assert results.sql("SELECT burst_half_mpa / burst_dnv_mpa FROM defects").fetchall() == [(0.5,), (0.5,)]
        (of_half,), (of_dnv,) = results.sql("SELECT pf_burst FROM defect_pf WHERE year = 2 ORDER BY line_id").fetchall()
    # Half the pressure with twice the model error is the same model.
    assert of_half == pytest.approx(of_dnv, rel=0.02)
    assert of_dnv > 1e-6
    assert "Half" in (project / "reports" / "a.html").read_text("utf-8")

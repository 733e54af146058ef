import gc
import os
import re
from pathlib import Path

import filelock
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from pigtrail.core.compute.process import tune_process
from tests.helpers import pigtrail

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Real inspections and burst tests. They are other people's data, and so lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "inspections").is_dir():
        pytest.skip("the real data is not in ../shared")
    return folder


@pytest.fixture(scope="session")
def example(tmp_path_factory, worker_id):
    """The example project after `pigtrail demo`, which is run once for all processes. Tests only read it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "example"
    with filelock.FileLock(f"{folder}.lock"):
        if not (folder / "demo.txt").exists():
            result = pigtrail("demo", folder)
            assert result.status == 0, result.err
            (folder / "demo.txt").write_text(result.err + result.out, "utf-8")
    return folder


def pytest_collection_modifyitems(items):
    # A slow file that began last would leave the other processes idle.
    is_slow = re.compile(r"tests/(app|growth|test_)").match
    items.sort(key=lambda item: not is_slow(item.nodeid))


def pytest_collection_finish():
    # The libraries leave a million objects that every full collection of garbage would walk again.
    gc.freeze()
    tune_process()
    # Each core has its process of tests, which BLAS's idle threads would take turns with.
    threadpool_limits(1, "blas")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

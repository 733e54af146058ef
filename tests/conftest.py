from pathlib import Path

import pytest
from hypothesis import settings

from pigtrail.app import copy_example, run_project

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Real inspections and burst tests. They are other people's data, and so lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "inspections").is_dir():
        pytest.skip("the real data is not in ../shared")
    return folder


@pytest.fixture(scope="session")
def example(tmp_path_factory):
    """The example project after a batch. Tests only read it."""
    folder = tmp_path_factory.mktemp("example")
    copy_example(folder)
    assert run_project(folder).failures == []
    return folder

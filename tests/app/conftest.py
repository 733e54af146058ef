import pytest

from tests.helpers import listing, make_project, pigtrail

from .hostile import HOSTILE, SETTINGS


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """A line of hostile text with an awkward name, one without corrosion, and one without its settings."""
    exports = {"index/2020-01-01.csv": HOSTILE, "clean/2020-01-01.csv": listing(), "broken/2020-01-01.csv": HOSTILE}
    folder = make_project(tmp_path_factory.mktemp("reports"), exports, SETTINGS)
    result = pigtrail("run", folder)
    assert (result.status, result.err.count("error:")) == (1, 1), result.err
    return folder

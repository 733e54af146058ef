import re

import pandas as pd
import pytest

from pigtrail import data
from pigtrail.app import query
from pigtrail.core.settings import Line, Settings
from pigtrail.core.settings.loading import parse_settings
from pigtrail.ingest import read_inbox
from tests.simulator.example import write_example


@pytest.fixture(scope="module")
def regenerated(tmp_path_factory):
    inbox = tmp_path_factory.mktemp("inbox")
    return inbox, write_example(inbox)


@pytest.mark.parametrize("line_id", ["north", "south"])
def test_shipped_exports_are_what_the_simulator_makes(regenerated, line_id):
    shipped, made = (
        pd.concat(run.features for run in read_inbox(inbox / line_id, line_id, Line()).inspections)
        for inbox in (data.EXAMPLE_PROJECT / "inbox", regenerated[0])
    )
    pd.testing.assert_frame_equal(shipped, made)


def test_each_line_has_three_runs_in_differing_layouts(example):
    layouts = query(example, "SELECT line_id, string_agg(header, '|') h FROM run_columns GROUP BY line_id, run_id")
    assert layouts.groupby("line_id")["h"].nunique().to_dict() == {"north": 3, "south": 3}


def test_results_hold_the_metal_loss_that_the_tools_reported(regenerated, example):
    for line_id, (_, runs) in regenerated[1].items():
        for date, run in runs.items():
            sql = "SELECT * FROM features WHERE run_id = $run AND kind = 'metal_loss' ORDER BY source_row"
            stored, reported = query(example, sql, {"run": f"{line_id}:{date}"}), run[run["kind"] == "metal_loss"]
            assert stored["source_row"].tolist() == reported["source_row"].tolist()
            assert stored["surface"].tolist() == reported["surface"].tolist()
            for column, rounding in {"distance_m": 1e-3, "depth_pct": 0.1, "length_mm": 0.5, "wall_mm": 0.01}.items():
                assert stored[column].to_numpy() == pytest.approx(reported[column].to_numpy(), abs=rounding)


def test_template_shows_valid_settings_and_the_true_defaults():
    template = data.SETTINGS_TEMPLATE.read_text("utf-8")
    assert parse_settings(template) == Settings()
    switched_on = parse_settings(re.sub(r"^# (?=\[|\w+ = )", "", template, flags=re.M))
    assert switched_on.lines["north"].segments[0].name == "river crossing"
    for section in ("assessment", "sizing", "growth", "uncertainty"):
        assert getattr(switched_on, section).model_fields_set
        assert vars(getattr(switched_on, section)) == vars(getattr(Settings(), section))

import shutil
from unittest import mock

import pytest

from pigtrail.app import query, run_project
from pigtrail.app.compare import compare_scenarios
from tests.app.batch.nights import contents
from tests.helpers import pigtrail, read_csv

SCENARIO = """
[lines.south]
maop = "1500 psi"
repair.next_inspection = 2031-01-01
[[lines.south.segments]]
name = "farmland"
safety_class = "high"
"""


def test_a_scenario_gives_the_figures_of_a_project_with_its_settings_and_changes_nothing(example, tmp_path):
    project = shutil.copytree(example, tmp_path / "demo")
    (scenario := tmp_path / "harder.toml").write_text(SCENARIO)
    before = contents(project)
    never = {"side_effect": AssertionError("this stage is not touched")}
    with mock.patch("pigtrail.growth.pooled.learn", **never), mock.patch("pigtrail.matching.match.link_boxes", **never):
        found = compare_scenarios(project, [scenario], "south")
        printed = read_csv(pigtrail("compare", project, scenario, "--line", "south", "--format", "csv").out)
    assert (found.failures, contents(project)) == ([], before)
    assert list(printed)[:5] == ["scenario", "line_id", "immediate", "digs", "reinspect_by"]

    settings = (
        (project / "pigtrail.toml").read_text().replace('name = "farmland"', 'name = "farmland"\nsafety_class = "high"')
    )
    south = settings.replace('maop = "1200 psi"', 'maop = "1500 psi"\nrepair.next_inspection = 2031-01-01', 1)
    (project / "pigtrail.toml").write_text(south)
    # So that the stages are done afresh.
    for stages in project.glob(".pigtrail/lines/*/stages"):
        shutil.rmtree(stages)
    run_project(project, reports=False)
    for row, folder in zip(found.summary.itertuples(), (example, project), strict=True):
        digs, plan = (query(folder, f"FROM {name} WHERE line_id = 'south'") for name in ("digs", "line_plans"))
        own = found.digs.query("scenario == @row.scenario and change != 'removed'")
        assert own[["dig_id", "due_date"]].to_numpy().tolist() == digs[["dig_id", "due_date"]].to_numpy().tolist()
        assert (row.reinspect_by, row.pf_next) == (plan["reinspect_by"].item(), plan["line_pf_next"].item())
        in_village = (digs["start_m"] >= 1200).sum()
        assert row.cost == 90_000 + 40_000 * (len(digs) - in_village) + 70_000 * in_village
    base, harder = found.summary.itertuples()
    assert harder.digs - base.digs == harder.digs_added - harder.digs_removed > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [('[lines.south]\nmoap = "7 MPa"', "Did you mean maop?"), ('[lines.suoth]\nmaop = "7 MPa"', 'no line "suoth"')],
)
def test_a_mistake_names_the_scenarios_file(example, tmp_path, text, message):
    (tmp_path / "typo.toml").write_text(text)
    result = pigtrail("compare", example, tmp_path / "typo.toml")
    assert (result.status, message in result.err, "typo.toml" in result.err) == (2, True, True)

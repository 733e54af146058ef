import json
import re

import matplotlib.image
import pytest

from pigtrail import data
from pigtrail.core.studies.loading import shipped_studies
from tests.helpers import pigtrail, read_csv
from tests.reliability.test_study import LEAKING, LINEAR

# By independent code.
REFERENCES = {
    ("bazan-corrosion", "pf_11"): 1.37e-3,
    ("bazan-corrosion", "pf_13"): 4.08e-3,
    ("ili-dn700", "median_burst_0"): 17.2,
    ("ili-dn700", "median_burst_60"): 14.5,
    ("ili-dn700", "target_year_1"): 55,
    ("ili-dn700", "target_year_2"): 59,
    ("nahal", "beta_25mpa"): 3.352,
    ("bazan-dent-gouge", "pf_form"): 0.1346,
    ("bazan-dent-gouge", "pf_mc"): 0.172,
    ("pimpis", "beta_new"): 4.377,
    ("pimpis", "hazard_20"): 0.1296,
    ("gomes-inspection", "cost_10"): 1.273,
    ("nightly-stated", "pf_shallow_0"): 8.038e-9,
    ("nightly-stated", "pf_shallow_10"): 1.244e-3,
    ("nightly-stated", "pf_deep_5"): 0.1072,
    ("nightly-stated", "pf_long_1"): 2.027e-3,
    ("nightly-bazan", "pf_11"): 1.37e-3,
    ("nightly-bazan", "pf_13"): 4.08e-3,
}


def test_verify_meets_the_published_cases_and_tells_of_two_design_points():
    result = pigtrail("verify", "--format", "csv")
    cases = read_csv(result.out)
    assert (result.status, list(cases)) == (0, ["case", "quantity", "reference", "computed"])
    assert cases.set_index(["case", "quantity"])["computed"].to_dict() == pytest.approx(REFERENCES, rel=0.01)
    assert "FORM found 2 design points" in result.err


def test_verify_fails_when_a_case_is_computed_otherwise(tmp_path, monkeypatch):
    (tmp_path / "nahal.toml").write_text(shipped_studies()["nahal"].read_text("utf-8").replace("12.8 mm", "12.7 mm"))
    monkeypatch.setattr(data, "STUDIES", tmp_path)
    monkeypatch.setattr(data, "load", lambda name, load=data.load: {"nahal": load(name)["nahal"]})
    result = pigtrail("verify")
    assert result.status == 1
    assert "error: nahal beta_25mpa is 3.2" in result.err


def test_a_study_prints_saves_and_draws_and_its_text_stays_text(tmp_path, monkeypatch):
    more = """[[scenarios]]\nname = '=_$\\\\frac$ 管'
        [[sweeps]]\ninput = "failure.burst_model"\nvalues = ["dnv", "pcorrc"]"""
    (tmp_path / "pit.toml").write_text(LEAKING.format(top="title = '$^$'", growth=LINEAR + more), "utf-8")
    monkeypatch.chdir(tmp_path)
    result, folder = pigtrail("study", "pit.toml"), tmp_path / "pit-results"
    assert result.status == 0
    assert "one defect passes it after 8.1 years" in result.out
    assert read_csv((folder / "sweeps.csv").read_text("utf-8-sig"))["scenario"][0].startswith("'=")
    assert all(matplotlib.image.imread(folder / f"{name}.png").std() > 0.05 for name in ("curves", "sweep-1"))


def test_a_case_with_nothing_random_gives_json_and_a_bound(tmp_path):
    text = LEAKING.format(top="", growth=LINEAR).replace('sd = "0.5 mm"', "cov = 0").replace("0.3 mm/yr", "0.9 mm/yr")
    (tmp_path / "pit.toml").write_text(text)
    rows = json.loads(pigtrail("study", tmp_path / "pit.toml", "--out", tmp_path / "out", "--format", "json").out)
    assert [(row["pf"] == 1, row["is_upper_bound"]) for row in rows[4:6]] == [(False, True), (True, False)]


def test_a_missing_file_is_answered_with_the_shipped_studies_that_the_help_lists():
    result, names = pigtrail("study", "nowhere.toml"), ", ".join(sorted(shipped_studies()))
    assert result.status == 2
    assert names in result.err
    assert names in " ".join(pigtrail("study", "--help").out.split())


@pytest.mark.parametrize(
    ("name", "conclusion"),
    [
        ("bazan-dent-gouge", "One hit fails the pipe with probability 0.1"),
        ("gomes-inspection", "The cheapest interval is"),
        ("pimpis", "The allowable depth is 0.94 mm"),
        ("pimpis-alternatives", 'The cheapest is "'),
        ("pimpis-unpiggable", "By historical, the pipe passes the target of 0.05 after 0.4 years"),
    ],
)
def test_each_further_kind_prints_saves_and_draws(tmp_path, name, conclusion):
    text = re.sub(r"(?m)^(samples|horizon_years) = .*", "", shipped_studies()[name].read_text("utf-8"))
    (tmp_path / "short.toml").write_text(
        "horizon_years = 5\n" + "samples = 2000\n" * (name != "pimpis") + text, "utf-8"
    )
    result = pigtrail("study", tmp_path / "short.toml", "--out", tmp_path)
    assert result.status == 0, result.err
    assert conclusion in result.out
    assert len(read_csv((tmp_path / "summary.csv").read_text("utf-8-sig"))) >= 2
    (plot,) = tmp_path.glob("*.png")
    assert matplotlib.image.imread(plot).std() > 0.05


def test_an_unknown_table_is_answered_with_the_studys_own(tmp_path):
    result = pigtrail("study", "pimpis", "--table", "sweeps", "--out", tmp_path)
    assert (result.status, "Use one of: summary, curves, depths" in result.err) == (2, True)


def test_a_study_with_nothing_to_draw_gives_no_warning(tmp_path, recwarn):
    text = shipped_studies()["bazan-dent-gouge"].read_text("utf-8")
    pipe = re.search(r"\[pipe\].*?\n\n", text + "\n\n", re.DOTALL)[0]
    (tmp_path / "calm.toml").write_text(
        f'kind = "damage"\nsamples = 2000\nthird_party.hit_rate = "0 /km/yr"\n{pipe}', "utf-8"
    )
    assert pigtrail("study", tmp_path / "calm.toml", "--out", tmp_path / "out").status == 0
    assert not [one for one in recwarn if "legend" in str(one.message)]

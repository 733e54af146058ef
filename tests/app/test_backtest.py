import shutil

import pytest

from pigtrail.app import backtest_project
from tests.growth.cases import GROWTH, runs
from tests.helpers import PIPE, make_project, pigtrail, read_csv


def project(folder, settings="", **lines):
    exports = {f"{name}/{year}-01-01.csv": text for name, line in lines.items() for year, text in line.items()}
    return make_project(folder, exports, "".join(f"[lines.{name}]\n{PIPE}{settings}" for name in lines))


def test_the_scores_are_those_of_hand_arithmetic_and_nothing_is_written(tmp_path):
    stated = GROWTH + 'model = "stated"\ndepth_rate = "0.05 mm/yr"'
    project(tmp_path, stated, a=runs(y2000=[20, 30, None], y2010=[30, 26, 20], y2020=[36, 34, 60]))
    before = sorted(tmp_path.rglob("*"))
    result = pigtrail("backtest", tmp_path, "--format", "csv")
    scores = read_csv(result.out).set_index(["sample", "method"])
    assert (result.status, sorted(tmp_path.rglob("*"))) == (0, before)
    assert scores.loc["seen_twice", ["bias_pct", "scatter_pct"]].T.to_dict("list") == {
        "model": pytest.approx([-2, 1], abs=0.01),
        "two_point": pytest.approx([-4, 8], abs=0.01),
        "two_point_not_negative": pytest.approx([-2, 6], abs=0.01),
        "no_growth": pytest.approx([-7, 1], abs=0.01),
    }
    every = scores.loc[("all_matched", "model"), ["defects", "rmse_pct", "in_90_interval"]]
    assert every.tolist() == pytest.approx([3, ((1 + 9 + 35**2) / 3) ** 0.5, 2 / 3], abs=0.01)


def test_the_hidden_run_has_no_say_in_its_forecast(tmp_path):
    known = {"y2000": [20, 30, 15], "y2010": [30, 36, 20]}
    forecasts = [
        backtest_project(project(tmp_path / str(depth), a=runs(**known, y2020=[depth] * 3))).forecasts["forecast_pct"]
        for depth in (30, 50)
    ]
    assert forecasts[0].tolist() == forecasts[1].tolist()


def test_the_segments_may_be_stated_on_the_hidden_run(tmp_path):
    settings = 'segments_on = 2020\nsegments = [{ name = "town", start = "0 m", end = "50 m" }]\n'
    result = backtest_project(project(tmp_path, settings, a=runs(y2010=[20], y2020=[30])))
    assert (result.failures, set(result.scores["line_id"])) == ([], {"a"})


def test_lines_that_cannot_be_tested_are_named(tmp_path):
    project(tmp_path, a=runs(y2010=[20], y2020=[30]), b=runs(y2020=[30]))
    result = pigtrail("backtest", tmp_path)
    assert (result.status, "two_point" in result.out, "no_growth" in result.out) == (0, False, True)
    assert "warning: Line b: A back-test needs two runs." in result.err
    assert pigtrail("backtest", tmp_path, "--line", "b").status == 2
    assert "Use one of: a, b" in pigtrail("backtest", tmp_path, "--line", "c").err
    (tmp_path / "inbox" / "a" / "2015-01-01.csv").write_text("not a listing")
    assert pigtrail("backtest", tmp_path, "--line", "a").status == 1


@pytest.mark.parametrize(
    ("name", "pipe"),
    [
        ("us24", 'diameter = "24 in"\ngrade = "X65"\nmaop = "1025 psi"'),
        ("cross-country", 'diameter = "457 mm"\ngrade = "X52"\nmaop = "6 MPa"'),
    ],
    ids=["us24", "cross-country"],
)
def test_real_lines_beat_the_two_point_and_no_growth_forecasts(shared, tmp_path, name, pipe):
    shutil.copytree(shared / "inspections" / name, tmp_path / "inbox" / name)
    scores = backtest_project(make_project(tmp_path, {}, f"[lines.{name}]\n{pipe}")).scores
    scores = scores.query("sample == 'seen_twice'").set_index("method")
    assert scores["rmse_pct"]["model"] <= 0.65 * scores["rmse_pct"]["two_point"]
    assert scores["scatter_pct"]["model"] < scores["scatter_pct"]["no_growth"]

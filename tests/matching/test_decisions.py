import pytest

from pigtrail.app import query
from tests.helpers import HEADER, assess, listing, make_project, pigtrail
from tests.matching.cases import links, pit

RUN = listing(pit(5), pit(5.1), pit(30), pit(60))
RUNS = {2010: RUN, 2020: RUN + "99,Tee\n"}
UNTOUCHED = [((2010, row), (2020, row)) for row in (14, 15)]


def decide(folder, *rows):
    """Each row is two features as (year, row), and a word."""
    lines = [",".join([*(f"a:{year}-01-01:{row}" for year, row in features), word]) + "\n" for *features, word in rows]
    (folder / "match_decisions.csv").write_text("earlier_feature_id,later_feature_id,decision\n" + "".join(lines))


def test_a_forbidden_pair_is_not_linked(tmp_path):
    decide(tmp_path, ((2010, 14), (2020, 14), "forbid"))
    result = assess(tmp_path, RUNS)
    assert links(result) == [((2010, row), (2020, row)) for row in (12, 13, 15)]
    assert result.unmatched["feature_id"].tolist() == ["a:2010-01-01:14", "a:2020-01-01:14"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_forced_pair_is_sure_and_its_boxes_take_no_other_partner(tmp_path, order):
    decide(tmp_path, (*[(2010, 12), (2020, 13)][::order], "Force"))
    result = assess(tmp_path, RUNS)
    assert [pair for pair in links(result) if {(2010, 12), (2020, 13)} & set(pair)] == [((2010, 12), (2020, 13))]
    assert set(UNTOUCHED) <= set(links(result))
    forced = result.matches.set_index("later_feature_id").loc["a:2020-01-01:13"]
    assert forced[["confidence", "decision_place"]].tolist() == [1, "match_decisions.csv, row 2"]
    assert result.review.empty


def test_a_forced_pair_that_lies_far_apart_is_followed_and_goes_to_review(tmp_path):
    decide(tmp_path, ((2010, 14), (2020, 15), "force"))
    result = assess(tmp_path, RUNS)
    assert ((2010, 14), (2020, 15)) in links(result)
    assert "30.0 m apart" in result.review["reason"].item()


def test_a_match_can_be_forced_between_runs_that_do_not_align(tmp_path):
    decide(tmp_path, ((2010, 2), (2020, 2), "force"))
    result = assess(tmp_path, {2010: HEADER + pit(5), 2020: HEADER + pit(5, 30)})
    assert result.sightings["depth_pct"].tolist() == [20, 30]


def test_a_forced_part_of_a_split_box_gets_its_past_though_another_part_is_deeper(tmp_path):
    decide(tmp_path, ((2010, 12), (2020, 12), "force"))
    result = assess(tmp_path, {2010: listing(pit(5, 30, length_mm=400)), 2020: listing(pit(5.02, 35), pit(5.35, 55))})
    assert result.sightings.groupby("defect_id")["depth_pct"].agg(list).tolist() == [[30, 35], [30, 55]]


def test_a_match_can_be_forced_past_a_run_between(tmp_path):
    decide(tmp_path, ((2010, 12), (2020, 13), "force"))
    found = links(assess(tmp_path, RUNS | {2015: RUN + "98,Tee\n"}))
    assert [earlier for earlier, later in found if later == (2020, 13)] == [(2010, 12)]


def test_a_forbidden_pair_that_a_run_between_still_joins_goes_to_review(tmp_path):
    decide(tmp_path, ((2010, 14), (2020, 14), "forbid"))
    assert "still joined" in assess(tmp_path, RUNS | {2015: RUN + "98,Tee\n"}).review["reason"].item()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([((2010, 99), (2020, 12), "force")], '"a:2010-01-01:99" is not the feature_id of metal loss'),
        ([((2010, 3), (2020, 3), "forbid")], '"a:2010-01-01:3" is not the feature_id of metal loss'),
        ([((2020, 12), (2020, 13), "force")], "of one run"),
        ([((2010, 12), (2020, 12), "maybe")], "Write force or forbid"),
        ([((2010, 12), (2020, 12), "force"), ((2020, 12), (2010, 12), "forbid")], "decides the opposite"),
    ],
)
def test_a_bad_row_is_refused_by_its_number_and_the_rest_is_used(tmp_path, rows, cause):
    decide(tmp_path, *rows, ((2010, 15), (2020, 15), "forbid"))
    result = assess(tmp_path, RUNS)
    assert len(result.refusals) == len(rows)
    assert result.refusals[0].startswith("match_decisions.csv, row 2 was not used")
    assert cause in result.refusals[0]
    assert links(result) == [((2010, row), (2020, row)) for row in (12, 13, 14)]


def test_a_decision_survives_reruns_and_a_new_run(tmp_path):
    decide(tmp_path, ((2010, 14), (2020, 14), "forbid"))
    for runs in (RUNS, {}, {2025: RUN + "97,Tee\n"}):
        make_project(tmp_path, {f"a/{year}-01-01.csv": text for year, text in runs.items()})
        assert pigtrail("run", tmp_path, "--no-reports").status == 0
        linked = query(tmp_path, "FROM matches WHERE later_feature_id LIKE 'a:2020%' AND relation != 'weld'")
        assert sorted(linked["later_feature_id"].str[-2:]) == ["12", "13", "15"]


def test_a_refused_row_makes_the_line_incomplete(tmp_path):
    decide(tmp_path, ((2010, 99), (2020, 12), "force"))
    make_project(tmp_path, {f"a/{year}-01-01.csv": text for year, text in RUNS.items()})
    printed = pigtrail("run", tmp_path, "--no-reports")
    assert printed.status == 1
    assert "match_decisions.csv, row 2 was not used" in printed.err
    assert query(tmp_path, "SELECT status FROM lines").squeeze() == "incomplete"

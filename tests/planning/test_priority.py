from fractions import Fraction
from itertools import combinations
from math import prod

import numpy as np
import pandas as pd
import pytest
from scipy import special

from pigtrail.app import query
from pigtrail.planning.priority import passing_year
from tests.helpers import PIPE, assess, listing


def test_passing_year_interpolates_and_is_never_late_for_a_curve_that_bends_upward():
    pf = np.array([[1e-6, 1e-5, 1e-3], [1e-3, 1e-2, 1e-1], [1e-9, 1e-8, 1e-7]])
    assert passing_year(pf / 1e-4).tolist() == pytest.approx([1 + 1 / 11, 0, np.inf])
    # Φ(3t − 8) reaches 1e-3 at t = (8 − 3.0902) / 3.
    assert 1 < passing_year(special.ndtr(3 * np.arange(4) - 8) / 1e-3) < (8 - 3.0902) / 3


def test_order_dates_and_reasons(tmp_path):
    sizes = [(10, 10), (50, 20), (50, 600), (75, 20), (88, 10), (15, 900)]
    run = listing(*(f"{10 * i + 5},Metal Loss,{depth},{length}" for i, (depth, length) in enumerate(sizes)))
    settings = 'segment_length = "30 m"\n[lines.a.assessment]\nhorizon_years = 10\n[lines.a.growth]\nmodel = "stated"'
    result = assess(tmp_path, {2020: run}, PIPE + settings)
    ranked = result.repair_priority.merge(result.defects[["defect_id", "depth_pct"]])
    assert ranked["depth_pct"].tolist() == [88, 75, 50, 50, 15, 10]
    assert ranked["urgency"].tolist() == ["immediate", "immediate", "at_once", "scheduled", "scheduled", "monitor"]
    assert ranked["rank_in_line"].tolist() == [1, 2, 3, 4, 5, 6]
    assert ranked["rank_in_segment"].tolist() == [1, 2, 1, 2, 3, 3]
    assert ranked["due_date"][:3].tolist() == [pd.Timestamp("2020-01-01")] * 3
    assert pd.isna(ranked["due_date"][5])
    words = [
        "too deep for",
        "depth of 75% + 10% for sizing error is over 80%",
        "inspected: burst",
        "leak probability passes",
        "burst probability passes",
    ]
    assert all(word in reason for word, reason in zip([*words, "within both targets"], ranked["reason"], strict=True))

    curve = result.defect_pf[result.defect_pf["defect_id"] == ranked["defect_id"][3]]
    is_over = curve["pf_leak"] > 1e-3
    assert curve["date"][~is_over].max() <= ranked["due_date"][3] < curve["date"][is_over].min()


def test_a_higher_safety_class_brings_the_same_defect_forward(tmp_path):
    town = '[[lines.a.segments]]\nname = "town"\nstart = "50 m"\nend = "100 m"\nsafety_class = "high"'
    ranked = assess(
        tmp_path, {2020: listing("5,Metal Loss,20,500", "60,Metal Loss,20,500")}, PIPE + town
    ).repair_priority
    assert ranked["segment_id"][0] == "a:town"
    assert ranked["due_date"][0] < ranked["due_date"][1]


def test_no_safe_pressure_ranks_worst_and_a_group_shows_once_before_its_lesser_members(tmp_path):
    rows = ["5,Metal Loss,66,900,3:00", "5.92,Metal Loss,12,10,3:00", "30,Metal Loss,72,10,3:00", "60,Metal Loss,82,5"]
    ranked = assess(tmp_path, {2020: listing(*rows)}).repair_priority
    assert ranked["defect_id"].str[-2:].tolist() == ["15", "12", "14", "13"]
    assert set(ranked["urgency"]) == {"immediate"}
    assert ranked["due_by"].tolist() == ["range", "rule", "rule", "rule"]
    assert ranked["repaired_with"].fillna("").tolist() == ["", "", "", "a:2020-01-01:12"]
    assert ranked["reason"][3].endswith("It is repaired with the line's rank 2.")


def test_the_due_date_is_the_earliest_of_the_three_and_the_list_follows_it(example):
    ranked = query(example, "FROM repair_priority ORDER BY line_id, rank_in_line")
    undecided = ranked[ranked["due_by"] != "decision"]
    assert undecided["due_date"].equals(undecided[["rule_date", "burst_date", "leak_date"]].min(axis=1))
    assert ranked["due_date"].fillna(pd.Timestamp("2200")).groupby(ranked["line_id"]).is_monotonic_increasing.all()


def test_a_segments_probability_falls_as_the_series_system_of_what_is_left(tmp_path):
    sizes = [(45, 300), (60, 10), (38, 500), (30, 20), (52, 15), (10, 10)]
    run = listing(*(f"{15 * i + 5},Metal Loss,{depth},{length}" for i, (depth, length) in enumerate(sizes)))
    result = assess(tmp_path, {2020: run})
    by_year = result.defect_pf.pivot(index="defect_id", columns="year", values="pf")
    pf = by_year[0][result.repair_priority["defect_id"]].tolist()

    def series(probabilities):
        return float(1 - prod(1 - Fraction(p) for p in probabilities))

    after = [series(pf[done:]) for done in range(1, 7)]
    assert result.repair_priority["segment_pf_after"].tolist() == pytest.approx(after, rel=1e-6, abs=0)
    plan, later = result.segment_plans.iloc[0], by_year[result.line_plans["next_year"].item()].tolist()
    fewest = [6 - max(n for n in range(7) for left in combinations(p, n) if series(left) <= 1e-4) for p in (pf, later)]
    assert [plan["fewest_repairs"], plan["fewest_repairs_next"]] == fewest
    assert 0 < fewest[0] <= plan["repairs_in_order"] == 1 + sum(left > 1e-4 for left in after) < 6
    assert plan["pf_next"] == pytest.approx(series(later))


def test_with_groups_too_a_segment_starts_from_its_published_probability(example):
    sql = """FROM segment_plans JOIN line_plans USING (line_id) JOIN segment_mode_pf USING (segment_id)
        WHERE year = next_year AND mode = 'corrosion'"""
    plans = query(example, sql)
    assert plans["pf_next"].tolist() == pytest.approx(plans["pf"].tolist(), rel=1e-4)
    dug = query(example, "FROM repair_priority WHERE dig_id IS NOT NULL")["segment_id"]
    assert (plans["pf_next_after_digs"] < plans["pf_next"]).tolist() == plans["segment_id"].isin(dug).tolist()

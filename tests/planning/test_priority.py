import numpy as np
import pandas as pd
import pytest
from scipy import special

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
    assert ranked["rank_in_line"].tolist() == [1, 2, 3, 4, 5, 6]
    assert ranked["rank_in_segment"].tolist() == [1, 2, 1, 2, 3, 3]
    assert ranked["due_date"][:3].tolist() == [pd.Timestamp("2020-01-01")] * 3
    assert pd.isna(ranked["due_date"][5])
    words = [
        "too deep for",
        "inspected: leak",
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

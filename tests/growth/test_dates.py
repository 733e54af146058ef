"""How a due date answers to one reading."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import HEADER, assess

WELDS_M = np.cumsum(np.random.default_rng(0).uniform(10, 13, 300)).round(2)
PIT_M = 1500.3


def due_yr(folder, earlier_pct, later_pct, *more):
    """By distance, on a slow line of two runs, with one pit at PIT_M that reads so. A run does not list a 0."""
    rng = np.random.default_rng(1)
    places_m, depths_pct = 20 + 7.4 * np.arange(400) + rng.uniform(0, 7, 400).round(2), rng.gamma(6, 3.5, 400)
    exports = {}
    for year, growth_pct, pits in ((2015, 0, [(PIT_M, earlier_pct)]), (2022, 4, [(PIT_M, later_pct), *more])):
        read_pct = (depths_pct + growth_pct + rng.normal(0, 7.8, 400)).round()
        rows = [
            (m, f"Metal Loss,{pct},30,6:00") for m, pct in [*zip(places_m, read_pct, strict=True), *pits] if pct >= 10
        ]
        exports[year] = HEADER + "".join(
            f"{m},{row}\n" for m, row in sorted([*rows, *((m, "Girth Weld,,,") for m in WELDS_M)])
        )
    result = assess(folder, exports)
    listed = result.repair_priority.merge(
        result.defects[["defect_id", "distance_m"]], on="defect_id", suffixes=("_", "")
    )
    return ((listed.set_index("distance_m")["due_date"] - pd.Timestamp("2022-01-01")).dt.days / 365.25).fillna(99)


@pytest.mark.parametrize("earlier_pct", [0, 40, 65])
def test_a_deeper_reading_is_never_due_later(tmp_path, earlier_pct):
    years = [due_yr(tmp_path, earlier_pct, later_pct)[PIT_M] for later_pct in (12, 20, 30, 42, 55)]
    assert years == sorted(years, reverse=True)
    assert years[0] > years[-1] + 5


def test_one_more_shallow_defect_far_away_hardly_moves_a_date(tmp_path):
    before, after = (due_yr(tmp_path, 20, 24, *more) for more in ([], [(3300.0, 12)]))
    moved_days = 365.25 * (after[before.index] - before).abs()
    assert (before < 10).sum() > 15
    assert moved_days[before < 10].max() <= 50

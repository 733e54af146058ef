"""The two numerical cores of linking, against brute force."""

from itertools import product

import numpy as np
import pytest

from pigtrail.matching.boxes.beliefs import Odds, propagate
from pigtrail.matching.boxes.drift import Drift


def test_the_offset_at_each_place_is_that_of_a_gaussian_process_without_its_own_reading():
    rng = np.random.default_rng(0)
    along_m, seen_m, precision = np.cumsum(rng.uniform(1, 30, 12)), rng.normal(0, 0.05, 12), rng.uniform(50, 900, 12)
    covariance = 0.04**2 * np.exp(-np.abs(along_m[:, None] - along_m) / 60)
    mean_m, variance_m2 = Drift(0.04, 60).predict(along_m, seen_m, precision)
    for place in range(12):
        others = np.arange(12) != place
        noisy = covariance[others][:, others] + np.diag(1 / precision[others])
        weights = np.linalg.solve(noisy, covariance[place, others])
        assert mean_m[place] == pytest.approx(weights @ seen_m[others])
        assert variance_m2[place] == pytest.approx(0.04**2 - weights @ covariance[place, others])


def test_the_size_and_reach_of_a_drift_are_learnt():
    rng = np.random.default_rng(1)
    along_m = np.cumsum(rng.uniform(0.5, 5, 1000))
    true_m = np.linalg.cholesky(0.08**2 * np.exp(-np.abs(along_m[:, None] - along_m) / 12)) @ rng.normal(size=1000)
    assert Drift().refitted(along_m, rng.normal(true_m, 0.02), np.full(1000, 0.02**-2)) == Drift(0.08, 12)


def test_twins_that_compete_have_the_probabilities_of_all_matchings_counted_out():
    small, large, twin = np.array([0, 1, 1, 2, 2]), np.array([3, 3, 4, 4, 5]), np.array([8.0, 3.0, 20.0, 15.0, 0.5])
    chosen = np.array(list(product([False, True], repeat=5)))
    is_matching = [len({*small[row], *large[row]}) == 2 * row.sum() for row in chosen]
    weights = np.where(chosen, twin, 1).prod(axis=1) * is_matching
    none, never = np.zeros(5), np.full(6, 1e-12)
    odds = Odds(small, large, twin, none, never, np.ones(6), never, np.zeros(6, dtype=bool), none, none)
    assert propagate(odds, 30).twin == pytest.approx(weights @ chosen / weights.sum())

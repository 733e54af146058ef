"""Gomes and Beck's simulation, and the ranking of alternatives on it."""

import numpy as np
import pytest
from scipy import stats

from pigtrail.app import run_study
from pigtrail.core.errors import SettingsError
from pigtrail.core.studies.loading import parse_study, shipped_studies

# It needs a repair after 5.25 years and leaks after 8.5, at the next eighth of a year.
STEADY = """
samples = 1000\nhorizon_years = 20
costs = {{ inspection = 1, repair = 10, leak = 100, burst = 1000, discount_rate = {rate} }}
pipe = {{ diameter = "500 mm", wall = "10 mm", pressure = "1 MPa", tensile_strength = "500 MPa" }}
growth = {{ law = "linear", depth_rate = "0.954 mm/yr" }}
failure = {{ model_error = 1 }}
"""
CHOICES = """
kind = "alternatives"
alternatives = [
    { action = "monitor", yearly_cost = 1, leak_cost = 5 },
    { action = "inhibit", cost = 7, growth_factor = 0.5 },
    { action = "replace", cost = 50 },
    { action = "inspect", interval_years = 3 },
]
defect = { depth = "6 mm" }
"""


def tables(text):
    return run_study(parse_study(text)).tables


def stepped_lives(interval_steps, factor, samples, rng):
    """The paper's case, a step at a time: repairs, leaks, and bursts of either size, for each sample."""
    wall, tensile = rng.normal(7.05, 0.015 * 7.05, samples), rng.normal(615.9, 0.03 * 615.9, samples)
    error = 0.97 / np.hypot(1, 0.105) * rng.lognormal(0, np.sqrt(np.log1p(0.105**2)), samples)

    def growth(count):
        k = 0.168 + 0.063 * stats.t.ppf(rng.uniform(stats.t.cdf(-0.168 / 0.063, 4.78), 1, count), 4.78)
        return (
            k,
            rng.wald(0.762, 27.016, count),
            1.698 / np.hypot(1, 0.5) * rng.lognormal(0, np.log(1.25) ** 0.5, count),
        )

    (k, n, length_rate), age, counts = growth(samples), np.zeros(samples), np.zeros((3, samples))
    for step in range(1, 401):
        age += 0.125
        grown_yr = np.maximum(age - 2.88, 0)
        depth = np.minimum(k * grown_yr**n, 0.8 * wall)
        bulge = 1 - np.exp(-0.157 * length_rate * grown_yr / np.sqrt(254 * (wall - depth)))
        holds_mpa = error * 2 * tensile * wall / 508 * (1 - depth / wall * bulge)
        burst = holds_mpa <= 9.653
        leak = (depth >= 0.8 * wall) & ~burst
        renewed = (
            burst | leak | ((step % interval_steps == 0) & ((depth >= 0.5 * wall) | (holds_mpa <= factor * 9.653)))
        )
        counts += [renewed, leak, burst]
        if renewed.any():
            age[renewed], (k[renewed], n[renewed], length_rate[renewed]) = 0, growth(renewed.sum())
    return counts


@pytest.mark.parametrize(("interval_years", "factor"), [(20, 1), (2, 1.39)])
def test_counts_match_a_plain_simulation(interval_years, factor):
    text = shipped_studies()["gomes-inspection"].read_text("utf-8").replace("2_000_000", "40_000")
    text = text.replace("factor = 1 ", f"factor = {factor} ").replace("intervals = 1000", "intervals = 1")
    found = (
        tables(text.replace("0.75\n", f"{interval_years}\n"))["curves"].set_index("interval_years").loc[interval_years]
    )
    plain = stepped_lives(8 * interval_years, factor, 20_000, np.random.default_rng(1))
    computed = found["repairs"], found["leaks"], found["bursts"] + found["ruptures"]
    assert (np.abs(computed - plain.mean(axis=1)) <= 4 * stats.sem(plain, axis=1) + 1e-4).all()


def test_a_steady_defect_is_repaired_or_leaks_when_arithmetic_says():
    found = tables('kind = "inspection"\nshortest_years = 3\nlongest_years = 12\nintervals = 4' + STEADY.format(rate=0))
    # Every 9 years, it leaks at 8.5 and 17. Every 12, likewise.
    expected = [[3, 6, 3, 0, 36], [6, 3, 3, 0, 33], [9, 2, 2, 2, 222], [12, 1, 2, 2, 221]]
    assert found["curves"][["interval_years", "inspections", "repairs", "leaks", "cost"]].values.tolist() == expected
    assert found["summary"][["choice", "cost"]].values.tolist() == [["cheapest", 33], ["no inspection", 220]]
    assert found["summary"].loc[0, ["interval_p05_years", "interval_p95_years"]].tolist() == [6, 6]
    dearer = found["sensitivity"].query("varied == 'repair' and factor == 8").iloc[0]
    assert (dearer["interval_years"], dearer["cost"]) == (6, 243)


def test_an_interval_has_the_same_numbers_whichever_others_are_tried():
    text = shipped_studies()["gomes-inspection"].read_text("utf-8").replace("2_000_000", "4000")
    few, many = (tables(text.replace("intervals = 1000", f"intervals = {count}"))["summary"] for count in (2, 50))
    assert few.loc[1, "cost"] == many.loc[1, "cost"]


def test_pipe_that_bursts_with_no_defect_is_replaced():
    weak = STEADY.format(rate=0).replace('"0.954 mm/yr"', '"0 mm/yr"').replace("samples = 1000", "samples = 8000")
    # Half of all pipes hold, so one is expected to burst before one does.
    weak = weak.replace('"1 MPa"', '{ dist = "normal", mean = "20.408 MPa", cov = 0.1 }')
    result = run_study(parse_study('kind = "inspection"\nintervals = 1\nshortest_years = 5' + weak))
    found = result.tables["summary"].iloc[-1]
    assert found["bursts"] + found["ruptures"] == pytest.approx(1, abs=0.06)
    (note,) = (note for note in result.notes if "bursts with no defect" in note)
    assert float(note.partition("%")[0]) == pytest.approx(50, abs=1)


def test_a_later_defect_is_as_long_as_the_first_and_bursts_as_it_does():
    text = 'kind = "alternatives"\nalternatives = [{ action = "replace", cost = 0 }]\ndefect = { length = "600 mm" }'
    ranked = tables(text + STEADY.format(rate=0).replace('"1 MPa"', '"12 MPa"'))["summary"]
    assert ranked["leaks"].tolist() == [0, 0]
    assert ranked["ruptures"][0] == ranked["ruptures"][1] > 1


def test_alternatives_cost_what_their_discounted_events_come_to():
    def worth(*years):
        return sum(1.05**-year for year in years)

    ranked = tables(CHOICES + STEADY.format(rate=0.05))["summary"]
    leaks = worth(2.125, 10.625, 19.125)
    expected = {
        "do nothing": 110 * leaks,
        "monitor": worth(*range(20)) + 15 * leaks,
        "inhibit": 7 + 110 * worth(4.25),
        "replace": 50 + 110 * worth(8.5, 17),
        "inspect": worth(*range(0, 20, 3)) + 10 * worth(0, 6, 12, 18),
    }
    assert ranked.set_index("alternative")["cost"].to_dict() == pytest.approx(expected)
    assert ranked["alternative"].tolist() == sorted(expected, key=expected.get)
    # No burst in 1,000 samples does not show a probability under 1e-4.
    assert ranked["pf_burst_upper"].tolist() == pytest.approx([0.003] * 5, rel=0.01)
    assert not ranked["meets_target"].any()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", growth_factor = 0.5", "", r"alternatives\[2\] has the action inhibit, which needs its effect as growth"),
        (", cost = 50", "", "needs a cost or a yearly_cost"),
        ('"replace"', '"replace", name = "monitor"', "two alternatives with one name"),
        ("leak = 100, ", "", "costs.leak is missing"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(SettingsError, match=message):
        tables((CHOICES + STEADY.format(rate=0)).replace(old, new))

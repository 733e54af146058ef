"""Each US rule, just inside and just outside its limit. The expected days are from the rules' summaries."""

import numpy as np
import pytest

from pigtrail.core.settings.rules import shipped_rule_sets
from pigtrail.planning.rules.deadlines import deadline_days
from tests.helpers import WELDS_M, line_settings
from tests.planning.test_rules import AS_REPORTED, NEVER, PIPE, YEAR, applied, depth_for, loss

SOUND = {"depth": 30, "burst": 4, "erf": 0.5, "stress": 60, "dent": np.nan, "is_top": False, "class_location": 1}
PLACES = ("top_dent", "bottom_dent", "girth_weld", "seam", "crossing", "general", "circumferential")
# The set, what else holds, the quantity, its limit, whether it is met above that, and the days just inside.
LIMITS = [
    *((rules, {}, "depth", 80, True, 0) for rules in ("us_gas", "us_liquid")),
    ("us_gas", {"stress": 20}, "burst", 3.3, False, 20 * YEAR),
    ("us_gas", {"stress": 40}, "burst", 2.0, False, 15 * YEAR),
    ("us_gas", {}, "burst", 1.39, False, 10 * YEAR),
    *(("us_gas", {"class_location": number, "stress": 40}, "burst", 2.0, False, 15 * YEAR) for number in (2, 3, 4)),
    ("us_gas", {"seam": True}, "burst", 1.25, False, 0),
    *(
        ("us_gas", {"high_consequence": is_high, **where}, quantity, limit, quantity == "dent", (2 - is_high) * YEAR)
        for is_high in (0, 1)
        for where, quantity, limit in (
            ({"class_location": 2}, "burst", 1.39),
            *(({"class_location": number}, "burst", 1.5) for number in (3, 4)),
            *(
                ({"class_location": number, place: True}, "burst", limit)
                for number, limit in ((1, 1.39), (2, 1.5))
                for place in ("girth_weld", "crossing", "circumferential")
            ),
            ({"is_top": True}, "dent", 6),
            ({"girth_weld": True}, "dent", 2),
            ({"seam": True}, "dent", 2),
        )
    ),
    ("us_liquid", {}, "burst", 1, False, 0),
    ("us_liquid", {}, "erf", 1, True, 180),
    *(
        ("us_liquid", {place: True}, "depth", 50, True, 180)
        for place in ("general", "circumferential", "crossing", "girth_weld")
    ),
    *(("us_liquid", {"is_top": True}, "dent", limit, True, days) for limit, days in ((6, 0), (3, 60), (2, 180))),
    ("us_liquid", {}, "dent", 6, True, 180),
    ("us_liquid", {"girth_weld": True}, "dent", 2, True, 180),
]


def days_allowed(rules, facts):
    known = SOUND | dict.fromkeys(PLACES, False) | {"high_consequence": 0} | facts
    arrays = {name: np.array([value]) for name, value in known.items()}
    return min(
        deadline_days(rule, arrays).item()
        for rule in shipped_rule_sets()[rules].rules
        if "dent" in facts or not rule.is_for_dents_alone
    )


@pytest.mark.parametrize(("rules", "facts", "quantity", "limit", "is_met_above", "days"), LIMITS)
def test_each_limit_just_inside_and_just_outside(rules, facts, quantity, limit, is_met_above, days):
    step = 1e-6 if is_met_above else -1e-6
    inside, outside = (days_allowed(rules, facts | {quantity: limit + sign * step}) for sign in (1, -1))
    assert inside == pytest.approx(days, abs=0.1)
    assert outside > days + 1


def test_the_immediate_burst_limit_of_gas_and_the_rules_that_have_no_figure():
    assert days_allowed("us_gas", {"burst": 1.1}) == 0 < days_allowed("us_gas", {"burst": 1.1001})
    places = ("top_dent", "bottom_dent", "seam")
    assert [days_allowed("us_gas", {place: True}) for place in places] == [0, 2 * YEAR, NEVER]
    assert [days_allowed("us_liquid", {place: True}) for place in places] == [0, 60, 180]


@pytest.mark.parametrize(("stated", "days"), [("", 0), ("susceptible_seam = false", 10 * YEAR * 0.1 / 0.29)])
def test_metal_loss_on_the_seam_is_pointed_out_unless_the_seam_is_sound(tmp_path, stated, days):
    settings = f'{PIPE}{AS_REPORTED}repair.rules = "us_gas"\nclass_location = 1\nhigh_consequence = false\n{stated}'
    defects, findings = applied(tmp_path, [loss(WELDS_M[1] + 3, depth_for(1.2))], settings, seam="6:00")
    assert defects["rule_days"].item() == pytest.approx(days, rel=1e-3)
    assert ("on_seam" in set(findings.review["topic"])) == (not stated)


def test_under_the_gas_rules_a_class_gives_the_design_factor_unless_one_is_stated():
    town = '[[lines.a.segments]]\nname = "town"\nstart = "0 m"\nend = "9 m"\nclass_location = 4'
    for settings, factors in (
        ('repair.rules = "us_gas"', [0.6, 0.4]),
        ('repair.rules = "us_gas"\ndesign_factor = 0.72', [0.72, None]),
        ("", [None, None]),
    ):
        line = line_settings(f"class_location = 2\n{settings}\n{town}")
        assert [line.design_factor, line.segments[0].design_factor] == factors

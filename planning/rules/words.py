"""Repair rules in plain words. Pressures are multiples of MAOP, so that the words hold in any units."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.findings import as_text
from ...core.settings import Line
from ...core.settings.rules import Rule
from ...core.units import days_in_words
from ...reliability import BURST_MODELS

_PLACES = {
    "top_dent": "in a dent above 8 or 4 o'clock",
    "bottom_dent": "in a dent between 4 and 8 o'clock",
    "girth_weld": "at a girth weld",
    "seam": "on the long seam",
    "crossing": "at a crossing",
    "general": "general corrosion",
    "circumferential": "circumferential",
}
_SIDES = {"top": "above 8 or 4 o'clock", "bottom": "between 4 and 8 o'clock"}
_SUBJECTS = {"depth": "depth", "burst": "burst pressure", "erf": "ERF", "stress": "hoop stress", "dent": "dent depth"}
_UNITS = {"depth": "%", "burst": " × MAOP", "erf": "", "stress": "% of SMYS", "dent": "% of the diameter"}


def conditions_in_words(rule: Rule) -> str:
    parts = [f"{_SUBJECTS[quantity]} {limit}" for quantity, limit in _limits(rule)]
    if rule.dent_side:
        parts.append(f"a dent {_SIDES[rule.dent_side]}")
    if rule.at:
        parts.append(" or ".join(_PLACES[place] for place in rule.at))
    if rule.class_locations:
        parts.append(f"in class {' or '.join(map(str, rule.class_locations))}")
    if rule.high_consequence is not None:
        parts.append(f"{'in' if rule.high_consequence else 'outside'} a high-consequence area")
    if rule.susceptible_seam is not None:
        parts.append(f"if the seam is {'' if rule.susceptible_seam else 'not '}susceptible")
    return ", ".join(parts)


def deadline_in_words(rule: Rule) -> str:
    allowed = days_in_words(rule.within_days)
    if rule.at_once_from:
        return f"from at once at {rule.at_once_from:g} × MAOP to {allowed} at {rule.burst_below:g}"
    return f"within {allowed}" if rule.within_days else "immediate"


def rule_grounds(rule: Rule, facts: pd.DataFrame, defects: pd.DataFrame, line: Line) -> pd.Series:
    """Why each of these defects meets the rule, with its figures."""
    formula, is_by_area = BURST_MODELS[line.assessment.formula].title, defects["rule_model"] == "effective_area"
    model = pd.Series(np.where(is_by_area, "effective-area", formula), defects.index, "str")
    is_area_chosen = line.assessment.safe_pressure_model == "effective_area"
    added_pct = defects["own_depth_pct"] - defects["depth_pct"]
    is_of_group = defects["rule_burst_mpa"] < defects["own_burst_mpa"]
    whose = pd.Series(np.where(is_of_group, "its group's ", "its "), defects.index, "str")
    grown = " and growth" * (line.repair.add_growth_days is not None)
    sized = f" with tolerance{grown}" if line.repair.add_tolerance else grown.replace("and", "with")
    too_deep = whose + f"size{sized} is outside the range of {formula}"
    figures = {
        "depth": "its depth of " + as_text(defects["depth_pct"], ".4g") + "%"
        + (" + " + as_text(added_pct, ".3g") + f"% for sizing error{grown}").where(added_pct > 0, ""),
        "burst": whose + model + f" burst pressure{sized}, " + as_text(facts["burst"], ".3f") + " × MAOP,",
        "erf": whose + (model + " " if is_area_chosen else "") + f"ERF{sized}, " + as_text(facts["erf"], ".3f") + ",",
    }  # fmt: skip
    parts = [
        (figures[quantity] + f" is {limit}").where((facts["burst"] > 0) | (quantity == "depth"), too_deep)
        for quantity, limit in _limits(rule)
        if quantity in figures
    ]
    if rule.at:
        first = facts[list(rule.at)].idxmax(axis=1)
        parts.append("it is " + first.map(_PLACES).astype("str"))
    why = parts[0] if parts else pd.Series(f"it is {conditions_in_words(rule)}", defects.index, "str")
    for part in parts[1:]:
        why = why + ", and " + part
    why = why + f' ({line.repair.rules} rule "{rule.name}").'
    return why.mask(is_area_chosen & ~is_by_area, why + " It has no effective area.")


def dent_grounds(rule: Rule, dents: pd.DataFrame, line: Line) -> pd.Series:
    """Why each of these dents meets the rule."""
    depth = ", " + as_text(dents["dent_depth_pct"], ".3g") + "% of the diameter deep"
    what = dents["has_metal_loss"].map({True: "it is a dent with metal loss", False: "it is a dent"}).astype("str")
    named = f' ({line.repair.rules} rule "{rule.name}": {conditions_in_words(rule)}).'
    return what + depth.where(dents["dent_depth_pct"] > 0, "") + named


def rule_reasons(grounds: pd.Series, days: Floats) -> pd.Series:
    """The time that is allowed, and then the grounds."""
    allowed = pd.Series(np.floor(days), grounds.index)
    heading = allowed.map({each: f"Within {days_in_words(each)}" for each in allowed.unique()}).astype("str")
    return heading.where(days > 0, "Immediate") + ": " + grounds


def _limits(rule: Rule) -> list[tuple[str, str]]:
    """The quantity of each of the rule's limits, and the limit in words."""
    return [(quantity, f"{comparison} {limit:g}{_UNITS[quantity]}") for quantity, comparison, limit in rule.limits]

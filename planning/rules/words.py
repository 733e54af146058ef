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
_SUBJECTS = {"depth": "depth", "burst": "burst pressure", "erf": "ERF", "stress": "hoop stress"}
_UNITS = {"depth": "%", "burst": " × MAOP", "erf": "", "stress": "% of SMYS"}


def conditions_in_words(rule: Rule) -> str:
    parts = [f"{_SUBJECTS[quantity]} {limit}" for quantity, limit in _limits(rule)]
    if rule.at:
        parts.append(" or ".join(_PLACES[place] for place in rule.at))
    if rule.class_locations:
        parts.append(f"in class {' or '.join(map(str, rule.class_locations))}")
    if rule.high_consequence is not None:
        parts.append(f"{'in' if rule.high_consequence else 'outside'} a high-consequence area")
    return ", ".join(parts)


def deadline_in_words(rule: Rule) -> str:
    allowed = days_in_words(rule.within_days)
    if rule.at_once_from:
        return f"from at once at {rule.at_once_from:g} × MAOP to {allowed} at {rule.burst_below:g}"
    return f"within {allowed}" if rule.within_days else "immediate"


def rule_grounds(rule: Rule, facts: pd.DataFrame, defects: pd.DataFrame, line: Line) -> pd.Series:
    """Why each of these defects meets the rule, with its figures."""
    model = BURST_MODELS[line.assessment.safe_pressure_model].title
    added_pct = defects["own_depth_pct"] - defects["depth_pct"]
    is_of_group = defects["rule_burst_mpa"] < defects["own_burst_mpa"]
    whose = pd.Series(np.where(is_of_group, "its group's ", "its "), defects.index, "str")
    sized = " with tolerance" if line.repair.add_tolerance else ""
    too_deep = whose + f"size{sized} is outside the range of {model}"
    figures = {
        "depth": "its depth of " + as_text(defects["depth_pct"], ".4g") + "%"
        + (" + " + as_text(added_pct, ".3g") + "% for sizing error").where(added_pct > 0, ""),
        "burst": whose + f"{model} burst pressure{sized}, " + as_text(facts["burst"], ".3f") + " × MAOP,",
        "erf": whose + f"ERF{sized}, " + as_text(facts["erf"], ".3f") + ",",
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
    return why + f' ({line.repair.rules} rule "{rule.name}").'


def rule_reasons(grounds: pd.Series, days: Floats) -> pd.Series:
    """The time that is allowed, and then the grounds."""
    allowed = pd.Series(np.floor(days), grounds.index)
    heading = allowed.map({each: f"Within {days_in_words(each)}" for each in allowed.unique()}).astype("str")
    return heading.where(days > 0, "Immediate") + ": " + grounds


def _limits(rule: Rule) -> list[tuple[str, str]]:
    """The quantity of each of the rule's limits, and the limit in words."""
    return [(quantity, f"{comparison} {limit:g}{_UNITS[quantity]}") for quantity, comparison, limit in rule.limits]

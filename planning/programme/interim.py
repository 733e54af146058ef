"""One pressure for the line until its immediate conditions are repaired."""

import numpy as np
import pandas as pd

from ...core.findings import Findings
from ...core.settings import Line
from ...core.topics import Topic

# What 49 CFR 192.714(e) and 195.452(h) allow: this share of the operating pressure, or the failure pressure over this.
SHARE_OF_OPERATING, _LEAST_MARGIN = 0.8, 1.1
_BASES = {
    "no_formula": "80% of {base}, since no formula gives the failure pressure of a dent or a seam.",
    "leak": "80% of {base}. The defect is outside the model's range, but even by extrapolation it holds more than 1.1 "
    "times this. It is a threat of leak, which a lower pressure does not stop.",
    "extrapolated": "Its failure pressure over 1.1. That is an extrapolation, as it is outside the model's range.",
    "margin": "Its failure pressure over 1.1.",
    "share": "80% of {base}. Its failure pressure is more than 1.1 times this.",
    "safe": "Its failure pressure times the design factor.",
    "none": "No cut is needed, since its failure pressure times the design factor is above {base}.",
}


def usual_pressure_mpa(defects: pd.DataFrame, line: Line, findings: Findings) -> float:
    """What the line runs at with no restriction."""
    maop_mpa, operating_mpa = line.maop_mpa or defects["maop_mpa"].max(), line.operating_pressure_mpa
    if operating_mpa and operating_mpa > maop_mpa:
        findings.flag(Topic.SETTINGS_DISAGREE, "operating_pressure is above MAOP, and was not used. Check them both.")
    elif operating_mpa:
        findings.assume(
            "operating_pressure is the base of the interim pressure alone. The rules and the probabilities use MAOP, "
            "as the line may be run at that. To count on a lower pressure, lower maop."
        )
    return min(operating_mpa or maop_mpa, maop_mpa)


def interim_limits(immediate: pd.DataFrame, line: Line, usual_mpa: float) -> pd.DataFrame:
    """For each immediate condition, the highest pressure that it allows, as `limit_mpa`, and the `interim_basis`."""
    if immediate.empty:
        return pd.DataFrame({"limit_mpa": pd.Series(dtype=float), "interim_basis": pd.Series(dtype="str")})
    base_mpa, failure_mpa = immediate["maop_mpa"].fillna(usual_mpa).clip(upper=usual_mpa), immediate["rule_failure_mpa"]
    is_in_range, is_proven = immediate["rule_burst_mpa"] > 0, pd.Series(False, immediate.index)
    if line.proven_pressure_mpa and line.proven_on:
        # A defect was no larger when it was read than at a later test.
        is_proven = (immediate["read_on"] <= pd.Timestamp(line.proven_on)) & (failure_mpa < line.proven_pressure_mpa)
    held_mpa = failure_mpa.mask(is_proven, line.proven_pressure_mpa)
    safe_mpa = immediate["rule_safe_mpa"] * held_mpa / failure_mpa
    cut_mpa, margin_mpa = SHARE_OF_OPERATING * base_mpa, held_mpa / _LEAST_MARGIN
    is_formula_free, is_by_margin = immediate["rule_is_of_place"].astype(bool), margin_mpa < cut_mpa
    # The rules for liquids allow only the safe pressure, where a formula gives one.
    is_by_safe = is_in_range & ~is_formula_free & ((safe_mpa >= np.fmin(cut_mpa, margin_mpa)) | line.is_liquid)
    cases = {
        "none": (is_by_safe & (safe_mpa >= base_mpa), base_mpa),
        "safe": (is_by_safe, safe_mpa),
        "margin": (is_by_margin & is_in_range, margin_mpa),
        "extrapolated": (is_by_margin, margin_mpa),
        "no_formula": (is_formula_free, cut_mpa),
        "share": (is_in_range, cut_mpa),
    }
    conditions, limits_mpa = zip(*cases.values(), strict=True)
    base = "the operating pressure" if line.operating_pressure_mpa else "MAOP, as no operating_pressure is stated"
    words = pd.Series(np.select(conditions, list(cases), "leak"), immediate.index).map(
        {name: text.format(base=base) for name, text in _BASES.items()}
    )
    words = words.mask(is_proven, words + " The failure pressure is taken to be the proven pressure.")
    return pd.DataFrame({"limit_mpa": np.select(conditions, limits_mpa, cut_mpa), "interim_basis": words})

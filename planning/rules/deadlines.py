"""Applies a set of repair rules to a line's active defects. Nothing is rounded before it is compared."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.frames import rows_of, texts_at
from ...core.findings import Findings
from ...core.line.segments import segment_setting
from ...core.settings import Line
from ...core.settings.rules import Place, Rule, RuleSet
from ...core.tables.contracts import stage
from ...core.tables.planning import REPAIR_RULES
from ...core.tables.working import RULED
from ...core.topics import Topic
from ...core.units import days_in_words
from ...matching import latest_run
from ...reliability.burst.effective_area import AREA_COLUMNS
from .. import places
from .dents import dent_facts, open_dents
from .sizes import rule_sizes
from .words import conditions_in_words, deadline_in_words, dent_grounds, rule_grounds, rule_reasons

_COMPARISONS = {"over": operator.gt, "at most": operator.le, "below": operator.lt, "at least": operator.ge}
# Corrosion this far around the pipe is circumferential, however long it is.
_WIDESPREAD_SHARE = 0.25
Facts = Mapping[str, np.ndarray]
_OF_PLACES = ["reported_type", "comment", "clock_deg", "width_mm", "seam_clock_deg"]
_OF_GROUNDS = ["depth_pct", "own_depth_pct", "own_burst_mpa", "rule_burst_mpa", "rule_model"]
RULES_NEED = {
    "defects": [
        *("status", "group_id", "distance_m", "depth_pct", "length_mm", "diameter_mm", "wall_mm", "smys_mpa"),
        *("maop_mpa", "design_factor", "sizing_tolerance_pct", "sizing_tolerance_mm"),
    ],
    "features": ["line_id", "inspected_on"],
}
# These are for the rules on places, such as a dent or a seam, and for groups.
RULES_MAY_NEED = {
    "defects": [
        *("line_id", "segment_id", "smts_mpa", "length_rate_mm_yr", "depth_bias_pct", "added_by_digs_pct", "pof_class"),
        *("discovered_on", "inspected_on", "feature_id", *AREA_COLUMNS),
        *_OF_PLACES,
    ],
    "features": [
        *("feature_id", "kind", "subtype", "distance_m", "depth_pct", "depth_mm", "length_mm", "diameter_mm"),
        *("finds_metal_loss", "dent_depth_pct", "dent_depth_mm", "dent_repair_id", "dent_read_on", "discovered_on"),
        *("wall_mm", "smys_mpa", "maop_mpa"),
        *_OF_PLACES,
    ],
}


@dataclass(frozen=True)
class AppliedRules:
    """`defects` are the active ones, with the rules' sizes, `rule`, `rule_days`, `rule_reason` and `own_rule_days`.

    Days count from discovery, and are infinite where no rule holds. The own days leave out the defect's group.
    `latest` has every row of their run, and `dents` those that meet a rule, in the form of defects.
    """

    defects: pd.DataFrame
    repair_rules: pd.DataFrame
    latest: pd.DataFrame
    dents: pd.DataFrame = field(default_factory=pd.DataFrame)


@stage(needs=RULES_NEED, optional=RULES_MAY_NEED, adds=RULED)
def apply_rules(defects: pd.DataFrame, features: pd.DataFrame, line: Line, findings: Findings) -> AppliedRules:
    """Each active defect's earliest deadline under the line's rules. `features` has every row of the runs."""
    rule_set, latest = line.rule_set, latest_run(features)
    active = rule_sizes(rows_of(defects, defects["status"] == "active").reset_index(drop=True), line)
    _report_basis(active, latest, line, findings)
    surroundings = _location(active, rule_set, line, findings) | _places(active, latest, rule_set, line, findings)
    facts, own_facts = (surroundings | _measures(active, prefix) for prefix in ("rule", "own"))
    days, own_days = (_days_by_rule(line, known, of_dents=False) for known in (facts, own_facts))

    def grounds(rule: Rule, rows: Indices) -> pd.Series:
        met = pd.DataFrame({fact: values[rows] for fact, values in facts.items()}, active.index[rows])
        return rule_grounds(rule, met, rows_of(active, rows, _OF_GROUNDS), line)

    active, counts = _with_deadlines(active, days, rule_set, grounds), np.isfinite(days[:-1]).sum(axis=1)
    if len(dents := open_dents(latest, line, findings)):
        days = _days_by_rule(line, dent_facts(dents, latest, line), of_dents=True)
        listed = _with_deadlines(dents, days, rule_set, lambda rule, rows: dent_grounds(rule, dents.iloc[rows], line))
        dents = listed.assign(own_rule_days=listed["rule_days"])[listed["rule"].notna()]
        counts += np.isfinite(days[:-1]).sum(axis=1)
        with_loss = dents[dents["has_metal_loss"]]
        findings.flag(Topic.DENT_WITH_METAL_LOSS, with_loss["rule_reason"], with_loss["feature_id"])
    rules = pd.DataFrame(
        [(rule.name, conditions_in_words(rule), deadline_in_words(rule)) for rule in rule_set.rules],
        columns=["rule", "conditions", "deadline"],
    ).assign(defects_meeting=counts)
    return AppliedRules(
        active.assign(own_rule_days=own_days.min(axis=0)),
        REPAIR_RULES.conform(rules, line_id=latest["line_id"].iloc[0], rule_set=line.repair.rules),
        latest,
        dents,
    )


def _days_by_rule(line: Line, facts: Facts, of_dents: bool) -> Floats:
    """By rule and row, with a last rule that nothing meets. A seam that is not known to be sound is susceptible."""
    never = np.full(len(facts["burst"]), np.inf)

    def applies(rule: Rule) -> bool:
        is_of_seam = rule.susceptible_seam is None or line.susceptible_seam in (None, rule.susceptible_seam)
        return is_of_seam and (rule.is_about_dents if of_dents else not rule.is_for_dents_alone)

    return np.array([*(deadline_days(rule, facts) if applies(rule) else never for rule in line.rule_set.rules), never])


def _with_deadlines(
    rows: pd.DataFrame, days: Floats, rule_set: RuleSet, grounds_of: Callable[[Rule, Indices], pd.Series]
) -> pd.DataFrame:
    earliest_days, rules = days.min(axis=0), rule_set.rules
    governing = np.where(np.isfinite(earliest_days), days.argmin(axis=0), -1)
    parts = (
        grounds_of(rules[number], np.flatnonzero(governing == number))
        for number in np.unique(governing[governing >= 0])
    )
    grounds = pd.concat([pd.Series(dtype="str"), *parts])
    is_of_place = np.array([rule.is_about_dents or "seam" in (rule.at or ()) for rule in rules] + [False])
    return rows.assign(
        rule=texts_at([None, *(rule.name for rule in rules)], governing + 1),
        rule_days=earliest_days,
        rule_start_days=_start_days(rows),
        rule_is_of_place=(days[is_of_place] == 0).any(axis=0),
        rule_grounds=grounds,
        rule_reason=rule_reasons(grounds, earliest_days[grounds.index.to_numpy(dtype=int)]),
    )


def deadline_days(rule: Rule, facts: Facts) -> Floats:
    """The time that one rule allows each defect; infinite for those that do not meet it."""
    is_met = np.ones(len(facts["burst"]), dtype=bool)
    for quantity, comparison, limit in rule.limits:
        is_met &= _COMPARISONS[comparison](facts[quantity], limit)
    if rule.at:
        is_met &= np.any([facts[place] for place in rule.at], axis=0)
    if rule.dent_side:
        is_met &= facts["is_top"] == (rule.dent_side == "top")
    # A class or an area that is not known meets every rule.
    if rule.class_locations:
        is_met &= np.isin(facts["class_location"], rule.class_locations) | np.isnan(facts["class_location"])
    if rule.high_consequence is not None:
        is_met &= facts["high_consequence"] != float(not rule.high_consequence)
    share: Floats | float = 1.0
    if rule.at_once_from and rule.burst_below:
        share = np.clip((facts["burst"] - rule.at_once_from) / (rule.burst_below - rule.at_once_from), 0, 1)
    return np.where(is_met, share * rule.within_days, np.inf)


def _start_days(active: pd.DataFrame) -> pd.Series | float:
    return (
        (active["discovered_on"] - active["inspected_on"]).dt.days.astype(float) if "discovered_on" in active else 0.0
    )


def _measures(active: pd.DataFrame, prefix: str) -> dict[str, np.ndarray]:
    maop_mpa = active["maop_mpa"]
    measures = {
        "depth": active["own_depth_pct"],
        "burst": active[f"{prefix}_burst_mpa"] / maop_mpa,
        "erf": maop_mpa / active[f"{prefix}_safe_mpa"],
        "stress": 100 * maop_mpa * active["diameter_mm"] / (2 * active["wall_mm"] * active["smys_mpa"]),
    }
    return {name: values.to_numpy(dtype=float) for name, values in measures.items()}


def _location(active: pd.DataFrame, rule_set: RuleSet, line: Line, findings: Findings) -> dict[str, np.ndarray]:
    facts = {}
    for setting, key in (("class_location", "class_locations"), ("high_consequence", "high_consequence")):
        if any(getattr(rule, key) is not None for rule in rule_set.rules):
            facts[setting] = segment_setting(active, line, setting).to_numpy(dtype=float, na_value=np.nan)
            if count := np.isnan(facts[setting]).sum():
                findings.flag(
                    Topic.RULE_NOT_TESTED,
                    f"No {setting} is set for {count} defects, so each has the earliest deadline of any. "
                    "Set it for the line or its segments.",
                )
    return facts


def _places(
    active: pd.DataFrame, latest: pd.DataFrame, rule_set: RuleSet, line: Line, findings: Findings
) -> dict[str, np.ndarray]:
    wanted, found = rule_set.places, dict[Place, Mask]()
    if wanted & {"top_dent", "bottom_dent"}:
        found["top_dent"], found["bottom_dent"] = places.in_dents(active, latest)
    if "girth_weld" in wanted:
        found["girth_weld"] = places.is_at_girth_weld(active, latest)
        if len(active) and not (latest["kind"] == "girth_weld").any():
            findings.flag(Topic.RULE_NOT_TESTED, "The run has no girth welds, so no defect was taken to be at one.")
    if "seam" in wanted:
        seam_deg = places.seam_clock_deg(active, latest)
        found["seam"] = places.is_on_seam(active, seam_deg)
        if any(rule.susceptible_seam for rule in rule_set.rules) and line.susceptible_seam is not False:
            findings.flag(
                Topic.ON_SEAM,
                "This metal loss is on the seam, and was tested as corrosion. If the seam is susceptible, it needs a "
                "crack assessment. If it is not, set susceptible_seam = false.",
                active["feature_id"][found["seam"]],
            )
        if count := (seam_deg + active["clock_deg"]).isna().sum():
            findings.flag(
                Topic.RULE_NOT_TESTED,
                f"{count} defects lack their own or their seam's clock position, and were taken to be off the seam.",
            )
    if "crossing" in wanted:
        found["crossing"] = segment_setting(active, line, "crossing").eq(True).to_numpy()
        if not any(segment.crossing for segment in line.segments):
            findings.assume("No segment is set as a crossing, so no defect was taken to be at one.")
    if wanted & {"general", "circumferential"}:
        is_wide = active["width_mm"] >= _WIDESPREAD_SHARE * np.pi * active["diameter_mm"]
        found["circumferential"] = (active["pof_class"].isin(["CIGR", "CISL"]) | is_wide).to_numpy()
        found["general"] = (active["pof_class"].fillna("GENE") == "GENE").to_numpy()
        if count := active["pof_class"].isna().sum():
            findings.assume(f"{count} defects have no width, and the repair rules took them for general corrosion.")
    return {str(place): is_there for place, is_there in found.items()}


def _report_basis(active: pd.DataFrame, latest: pd.DataFrame, line: Line, findings: Findings) -> None:
    rule_set = line.rule_set
    sizes = "with the tool's tolerance added" if line.repair.add_tolerance else "as reported, with no tolerance"
    if line.repair.add_growth_days is not None:
        sizes += f", and grown to {days_in_words(line.repair.add_growth_days)} after the latest run"
    findings.assume(
        f"The repair rules are: {rule_set.dated_title}. They test sizes {sizes}. Their deadlines count from each run's "
        f"date of discovery, if that is stated, or else from the run. {rule_set.caveat or ''}".strip()
    )
    if rule_set.design_factors:
        factors = ", ".join(f"{factor:g}" for factor in rule_set.design_factors)
        findings.assume(f"Where no design_factor is stated, classes 1 to 4 have {factors}.")
    if line.assessment.safe_pressure_model == "effective_area" and (
        count := (active["rule_model"] != "effective_area").sum()
    ):
        findings.assume(f"{count} of {len(active)} defects have no effective area, and fall back on Modified B31G.")
    if any(rule.is_about_dents for rule in rule_set.rules) and not (latest["kind"] == "dent").any():
        findings.assume("No run lists a dent, so a defect was taken to be in one only if its own row says so.")

"""Repair rules as data: the shipped sets, and a project's own."""

from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ... import data
from . import value_types as kind
from .sections import Section, setting

Place = Literal["top_dent", "bottom_dent", "girth_weld", "seam", "crossing", "general", "circumferential"]
# Each limit that a rule can have, with the quantity that it tests and how.
_LIMITS = {
    "depth_over_pct": ("depth", "over"),
    "dent_over_pct": ("dent", "over"),
    "burst_at_most": ("burst", "at most"),
    "burst_below": ("burst", "below"),
    "erf_at_least": ("erf", "at least"),
    "erf_over": ("erf", "over"),
    "stress_over_pct": ("stress", "over"),
    "stress_at_most_pct": ("stress", "at most"),
}


class Rule(Section):
    """A deadline for the defects that meet all of its conditions. Burst pressures are multiples of MAOP."""

    name: str = setting(..., '"deep pit"', min_length=1)
    within_days: kind.DeadlineDays = setting(..., '"180 days"', "within")
    depth_over_pct: float | None = setting(None, "80", ge=1, le=100)
    burst_at_most: float | None = setting(None, "1.1", gt=0, le=10)
    burst_below: float | None = setting(None, "1.39", gt=0, le=10)
    erf_at_least: float | None = setting(None, "1", gt=0, le=10)
    erf_over: float | None = setting(None, "1", gt=0, le=10)
    at: list[Place] | None = setting(None, '["girth_weld", "crossing"]', min_length=1)
    class_locations: list[Annotated[int, Field(ge=1, le=4)]] | None = setting(None, "[3, 4]", min_length=1)
    high_consequence: bool | None = setting(None, "true")
    stress_over_pct: float | None = setting(None, "50", ge=1, le=100)
    stress_at_most_pct: float | None = setting(None, "50", ge=1, le=100)
    at_once_from: float | None = setting(None, "1.1", gt=0, le=10)
    dent_over_pct: float | None = setting(None, "6", gt=0, le=100)
    dent_side: Literal["top", "bottom"] | None = setting(None, '"top"')
    susceptible_seam: bool | None = setting(None, "true")

    @property
    def is_for_dents_alone(self) -> bool:
        return bool(self.dent_over_pct or self.dent_side)

    @property
    def is_about_dents(self) -> bool:
        return self.is_for_dents_alone or bool({"top_dent", "bottom_dent"} & set(self.at or ()))

    @property
    def limits(self) -> list[tuple[str, str, float]]:
        """The quantity, the comparison and the value of each limit that it states."""
        return [(*test, limit) for key, test in _LIMITS.items() if (limit := getattr(self, key)) is not None]

    @model_validator(mode="after")
    def _can_be_applied(self) -> Self:
        if not self.model_fields_set - {"name", "within_days"}:
            raise ValueError("has no condition; give one, such as depth_over_pct = 80")
        if self.at_once_from is not None and not self.at_once_from < (self.burst_below or 0):
            raise ValueError("needs a burst_below that is greater than its at_once_from")
        return self


class RuleSet(Section):
    title: str = setting(..., '"Company standard"', min_length=1)
    dated: str | None = setting(None, '"2024"')
    caveat: str | None = setting(None, '"Not for sour service."')
    longest_interval_days: kind.IntervalDays = setting(..., '"5 years"', "longest_interval")
    rules: list[Rule]
    product: Literal["gas", "liquid"] | None = setting(None, '"gas"')
    design_factors: list[Annotated[float, Field(ge=0.1, le=1)]] | None = setting(
        None, "[0.72, 0.6, 0.5, 0.4]", min_length=4, max_length=4
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({rule.name for rule in self.rules}) < len(self.rules):
            raise ValueError("has two rules with one name; rename one")
        return self

    @property
    def dated_title(self) -> str:
        return self.title + (f", as of {self.dated}" if self.dated else "")

    @property
    def places(self) -> set[Place]:
        return {place for rule in self.rules for place in rule.at or ()}


@cache
def shipped_rule_sets() -> dict[str, RuleSet]:
    return {name: RuleSet.model_validate(table) for name, table in data.load("repair_rules").items()}

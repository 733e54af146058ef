"""What the settings can say of an export: how to read it, how well it sizes, and where it looked."""

import json
from typing import Literal, Self

from pydantic import Field, model_validator

from . import value_types as kind
from .sections import Section, setting


def check_length(start_m: float | None, end_m: float | None) -> None:
    if start_m is not None and end_m is not None and end_m <= start_m:
        raise ValueError("must have its end after its start; correct one of them")


class Sizing(Section):
    depth_tolerance_pct: float = setting(
        10.0, "10", ge=kind.DEPTH_TOLERANCE_RANGE_PCT[0], le=kind.DEPTH_TOLERANCE_RANGE_PCT[1]
    )
    length_tolerance_mm: kind.ToleranceMm = setting(10.0, '"10 mm"', "length_tolerance")
    certainty: float = setting(0.8, "0.8", ge=0.5, lt=1)
    depth_bias_pct: float | None = setting(None, "-3", ge=-30, le=30)
    overrides_export: bool = setting(False, "true")
    field_sd_pct: float = setting(3.0, "3", ge=0.5, le=20)


class Vocabulary(Section):
    """A project's own words, beside the shipped ones."""

    headers: dict[str, kind.FieldName] = setting({}, '{ "Pit depth" = "depth" }')
    types: dict[str, kind.TypeMeaning] = setting({}, '{ "Rost" = "metal_loss" }')
    surfaces: dict[str, Literal["internal", "external", "midwall"]] = setting({}, '{ "bore" = "internal" }')


class Layout(Section):
    """How to read a listing, where the listing does not show it."""

    columns: dict[str, kind.ColumnChoice] = setting({}, '{ distance = "Wheel" }')
    units: dict[str, str] = setting({}, '{ distance = "ft" }')
    ignore: list[str] = setting([], '["Year"]')
    types: dict[str, kind.TypeMeaning] = setting({}, '{ "Rost" = "metal_loss" }')
    surfaces: dict[str, Literal["internal", "external", "midwall", "unknown"]] = setting({}, '{ 1 = "external" }')
    only_on: dict[str, kind.TypeMeaning] = setting({}, '{ wall = "wall_change" }')
    position: Literal["start", "centre", "deepest"] | None = setting(None, '"centre"')
    decimal: Literal[".", ","] | None = setting(None, '","')
    date_order: Literal["dmy", "mdy", "ymd"] | None = setting(None, '"dmy"')


class Stretch(Section):
    start_m: kind.DistanceM = setting(..., '"0 km"', "start")
    end_m: kind.DistanceM = setting(..., '"2.5 km"', "end")

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        check_length(self.start_m, self.end_m)
        return self


class Coverage(Section):
    """Where a run looked, on its own odometer, and for what. What is not stated is taken from its export."""

    start_m: kind.DistanceM | None = setting(None, '"0 km"', "start")
    end_m: kind.DistanceM | None = setting(None, '"12.4 km"', "end")
    gaps: list[Stretch] = Field(default_factory=list)
    surface: Literal["internal", "external", "both"] | None = setting(None, '"internal"')
    metal_loss: bool | None = setting(None, "false")

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        check_length(self.start_m, self.end_m)
        return self

    @property
    def is_placed(self) -> bool:
        return self.start_m is not None and self.end_m is not None

    @classmethod
    def from_json(cls, text: str) -> Self:
        """From what `model_dump_json` gives."""
        values = json.loads(text)
        return cls.model_construct(**values | {"gaps": [Stretch.model_construct(**gap) for gap in values["gaps"]]})


class Run(Layout):
    """What an export does not say itself. Without `sheet`, it holds for each sheet of the file."""

    file: str = setting(..., '"final_tally.xlsx"')
    sheet: str | None = setting(None, '"Tally"')
    date: kind.Date | None = setting(None, "2022-02-23")
    dates: list[kind.Date] = setting([], "[2015-05-06, 2022-02-23]")
    discovered: kind.Date | None = setting(None, "2022-05-20")
    skip: bool = setting(False, "true")
    encoding: kind.Encoding | None = setting(None, '"cp1251"')
    separator: str | None = setting(None, '";"', pattern=r"^[,;|\t :~^]$")
    header_row: int | None = setting(None, "12", ge=1)
    sizing: Sizing = Sizing()
    coverage: Coverage = Coverage()

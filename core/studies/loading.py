"""Reads a study file, and spells out the case of each scenario and of each value in a sweep."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from ... import data
from ..errors import SettingsError
from ..settings.loading import checked, keys_of
from ..storage.toml_files import parse_toml, read_text
from .corrosion import CorrosionCase, StudySettings, Sweep
from .kinds import STUDY_KINDS

_SECTIONS = tuple(CorrosionCase.model_fields)
_Tables = Mapping[str, Mapping[str, Any]]
_Settings = TypeVar("_Settings")


@dataclass(frozen=True)
class SweptCase:
    """One scenario at one value. `sweep` counts from 1, and `value` is as the file has it."""

    sweep: int
    input: str
    value: str
    scenario: str
    year: int
    case: CorrosionCase


@dataclass(frozen=True)
class Study(Generic[_Settings]):
    """`source` names the file in messages, and a file that it names is looked for in `folder`.

    A corrosion case that lists no scenario has one, called "base".
    """

    source: str
    settings: _Settings
    scenarios: Mapping[str, CorrosionCase]
    swept: tuple[SweptCase, ...]
    folder: Path = Path()


def shipped_studies() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in data.STUDIES.glob("*.toml")))


def load_study(file: Path | str) -> Study:
    """The study in a TOML file, or else the shipped one of that name. Raises SettingsError for a mistake."""
    path = Path(file) if Path(file).is_file() else shipped_studies().get(str(file).removesuffix(".toml"), Path(file))
    try:
        return replace(parse_study(read_text(path), str(file)), folder=path.parent)
    except FileNotFoundError:
        raise SettingsError.about(
            file, "does not exist.", fix=f"Give a study file, or one of these names: {', '.join(shipped_studies())}."
        ) from None


def parse_study(text: str, source: str = "The study") -> Study:
    """The study in TOML text; `source` names it in messages."""
    table = parse_toml(text, source)
    if (kind := table.get("kind", "corrosion")) != "corrosion":
        return _of_another_kind(kind, table, source)
    fitting = [name for name, model in STUDY_KINDS.items() if set(table) <= set(keys_of(model))]
    if "kind" not in table and fitting and not set(table) <= set(keys_of(StudySettings)):
        raise SettingsError.about(
            source, "is no corrosion study, and names no other kind.", fix=f'Add kind = "{fitting[0]}".'
        )
    settings = checked(StudySettings, table, source)
    scenarios = {
        scenario["name"]: {name: table.get(name, {}) | scenario.get(name, {}) for name in _SECTIONS}
        for scenario in table.get("scenarios") or [{"name": "base"}]
    }
    if len(scenarios) < len(settings.scenarios):
        raise SettingsError.about(source, "has two scenarios with one name.", fix="Rename one.")
    swept = [
        case
        for number, sweep in enumerate(settings.sweeps, 1)
        for case in _swept_cases(sweep, number, scenarios, settings.horizon_years, f"{source}: sweeps[{number}]")
    ]
    cases = {name: checked(CorrosionCase, tables, source) for name, tables in scenarios.items()}
    return Study(source, settings, cases, tuple(swept))


def example_input(name: str) -> str:
    """A line of TOML that sets an input such as `pipe.wall`, under its section's heading."""
    section, key = name.split(".")
    return f"{key} = {(keys_of(type(getattr(CorrosionCase(), section)))[key].examples or ['…'])[0]}"


def _of_another_kind(kind: object, table: Mapping[str, Any], source: str) -> Study:
    if not isinstance(kind, str) or kind not in STUDY_KINDS:
        raise SettingsError(
            f'kind = "{kind}" is unknown.', place=source, fix=f"Use one of: corrosion, {', '.join(STUDY_KINDS)}."
        )
    settings = checked(STUDY_KINDS[kind], table, source)
    if not isinstance(settings, CorrosionCase):
        return Study(source, settings, {}, ())
    case = CorrosionCase(**{name: getattr(settings, name) for name in _SECTIONS})
    return Study(source, settings, {"base": case}, ())


def _swept_cases(
    sweep: Sweep, number: int, scenarios: Mapping[str, _Tables], horizon_years: int, place: str
) -> list[SweptCase]:
    inputs = [f"{section}.{key}" for section, keys in CorrosionCase() for key in type(keys).model_fields]
    if ".".join(sweep.input.split(".", 2)[:2]) not in inputs:
        raise SettingsError.about(
            f"{place}.input", f'= "{sweep.input}" is not an input.', fix=f"Use one of: {', '.join(inputs)}."
        )
    if unknown := [name for name in sweep.scenarios or () if name not in scenarios]:
        raise SettingsError.about(
            place, f'names the scenario "{unknown[0]}".', fix=f"Use one of: {', '.join(scenarios)}."
        )
    return [
        SweptCase(
            number,
            sweep.input,
            value if isinstance(value, str) else json.dumps(value, default=str),
            name,
            horizon_years if sweep.year is None else sweep.year,
            checked(CorrosionCase, _with_value(scenarios[name], sweep.input, value, place), place),
        )
        for name in dict.fromkeys(sweep.scenarios or scenarios)
        for value in sweep.values
    ]


def _with_value(tables: _Tables, name: str, value: Any, place: str) -> _Tables:
    """A bare value moves the mean of a random input, which keeps its `cov` or its `sd`."""
    section, key, *part = name.split(".", 2)
    stated = tables[section].get(key)
    if isinstance(stated, dict) and not isinstance(value, dict):
        changed = part[0] if part else "mean"
        replaced = {"sd": "cov", "cov": "sd"}.get(changed)
        value = {each: amount for each, amount in stated.items() if each != replaced} | {changed: value}
    elif part:
        raise SettingsError.about(
            place, f"varies {name}, so give {section}.{key} a distribution, and list plain values."
        )
    return {**tables, section: {**tables[section], key: value}}

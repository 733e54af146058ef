"""Reads `pigtrail.toml` and files like it, and words each mistake as the key, the cause and the fix."""

import difflib
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ..errors import SettingsError
from ..storage.paths import SETTINGS_FILE
from ..storage.toml_files import parse_toml, read_text
from .project import Line, Run, Settings
from .sections import Section, SectionT


def load_settings(path: Path | str) -> Settings:
    """The settings in a TOML file. Raises SettingsError with one message that lists every mistake."""
    path = Path(path)
    try:
        return parse_settings(read_text(path), str(path))
    except FileNotFoundError:
        raise SettingsError.about(
            path, "does not exist.", fix=f"Start a project with: pigtrail init {path.parent}"
        ) from None


def parse_settings(text: str, source: str = SETTINGS_FILE) -> Settings:
    """The settings in TOML text; `source` names it in messages."""
    return settings_in(parse_toml(text, source), source)


def settings_in(table: Mapping[str, Any], source: str) -> Settings:
    settings = checked(Settings, table, source)
    lines = {f"{line_key(name)}.": settings.line(name) for name in settings.lines}
    headings = {"": settings, **lines}
    for heading, sections in headings.items():
        if sections.repair.rules not in sections.known_rule_sets:
            raise SettingsError(
                f'{heading}repair.rules = "{sections.repair.rules}" is not a set of rules.',
                place=source,
                fix=f"Use one of: {', '.join(sections.known_rule_sets)}; or state it under [rule_sets.<name>].",
            )
    for heading, line in lines.items():
        if line.costs.model_fields_set and (missing := [key for key, cost in line.costs if cost is None]):
            raise SettingsError(
                f"{heading}costs lacks {', '.join(missing)}.",
                place=source,
                fix="State all four costs, for the line or under [costs].",
            )
    return settings


def checked(root: type[SectionT], table: Mapping[str, Any], source: str) -> SectionT:
    """A TOML table as the section `root`. Raises SettingsError with one message that lists every mistake."""
    try:
        return root.model_validate(table)
    except ValidationError as error:
        raise list_mistakes(source, [_explain(each, root) for each in error.errors()]) from None


def list_mistakes(source: str, mistakes: Sequence[tuple[str, str | None]]) -> SettingsError:
    """One error for these causes and fixes. Of several, each is in the cause with its own fix."""
    if len(mistakes) == 1:
        return SettingsError(mistakes[0][0], place=source, fix=mistakes[0][1])
    return SettingsError("\n  ".join(" ".join(filter(None, mistake)) for mistake in mistakes), place=source)


def line_key(line_id: str) -> str:
    """A line's table name as TOML spells it, such as `lines.north` or `lines."12 inch"`."""
    return _dotted(("lines", line_id))


def example_line_setting(key: str) -> str:
    """A line of TOML that sets one of a line's keys, such as `maop = "1025 psi"`."""
    return f"{key} = {(keys_of(Line)[key].examples or ['…'])[0]}"


def _explain(error: Mapping[str, Any], root: type[Section]) -> tuple[str, str | None]:
    """The cause and the fix."""
    location, value = error["loc"], error["input"]
    key, (section, name) = _dotted(location), _innermost_key(location, root)
    if error["type"] == "extra_forbidden":
        return f"{key} is not a setting.", _advice_on_unknown(name, section, root)
    field = keys_of(section)[name]
    if error["type"] == "missing":
        cause = "is missing"
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        cause = error["msg"].replace("Input should", "should")
    if not field.examples:
        if error["type"] == "value_error":
            return f"{key} {cause}.", None
        if error["type"] in ("list_type", "missing", "too_short"):
            return f"{key} must be a list of tables.", f"Begin each entry with [[{key}]]."
        headings = "[lines.north] or [assessment]" if root is Settings else f"[{name}]"
        return f"{key} must be a table.", f"Write its keys under a heading such as {headings}."
    shown = "" if isinstance(value, dict) else f" = {json.dumps(value, default=str, ensure_ascii=False)}"
    return f"{key}{shown} {cause}.", f"Write, for example: {name} = {field.examples[0]}"


def _advice_on_unknown(name: str, section: type[Section], root: type[Section]) -> str:
    homes = {key: "lines.<name>" for key, field in keys_of(Line).items() if field.examples and root is Settings}
    for heading, field in keys_of(root).items():
        if (inner := _section_in(field.annotation)) and not get_args(field.annotation):
            homes |= dict.fromkeys(keys_of(inner), heading)
    if name in homes and homes[name] in keys_of(section) and section is not root:
        return f"Write it here as {homes[name]}.{name} = …"
    if root is Settings and name in keys_of(Run) and name not in homes and section is not Run:
        return "Move it under [[lines.<name>.runs]], beside the file that it is for."
    if root is not Settings and name in keys_of(root):
        return "Move it to the top of the file, above every heading."
    if name in homes:
        return f"Move it under [{homes[name]}]."
    if close := difflib.get_close_matches(name.lower(), keys_of(section), n=1):
        return f"Did you mean {close[0]}?"
    return f"Remove it, or use one of: {', '.join(keys_of(section))}."


def keys_of(section: type[Section]) -> dict[str, FieldInfo]:
    return {str(field.validation_alias or name): field for name, field in section.model_fields.items()}


def _section_in(annotation: Any) -> type[Section] | None:
    """The section that a field holds: itself, or as the items of a list or a dict."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, Section):
            return candidate
    return None


def _innermost_key(location: tuple[str | int, ...], section: type[Section]) -> tuple[type[Section], str]:
    """The last key on the way to an error, and the section that it stands in."""
    parts = list(location)
    while True:
        name = str(parts.pop(0))
        field = keys_of(section).get(name)
        inner = _section_in(field.annotation) if field else None
        if field and get_origin(field.annotation) in (list, dict):
            parts = parts[1:]  # A line's name, or a position in a list.
        if inner is None or not parts:
            return section, name
        section = inner


def _dotted(location: tuple[str | int, ...]) -> str:
    spelled = ""
    for part in location:
        if isinstance(part, int):
            spelled += f"[{part + 1}]"
        else:
            spelled += "." + (part if re.fullmatch(r"[\w-]+", part, re.ASCII) else json.dumps(part, ensure_ascii=False))
    return spelled.removeprefix(".")

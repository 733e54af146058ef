"""Reads `pigtrail.toml`, and words each mistake in it as the key, the cause and the fix."""

import codecs
import difflib
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from .errors import SettingsError
from .layout import SETTINGS_FILE
from .settings import Line, Run, Section, Settings


def load_settings(path: Path | str) -> Settings:
    """The settings in a TOML file. Raises SettingsError with one message that lists every mistake."""
    path = Path(path)
    try:
        content = path.read_bytes()
        # Windows editors and shells save with a byte-order mark, some as UTF-16.
        text = content.decode("utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig")
    except FileNotFoundError:
        raise SettingsError(f"{path} does not exist. Start a project with: pigtrail init {path.parent}") from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    return parse_settings(text, str(path))


def parse_settings(text: str, source: str = SETTINGS_FILE) -> Settings:
    """The settings in TOML text; `source` names it in messages."""
    try:
        return Settings.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        culprit = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise SettingsError(
            f"{source} is not valid TOML: {error}: {culprit.strip()}. "
            'Give each key once, and put text and quantities in quotes, as in diameter = "24 in".'
        ) from None
    except ValidationError as error:
        raise SettingsError(f"{source}: " + "\n  ".join(map(_explain, error.errors()))) from None


def line_key(line_id: str) -> str:
    """A line's table name as TOML spells it, such as `lines.north` or `lines."12 inch"`."""
    return _dotted(("lines", line_id))


def example_line_setting(key: str) -> str:
    """A line of TOML that sets one of a line's keys, such as `maop = "1025 psi"`."""
    return f"{key} = {(_keys(Line)[key].examples or ['…'])[0]}"


def _explain(error: Mapping[str, Any]) -> str:
    location, value = error["loc"], error["input"]
    key, (section, name) = _dotted(location), _innermost_key(location)
    if error["type"] == "extra_forbidden":
        return f"{key} is not a setting. {_advice_on_unknown(name, section)}"
    field = _keys(section)[name]
    if error["type"] == "missing":
        cause = "is missing"
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        cause = error["msg"].replace("Input should", "should")
    if not field.examples:
        if error["type"] == "value_error":
            return f"{key} {cause}."
        if error["type"] == "list_type":
            return f"{key} must be a list of tables. Begin each entry with [[{key}]]."
        return f"{key} must be a table. Write its keys under a heading such as [lines.north] or [assessment]."
    shown = "" if isinstance(value, dict) else f" = {json.dumps(value, default=str, ensure_ascii=False)}"
    return f"{key}{shown} {cause}. Write, for example: {name} = {field.examples[0]}"


def _advice_on_unknown(name: str, section: type[Section]) -> str:
    homes = {key: "lines.<name>" for key, field in _keys(Line).items() if field.examples}
    for heading, field in _keys(Settings).items():
        if heading not in ("lines", "layouts") and (inner := _section_in(field.annotation)):
            homes |= dict.fromkeys(_keys(inner), heading)
    if name in homes and homes[name] in _keys(section) and section is not Settings:
        return f"Write it here as {homes[name]}.{name} = …"
    if name in _keys(Run) and name not in homes and section is not Run:
        return "Move it under [[lines.<name>.runs]], beside the file that it is for."
    if name in homes:
        return f"Move it under [{homes[name]}]."
    if close := difflib.get_close_matches(name.lower(), _keys(section), n=1):
        return f"Did you mean {close[0]}?"
    return f"Remove it, or use one of: {', '.join(_keys(section))}."


def _keys(section: type[Section]) -> dict[str, FieldInfo]:
    return {str(field.validation_alias or name): field for name, field in section.model_fields.items()}


def _section_in(annotation: Any) -> type[Section] | None:
    """The section that a field holds: itself, or as the items of a list or a dict."""
    for candidate in (annotation, *get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, Section):
            return candidate
    return None


def _innermost_key(location: tuple[str | int, ...]) -> tuple[type[Section], str]:
    """The last key on the way to an error, and the section that it stands in."""
    section: type[Section] = Settings
    parts = list(location)
    while True:
        name = str(parts.pop(0))
        field = _keys(section).get(name)
        inner = _section_in(field.annotation) if field else None
        if field and inner is not field.annotation:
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

"""Describes the interface of the pigtrail that is installed, as facts that a later release must keep.

To pin a release, run this with it installed, in its checkout:
python interface.py docs/reference/python.md > COMMIT.txt
"""

import dataclasses
import enum
import inspect
import re
import sys
import typing
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import duckdb
import pydantic
import typer

PACKAGES = ("ingest", "matching", "growth", "reliability", "planning", "app")
BETWEEN = " | "


def public_paths(manual):
    """Each `__all__`, what the manual imports, the classes that those take or give, and where each is defined."""
    paths = {f"pigtrail.{one}:{name}" for one in PACKAGES for name in import_module(f"pigtrail.{one}").__all__}
    for module, names in re.findall(r"^from (pigtrail\.[\w.]+) import (.+)$", manual, re.M):
        paths |= {f"{module}:{name}" for name in names.split(", ")}
    paths |= {f"{module}:{name}" for module, name in re.findall(r"`(pigtrail\.[\w.]+)\.(\w+)", manual)}
    paths |= {"pigtrail.app.cli:main", "pigtrail.core.settings:Settings"}
    paths |= {f"pigtrail.core.errors:{name}" for name in dir(import_module("pigtrail.core.errors")) if "Error" in name}
    named = [value for value in map(resolve_name, paths) if callable(value)]
    used = [
        kind for value in named if inspect.isfunction(value) for kind in _classes_in(value.__annotations__.values())
    ]
    return paths | {f"{value.__module__}:{value.__name__}" for value in (*named, *used)}


def python_facts(path):
    value = resolve_name(path)
    if isinstance(value, dict):
        return [f"has {key}" for key in value]
    if not inspect.isclass(value):
        return _call_facts(value)
    if issubclass(value, Exception):
        return [f"is a {base.__name__}" for base in value.__mro__[1:-2]]
    if issubclass(value, pydantic.BaseModel):
        facts = [f"has {name}" for name in value.model_fields]
    else:
        facts = [*_call_facts(value), *(f"has {field.name}" for field in dataclasses.fields(value))]
    facts = [fact for fact in facts if not fact.startswith("has _")]
    own = {name for base in value.__mro__ if base.__module__.startswith("pigtrail") for name in vars(base)}
    for name in sorted(name for name in own if not name.startswith(("_", "model_"))):
        member = getattr(value, name)
        facts += [f"{name}() {fact}" for fact in _call_facts(member)] if callable(member) else []
        facts.append(f"has {name}")
    return list(dict.fromkeys(facts))


def command_facts():
    program = typer.main.get_command(resolve_name("pigtrail.app.cli:app"))
    for name, command in {"": program, **program.commands}.items():
        annotations = typing.get_type_hints(command.callback)
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        facts = [f"needs {sum(one.required for one in command.params)} words"]
        facts += [f"argument {place} is {one.name}" for place, one in enumerate(arguments, 1)]
        for one in (one for one in command.params if one not in arguments):
            flags = (*one.opts, *one.secondary_opts)
            facts += [f"{flag} by default {getattr(one.default, 'value', one.default)}" for flag in flags]
            facts += [f"{one.opts[0]} takes {choice}" for choice in _choices(annotations.get(one.name))]
        yield f"command {name}".strip(), facts


def setting_facts():
    roots = {
        "pigtrail.toml": resolve_name("pigtrail.core.settings:Settings"),
        "study corrosion": resolve_name("pigtrail.core.study_settings:StudySettings"),
    } | {f"study {kind}": model for kind, model in resolve_name("pigtrail.core.study_kinds:STUDY_KINDS").items()}
    for name, root in roots.items():
        yield from _section_facts(f"settings {name}", root)


def table_facts():
    with duckdb.connect() as database:
        for table in resolve_name("pigtrail.core.result_tables:ALL_TABLES"):
            database.execute(table.ddl())
            columns = database.sql(f"DESCRIBE {table.name}").fetchall()
            facts = [f"{place} {name} {kind}" for place, (name, kind, *_) in enumerate(columns, 1)]
            facts += [f"{column.name} can be {choice}" for column in table.columns for choice in column.choices]
            yield f"table {table.name}", facts


def other_facts():
    return dict([*command_facts(), *setting_facts(), *table_facts()])


def read_pinned(path):
    rows = (row.split(BETWEEN) for row in path.read_text("utf-8").splitlines())
    return {subject: facts for subject, *facts in rows}


def _call_facts(function):
    """A parameter can be added, if it comes last and has a default."""
    parameters = list(inspect.signature(function).parameters.values())
    facts = ["needs " + (", ".join(one.name for one in parameters if one.default is one.empty) or "nothing")]
    for place, one in enumerate(parameters, 1):
        is_plain = isinstance(one.default, str | float | int | None)
        default = "" if one.default is one.empty else f"={one.default!r}" if is_plain else "=…"
        facts.append(f"{'keyword' if one.kind is one.KEYWORD_ONLY else place} {one.name}{default}")
    return [fact for fact in facts if " _" not in fact]


def _classes_in(annotations):
    for annotation in annotations:
        kind = typing.get_origin(annotation) or annotation
        if inspect.isclass(kind) and kind.__module__.startswith("pigtrail"):
            yield kind
        yield from _classes_in(typing.get_args(annotation))


def _section_facts(heading, section):
    facts = []
    for name, field in section.model_fields.items():
        key = field.validation_alias or name
        inner = [kind for kind in _classes_in([field.annotation]) if issubclass(kind, pydantic.BaseModel)]
        if inner:
            yield from _section_facts(f"{heading} {key}", inner[0])
        is_plain = not (inner or field.is_required() or field.default_factory)
        facts.append(f"{key} by default {_rounded(field.default)}" if is_plain else f"has {key}")
        facts += [f"{key} takes {choice}" for choice in _choices(field.annotation)]
    needed = [field.validation_alias or name for name, field in section.model_fields.items() if field.is_required()]
    yield heading, [*facts, f"needs {', '.join(needed) or 'nothing'}"]


def _rounded(default):
    return f"{default.family} {default.mean:.6g} {default.cov:.6g}" if hasattr(default, "family") else repr(default)


def _choices(annotation):
    if isinstance(annotation, enum.EnumType):
        return [member.value for member in annotation]
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [choice for inner in typing.get_args(annotation) for choice in _choices(inner)]


if __name__ == "__main__":
    python = {path: python_facts(path) for path in sorted(public_paths(Path(sys.argv[1]).read_text("utf-8")))}
    for subject, found in (python | other_facts()).items():
        print(BETWEEN.join([subject, *found]))

"""What every table of a settings file has in common."""

from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field


def setting(default: Any, example: str, name: str | None = None, **limits: Any) -> Any:
    """A key of a section. `name` is its spelling in the file, if that differs from the field's."""
    return Field(default, validation_alias=name, examples=[example], **limits)


class Section(BaseModel):
    """A table of the settings file."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


SectionT = TypeVar("SectionT", bound=Section)


def override(defaults: SectionT, stated: SectionT) -> SectionT:
    """`defaults`, with each key that `stated` spells out replaced."""
    return defaults.model_copy(update={name: getattr(stated, name) for name in stated.model_fields_set})


def extend(defaults: SectionT, stated: SectionT) -> SectionT:
    """As `override`, but a key that holds a table adds to the table of `defaults`."""
    merged = override(defaults, stated)
    tables = {name: getattr(defaults, name) | value for name, value in merged if isinstance(value, dict)}
    return merged.model_copy(update=tables)

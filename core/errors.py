"""Errors that a user can mend. Each has its place, cause and fix as fields, and its message is made of them."""

import copy
from typing import Self

# Stands for the name of a line in advice, until that is known.
ANY_LINE = "<line>"


class PigtrailError(Exception):
    """Base of every error that the command line shows without a traceback. It reads "place: cause fix".

    `place` is the file, row or setting at fault, and None if there is no one such. `fix` is what to do about it.
    """

    def __init__(self, cause: str = "", *, place: object = None, fix: str | None = None) -> None:
        self.place, self.cause, self._fix = None if place is None else str(place), cause, fix
        self._after_place = ": "
        super().__init__(str(self))

    @classmethod
    def about(cls, place: object, cause: str, fix: str | None = None) -> Self:
        """For a cause that goes on from its place, as in "a.csv is empty."."""
        return cls(cause, place=place, fix=fix)._with(_after_place=" ")

    @property
    def fix(self) -> str | None:
        return self._fix

    def __str__(self) -> str:
        place = "" if self.place is None else self.place + self._after_place
        return f"{place}{self.cause} {self.fix}" if self.fix else f"{place}{self.cause}"

    def _with(self, **fields: object) -> Self:
        changed = copy.copy(self)
        vars(changed).update(fields)
        changed.args = (str(changed),)
        return changed


class SettingsError(PigtrailError):
    """A setting is missing or wrong."""


class ExportError(PigtrailError):
    """An export, or one of its sheets, cannot be read safely.

    `run_entry` has the rows of an entry under the line's `runs` that would settle it. The fix then ends with them.
    """

    run_entry: tuple[str, ...] = ()
    _line_key = f"lines.{ANY_LINE}"

    def settled_by(self, *run_entry: str) -> Self:
        """This error with that entry in its fix; with no rows, without any."""
        return self._with(run_entry=run_entry)

    def for_line(self, line_key: str) -> Self:
        """This error with its entry under a line such as `lines.north`."""
        return self._with(_line_key=line_key)

    @property
    def fix(self) -> str | None:
        if not self.run_entry:
            return self._fix
        rows = ("Say so in pigtrail.toml, for example:", f"[[{self._line_key}.runs]]", *self.run_entry)
        return " ".join(filter(None, (self._fix, "\n    ".join(rows))))


class UnreadableError(ExportError):
    """The system would not give an export's bytes, but may the next time."""


class ProjectError(PigtrailError):
    """The project folder or its results cannot be used as asked."""


class NewerFormatError(ProjectError):
    """A later release wrote it, so this one must neither read nor replace it."""

    @classmethod
    def of(cls, place: object, found: int, known: int) -> "NewerFormatError":
        return cls.about(
            place,
            f"was written by a newer pigtrail: its format is version {found}, and this one knows up to {known}. "
            "Nothing was changed.",
            "Upgrade pigtrail.",
        )


class MissingColumnError(PigtrailError, KeyError):
    """A table that was given to a stage, or that came from one, lacks these `columns`.

    It is a KeyError too, as programs may catch that for a missing column.
    """

    columns: tuple[str, ...] = ()

    @classmethod
    def of(cls, place: str, columns: list[str], fix: str) -> Self:
        cause = f"lacks the column{'s' * (len(columns) > 1)} {', '.join(columns)}."
        return cls.about(place, cause, fix)._with(columns=tuple(columns))


def describe_os_error(error: OSError) -> str:
    """The message for a file that the system would not let pigtrail use."""
    return f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."


def describe_fault(error: Exception) -> str:
    """The message for an error that no input should cause."""
    return f"pigtrail met a fault of its own, which is worth reporting: {type(error).__name__}: {error}"


def describe_failure(error: Exception) -> str:
    """The message for whatever stopped a command, or the work on a line."""
    if isinstance(error, PigtrailError):
        return str(error)
    return describe_os_error(error) if isinstance(error, OSError) else describe_fault(error)

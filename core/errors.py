"""Errors that a user can mend. Each message names the place, the cause and the fix."""


class PigtrailError(Exception):
    """Base of every error that the command line shows without a traceback."""


class SettingsError(PigtrailError):
    """A setting is missing or wrong."""


class ExportError(PigtrailError):
    """An export, or one of its sheets, cannot be read safely."""


class UnreadableError(ExportError):
    """The system would not give an export's bytes, but may the next time."""


class ProjectError(PigtrailError):
    """The project folder or its results cannot be used as asked."""


class NewerFormatError(ProjectError):
    """A later release wrote it, so this one must neither read nor replace it."""

    @classmethod
    def of(cls, place: object, found: int, known: int) -> "NewerFormatError":
        return cls(
            f"{place} was written by a newer pigtrail: its format is version {found}, and this one knows up to "
            f"{known}. Nothing was changed. Upgrade pigtrail."
        )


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

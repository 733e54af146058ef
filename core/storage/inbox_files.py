"""Lists and hashes the files of a line's inbox folder. Nothing here writes to it."""

import os
import stat
from dataclasses import dataclass, replace
from pathlib import Path

from .digests import file_sha256
from .paths import FIELD, TEXT_SUFFIXES, WORKBOOK_SUFFIXES, is_passed_over


@dataclass(frozen=True)
class InboxFile:
    """`name` is its path in the folder. It has a hash, or else a `problem` that completes a sentence about it."""

    name: str
    sha256: str | None = None
    size_bytes: int | None = None
    problem: str | None = None


NOT_AN_EXPORT = "is not a CSV file or an Excel workbook. Save it as one, or move it out of the inbox."
MISNAMED = "has a name that is not UTF-8, and was not read. Rename it."
_PICTURES = (".jpg", ".jpeg", ".png", ".heic", ".tif", ".tiff")
IS_CHANGING = "changed while it was being read, and waits for the next batch."


def list_inbox_files(folder: Path) -> list[InboxFile]:
    """In order of name, with those of subfolders."""
    files = []

    def refuse_folder(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError | NotADirectoryError):
            files.append(InboxFile(Path(error.filename).relative_to(folder).as_posix(), problem=unreadable(error)))

    for parent, folders, names in os.walk(folder, onerror=refuse_folder):
        folders[:] = [name for name in folders if not is_passed_over(name)]
        # A link to a folder is not followed. It is listed, so that it is refused and not passed over in silence.
        names += [name for name in folders if Path(parent, name).is_symlink()]
        paths = (Path(parent, name) for name in names if not is_passed_over(name))
        files += [look_at(path, path.relative_to(folder).as_posix()) for path in paths]
    return sorted(files, key=lambda file: file.name)


def list_field_files(project: Path) -> list[InboxFile]:
    """By their paths in the project. A crew's photographs may lie beside its tables."""
    files = (file for file in list_inbox_files(project / FIELD) if not file.name.lower().endswith(_PICTURES))
    return [
        replace(file, name=f"{FIELD}/{file.name}", problem=file.problem and file.problem.replace("the inbox", FIELD))
        for file in files
    ]


def is_text(name: str) -> bool:
    """A name from a system with another encoding may not be."""
    return name.encode(errors="replace").decode() == name


def look_at(path: Path, name: str) -> InboxFile:
    if not is_text(name):
        return InboxFile(name, problem=MISNAMED)
    try:
        before = path.stat()
        if path.suffix.lower() not in TEXT_SUFFIXES + WORKBOOK_SUFFIXES or not stat.S_ISREG(before.st_mode):
            return InboxFile(name, problem=NOT_AN_EXPORT)
        sha256, after = file_sha256(path), path.stat()
    except OSError as error:
        return InboxFile(name, problem=unreadable(error))
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        return InboxFile(name, problem=IS_CHANGING)
    return InboxFile(name, sha256, after.st_size)


def unreadable(error: OSError) -> str:
    return f"cannot be read: {error.strerror}."

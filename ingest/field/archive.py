"""Keeps a copy of each version of each file in `field/`, so that no measurement is lost with its file."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import ProjectError
from ...core.storage.atomic import put_in_place, read_json, write_json
from ...core.storage.digests import file_sha256
from ...core.storage.inbox_files import InboxFile
from ...core.storage.paths import ARCHIVE, ARCHIVE_FORMAT_VERSION, FIELD

_LIST = Path(ARCHIVE, "field.json")
Versions = dict[str, list[str]]


def copy_of(project: Path, name: str, sha256: str) -> Path:
    return project / ARCHIVE / FIELD / f"{sha256}{Path(name).suffix.lower()}"


def field_versions(project: Path, files: Sequence[InboxFile]) -> Versions:
    """The hashes that each name has had, with the present one last. A renamed file takes its own along."""
    versions: Versions = read_json(project / _LIST).get("files", {})
    if (project / _LIST).exists() and "format_version" not in read_json(project / _LIST):
        raise ProjectError.about(project / _LIST, "is damaged.", fix="Restore it from a backup.")
    present = {file.name for file in files}
    for file, now in ((file.name, file.sha256) for file in files if file.sha256):
        former = [name for name, own in versions.items() if name not in present and own[-1] == now]
        earlier = [sha256 for name in (*former, file) for sha256 in versions.pop(name, [])]
        versions[file] = [*(sha256 for sha256 in dict.fromkeys(earlier) if sha256 != now), now]
    return dict(sorted(versions.items()))


def keep_field_files(project: Path, files: Sequence[InboxFile]) -> None:
    """One that changes meanwhile is left for the next batch."""
    kept = []
    for file in files:
        if file.sha256 and not (copy := copy_of(project, file.name, file.sha256)).exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            new = shutil.copyfile(project / file.name, copy.with_suffix(".new"))
            if file_sha256(new) != file.sha256:
                new.unlink()
                file = InboxFile(file.name)
            else:
                put_in_place(new, copy)
        kept.append(file)
    _save(project, field_versions(project, kept))


def forget_field_file(project: Path, name: str) -> str:
    """Gives a sentence. Raises ProjectError unless the file has left `field/`."""
    versions = field_versions(project, [])
    if name not in versions:
        raise ProjectError(
            f'No field results are from "{name}".', fix=f"They are from: {', '.join(versions) or 'none'}."
        )
    if (project / name).exists():
        raise ProjectError.about(
            name, "is still there, so the next batch would read it again.", fix="Take it out first."
        )
    copy = copy_of(project, name, versions.pop(name)[-1])
    _save(project, versions)
    return f"Removed {name}. Its copy stays as {copy}."


def _save(project: Path, versions: Versions) -> None:
    if versions != read_json(project / _LIST).get("files", {}):
        write_json(project / _LIST, {"format_version": ARCHIVE_FORMAT_VERSION, "files": versions})

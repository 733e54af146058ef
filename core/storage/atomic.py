"""Writes files and folders so that a kill or a power cut leaves the old or the new, whole."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .digests import digest, folder_sha256s

_SEAL = "sealed.json"


def stamp(path: Path) -> list[int] | None:
    """Tells cheaply whether a file that pigtrail wrote is still as it was left. None if it is not there."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


def folder_stamp(folder: Path) -> str:
    paths = sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return digest([(path.relative_to(folder).as_posix(), stamp(path)) for path in paths])


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    if path.is_dir():
        # Windows and some shares cannot do this for a folder.
        with suppress(OSError):
            _sync(path, os.O_RDONLY)
    else:
        _sync(path, os.O_RDWR)


def put_in_place(new: Path, path: Path) -> None:
    sync(new)
    new.replace(path)
    sync(path.parent)


def write_json(path: Path, content: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    new = path.with_name(f".{path.name}.new")
    try:
        new.write_text(json.dumps(content, default=str), encoding="ascii")
        put_in_place(new, path)
    finally:
        new.unlink(missing_ok=True)


def read_json(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def link_or_copy(source: Path | str, target: Path | str) -> None:
    """For a file that is never changed once written."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """An empty folder, which takes the place of `folder` if the block ends without an error."""
    new, old = _beside(folder, "new"), _beside(folder, "old")
    _recover(folder)
    new.mkdir(parents=True)
    try:
        yield new
        for path in (*new.rglob("*"), new):
            sync(path)
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
        sync(folder.parent)
    finally:
        _recover(folder)


def recover_folders(parent: Path) -> None:
    """Finish or undo each `replacing` in this folder that a kill cut short."""
    for path in [*parent.glob(".*.old"), *parent.glob(".*.new")]:
        _recover(parent / path.name[1:-4])


@contextmanager
def sealing(folder: Path, about: dict[str, Any]) -> Iterator[Path]:
    """An empty folder for work that can be done again. At the end it is sealed, with `about` and its files' hashes."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    try:
        yield folder
        write_json(folder / _SEAL, about | {"sha256s": folder_sha256s(folder), "stamps": _stamps(folder)})
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def read_seal(folder: Path, *, check: bool = True) -> dict[str, Any]:
    """What a folder was sealed with. Empty if it never was, or if with `check` a file has changed since."""
    about = read_json(folder / _SEAL)
    if about and check and about.get("stamps") != _stamps(folder):
        found = folder_sha256s(folder)
        del found[_SEAL]
        return about if found == about.get("sha256s") else {}
    return about


def _stamps(folder: Path) -> dict[str, list[int] | None]:
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names if name != _SEAL)
    return {path.relative_to(folder).as_posix(): stamp(path) for path in paths}


def keep_only(parent: Path, names: set[str]) -> None:
    """Delete the other folders in `parent`."""
    for path in parent.glob("*"):
        if path.is_dir() and path.name not in names:
            shutil.rmtree(path, ignore_errors=True)


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _beside(folder: Path, suffix: str) -> Path:
    return folder.with_name(f".{folder.name}.{suffix}")


def _recover(folder: Path) -> None:
    old = _beside(folder, "old")
    if old.exists() and not folder.exists():
        old.rename(folder)
    for leftover in (old, _beside(folder, "new")):
        shutil.rmtree(leftover, ignore_errors=True)

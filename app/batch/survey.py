"""What a project holds tonight, by content. Imports nothing slow, since most nights end here."""

import os
import re
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from ...core.storage.atomic import folder_stamp
from ...core.storage.digests import HASHED_AT_ONCE, digest, product_digest
from ...core.storage.inbox_files import (
    MISNAMED,
    NOT_AN_EXPORT,
    InboxFile,
    is_text,
    list_field_files,
    list_inbox_files,
    look_at,
)
from ...core.storage.paths import INBOX, LAKE, RECORD_NAMES, is_passed_over

_RECORD_STEMS = tuple(Path(name).stem.replace("_", "") for name in RECORD_NAMES)


@dataclass(frozen=True)
class Survey:
    """`exports` has each line with a folder in the inbox or the lake. `problems` concern no one line."""

    settings_sha256: str
    records: list[InboxFile]
    exports: dict[str, list[InboxFile]]
    problems: list[str]

    @property
    def key(self) -> str:
        return digest(product_digest(), self)


def survey_project(folder: Path, settings_sha256: str) -> Survey:
    """Every file is hashed, as a size and a date can stay the same when the content does not."""
    inbox, line_ids = folder / INBOX, line_folders(folder)
    problems = [
        f"{INBOX}/{path.name} is in no line's folder, and was not read. Move it to {INBOX}/<line>."
        for path in _entries(inbox)
        if not path.is_dir()
    ]
    problems += [f"{INBOX}/{path.name} {MISNAMED}" for path in _entries(inbox) if not is_text(path.name)]
    if line_ids and not inbox.is_dir():
        problems.append(f"The folder {INBOX} is missing, so no new export can arrive. Mount or make it again.")
    with ThreadPoolExecutor(HASHED_AT_ONCE) as pool:
        exports = dict(zip(line_ids, pool.map(list_inbox_files, (inbox / name for name in line_ids)), strict=True))
    records = [look_at(path, path.name) for path in _entries(folder) if _may_be_records(path.name)]
    records = [file for file in records if file.problem != NOT_AN_EXPORT]
    return Survey(settings_sha256, records + list_field_files(folder), exports, problems)


def line_folders(folder: Path) -> list[str]:
    """The lines that have a folder in the inbox, or runs in the lake."""
    in_inbox = [path.name for path in _entries(folder / INBOX) if path.is_dir() and is_text(path.name)]
    return sorted([*in_inbox, *_only_in_lake(folder / LAKE, in_inbox)])


def lake_stamps(folder: Path) -> dict[str, str]:
    return {path.name: folder_stamp(path) for path in _entries(folder / LAKE)}


def _entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not is_passed_over(path.name)) if folder.is_dir() else []


def _only_in_lake(lake: Path, line_ids: list[str]) -> list[str]:
    # Where letter case does not count, a renamed line has its old folder.
    taken = {(lake / name).stat().st_ino for name in line_ids if (lake / name).exists()} - {0}
    folders = (
        path for path in _entries(lake) if path.is_dir() and (not os.access(path, os.R_OK) or any(path.iterdir()))
    )
    return [path.name for path in folders if path.name not in line_ids and path.stat().st_ino not in taken]


def _may_be_records(name: str) -> bool:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower()).startswith(_RECORD_STEMS)

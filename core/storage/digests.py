"""Short names for content, so that work on the same input is done once. Imports nothing slow."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ... import data

HASHED_AT_ONCE = 4
_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "numba", "python-calamine")
_PACKAGES = ("data", "core", "ingest", "matching", "growth", "reliability", "planning", "app")


def file_sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def folder_sha256s(folder: Path) -> dict[str, str]:
    """The hash of each file in a folder and its subfolders, by its path there."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    with ThreadPoolExecutor(HASHED_AT_ONCE) as pool:
        return dict(
            zip((path.relative_to(folder).as_posix() for path in paths), pool.map(file_sha256, paths), strict=True)
        )


def digest(*parts: object) -> str:
    """The same for equal settings, dataclasses and plain values, in any process."""
    return hashlib.sha256(json.dumps(parts, default=_as_plain).encode()).hexdigest()[:24]


@cache
def product_version() -> str:
    return version("pigtrail")


@cache
def product_digest() -> str:
    """Of the version, the code, its data and its libraries: two installs can differ and have one version."""
    paths = [path for name in _PACKAGES for path in (data.FOLDER.parent / name).rglob("*.py")]
    paths += [*data.FOLDER.glob("*.toml"), *data.TEMPLATES.glob("*.*"), *data.SCRIPTS.glob("*.js")]
    # Git on Windows may change the ends of lines.
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for path in paths)
    return digest(
        product_version(), list(map(version, _LIBRARIES)), sorted(hashlib.sha256(text).hexdigest() for text in texts)
    )


def _as_plain(value: Any) -> object:
    if hasattr(value, "model_fields_set"):
        # A key that is spelt out can mean more than the same value by default.
        return [dict(value), sorted(value.model_fields_set)]
    return vars(value) if hasattr(value, "__dataclass_fields__") else str(value)

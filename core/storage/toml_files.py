"""Reads a TOML file that a user wrote. Imports nothing slow."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import SettingsError


def read_text(path: Path) -> str:
    content = path.read_bytes()
    try:
        # Windows editors and shells save with a byte-order mark, some as UTF-16.
        return content.decode("utf-16" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8-sig")
    except UnicodeDecodeError:
        raise SettingsError.about(path, "is not UTF-8 text.", fix="Save it again as UTF-8.") from None


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        culprit = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise SettingsError.about(
            source,
            f"is not valid TOML: {error}: {culprit.strip()}.",
            fix='Give each key once, and put text and quantities in quotes, as in diameter = "24 in".',
        ) from None

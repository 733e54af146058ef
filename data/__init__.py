"""What ships as data: vocabularies, steel grades, repair rules, templates, the example project and the studies."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
EXAMPLE_PROJECT = FOLDER / "example"
STUDIES = FOLDER / "studies"
TEMPLATES = FOLDER / "templates"
SCRIPTS = FOLDER / "scripts"
SETTINGS_TEMPLATE = FOLDER / "settings_template.toml"


@cache
def load(name: str) -> dict[str, Any]:
    """The content of the shipped file `<name>.toml`. The result is shared: do not change it."""
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))

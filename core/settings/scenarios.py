"""Lays a small settings file over a project's."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..errors import SettingsError
from ..storage.toml_files import parse_toml, read_text
from .loading import settings_in
from .project import Settings

# What tells the entries of these lists apart.
_NAMED_BY = {"segments": ("name",), "runs": ("file", "sheet")}


def with_scenario(settings_file: Path, scenario: Path, line_ids: Collection[str]) -> Settings:
    """Each key of the scenario replaces the project's. Raises SettingsError, which names the scenario's file."""
    if not scenario.is_file():
        raise SettingsError.about(scenario, "does not exist.", fix="Give a TOML file with the settings to change.")
    base, changes = (parse_toml(read_text(path), str(path)) for path in (settings_file, scenario))
    settings = settings_in(_laid_over(base, changes), str(scenario))
    if unknown := [name for name in settings.lines if name not in line_ids]:
        raise SettingsError(
            f'The project has no line "{unknown[0]}".', place=str(scenario), fix=f"Use one of: {', '.join(line_ids)}."
        )
    return settings


def _laid_over(base: Any, changes: Any, key: str = "") -> Any:
    # A distribution is one value, whose keys depend on its family.
    if isinstance(base, dict) and isinstance(changes, dict) and "dist" not in changes:
        return base | {name: _laid_over(base.get(name), value, name) for name, value in changes.items()}
    if key in _NAMED_BY and isinstance(base, list) and changes and all(isinstance(one, dict) for one in changes):
        entries = {repr([one.get(name) for name in _NAMED_BY[key]]): one for one in base}
        for one in changes:
            name = repr([one.get(name) for name in _NAMED_BY[key]])
            entries[name] = _laid_over(entries.get(name), one)
        return list(entries.values())
    return changes

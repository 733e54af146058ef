"""Makes project folders. Nothing here overwrites a user's file."""

from pathlib import Path

from .. import data
from ..core.errors import ProjectError
from ..core.storage.paths import INBOX, SETTINGS_FILE


def init_project(folder: Path | str) -> None:
    """Write a commented settings file and an empty inbox."""
    settings = Path(folder) / SETTINGS_FILE
    if settings.exists():
        raise ProjectError.about(
            settings, "exists already, and was left as it is.", fix="Edit it, or choose another folder."
        )
    (Path(folder) / INBOX).mkdir(parents=True, exist_ok=True)
    settings.write_bytes(data.SETTINGS_TEMPLATE.read_bytes())


def copy_example(folder: Path | str) -> None:
    """Copy the simulated example project into a folder that is new, or that holds no other project."""
    sources = [path for path in sorted(data.EXAMPLE_PROJECT.rglob("*")) if path.is_file()]
    contents = {Path(folder) / path.relative_to(data.EXAMPLE_PROJECT): path.read_bytes() for path in sources}
    for target, content in contents.items():
        if target.exists() and target.read_bytes() != content:
            raise ProjectError.about(
                target,
                "is not the example's, and was left as it is.",
                fix=f"Choose another folder for the demo, or run this one with: pigtrail run {folder}",
            )
    for target, content in contents.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)

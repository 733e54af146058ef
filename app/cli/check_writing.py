"""Adds the settings that a refused export needs to its project's settings file."""

import codecs
import datetime as dt
import shutil
from pathlib import Path

from ...core.errors import ANY_LINE, ProjectError, SettingsError
from ...core.settings.loading import line_key, parse_settings, read_text
from ...core.storage.atomic import put_in_place
from ...ingest.advice import NO_DATE, PLACEHOLDER
from .check import Check


def write_advice(check: Check, date: dt.date | None) -> list[str]:
    """Gives what to tell the user. The entries go at the end, where they win over earlier ones for the same file."""
    if check.settings_file is None or check.line_id == ANY_LINE:
        raise ProjectError("--write needs a file that lies in a project's inbox.", fix="Put it under inbox/<line>/.")
    entries, told = [], []
    for error in check.intake.errors:
        rows = list(error.run_entry)
        if NO_DATE in error.cause:
            rows = [row for row in rows if not row.startswith("date = ")] + [f"date = {date}"] * bool(date)
            told += [] if date else [f"{error.place} has no date, and none was written. Give it with --date."]
        keys = {row.partition(" = ")[0] for row in rows} - {"file", "sheet"}
        # To leave out a file or a column is for a person to decide.
        if keys & {"skip", "ignore"} or any(map(PLACEHOLDER.search, rows)):
            told.append(f"Nothing was written for {error.place}, as its settings need a choice of yours.")
        elif keys:
            entries.append("\n".join([f"[[{line_key(check.line_id)}.runs]]", *rows]))
            told.append(f"{error.settled_by()}\nAdded to {check.settings_file}:\n{entries[-1]}")
    if entries:
        _append(check.settings_file, "".join(f"\n# Guessed by pigtrail check.\n{entry}\n" for entry in entries))
    return told or ["Nothing was written, as no setting is advised."]


def _append(path: Path, text: str) -> None:
    """All that the file has stays as it is, with its encoding and its line ends."""
    path = path.resolve()
    content, old = path.read_bytes(), read_text(path)
    text = ("" if old.endswith("\n") else "\n") + text
    try:
        parse_settings(old + text, str(path))
    except SettingsError as error:
        raise SettingsError.about(
            path, f"was not changed, as the entry does not fit its form: {error.cause}", f"Add it by hand:{text}"
        ) from None
    text = text.replace("\n", "\r\n") if "\r\n" in old else text
    new = path.with_name(f".{path.name}.new")
    try:
        new.write_bytes(content + text.encode("utf-16-le" if content.startswith(codecs.BOM_UTF16_LE) else "utf-8"))
        shutil.copymode(path, new)
        put_in_place(new, path)
    finally:
        new.unlink(missing_ok=True)

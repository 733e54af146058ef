"""Takes runs out of the lake, which nothing else does once their export has left the inbox."""

import shutil
from dataclasses import replace
from pathlib import Path

from ...core.errors import ProjectError
from ...core.storage.paths import FIELD, INBOX, LAKE, archived_export, is_passed_over
from ...ingest.field.archive import forget_field_file
from ...ingest.lake.ledger import Ledger
from ...ingest.lake.parquet import check_lake_version, list_lake_runs, list_taken_out, place_runs
from .line_cache import LineCache
from .nightly import exclusive
from .state import State


def remove_runs(folder: Path | str, line_id: str, file: str | None = None) -> list[str]:
    """Remove one export that has left the line's inbox, or all that have. Gives a sentence for each.

    The next batch publishes the results without their runs. Raises ProjectError if there is no such export.
    `line_id` can also be a file that has left `field/`, by its path in the project.
    """
    folder = Path(folder)
    with exclusive(folder):
        if name := next((name for name in (line_id, file) if name and name.startswith(f"{FIELD}/")), None):
            removed_file = forget_field_file(folder, name)
            replace(State.load(folder), survey_key=None).save(folder)
            return [removed_file]
        line_ids = sorted(path.name for path in (folder / LAKE).glob("*") if not is_passed_over(path.name))
        if line_id not in line_ids:
            raise ProjectError(f'The lake has no line "{line_id}".', fix=f"It has: {', '.join(line_ids) or 'none'}.")
        lake, inbox = folder / LAKE / line_id, folder / INBOX / line_id
        check_lake_version(lake)
        (runs, damaged), taken_out = list_lake_runs(lake), list_taken_out(lake)
        exports = list(dict.fromkeys([*taken_out, *(run.export for run in runs)]))
        if not (named := [export for export in exports if file in (None, export[0])]):
            known = ", ".join(dict.fromkeys(name for name, _ in exports))
            raise ProjectError(f'Line {line_id} has no run from "{file}".', fix=f"Its runs are from: {known}.")
        if not (removed := [export for export in named if export in taken_out or not (inbox / export[0]).exists()]):
            raise ProjectError.about(
                file or "Each export",
                f"is still in {inbox}, so the next batch would read it again.",
                fix="Take it out of the inbox first.",
            )
        dates = {str(run.inspected_on) for run in runs if run.export in removed}
        # An export that these had replaced must not come back in their place.
        removed += [export for export, own in taken_out.items() if export not in removed and set(own) <= dates]
        staying = [*(run.folder for run in runs if run.export not in removed), *damaged]
        if not staying:
            # A line without runs has no last good results to fall back on.
            shutil.rmtree(LineCache.of(folder, line_id).folder, ignore_errors=True)
        still_out = {export: own for export, own in taken_out.items() if export not in removed}
        ledger = Ledger.load(folder, line_id)
        ledger.hold([run for run in ledger.runs if (run["file"], run["sha256"]) not in removed], still_out)
        ledger.save(folder)
        place_runs(lake, {path.name: path for path in staying}, still_out)
    copies = {(name, sha256): folder / archived_export(sha256, name) for name, sha256 in removed}
    return [f"Removed {name}." + f" Its copy stays as {copy}." * copy.exists() for (name, _), copy in copies.items()]

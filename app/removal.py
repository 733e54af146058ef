"""Takes runs out of the lake, which nothing else does once their export has left the inbox."""

import shutil
from pathlib import Path

from ..core.errors import ProjectError
from ..core.layout import INBOX, LAKE, archived_export, is_passed_over
from ..ingest.lake import check_lake_version, list_lake_runs, place_runs
from .batch import exclusive
from .line_cache import LineCache


def remove_runs(folder: Path | str, line_id: str, file: str | None = None) -> list[str]:
    """Remove the runs of one export, or of all that have left the line's inbox. Gives a sentence for each.

    The next batch publishes the results without them. Raises ProjectError if there is no such run to remove.
    """
    folder = Path(folder)
    with exclusive(folder):
        line_ids = sorted(path.name for path in (folder / LAKE).glob("*") if not is_passed_over(path.name))
        if line_id not in line_ids:
            raise ProjectError(f'The lake has no line "{line_id}". It has: {", ".join(line_ids) or "none"}.')
        lake, inbox = folder / LAKE / line_id, folder / INBOX / line_id
        check_lake_version(lake)
        runs, damaged = list_lake_runs(lake)
        named = [run for run in runs if file in (None, run.source.file)]
        if not named:
            known = ", ".join(dict.fromkeys(run.source.file for run in runs))
            raise ProjectError(f'Line {line_id} has no run from "{file}". Its runs are from: {known}.')
        removed = [run for run in named if not (inbox / run.source.file).exists()]
        if not removed:
            raise ProjectError(
                f"{file or 'Each export'} is still in {inbox}, so the next batch would read it again. "
                "Take it out of the inbox first."
            )
        staying = [*(run.folder for run in runs if run not in removed), *damaged]
        if not staying:
            # A line without runs has no last good results to fall back on.
            shutil.rmtree(LineCache.of(folder, line_id).folder, ignore_errors=True)
        place_runs(lake, {path.name: path for path in staying})
    return [
        f"Removed the run of {run.inspected_on}, from {run.source.place}."
        + (
            f" The export stays as {copy}."
            if (copy := folder / archived_export(run.sha256, run.source.file)).exists()
            else ""
        )
        for run in removed
    ]

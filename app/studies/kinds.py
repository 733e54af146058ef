"""Runs a study of any kind, and saves its results."""

from collections.abc import Callable
from pathlib import Path

import pyarrow

from ...core.progress import OnProgress, ignore
from ...core.studies.loading import Study
from ...ingest import read_failure_records
from ...planning.studies.alternatives import run_alternatives
from ...planning.studies.interval import run_inspection
from ...reliability import StudyResult
from ...reliability import run_study as run_corrosion
from ...reliability.studies.damage import run_damage
from ...reliability.studies.safety_index import run_safety_index
from ...reliability.studies.unpiggable import run_unpiggable
from ..text.formats import printable, write_csv
from .corrosion_plots import corrosion_figures
from .cost_plots import alternatives_figures, inspection_figures
from .hazard_plots import damage_figures, safety_index_figures, unpiggable_figures
from .plots import Figures, save_study_plots


def _run_unpiggable(study: Study, on_progress: OnProgress) -> StudyResult:
    file = study.settings.historical.records if study.settings.historical else None
    return run_unpiggable(study, on_progress, read_failure_records(study.folder / file) if file else None)


_KINDS: dict[str, tuple[Callable[[Study, OnProgress], StudyResult], Callable[[StudyResult], Figures]]] = {
    "corrosion": (run_corrosion, corrosion_figures),
    "damage": (run_damage, damage_figures),
    "safety_index": (lambda study, _: run_safety_index(study), safety_index_figures),
    "unpiggable": (_run_unpiggable, unpiggable_figures),
    "inspection": (run_inspection, inspection_figures),
    "alternatives": (run_alternatives, alternatives_figures),
}


def run_study(study: Study, on_progress: OnProgress = ignore) -> StudyResult:
    """Raises PigtrailError if the study lacks an input, states one that nothing uses, or names a file that is bad."""
    return _KINDS[study.settings.kind][0](study, on_progress)


def save_study(result: StudyResult, folder: Path | str) -> list[Path]:
    """Write each table as CSV and each plot as PNG, with the notes. Gives the paths."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}.csv" for name in result.tables]
    for path, table in zip(paths, result.tables.values(), strict=True):
        with path.open("w", encoding="utf-8-sig", newline="") as stream:
            write_csv(pyarrow.Table.from_pandas(table, preserve_index=False), stream)
    notes = "".join(f"{printable(note)}\n" for note in (*result.conclusions, *result.notes))
    (folder / "notes.txt").write_text(notes, encoding="utf-8")
    plots = save_study_plots(result, _KINDS[result.study.settings.kind][1], folder)
    return [*paths, folder / "notes.txt", *plots]

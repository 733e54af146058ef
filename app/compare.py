"""Assesses a project under other settings, side by side. Nothing is written."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import ProjectError, SettingsError, describe_failure
from ..core.findings import Findings
from ..core.progress import OnProgress, Progress, ignore
from ..core.settings import Line, Settings
from ..core.settings.loading import load_settings
from ..core.settings.scenarios import with_scenario
from ..core.storage.digests import digest
from ..core.storage.paths import SETTINGS_FILE
from ..core.storage.stage_cache import StageCache
from ..core.tables.planning import BASES, DIGS
from ..ingest import read_records
from .assessment import assess_in_steps
from .batch.line_cache import LineCache
from .batch.survey import line_folders
from .line_inputs import read_line

BASE = "base"
_KEPT = ("digs", "line_plans", "line_pf", "repair_priority")
_OF_DIGS = ["dig_id", "basis", "urgency", "due_date", "start_m", "end_m", "first_defect_id"]


@dataclass
class Comparison:
    """`summary` has a row for each scenario and line, `digs` one for each of their digs, and `curves` one a year.

    A dig's `change` is `added` or `removed` beside the base, or else `moved` or `same` by its date.
    """

    summary: pd.DataFrame
    digs: pd.DataFrame
    curves: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def compare_scenarios(
    folder: Path | str, files: Sequence[Path | str], line_id: str | None = None, on_progress: OnProgress = ignore
) -> Comparison:
    """The project as `base`, and with each settings file laid over it. Raises PigtrailError if no line has results."""
    folder = Path(folder)
    base, line_ids = load_settings(folder / SETTINGS_FILE), line_folders(folder)
    if line_id not in (None, *line_ids):
        raise ProjectError(f'The project has no inspected line "{line_id}".', fix=f"Use one of: {', '.join(line_ids)}.")
    every_line, scenarios = sorted({*base.lines, *line_ids}), {BASE: base}
    for path in map(Path, files):
        if path.stem in scenarios:
            raise SettingsError.about(path, f'would be a second scenario named "{path.stem}".', fix="Rename it.")
        scenarios[path.stem] = with_scenario(folder / SETTINGS_FILE, path, every_line)
    chosen = [line_id] if line_id else line_ids
    result = Comparison(pd.DataFrame(), pd.DataFrame(), pd.DataFrame())
    result.warnings += [
        f"{name} changes no setting of {line_id or 'an inspected line'}. A line's own setting wins over the project's."
        for name, settings in scenarios.items()
        if name != BASE and all(settings.line(one) == base.line(one) for one in chosen)
    ]
    tables = [rows for one in chosen for rows in _compared(folder, one, scenarios, every_line, result, on_progress)]
    if not tables:
        raise ProjectError("\n".join(result.failures) or f"{folder} has no inspected line.")
    result.summary, result.digs, result.curves = (
        pd.concat(own, ignore_index=True) for own in zip(*tables, strict=True)
    )
    result.failures = list(dict.fromkeys(result.failures))
    return result


def _compared(
    folder: Path,
    line_id: str,
    scenarios: dict[str, Settings],
    every_line: list[str],
    result: Comparison,
    on_progress: OnProgress,
) -> list[tuple[pd.DataFrame, ...]]:
    stages = StageCache(LineCache.of(folder, line_id).stages_folder, stores=False)
    assessed: dict[str, dict[str, pd.DataFrame]] = {}
    tables, base_digs = [], None
    for name, settings in scenarios.items():
        on_progress(Progress("assessing", name, line_id=line_id))
        line, findings = settings.line(line_id), Findings()
        try:
            if (key := digest(line)) not in assessed:
                records = read_records(folder, settings, every_line)
                intake, followed = read_line(folder, line_id, line, records.of(line_id), findings)
                steps = assess_in_steps(intake.inspections, line, findings, records=followed, stages=stages)
                assessed[key] = {table: rows for table, rows in steps if table in _KEPT}
                refusals = [*intake.refusals, *records.refusals.get(line_id, []), *findings.refusals]
                result.failures += records.refusals.get(None, []) + [f"Line {line_id}: {why}" for why in refusals]
        except Exception as error:  # A fault in one line must not cost the others their answers.
            result.failures.append(f"Line {line_id}, in {name}: {describe_failure(error)}")
            continue
        own = assessed[key]
        base_digs = own["digs"] if name == BASE else base_digs
        digs = _beside(own["digs"], base_digs)
        rows = pd.DataFrame([_summary(own, digs, line)]), digs, own["line_pf"][["date", "pf"]]
        tables.append(tuple(pd.DataFrame({"scenario": name, "line_id": line_id}, one.index).join(one) for one in rows))
    return tables


def _summary(tables: dict[str, pd.DataFrame], changes: pd.DataFrame, line: Line) -> dict[str, Any]:
    plan, digs, costs = tables["line_plans"].iloc[0], tables["digs"], line.costs
    return {
        "immediate": (tables["repair_priority"]["urgency"] == "immediate").sum(),
        "digs": len(digs),
        "reinspect_by": plan["reinspect_by"],
        "immediate_digs": (digs["urgency"] == "immediate").sum(),
        **{f"{basis}_digs": (digs["basis"] == basis).sum() for basis in BASES},
        **{f"digs_{change}": (changes["change"] == change).sum() for change in ("added", "removed", "moved")},
        "interim_pressure_mpa": plan["interim_pressure_mpa"],
        "cost": np.nan if costs.repair is None else digs["dig_cost"].sum() + (costs.inspection or 0),
        "pf_next": plan["line_pf_next"],
        "pf_next_after_digs": plan["line_pf_next_after_digs"],
    }


def _beside(digs: pd.DataFrame, base: pd.DataFrame | None) -> pd.DataFrame:
    """Two digs are the same if they overlap, since other settings may lengthen one or give it another name."""
    base = DIGS.empty() if base is None else base
    twin = _overlapping(digs, base)
    before = pd.Series(base["due_date"].array.take(twin, allow_fill=True), digs.index)
    change = np.select([twin < 0, before != digs["due_date"]], ["added", "moved"], "same")
    removed = base[_OF_DIGS][_overlapping(base, digs) < 0]
    removed = removed.assign(change="removed", base_due_date=removed["due_date"])
    return pd.concat([digs[_OF_DIGS].assign(change=change, base_due_date=before), removed], ignore_index=True)


def _overlapping(digs: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """For each, the position of another that it overlaps, or −1."""
    order = np.append(np.argsort(others["start_m"].to_numpy()), -1)
    last = order[np.searchsorted(others["start_m"].to_numpy()[order[:-1]], digs["end_m"], "right") - 1]
    return np.where(np.append(others["end_m"], -np.inf)[last] >= digs["start_m"], last, -1)

"""Places the repair log, and the new pipe that the welds show, on the runs' odometers."""

import datetime as dt

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.result_tables import KNOWN_REPAIRS
from .history import History
from .repairs import LONGEST_REPAIR_M, listed_repairs
from .run import Run


def logged_repairs(log: pd.DataFrame, history: History, findings: Findings) -> pd.DataFrame:
    """The log's rows of `known_repairs`, each on the odometer of its own `run_id`."""
    placed = []
    for row in log.to_dict("records"):
        place = f"{row['source_file']}, row {row['source_row']}"
        try:
            run = _run_of(row["run"], history)
            weld_m = _weld_m(row["joint"], run)
            if not run.extent_m[0] - LONGEST_REPAIR_M <= weld_m + row["start_m"] <= run.extent_m[1]:
                raise ValueError(
                    f"it lies outside that run, which covers {run.extent_m[0]:.0f} to {run.extent_m[1]:.0f} m"
                )
        except ValueError as error:
            findings.refuse(f"{place} was not used: {error}.")
            continue
        if doubt := _doubt(row, run, history):
            findings.flag(
                "doubtful_repair", f'{place}: "{row["reported_type"]}" {doubt}. Metal loss near it stays active.'
            )
        on_odometer = {"run_id": run.run_id, "start_m": weld_m + row["start_m"], "end_m": weld_m + row["end_m"]}
        placed.append(row | on_odometer | {"repair_id": place, "effect": "none" if doubt else row["effect"]})
    return as_known_repairs(pd.DataFrame(placed).assign(found_in="log"))


def _run_of(date_or_year: str, history: History) -> Run:
    runs = [run for run in history.runs if str(run.inspected_on.date()).startswith(date_or_year)]
    if len(runs) != 1:
        dates = ", ".join(str(run.inspected_on.date()) for run in history.runs)
        raise ValueError(f"its run, {date_or_year}, is not one of the line's runs: {dates}")
    return runs[0]


def _weld_m(joint: object, run: Run) -> float:
    if pd.isna(joint):
        return 0.0
    welds_m = run.welds["distance_m"][run.welds["joint"] == joint]
    if len(welds_m) != 1:
        raise ValueError(f'run {run.run_id} has {len(welds_m)} welds that begin a joint "{joint}"')
    return float(welds_m.item())


def _doubt(row: dict, run: Run, history: History) -> str | None:
    if row["effect"] == "none":
        return None if row["is_type_known"] else "is no type that is known to restore strength"
    if row["repaired_on"].date() > dt.date.today():
        return f"is dated {row['repaired_on'].date()}, and so is only planned"
    if row["effect"] == "reinforced" and row["end_m"] - row["start_m"] > LONGEST_REPAIR_M:
        return f"is over {LONGEST_REPAIR_M:g} m long"
    alignment = history.between(run, history.latest)
    if run is not history.latest and not (alignment and alignment.is_proven):
        return "cannot be placed in the latest run, which is not surely aligned with its own"
    return None


def new_pipe(earlier: Run, later: Run, history: History) -> pd.DataFrame:
    """Rows of `known_repairs` for the pipe that was replaced between two runs, on the later one's odometer."""
    alignment = history.between(earlier, later)
    start_m, end_m = alignment.replaced[:, 2:].T if alignment else np.empty((2, 0))
    weld = later.welds.iloc[np.searchsorted(later.welds_m(), start_m - 1e-6)]
    rows = {
        "repair_id": [f"{later.run_id}, new pipe at {m:.1f} m" for m in start_m],
        "feature_id": weld["feature_id"].to_numpy(),
        "start_m": start_m,
        "end_m": end_m,
    }
    about = {"found_in": "welds", "effect": "cut_out", "run_id": later.run_id, "source_file": later.source_file}
    return as_known_repairs(pd.DataFrame(rows).assign(**about))


def as_known_repairs(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns of `known_repairs`, and `slack_m`."""
    return KNOWN_REPAIRS.conform(rows).assign(slack_m=0.0)


def on_odometer_of(target: Run, repairs: pd.DataFrame, history: History) -> pd.DataFrame:
    """`repairs`, each of which is on the odometer of its own `run_id`."""
    carried = [history.carried_spans(repairs[repairs["run_id"] == run.run_id], run, target) for run in history.runs]
    return pd.concat(carried, ignore_index=True)


def known_repairs(logged: pd.DataFrame, history: History) -> pd.DataFrame:
    """What the latest tally, the log and the welds show, on the latest run's odometer."""
    replaced = [new_pipe(history.before(run)[0], run, history) for run in history.runs[1:]]
    repairs = pd.concat([as_known_repairs(listed_repairs(history.latest.others)), logged, *replaced])
    return on_odometer_of(history.latest, repairs, history).sort_values("start_m", kind="stable", ignore_index=True)

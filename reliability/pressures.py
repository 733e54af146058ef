"""Burst pressures of features as they were reported, and a check against the vendor's own."""

import pandas as pd

from ..core.arrays import Floats
from ..core.findings import Findings
from ..core.result_tables import BURST_CHECKS
from ..core.settings import Line
from .burst import BURST_MODELS, BurstModel

VENDOR_DISAGREEMENT = 0.05


def add_burst_pressures(defects: pd.DataFrame, line: Line) -> pd.DataFrame:
    """`defects` with `burst_<model>_mpa` for every model, and `out_of_range` for the line's own."""
    pressures = {f"burst_{name}_mpa": _as_reported_mpa(defects, model) for name, model in BURST_MODELS.items()}
    deepest_valid_pct = BURST_MODELS[line.assessment.burst_model].deepest_valid_pct
    too_shallow_pct = -defects.reindex(columns=["depth_bias_pct"])["depth_bias_pct"].fillna(0).clip(upper=0)
    return defects.assign(**pressures, out_of_range=defects["depth_pct"] + too_shallow_pct > deepest_valid_pct)


def check_vendor_pressures(features: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The `burst_checks` table. A disagreement points to a misread column or a wrong setting, and goes to review."""
    checks = []
    for name in ("b31g", "mod_b31g"):
        model = BURST_MODELS[name]
        rows = features.assign(model=name, vendor_mpa=features[f"vendor_{name}_mpa"]).dropna(subset="vendor_mpa")
        rows = rows.assign(computed_mpa=_as_reported_mpa(rows, model)).dropna(subset="computed_mpa")
        checks.append(BURST_CHECKS.conform(rows))
        differs = (rows["computed_mpa"] - rows["vendor_mpa"]).abs() > VENDOR_DISAGREEMENT * rows["vendor_mpa"]
        for run_id, run in rows[differs].groupby("run_id"):
            findings.flag(
                "vendor_disagrees",
                f"In run {run_id}, {len(run)} of the vendor's {model.title} burst pressures differ from pigtrail's by "
                f"more than {VENDOR_DISAGREEMENT:.0%}, the first in row {run['source_row'].iloc[0]}. Check the "
                "line's diameter, wall and grade; the table burst_checks has each pair.",
            )
    return pd.concat(checks, ignore_index=True)


def _as_reported_mpa(rows: pd.DataFrame, model: BurstModel) -> Floats:
    depth_mm = rows["depth_pct"] / 100 * rows["wall_mm"]
    return model.pressure_mpa(
        rows["diameter_mm"], rows["wall_mm"], depth_mm, rows["length_mm"], rows[model.strength_column]
    )

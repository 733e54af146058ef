"""Burst and safe pressures of features as they were reported, and a check against the vendor's own."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.burst_models import BURST_MODELS
from ...core.compute.frames import rows_of, texts_at
from ...core.findings import Findings
from ...core.line.depths import read_too_shallow_pct
from ...core.line.pipe import PIPE_COLUMNS
from ...core.line.segments import segment_setting
from ...core.settings import Line
from ...core.settings.project import DEFAULT_DESIGN_FACTOR
from ...core.tables.contracts import require, stage
from ...core.tables.results import BURST_CHECKS, HIGHEST_ERF
from ...core.tables.working import PRESSURES
from ...core.topics import Topic
from .codes import DNV_MATERIAL_FACTOR, DNV_WIDEST_SD, dnv_part_a_mpa, pof_class, safe_pressure_mpa
from .effective_area import AREA_COLUMNS, Areas, goes_by_area

VENDOR_DISAGREEMENT = 0.05
PRESSURE_COLUMNS = ["depth_pct", "length_mm", "depth_sd_pct", *PIPE_COLUMNS]


@stage(
    needs={"defects": PRESSURE_COLUMNS},
    optional={"defects": ["line_id", "segment_id", "width_mm", "depth_bias_pct", "added_by_digs_pct", *AREA_COLUMNS]},
    adds=PRESSURES,
)
def add_burst_pressures(defects: pd.DataFrame, line: Line) -> pd.DataFrame:
    """`defects` with `burst_<model>_mpa` for every model, their ranges, the safe pressures and the POF class."""
    if len(defects) and any(sizing.depth_bias_pct for sizing in (line.sizing, *(run.sizing for run in line.runs))):
        require(defects, "defects", ["depth_bias_pct"], "add_burst_pressures")
    diameter_mm, wall_mm, _, length_mm = sizes_mm = _sizes_mm(defects)
    depth_pct = (defects["depth_pct"] + read_too_shallow_pct(defects)).to_numpy()
    is_valid = {
        name: model.is_valid(diameter_mm, wall_mm, depth_pct, length_mm) for name, model in BURST_MODELS.items()
    }
    outside = sum((~valid).astype(int) << place for place, valid in enumerate(is_valid.values()))
    codes, distinct = pd.factorize(np.asarray(outside))
    names = [", ".join(name for place, name in enumerate(is_valid) if code >> place & 1) or None for code in distinct]
    name = line.assessment.formula
    design_factor = segment_setting(defects, line, "design_factor").astype(float).fillna(DEFAULT_DESIGN_FACTOR)
    safe_mpa = safe_pressure_mpa(name, *sizes_mm, strength_mpa(defects, name, line), design_factor) * is_valid[name]
    area_mpa, area_from = _effective_areas(defects, line)
    is_by_area = goes_by_area(defects, line) & ~np.isnan(area_mpa)
    safe_mpa = np.where(is_by_area, design_factor * area_mpa * is_valid[name], safe_mpa)
    part_a_mpa = dnv_part_a_mpa(
        *sizes_mm,
        DNV_MATERIAL_FACTOR * (defects["smts_mpa"] - line.temperature_derating_mpa),
        defects["depth_sd_pct"] / 100,
        segment_setting(defects, line, "safety_class"),
    )
    is_too_deep = defects["depth_pct"] > BURST_MODELS["dnv"].deepest_valid_pct
    width_mm = defects.reindex(columns=["width_mm"])["width_mm"]
    return defects.assign(
        **{f"burst_{name}_mpa": _as_reported_mpa(defects, name, line) for name in BURST_MODELS},
        burst_effective_area_mpa=area_mpa,
        effective_area_from=area_from,
        out_of_range=~is_valid[line.assessment.burst_model],
        models_out_of_range=texts_at(names, codes),
        design_factor=design_factor,
        safe_pressure_mpa=safe_mpa,
        erf=defects["maop_mpa"] / np.maximum(safe_mpa, defects["maop_mpa"] / HIGHEST_ERF),
        dnv_part_a_mpa=np.where(is_too_deep, 0, part_a_mpa),
        pof_class=pd.array(pof_class(defects["length_mm"], width_mm, defects["wall_mm"]), "str"),
    )


@stage(
    needs={"defects": ["dnv_part_a_mpa"]},
    optional={"defects": ["line_id", "segment_id", "effective_area_from", "vendor_effective_area_mpa"]},
)
def report_pressure_assumptions(defects: pd.DataFrame, line: Line, findings: Findings) -> None:
    """Say what the pressures and probabilities of these defects rest on, where the settings do not."""
    if defects.empty:
        return
    if count := segment_setting(defects, line, "design_factor").isna().sum():
        findings.assume(
            f"No design_factor is set for {count} defects, so their safe pressure and ERF use {DEFAULT_DESIGN_FACTOR}. "
            "Set a lower one where the pipe was designed to it."
        )
    if count := defects["dnv_part_a_mpa"].isna().sum():
        findings.assume(
            f"{count} defects have no DNV Part A pressure, as their depth's standard deviation exceeds "
            f"{DNV_WIDEST_SD:.0%} of wall."
        )
    known = defects.reindex(columns=["vendor_effective_area_mpa", "effective_area_from"]).notna()
    if count := (known["vendor_effective_area_mpa"] & ~known["effective_area_from"]).sum():
        findings.flag(
            Topic.VENDOR_DISAGREES,
            f"The vendor's effective-area pressure of {count} defects was not used, as it fits a stronger pipe than "
            "the settings give.",
        )
    if line.proven_pressure_mpa:
        findings.assume(
            "The probabilities rule out any strength at which pipe with no defect would have burst at the "
            "proven_pressure. That must be the least pressure that any part of the line has held."
        )
    model, leak_depth_pct = BURST_MODELS[line.assessment.burst_model], line.assessment.leak_depth_pct
    if leak_depth_pct > model.deepest_valid_pct:
        findings.assume(
            f"The {model.title} model holds to {model.deepest_valid_pct:g}% of wall, but the probabilities use it up "
            f"to the leak depth of {leak_depth_pct:g}%."
        )
    if model.overstates_shallow_defects and line.uncertainty.model_error is None:
        findings.assume(
            f"The {model.title} model's mean error of {model.model_error.mean:g} comes from tests of deep defects. It "
            "overstates the strength at shallow ones, so their burst probability errs low. Set uncertainty.model_error."
        )


@stage(
    needs={"features": ["vendor_b31g_mpa", "vendor_mod_b31g_mpa"]},
    optional={
        "features": [
            *("line_id", "run_id", "feature_id", "source_row", "depth_pct", "length_mm", "diameter_mm", "wall_mm"),
            "smys_mpa",
        ]
    },
)
def check_vendor_pressures(features: pd.DataFrame, findings: Findings, line: Line | None = None) -> pd.DataFrame:
    """The `burst_checks` table. A disagreement points to a misread column or a wrong setting, and goes to review."""
    checks = []
    for name in ("b31g", "mod_b31g"):
        model = BURST_MODELS[name]
        rows = rows_of(features, features[f"vendor_{name}_mpa"].notna())
        if rows.empty:
            continue
        rows = rows.assign(model=name, vendor_mpa=rows[f"vendor_{name}_mpa"])
        rows = rows.assign(computed_mpa=_as_reported_mpa(rows, name, line or Line()))
        rows = rows_of(rows, rows["computed_mpa"].notna())
        checks.append(BURST_CHECKS.conform(rows))
        differs = (rows["computed_mpa"] - rows["vendor_mpa"]).abs() > VENDOR_DISAGREEMENT * rows["vendor_mpa"]
        for run_id, run in rows.loc[differs, ["run_id", "source_row"]].groupby("run_id"):
            findings.flag(
                Topic.VENDOR_DISAGREES,
                f"In run {run_id}, {len(run)} of the vendor's {model.title} burst pressures differ from pigtrail's by "
                f"more than {VENDOR_DISAGREEMENT:.0%}, the first in row {run['source_row'].iloc[0]}. Check the "
                "line's diameter, wall and grade; the table burst_checks has each pair.",
            )
    return pd.concat(checks, ignore_index=True) if checks else BURST_CHECKS.empty()


def _sizes_mm(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series, pd.Series, pd.Series]:
    return rows["diameter_mm"], rows["wall_mm"], rows["depth_pct"] / 100 * rows["wall_mm"], rows["length_mm"]


def strength_mpa(rows: pd.DataFrame, model: str, line: Line) -> Floats:
    """What to give that model, for the line's choice of flow stress."""
    stated_mpa = rows[BURST_MODELS[model].strength_column].to_numpy()
    return line.assessment.yield_for_flow_mpa(stated_mpa) if model == "mod_b31g" else stated_mpa


def _as_reported_mpa(rows: pd.DataFrame, model: str, line: Line) -> Floats:
    return BURST_MODELS[model].pressure_mpa(*_sizes_mm(rows), strength_mpa(rows, model, line))


def _effective_areas(defects: pd.DataFrame, line: Line) -> tuple[Floats, pd.api.extensions.ExtensionArray]:
    known = defects.reindex(columns=["profile", "vendor_effective_area_mpa"]).notna().any(axis=1).to_numpy()
    area_mpa, source = np.full(len(defects), np.nan), texts_at([None], np.zeros(len(defects), np.intp))
    if known.any():
        areas = Areas.of(rows_of(defects, known), line)
        area_mpa[known], source[known] = areas.alone_mpa(), pd.array(areas.source, "str")
    return area_mpa, source

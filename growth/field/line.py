"""Validates each run's tool from the digs, and estimates the line's growth again from its corrected calls."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ...core.compute.frames import rows_of
from ...core.compute.ids import positions
from ...core.findings import Findings
from ...core.settings import Line
from ...core.tables.field import TOOL_VALIDATION, VALIDATION_PAIRS
from ...core.tables.working import GROWN
from ...core.topics import Topic
from ...core.units import DAYS_PER_YEAR
from ...matching.field.follow import FieldEvidence
from ..estimate import LineGrowth, fit_growth
from . import level_2
from .level_3 import DEEP_CALL_PCT, Calibration, scale_of, weight_of
from .measured import has_regrown

# Below this, a later run lists only the recoated defects that it read too deep.
_LEAST_CHECK_PCT = 20.0
_LEARNT = ("matched", "absent_before", "own_slope", "population")
Calibrations = Mapping[pd.Timestamp, Calibration]


@dataclass(frozen=True)
class Validated:
    """The line's `growth`, and the tables `tool_validation` and `validation_pairs`."""

    growth: LineGrowth
    tool_validation: pd.DataFrame
    validation_pairs: pd.DataFrame


def fit_with_digs(
    defects: pd.DataFrame,
    sightings: pd.DataFrame,
    absences: pd.DataFrame,
    field: FieldEvidence | None,
    line: Line,
    findings: Findings,
) -> Validated:
    """As `fit_growth`. The defects keep their reported sizes, and those that were measured have yet to take theirs."""
    if field is None or field.pairs.empty or defects.empty:
        growth = fit_growth(defects, sightings, absences, line, findings)
        return Validated(growth, TOOL_VALIDATION.empty(), VALIDATION_PAIRS.empty())
    pairs = _at_run(field.pairs, fit_growth(defects, sightings, absences, line, Findings()).defects, line)
    is_telling = ~pairs["is_recoat_check"] | (
        (pairs["found_depth_pct"] >= _LEAST_CHECK_PCT) & ~has_regrown(pairs, pairs["found_depth_pct"], line)
    )
    calibrations, rows = {}, []
    for (date, run_id), own in pairs.groupby(["inspected_on", "run_id"]):
        telling = own[is_telling[own.index]]
        calibrations[date] = Calibration.of(telling, field.calls_pct[run_id], weight_of(telling["done_dig_id"]))
        rows.append(_validation(own, field.results[field.results["run_id"] == run_id], calibrations[date], findings))
    sightings, absences = (_corrected(table, table["inspected_on"], calibrations) for table in (sightings, absences))
    growth = fit_growth(_corrected(defects, defects["read_on"], calibrations), sightings, absences, line, findings)
    defects = defects.assign(**growth.defects[GROWN.names])
    for (date, calibration), row in zip(calibrations.items(), rows, strict=True):
        own = pairs[is_telling & (pairs["inspected_on"] == date) & ~pairs["is_recoat_check"]]
        defects = _as_dug(defects, date, own, calibration, row["verdict"] == "rejected")
    line_id = defects["line_id"].iloc[0]
    return Validated(
        replace(growth, defects=defects),
        TOOL_VALIDATION.conform(pd.DataFrame(rows), line_id=line_id),
        VALIDATION_PAIRS.conform(pairs.assign(called_depth_pct=pairs["depth_pct"]), line_id=line_id),
    )


def _at_run(pairs: pd.DataFrame, grown: pd.DataFrame, line: Line) -> pd.DataFrame:
    """With each measurement taken back to the day of its call, by the median rate."""
    rates = grown[["rate_p50_mm_yr", "rate_p95_mm_yr"]].div(grown["wall_mm"] / 100, axis=0).reset_index(drop=True)
    rates = (
        rates.reindex(positions(pairs["defect_id"], grown["defect_id"])).fillna(rates.median()).set_axis(pairs.index)
    )
    since_yr = (pairs["found_on"] - pairs["inspected_on"]).dt.days.clip(lower=0) / DAYS_PER_YEAR
    found_pct = (pairs["found_depth_pct"] - since_yr * rates["rate_p50_mm_yr"]).clip(lower=pairs["found_depth_pct"] / 2)
    growth_sd_pct = since_yr * (rates["rate_p95_mm_yr"] - rates["rate_p50_mm_yr"]) / special.ndtri(0.95)
    certainty = (2 * special.ndtr(pairs["sizing_tolerance_pct"] / pairs["depth_sd_pct"]) - 1).round(6)
    tolerance_pct = level_2.combined_tolerance_pct(pairs["sizing_tolerance_pct"], line.sizing.field_sd_pct, certainty)
    call_pct = pairs["depth_pct"] - pairs["depth_bias_pct"].fillna(0)
    return pairs.assign(
        call_pct=call_pct,
        found_at_run_pct=found_pct,
        found_sd_pct=np.hypot(line.sizing.field_sd_pct, growth_sd_pct),
        certainty=certainty,
        tolerance_pct=tolerance_pct,
        # The vendor's specification is of the call as reported.
        is_within=(pairs["depth_pct"] - found_pct).abs() <= tolerance_pct,
    )


def _validation(pairs: pd.DataFrame, results: pd.DataFrame, tool: Calibration, findings: Findings) -> dict[str, object]:
    run_id, counts = pairs["run_id"].iloc[0], (int(pairs["is_within"].sum()), len(pairs))
    certainty, correction_pct = pairs["certainty"].median(), float(tool.correction_pct(DEEP_CALL_PCT))
    verdict, more = level_2.verdict(*counts, certainty), level_2.more_pairs(*counts, certainty)
    words = (
        f"Run {run_id} has {counts[0]} of {counts[1]} measured calls within tolerance. It reads about "
        f"{tool.estimates['gain']:.2f} of the true depth, {tool.estimates['offset_pct']:+.1f}% of wall. The plan takes "
        f"{tool.weight:.0%} of that estimate, and so counts a call of {DEEP_CALL_PCT:g}% as "
        f"{DEEP_CALL_PCT + correction_pct:.0f}%."
    )
    if verdict == "rejected" or tool.is_clearly_shallow:
        findings.flag(Topic.TOOL_OFF_SPECIFICATION, f"{words} See pigtrail validate, and tell the vendor.")
    findings.assume(words + f" About {more} more measurements would settle its validation." * bool(more))
    return {
        "run_id": run_id,
        **dict(zip(("within_tolerance", "pairs"), counts, strict=True)),
        **dict(zip(("lower_bound", "upper_bound"), map(float, level_2.certainty_bounds(*counts)), strict=True)),
        "verdict": verdict,
        "certainty": certainty,
        "more_pairs": more,
        "false_calls": (results["finding"] == "nothing").sum(),
        "missed_defects": (results["finding"] == "missed").sum(),
        **tool.estimates,
        "weight": tool.weight,
        "correction_at_50_pct": correction_pct,
    }


def _corrected(readings: pd.DataFrame, dates: pd.Series, calibrations: Calibrations) -> pd.DataFrame:
    """An earlier run with no digs of its own may share a later one's error. It does, where that means more growth."""
    call_pct = (readings["depth_pct"] - readings["depth_bias_pct"].fillna(0)).to_numpy()
    added_pct, factor = np.zeros(len(readings)), np.ones(len(readings))
    for date, tool in sorted(calibrations.items(), reverse=True):
        is_own, is_before = (dates == date).to_numpy(), (dates < date).to_numpy()
        added_pct[is_before] = np.minimum(tool.correction_pct(call_pct[is_before]), 0)
        added_pct[is_own], factor[is_own] = tool.correction_pct(call_pct[is_own]), tool.error_factor
    depth_pct = (readings["depth_pct"] + added_pct).clip(0, 100)
    return readings.assign(depth_pct=depth_pct, depth_sd_pct=readings["depth_sd_pct"] * factor)


def _as_dug(
    defects: pd.DataFrame, date: pd.Timestamp, pairs: pd.DataFrame, tool: Calibration, is_rejected: bool
) -> pd.DataFrame:
    """The defects of one run, with expected depths that agree with its digs, and with the doubt in its correction."""
    own = rows_of(defects, defects["read_on"] == date)
    call_pct = (own["depth_pct"] - own["depth_bias_pct"].fillna(0)).to_numpy()
    expected_pct = own["depth_expected_pct"].where(own["rate_source"].isin(_LEARNT), tool.expected_pct(call_pct))
    dug = positions(pairs["feature_id"], own["feature_id"])
    pairs, dug = pairs[dug >= 0], dug[dug >= 0]
    sd_pct = np.hypot(own["depth_expected_sd_pct"].to_numpy()[dug], pairs["found_sd_pct"].to_numpy())
    scale = scale_of(expected_pct.to_numpy()[dug], pairs["found_at_run_pct"].to_numpy(), sd_pct) if len(dug) else 1
    # The digs speak for depths like their own, and less for shallower ones.
    reach = np.minimum(expected_pct / max(expected_pct.to_numpy()[dug].sum() / max(len(dug), 1), 1), 1)
    expected_pct = (expected_pct * scale ** (tool.weight * reach)).clip(0, 100)
    # Digs settle which of two tools is right, where the probabilities had to believe the deeper.
    added_pct = (own["depth_now_pct"] - own["depth_expected_pct"]) * (1 - tool.weight)
    doubt_pct = tool.correction_sd_pct(call_pct)
    now_sd_pct = np.hypot(own["depth_now_sd_pct"], doubt_pct)
    is_off = is_rejected or tool.is_clearly_shallow
    changed = {
        "depth_expected_pct": expected_pct,
        "depth_expected_sd_pct": np.hypot(own["depth_expected_sd_pct"], doubt_pct),
        "depth_now_pct": (expected_pct + added_pct).clip(0, 100),
        "depth_now_sd_pct": now_sd_pct,
        "depth_rate_correlation": own["depth_rate_correlation"] * own["depth_now_sd_pct"] / now_sd_pct,
        "added_by_digs_pct": pd.Series(np.maximum(tool.correction_pct(call_pct), 0) * is_off, own.index),
        "sizing_tolerance_pct": own["sizing_tolerance_pct"] * max(tool.error_factor * is_off, 1),
    }
    return defects.assign(**{name: new.reindex(defects.index).fillna(defects[name]) for name, new in changed.items()})

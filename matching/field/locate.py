"""Puts each field result on the row of a run that it measures. Corrosion that the tool missed gains a row there."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.findings import Findings
from ...core.line.boxes import LONGEST_JOINT_M, box_start_m, wrapped_deg
from ...core.line.depths import depth_pct_on_wall
from ...core.records import FIELD_COLUMNS, REPAIR_LOG_COLUMNS
from ...core.tables.exports import FEATURES
from ...core.topics import Topic
from ...ingest import Inspection
from ...ingest.columns.vocabulary import Words

# A crew's tape and a tool's box agree this well.
_REACH_M, _REACH_DEG = 0.15, 30.0
# A sleeve or a wrap reaches at least this far past its defect.
_OVERLAP_M = 0.05
_LONG_SHARE, _USUAL_LENGTH_MM = 0.9, 100.0
_OF_PIPE = ["line_id", "run_id", "wall_mm", "diameter_mm", "smys_mpa", "maop_mpa"]


@dataclass(frozen=True)
class Located:
    """The `results` have their `feature_id`. The `runs` have the `missed` rows, and `repairs` join the repair log."""

    results: pd.DataFrame
    runs: list[Inspection]
    missed: pd.DataFrame
    repairs: pd.DataFrame


def place_of(result: dict) -> str:
    """It is also the `repair_id` of the repair that the result reports."""
    return f"{_sheet_of(result)}, row {result['source_row']}"


def _sheet_of(result: dict) -> str:
    version = f" (its copy {result['source_sha256'][:8]})" * bool(result["is_kept"])
    sheet = f", sheet {result['source_sheet']}" if pd.notna(result["source_sheet"]) else ""
    return f"{result['source_file']}{version}{sheet}"


def locate_results(results: pd.DataFrame, inspections: Sequence[Inspection], findings: Findings) -> Located:
    runs = {run.run_id: run for run in sorted(inspections, key=lambda run: run.inspected_on)}
    located, missed, repairs = [], [], []
    for result in results.astype(object).where(results.notna(), None).to_dict("records"):
        try:
            run = _run_of(result, list(runs.values()))
            if (box := _box_of(result, run)) is None:
                missed.append(rows := _as_feature(result, run, findings))
                runs[run.run_id] = replace(run, features=pd.concat([run.features, rows], ignore_index=True))
                box = rows.iloc[0]
        except ValueError as error:
            findings.refuse(f"{place_of(result)} was not used: {error}.")
            continue
        is_missed = box["subtype"] == "missed"
        finding = "missed" if is_missed else "measured" if result["finding"] == "missed" else result["finding"]
        located.append(result | {"feature_id": box["feature_id"], "finding": finding})
        if result["repair_doubt"]:
            doubt = f'{place_of(result)}: "{result["repair_made"]}" {result["repair_doubt"]}, and is not credited.'
            findings.flag(Topic.DOUBTFUL_REPAIR, doubt)
        if result["effect"] in ("reinforced", "cut_out"):
            repairs.append(_as_repair(result, box, run))
    for name, count in results["source_file"][results["is_kept"].astype(bool)].value_counts().items():
        findings.assume(
            f"{count} results of an earlier {name} count from its copy, until it is removed from the archive."
        )
    return Located(
        pd.DataFrame(located, columns=[*FIELD_COLUMNS, "feature_id"]),
        [runs[run.run_id] for run in inspections],
        pd.concat([FEATURES.empty(), *missed], ignore_index=True),
        pd.DataFrame(repairs, columns=REPAIR_LOG_COLUMNS),
    )


def _run_of(result: dict, runs: list[Inspection]) -> Inspection:
    """The one in its id or in its column `run`, or else the last before the dig that lists metal loss."""
    in_id = re.search(r":(\d{4}-\d\d-\d\d):", result["defect_id"] or "")
    if name := in_id[1] if in_id else result["run"]:
        if len(named := [run for run in runs if str(run.inspected_on).startswith(name)]) != 1:
            raise ValueError(
                f"its run, {name}, is not one of the line's: {', '.join(str(r.inspected_on) for r in runs)}"
            )
        return named[0]
    runs = [run for run in runs if run.loss_count] or runs
    return [runs[0], *(run for run in runs if run.inspected_on <= result["found_on"].date())][-1]


def _box_of(result: dict, run: Inspection) -> pd.Series | None:
    """None if the run lists nothing there."""
    features, named = run.features, result["defect_id"]
    if named:
        rows = features[(features["feature_id"] == named) | (features["vendor_id"] == named)]
        if len(rows) == 1 and rows["kind"].item() in ("metal_loss", "dent"):
            return rows.iloc[0]
        if len(rows) == 1 or (result["distance_m"] is None and result["from_weld_m"] is None):
            raise ValueError(f'"{named}" is not one row of metal loss or one dent in run {run.run_id}')
    at_m, boxes = _odometer_m(result, run), features[features["kind"] == "metal_loss"]
    start_m = box_start_m(boxes, run.position)
    along_m = np.maximum(start_m - at_m, at_m - start_m - boxes["length_mm"] / 1e3).clip(lower=0)
    turned_deg = pd.Series(np.abs(wrapped_deg(boxes["clock_deg"].to_numpy() - (result["clock_deg"] or 0))), boxes.index)
    turned_deg = turned_deg.fillna(0) * (result["clock_deg"] is not None)
    is_near = (along_m <= _REACH_M) & (turned_deg <= _REACH_DEG)
    # Of boxes that hold the place, the one that starts nearest to it.
    apart = np.hypot(along_m / _REACH_M, turned_deg / _REACH_DEG) + (start_m - at_m).abs().clip(upper=_REACH_M) * 3
    apart = apart[is_near & (result["finding"] != "missed" or (boxes["subtype"] == "missed") & (along_m == 0))]
    if apart.empty:
        if result["finding"] in ("nothing", "repair_only"):
            raise ValueError(f"run {run.run_id} lists no metal loss there")
        return None
    nearest = apart.nsmallest(2)
    if nearest.iloc[-1] < 1.5 * nearest.iloc[0] + 0.05 and len(nearest) > 1:
        one, other = boxes.loc[nearest.index].itertuples()
        if one.feature_id != other.cluster_feature_id and other.feature_id != one.cluster_feature_id:
            raise ValueError(f"it fits both {one.feature_id} and {other.feature_id}. Name one of them by its id")
    return boxes.loc[nearest.index[0]]


def _odometer_m(result: dict, run: Inspection) -> float:
    features, joint, from_weld_m = run.features, result["joint"], result["from_weld_m"]
    if joint and from_weld_m is None and abs(result["distance_m"]) <= LONGEST_JOINT_M:
        from_weld_m = result["distance_m"]
    if not joint or from_weld_m is None:
        if np.abs(features["distance_m"].agg(["min", "max"]) - result["distance_m"]).max() > (
            np.ptp(features["distance_m"]) + LONGEST_JOINT_M
        ):
            raise ValueError(f"its distance lies outside run {run.run_id}")
        return result["distance_m"]
    welds = pd.concat([features[features["kind"] == "girth_weld"], run.derived_welds])[["joint", "distance_m"]]
    if len(own_m := welds["distance_m"][welds["joint"] == joint].drop_duplicates()) != 1:
        raise ValueError(f'run {run.run_id} has {len(own_m)} welds that begin a joint "{joint}"')
    joint_m = (welds["distance_m"] - own_m.item()).where(lambda on_m: on_m > 0).min()
    if result["from_weld_m"] is None and 0 <= from_weld_m - own_m.item() <= joint_m and from_weld_m > joint_m:
        return from_weld_m
    if not -_REACH_M <= from_weld_m <= np.fmin(joint_m, LONGEST_JOINT_M) + _REACH_M:
        raise ValueError(f'it lies outside joint "{joint}". Its distance counts from the upstream weld')
    return own_m.item() + from_weld_m


def _as_feature(result: dict, run: Inspection, findings: Findings) -> pd.DataFrame:
    """On the pipe of the nearest row upstream."""
    features, at_m = run.features.sort_values("distance_m"), _odometer_m(result, run)
    pipe = features[_OF_PIPE].ffill().bfill().iloc[max(features["distance_m"].searchsorted(at_m, "right") - 1, 0)]
    lengths_mm = features["length_mm"][features["kind"] == "metal_loss"]
    profile = np.array((result["profile"] or "0 0").split(), float).reshape(-1, 2)
    length_mm = result["length_mm"] or np.ptp(profile[:, 0])
    if not length_mm:
        length_mm = np.nan_to_num(lengths_mm.quantile(_LONG_SHARE), nan=_USUAL_LENGTH_MM)
        findings.assume(f"{place_of(result)} gives no length, and was taken to be {length_mm:.0f} mm long.")
    depths = {"depth_pct": result["depth_pct"], "depth_mm": result["depth_mm"]}
    if result["profile"] and not any(depths.values()):
        depths["depth_pct" if result["is_profile_pct"] else "depth_mm"] = profile[:, 1].max()
    wall_mm = result["wall_mm"] or pipe["wall_mm"]
    if not any(depths.values()):
        if pd.isna(wall_mm):
            raise ValueError("it gives the remaining wall, but neither it nor the run gives the sound wall")
        depths["depth_mm"] = max(wall_mm - (result["remaining_wall_mm"] or 0), 0)
    surface = Words().surfaces(pd.Series([result["surface"] or ""], dtype="str")).item()
    row = {
        **pipe,
        **{
            name: result[name]
            for name in ("source_file", "source_sheet", "source_row", "joint", "clock_deg", "width_mm")
        },
        **depths,
        "feature_id": f"{run.run_id}:field-{at_m:.2f}-{result['clock_deg'] or 0:.0f}",
        "kind": "metal_loss",
        "subtype": "missed",
        "reported_type": "Metal loss that a crew found",
        "distance_m": at_m + length_mm / 2e3 * (run.position == "centre"),
        "length_mm": length_mm,
        "wall_mm": wall_mm,
        "surface": surface,
    }
    rows = FEATURES.padded(pd.DataFrame([row]))
    if (features["feature_id"] == row["feature_id"]).any():
        raise ValueError("another row tells of corrosion at the same place")
    return rows.assign(depth_pct=depth_pct_on_wall(rows))


def _as_repair(result: dict, box: pd.Series, run: Inspection) -> dict:
    start_m = box_start_m(box.to_frame().T.infer_objects(), run.position).item()
    length_m = np.nan_to_num(float(box["length_mm"])) / 1e3
    slack_m = _OVERLAP_M + length_m / 2 * (run.position == "deepest")
    return {
        **{name: result[name] for name in ("source_row", "effect", "confirmed")},
        "source_file": _sheet_of(result),
        "repaired_on": result["found_on"] + pd.Timedelta(days=int(result["is_date_assumed"])),
        "reported_type": result["repair_made"],
        "is_type_known": True,
        "is_removal": False,
        "run": str(run.inspected_on),
        "start_m": start_m - slack_m,
        "end_m": start_m + length_m + slack_m,
    }

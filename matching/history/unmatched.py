"""Says why metal loss has no match in the runs before it, or in those after it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.frames import texts_at
from ...core.compute.threads import in_threads
from ...core.line.boxes import box_centre_m
from ...core.line.depths import reporting_threshold_pct
from ...core.tables.matching import ABSENCES, UNMATCHED
from ..alignment.weld_chain import USUAL_JOINT_M
from ..coverage import SURFACES
from ..run_features import EARLIER, LATER, RunFeatures
from .aligned_runs import History
from .known_repairs import new_pipe, on_odometer_of
from .listed_repairs import covering_repairs

# From the cause that says least about the defect to the one that says most.
CAUSES = ("not_aligned", "outside_coverage", "silent_stretch", "silent_surface", "below_threshold", None)
_NOT_ALIGNED, _OUTSIDE, _SILENT_STRETCH, _SILENT_SURFACE, _BELOW_THRESHOLD, _UNEXPLAINED = range(len(CAUSES))
# A run is silent where it lists nothing, though it should list corrosion in this many joints.
_SILENT_JOINTS = 7


@dataclass(frozen=True)
class RepairsMade:
    """The rows of the log, and of every run's tally, that are credited. Each is on the odometer of its own run."""

    logged: pd.DataFrame
    listed: pd.DataFrame


def list_unmatched(history: History, matches: pd.DataFrame, found_again: pd.Series, made: RepairsMade) -> pd.DataFrame:
    """The rows of `unmatched`, each with its `key`.

    `found_again` has the keys of boxes that lie in a later box with a more recent sighting.
    """
    rows = [UNMATCHED.empty().drop(columns="line_id").assign(key=0)]
    for run in history.runs:
        for missing_from, others in (("earlier", history.before(run)), ("later", history.after(run))):
            if not others:
                continue
            is_linked = np.isin(run.metal_loss["key"], matches[LATER if missing_from == "earlier" else EARLIER])
            cause, other = (values[~is_linked] for values in _causes_over(run, others, history))
            boxes = run.metal_loss[~is_linked]
            is_new = (cause == _UNEXPLAINED) & (missing_from == "earlier")
            table = pd.DataFrame(
                {
                    "key": boxes["key"],
                    "feature_id": boxes["feature_id"],
                    "run_id": run.run_id,
                    "missing_from": missing_from,
                    "other_run_id": pd.array([one.run_id for one in others], "str")[other],
                    "status": pd.array(["not_reported", "new"], "str")[is_new.astype(int)],
                    "cause": pd.array(CAUSES, "str")[cause],
                }
            )
            is_merged = _is_kin_linked(run.metal_loss, is_linked)[~is_linked]
            if missing_from == "later":
                is_merged |= np.isin(boxes["key"], found_again)
                table = table.join(repairs_over(boxes, run, history, made))
                table["status"] = table.pop("repaired_as").fillna(table["status"])
            table["status"] = table["status"].mask(is_merged & table["status"].isin(["new", "not_reported"]), "merged")
            rows.append(table.assign(cause=table["cause"].where(table["status"] == "not_reported")))
    return pd.concat(rows, ignore_index=True)


def list_absences(history: History, links: pd.DataFrame, run: RunFeatures, boxes: pd.DataFrame) -> pd.DataFrame:
    """Rows of `absences` for some of a run's boxes: each earlier run that looked, and to which no `links` lead.

    Where only silent runs passed, they stand in, as they may have had nothing to list. Growth weighs them apart.
    """
    others, rows = history.before(run), [ABSENCES.empty()]
    if not others or boxes.empty:
        return rows[0]
    causes, is_wanted = _causes_by_run(run, others, history), np.isin(run.metal_loss["key"], boxes["key"])
    has_looked = causes >= _BELOW_THRESHOLD
    is_telling = has_looked | ((causes > _OUTSIDE) & ~has_looked.any(axis=0))
    earlier, later = links[EARLIER].to_numpy(), links[LATER].to_numpy()
    for other, tells, looked in zip(others, is_telling, has_looked, strict=True):
        is_seen = reached_from(other.metal_loss["key"], earlier, later, history.key_count)
        # A run that lists no corrosion at all may well have had none to list, unless there is much now.
        is_silent = ~looked & (len(_joints_of(run.metal_loss["distance_m"].to_numpy()[~looked])) >= _SILENT_JOINTS)
        is_absent = tells & is_wanted & ~is_seen[run.metal_loss["key"]]
        absent = run.metal_loss[["feature_id"]].assign(is_silent=is_silent)[is_absent]
        reading = {
            "inspected_on": other.inspected_on,
            "depth_pct": reporting_threshold_pct(other.metal_loss["depth_pct"]),
            "depth_sd_pct": other.depth_sd_pct,
            "depth_bias_pct": other.depth_bias_pct,
        }
        rows.append(ABSENCES.conform(absent.assign(**reading), run_id=other.run_id, line_id=None))
    return pd.concat(rows, ignore_index=True)


def reached_from(keys: pd.Series, sources: Indices, targets: Indices, key_count: int) -> Mask:
    """By key, whether it is one of `keys`, or some chain of steps from `sources` to `targets` leads there from one."""
    is_reached, reached = np.zeros(key_count, dtype=bool), keys.to_numpy()
    while len(reached):
        is_reached[reached] = True
        reached = targets[is_reached[sources] & ~is_reached[targets]]
    return is_reached


def repairs_over(
    boxes: pd.DataFrame, run: RunFeatures, history: History, made: RepairsMade, is_borne_out: bool = True
) -> pd.DataFrame:
    """For some of a run's boxes, the `repair_id` of what has since covered or removed each, and `repaired_as`.

    If later runs lack the boxes, the repair `is_borne_out`, and no uncertainty in its position is held against it.
    """
    later_runs = history.after(run)
    has_new_pipe = any(len(alignment.replaced) for alignment in history.alignments.values() if alignment)
    if boxes.empty or not (len(made.logged) or len(made.listed) or has_new_pipe):
        return pd.DataFrame({name: pd.Series(None, boxes.index, "str") for name in ("repair_id", "repaired_as")})
    listed = made.listed[made.listed["run_id"].isin([one.run_id for one in (run, *later_runs)])]
    logged = made.logged[made.logged["is_placed"] | (made.logged["run_id"] == run.run_id)]
    replaced = [new_pipe(run, later, history) for later in later_runs]
    is_since = logged["repaired_on"] >= run.inspected_on
    removed = on_odometer_of(run, pd.concat([logged[(logged["effect"] == "cut_out") & is_since], *replaced]), history)
    covered = on_odometer_of(run, pd.concat([listed, logged]).query("effect == 'reinforced'"), history)
    cut_out, repaired = (
        covering_repairs(boxes, spans.assign(slack_m=0.0) if is_borne_out else spans) for spans in (removed, covered)
    )
    status = texts_at([None, "repaired", "cut_out"], np.where(cut_out.notna(), 2, repaired.notna()))
    return pd.DataFrame({"repair_id": cut_out.fillna(repaired), "repaired_as": status})


def _is_kin_linked(boxes: pd.DataFrame, is_linked: Mask) -> Mask:
    """Whether each box is the member of a linked cluster, or the cluster of a linked member."""
    own, cluster = boxes["key"], boxes["cluster_key"]
    return np.isin(cluster, own[is_linked]) | np.isin(own, cluster[is_linked])


def _causes_over(run: RunFeatures, others: list[RunFeatures], history: History) -> tuple[Indices, Indices]:
    """For each of a run's boxes, why the nearest other run that could have listed it did not, and which that is."""
    causes = _causes_by_run(run, others, history)
    # Runs that looked are alike, and so are those that were silent.
    standing = np.digitize(causes, [_OUTSIDE, _SILENT_STRETCH, _BELOW_THRESHOLD])
    other = standing.argmax(axis=0)
    return causes[other, np.arange(len(other))], other


def _causes_by_run(run: RunFeatures, others: list[RunFeatures], history: History) -> Indices:
    return np.array(list(in_threads(lambda other: _causes(run, other, history), others)))


def _causes(run: RunFeatures, other: RunFeatures, history: History) -> Indices:
    boxes = run.metal_loss
    at_m = history.carried_m(boxes["distance_m"], run, other)
    is_passed = other.coverage.looked_at(history.carried_m(box_centre_m(boxes), run, other), boxes)
    threshold_pct = reporting_threshold_pct(other.metal_loss["depth_pct"])
    is_shallow = (boxes["depth_pct"] < threshold_pct + np.fmin(boxes["depth_sd_pct"], other.depth_sd_pct)).to_numpy()
    is_silent_surface = boxes["surface"].isin(silent_surfaces(boxes, at_m, is_passed, other)).to_numpy() & is_passed
    is_silent_stretch = is_in_silent_stretch(at_m, is_passed, np.sort(other.metal_loss["distance_m"].to_numpy()))
    return np.select(
        [np.isnan(at_m), ~is_passed, is_silent_stretch, is_silent_surface, is_shallow],
        range(_UNEXPLAINED),
        _UNEXPLAINED,
    )


def silent_surfaces(boxes: pd.DataFrame, at_m: Floats, is_passed: Mask, other: RunFeatures) -> list[str]:
    """The sides of the wall on which another run lists nothing, though these boxes lie in many of its joints."""
    listed = other.metal_loss["surface"].value_counts()
    return [
        surface
        for surface in (SURFACES if len(listed) else ())
        if surface not in listed.index
        and len(_joints_of(at_m[(boxes["surface"] == surface).to_numpy() & is_passed])) >= _SILENT_JOINTS
    ]


def is_in_silent_stretch(at_m: Floats, is_passed: Mask, listed_m: Floats) -> Mask:
    """Whether each place lies between two listed ones that are far further apart than the rest of the line explains."""
    if not len(listed_m) or not is_passed.any():
        return is_passed
    joints_m = USUAL_JOINT_M * _joints_of(at_m[is_passed])
    listed_share = min(len(_joints_of(listed_m)) / len(joints_m), 1.0)
    expected = listed_share * np.bincount(np.searchsorted(listed_m, joints_m), minlength=len(listed_m) + 1)
    return is_passed & (expected[np.searchsorted(listed_m, at_m)] >= _SILENT_JOINTS)


def _joints_of(places_m: Floats) -> Floats:
    """The number of each stretch of a usual joint's length that holds one of these places, rising."""
    numbers = np.sort(np.floor(places_m / USUAL_JOINT_M), kind="stable")
    return numbers[np.diff(numbers, prepend=-np.inf) > 0]

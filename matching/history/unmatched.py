"""Says why metal loss has no match in the runs before it, or in those after it."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.frames import texts_at
from ...core.compute.threads import in_threads
from ...core.line.depths import reporting_threshold_pct
from ...core.tables.matching import ABSENCES, UNMATCHED
from ..alignment.weld_chain import USUAL_JOINT_M
from ..run_features import EARLIER, LATER, RunFeatures
from .aligned_runs import History
from .known_repairs import as_known_repairs, new_pipe, on_odometer_of
from .listed_repairs import covering_repairs, listed_repairs

# From the cause that says least about the defect to the one that says most.
CAUSES = ("not_aligned", "outside_coverage", "silent_stretch", "silent_surface", "below_threshold", None)
_NOT_ALIGNED, _OUTSIDE, _SILENT_STRETCH, _SILENT_SURFACE, _BELOW_THRESHOLD, _UNEXPLAINED = range(len(CAUSES))
# A run is silent where it lists nothing, though it should list corrosion in this many joints.
_SILENT_JOINTS = 7


def list_unmatched(
    history: History, matches: pd.DataFrame, found_again: pd.Series, logged: pd.DataFrame
) -> pd.DataFrame:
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
                table = table.join(repairs_over(boxes, run, history, logged))
                table["status"] = table.pop("repaired_as").fillna(table["status"])
            table["status"] = table["status"].mask(is_merged & table["status"].isin(["new", "not_reported"]), "merged")
            rows.append(table.assign(cause=table["cause"].where(table["status"] == "not_reported")))
    return pd.concat(rows, ignore_index=True)


def list_absences(history: History, links: pd.DataFrame) -> pd.DataFrame:
    """The `absences` table: each run that looked at a box of the latest, and to which no chain of `links` leads.

    Where only silent runs passed, they stand in, as they may have had nothing to list. Growth weighs them apart.
    """
    latest, others = history.latest, history.before(history.latest)
    rows = [ABSENCES.empty()]
    if not others:
        return rows[0]
    causes = _causes_by_run(latest, others, history)
    has_looked = causes >= _BELOW_THRESHOLD
    is_telling = has_looked | ((causes > _OUTSIDE) & ~has_looked.any(axis=0))
    earlier, later = links[EARLIER].to_numpy(), links[LATER].to_numpy()
    for other, tells, looked in zip(others, is_telling, has_looked, strict=True):
        is_seen = reached_from(other.metal_loss["key"], earlier, later, history.key_count)
        # A run that lists no corrosion at all may well have had none to list, unless there is much now.
        is_silent = ~looked & (len(_joints_of(latest.metal_loss["distance_m"].to_numpy()[~looked])) >= _SILENT_JOINTS)
        absent = latest.metal_loss[["feature_id"]].assign(is_silent=is_silent)[
            tells & ~is_seen[latest.metal_loss["key"]]
        ]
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


def repairs_over(boxes: pd.DataFrame, run: RunFeatures, history: History, logged: pd.DataFrame) -> pd.DataFrame:
    """For some of a run's boxes, the `repair_id` of what has since covered or removed each, and `repaired_as`."""
    later_runs = history.after(run)
    has_repairs = (
        len(logged)
        or any((one.others["kind"] == "repair").any() for one in (run, *later_runs))
        or any(len(alignment.replaced) for alignment in history.alignments.values() if alignment)
    )
    if boxes.empty or not has_repairs:
        return pd.DataFrame({name: pd.Series(None, boxes.index, "str") for name in ("repair_id", "repaired_as")})
    listed = [as_known_repairs(listed_repairs(one.others)) for one in (run, *later_runs)]
    replaced = [new_pipe(run, later, history) for later in later_runs]
    is_since = logged["repaired_on"] >= run.inspected_on
    removed = on_odometer_of(run, pd.concat([logged[(logged["effect"] == "cut_out") & is_since], *replaced]), history)
    covered = on_odometer_of(run, pd.concat([*listed, logged]).query("effect == 'reinforced'"), history)
    # That the later runs lack these boxes bears the repair out, so no uncertainty in position is held against it.
    cut_out, repaired = (covering_repairs(boxes, spans.assign(slack_m=0.0)) for spans in (removed, covered))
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
    is_passed = (at_m >= other.extent_m[0]) & (at_m <= other.extent_m[1])
    threshold_pct = reporting_threshold_pct(other.metal_loss["depth_pct"])
    is_shallow = (boxes["depth_pct"] < threshold_pct + np.fmin(boxes["depth_sd_pct"], other.depth_sd_pct)).to_numpy()
    is_silent_surface = np.zeros(len(boxes), dtype=bool)
    listed = other.metal_loss["surface"].value_counts()
    for surface in {"internal", "external"} - set(listed.index) if len(listed) else ():
        is_on_it = (boxes["surface"] == surface).to_numpy() & is_passed
        is_silent_surface |= is_on_it & (len(_joints_of(at_m[is_on_it])) >= _SILENT_JOINTS)
    is_silent_stretch = _is_in_silent_stretch(at_m, is_passed, np.sort(other.metal_loss["distance_m"].to_numpy()))
    return np.select(
        [np.isnan(at_m), ~is_passed, is_silent_stretch, is_silent_surface, is_shallow],
        range(_UNEXPLAINED),
        _UNEXPLAINED,
    )


def _is_in_silent_stretch(at_m: Floats, is_passed: Mask, listed_m: Floats) -> Mask:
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

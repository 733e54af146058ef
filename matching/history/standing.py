"""Finds the readings of earlier runs that no later run has overruled, and the ids that lead to each defect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.arrays import Indices
from ...core.compute.frames import rows_of, texts_at
from ...core.line.years import CAMPAIGN
from ...core.tables.matching import EVIDENCE
from ..run_features import EARLIER, LATER, LINK_IDS, LINK_KEYS, RunFeatures
from .aligned_runs import History
from .sight import Sight, is_clear
from .unmatched import RepairsMade, reached_from, repairs_over

_COLUMNS = [
    "key",
    "feature_id",
    "distance_m",
    "clock_deg",
    "evidence",
    "missed_by",
    "is_shallow",
    "repair_id",
]


@dataclass(frozen=True)
class Standing:
    """`boxes` are by the index of the features, with their place on the current odometer and their `evidence`.

    `missed_by` is the first run that looked and did not list a box, and `is_shallow` whether its threshold may be why.
    `rivals` are pairs of readings of one defect in one campaign. `sights` has each run's, the oldest first.
    """

    boxes: pd.DataFrame
    rivals: pd.DataFrame
    sights: list[Sight]


def with_kin(links: pd.DataFrame, history: History) -> pd.DataFrame:
    """The keys of these links, and more: a cluster stands for its members, and its deepest member for the cluster."""
    steps = [links[LINK_KEYS]]
    for run in history.runs:
        if (is_member := run.metal_loss["cluster_key"] >= 0).any():
            members = rows_of(run.metal_loss, is_member).sort_values("depth_pct", ascending=False)
            steps.append(members[["key", "cluster_key"]].set_axis(LINK_KEYS, axis=1))
            steps.append(members.drop_duplicates("cluster_key")[["cluster_key", "key"]].set_axis(LINK_KEYS, axis=1))
    return pd.concat(steps, ignore_index=True)


def find_standing(history: History, steps: pd.DataFrame, made: RepairsMade) -> Standing:
    """`steps` are the links `with_kin`."""
    back = steps[LATER].to_numpy(), steps[EARLIER].to_numpy()
    leads_to = {run.run_id: reached_from(run.metal_loss["key"], *back, history.key_count) for run in history.runs[1:]}
    last, lost = {}, {}
    for run in history.runs:
        boxes = run.metal_loss if run is not history.latest else run.metal_loss.head(0)
        boxes = rows_of(boxes, boxes["cluster_key"] < 0).assign(is_rival=False)
        for later in history.after(run):
            is_read_again = leads_to[later.run_id][boxes["key"]]
            if later.inspected_on - run.inspected_on > CAMPAIGN and later.finds_metal_loss:
                boxes = rows_of(boxes, ~is_read_again)
            else:
                boxes["is_rival"] |= is_read_again
        last[run.run_id] = boxes = boxes.join(repairs_over(boxes, run, history, made))
        lost[run.run_id] = rows_of(boxes, boxes["repair_id"].isna() & ~boxes["is_rival"])
    sights = [Sight.of(run, history, lost) for run in history.runs]
    standing = pd.concat(_weighed(last[run.run_id], run, history, sights, made) for run in history.runs)
    return Standing(standing, _rivals(standing, steps, history), sights)


def _weighed(
    boxes: pd.DataFrame, run: RunFeatures, history: History, sights: list[Sight], made: RepairsMade
) -> pd.DataFrame:
    """The boxes that are still in the pipe, each with what the later runs say of it."""
    evidence, missed_by = np.full(len(boxes), EVIDENCE.index("not_covered")), pd.Series(None, boxes.index, "str")
    is_shallow = np.ones(len(boxes), dtype=bool)
    for sight in (sight for sight in sights if sight.run.inspected_on > run.inspected_on and len(boxes)):
        has_looked = sight.takes_in(boxes, run, history)
        is_later = sight.run.inspected_on - run.inspected_on > CAMPAIGN
        evidence[has_looked] = EVIDENCE.index("vanished" if is_later else "same_campaign")
        missed_by = missed_by.mask(has_looked & missed_by.isna() & (is_later | ~boxes["is_rival"]), sight.run.run_id)
        is_shallow &= ~(has_looked & is_clear(boxes, sight.run))
    evidence[boxes["is_rival"].to_numpy() & (evidence != EVIDENCE.index("vanished"))] = EVIDENCE.index("same_campaign")
    boxes = boxes.assign(evidence=texts_at(EVIDENCE, evidence), missed_by=missed_by, is_shallow=is_shallow)
    # Only a run that looked can bear out a repair whose place is uncertain.
    unseen = rows_of(boxes, boxes["repair_id"].notna() & boxes["missed_by"].isna())
    boxes.loc[unseen.index, ["repair_id", "repaired_as"]] = repairs_over(unseen, run, history, made, is_borne_out=False)
    is_gone = (boxes["repaired_as"] == "cut_out") | (boxes["repair_id"].notna() & (boxes["evidence"] != "not_covered"))
    return history.on_current_odometer(rows_of(boxes, ~is_gone), run)[_COLUMNS]


def _rivals(standing: pd.DataFrame, steps: pd.DataFrame, history: History) -> pd.DataFrame:
    listed = np.append(standing["key"], history.latest.metal_loss["key"])
    reached = onward = rows_of(steps, np.isin(steps[EARLIER], listed))
    while len(onward):
        further = rows_of(steps, np.isin(steps[EARLIER], onward[LATER])).set_axis(["by", LATER], axis=1)
        onward = onward.set_axis([EARLIER, "by"], axis=1).merge(further)[LINK_KEYS]
        known, reached = len(reached), pd.concat([reached, onward]).drop_duplicates()
        onward = reached.iloc[known:]
    pairs = reached[np.isin(reached[LATER], listed) & (reached[EARLIER] != reached[LATER])].reset_index(drop=True)
    ids = {name: history.of_keys("feature_id", pairs[key]) for name, key in zip(LINK_IDS, LINK_KEYS, strict=True)}
    return pd.DataFrame(ids)


def list_aliases(standing: pd.DataFrame, steps: pd.DataFrame, history: History) -> pd.DataFrame:
    """Each box that leads to one of the latest run or to a standing one, as `alias_id`, with that as `defect_id`.

    Of several, it is the most recently read, and then the deepest.
    """
    keys = pd.Series(np.append(history.latest.metal_loss["key"], standing["key"]))
    run = np.searchsorted(np.cumsum([len(one.metal_loss) + len(one.welds) for one in history.runs]), keys, "right")
    keys = keys.to_numpy()[np.lexsort((history.of_keys("depth_pct", keys).fillna(0), run))]
    rank = _highest_rank_reached(keys, steps[LATER].to_numpy(), steps[EARLIER].to_numpy(), history.key_count)
    aliases = np.flatnonzero(rank >= 0)
    ids = {"alias_id": aliases, "defect_id": keys[rank[aliases]]}
    return pd.DataFrame({name: history.of_keys("feature_id", pd.Series(own)) for name, own in ids.items()})


def _highest_rank_reached(ranked_keys: Indices, sources: Indices, targets: Indices, key_count: int) -> Indices:
    rank = np.full(key_count, -1)
    rank[ranked_keys] = np.arange(len(ranked_keys))
    is_open = rank[targets] < 0
    sources, targets = sources[is_open], targets[is_open]
    while (is_higher := rank[sources] > rank[targets]).any():
        np.maximum.at(rank, targets[is_higher], rank[sources[is_higher]])
    return rank

"""Matches all of a line's runs: each feature is linked to its most recent earlier sighting."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ..core.arrays import Mask
from ..core.compute.frames import rows_of, texts_at
from ..core.compute.ids import is_in
from ..core.findings import Findings
from ..core.records import Records
from ..core.storage.stage_cache import cached
from ..core.tables.contracts import stage
from ..core.tables.matching import ALIGNED_FEATURES, ALIGNMENTS, COVERAGE, MATCHES, UNMATCHED
from .alignment.align import Alignment
from .boxes.links import BoxLinks, link_boxes
from .decisions import checked_decisions, flag_forbidden_but_joined
from .history.aligned_features import list_aligned
from .history.aligned_runs import History, align_runs
from .history.known_repairs import (
    is_current,
    is_to_come,
    known_repairs,
    logged_repairs,
    new_pipe,
    on_odometer_of,
    tallied_repairs,
)
from .history.listed_repairs import covering_repairs
from .history.review import flag_deep, flag_new_pipe
from .history.standing import find_standing, list_aliases, with_kin
from .history.stretches import carried_features, flag_coverage, list_coverage, weld_names
from .history.unmatched import RepairsMade, list_absences, list_unmatched
from .positions import with_settled_positions
from .quality import describe_alignment, is_like_chance
from .run_features import EARLIER, LATER, LINK_IDS, LINK_KEYS, OPTIONAL_RUN_COLUMNS, RUN_COLUMNS, RunFeatures

# Pipe that seems new is not, if this share of its earlier corrosion is found again.
_LINKED_SHARE_OF_OLD_PIPE = 0.5
_LINK_TYPES = (
    dict.fromkeys(LINK_KEYS, int)
    | dict.fromkeys(("confidence", "axial_offset_m", "clock_offset_deg"), float)
    | {"decision_place": "str"}
)


@dataclass(frozen=True)
class Matching:
    """The tables `alignments`, `matches`, `absences`, `unmatched`, `known_repairs` and `aligned_features`.

    `box_starts_m` has the start of each box of the latest run, by the index of the features, as matching may have found
    that its distances are centres. `standing` and `rivals` are the `boxes` and `rivals` of `Standing`, and `absences`
    covers those too. `carried` has the new place of each other row that stands from another run. `aliases` and
    `coverage` are as in the results.
    """

    alignments: pd.DataFrame
    matches: pd.DataFrame
    absences: pd.DataFrame
    unmatched: pd.DataFrame = field(default_factory=lambda: UNMATCHED.empty())
    known_repairs: pd.DataFrame | None = None
    box_starts_m: pd.Series | None = None
    aligned_features: pd.DataFrame | None = None
    standing: pd.DataFrame | None = None
    rivals: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=LINK_IDS, dtype="str"))
    carried: pd.DataFrame | None = None
    aliases: pd.DataFrame | None = None
    coverage: pd.DataFrame = field(default_factory=lambda: COVERAGE.empty())
    weld_names: pd.Series | None = None


@stage(needs={"features": ["line_id", *RUN_COLUMNS]}, optional={"features": OPTIONAL_RUN_COLUMNS})
def match_runs(
    features: pd.DataFrame, findings: Findings, records: Records | None = None, history: History | None = None
) -> Matching:
    """Align each pair of runs in the table that `combine_runs` gives, and link their welds and metal loss.

    `history` is what `align_runs` gives for these features, if that is at hand already.
    """
    log, decisions = (records := records or Records()).repair_log, records.decisions
    tables = {"features": features.filter(["line_id", *RUN_COLUMNS, *OPTIONAL_RUN_COLUMNS])}
    tables |= {"log": log.astype("str"), "decisions": decisions.astype("str")}
    to_come = [is_to_come(day) for day in log["repaired_on"]]
    work = partial(_matched, features, records, history)
    return Matching(**cached("matching", tables, to_come, findings, lambda found: vars(work(found))))


def _matched(features: pd.DataFrame, records: Records, history: History | None, findings: Findings) -> Matching:
    history = with_settled_positions(history or align_runs(features), findings)
    decisions = checked_decisions(records.decisions, history, findings)
    logged = logged_repairs(records.repair_log, history, findings)
    forced, forbidden = (decisions[decisions["decision"] == word] for word in ("force", "forbid"))
    links = found_again = _as_links(forced.head(0))
    weld_links, rows, alignments = links, [], dict(history.alignments)
    offsets = {}
    for earlier, later, alignment in history.pairs():
        boxes = None
        if alignment:
            boxes = _link_runs(earlier, later, alignment, history, logged, links, forced, forbidden)
            alignment = _reviewed(earlier, later, alignment, boxes)
            alignments[earlier.run_id, later.run_id] = alignment
            if later is history.latest:
                offsets[earlier.run_id] = boxes.offsets
        rows.append(describe_alignment(earlier, later, alignment, boxes, findings))
        found = [_as_links(_joining(forced, earlier, later).assign(confidence=1.0))]
        if alignment and boxes:
            checked = replace(history, alignments=alignments)
            on_old_pipe = rows_of(boxes.links, ~_is_on(boxes.links[LATER], later, new_pipe(earlier, later, checked)))
            found.append(_as_links(on_old_pipe, alignment.trust))
            found_again = pd.concat([found_again, _as_links(boxes.found_again, alignment.trust)])
            welds = _as_links(_weld_links(earlier, later, alignment), alignment.trust)
            weld_links = pd.concat([weld_links, welds[~welds[LATER].isin(weld_links[LATER])]])
        links = pd.concat([links, *found], ignore_index=True)
    history = replace(history, alignments=alignments)

    tallied = tallied_repairs(history)
    repairs = known_repairs(logged, tallied, history, findings)
    credited = repairs["repair_id"][repairs["effect"] != "none"]
    made = RepairsMade(*(rows[is_in(rows["repair_id"], credited)] for rows in (logged, tallied)))
    unmatched = list_unmatched(history, links, found_again[EARLIER], made)
    onward = pd.concat([links[LINK_KEYS], found_again[LINK_KEYS]])
    steps = with_kin(onward, history)
    standing = find_standing(history, steps, made)
    coverage = list_coverage(standing.sights, history)
    flag_forbidden_but_joined(decisions, links, history, findings)
    flag_coverage(coverage, standing.boxes, history, findings)
    flag_new_pipe(repairs, unmatched, history, findings)
    flag_deep(history, links, found_again, steps, made, findings)
    is_used = is_in(repairs["repair_id"], standing.boxes["repair_id"])
    repairs = repairs.assign(effect=repairs["effect"].mask(repairs["is_placed"].eq(False) & ~is_used, "none"))
    repairs = repairs[is_current(repairs, history) | is_used].reset_index(drop=True)
    line_id, latest = features["line_id"].iloc[0], history.latest
    absences = [
        list_absences(history, onward, run, run.metal_loss if run is latest else _own(standing.boxes, run))
        for run in history.runs
    ]
    carried = carried_features(coverage, history)
    welds_m = pd.concat(
        [latest.welds["distance_m"], carried["distance_m"][features["kind"][carried.index] == "girth_weld"]]
    )
    matches = pd.concat([weld_links.assign(relation="weld"), _with_relation(links)], ignore_index=True)
    ids = {name: history.of_keys("feature_id", matches[key]) for name, key in zip(LINK_IDS, LINK_KEYS, strict=True)}
    return Matching(
        ALIGNMENTS.padded(pd.DataFrame(rows), line_id=line_id),
        MATCHES.conform(matches.assign(**ids), line_id=line_id),
        pd.concat(absences, ignore_index=True).assign(line_id=line_id),
        UNMATCHED.conform(unmatched, line_id=line_id),
        repairs.assign(line_id=line_id),
        history.latest.metal_loss["distance_m"],
        ALIGNED_FEATURES.conform(list_aligned(history, offsets), line_id=line_id),
        standing.boxes,
        standing.rivals,
        carried,
        list_aliases(standing.boxes, steps, history),
        coverage.assign(line_id=line_id),
        weld_names(welds_m, history),
    )


def _own(boxes: pd.DataFrame, run: RunFeatures) -> pd.DataFrame:
    return rows_of(boxes, np.isin(boxes["key"], run.metal_loss["key"]))


def _link_runs(
    earlier: RunFeatures,
    later: RunFeatures,
    alignment: Alignment,
    history: History,
    logged: pd.DataFrame,
    known: pd.DataFrame,
    forced: pd.DataFrame,
    forbidden: pd.DataFrame,
) -> BoxLinks:
    """What the log says was cut out between the runs takes no part, nor what an engineer has tied to an older run."""
    before, after = alignment.in_common(earlier, later)
    is_between = logged["repaired_on"].between(earlier.inspected_on, later.inspected_on, "left")
    removed = on_odometer_of(later, logged[is_between & logged["is_placed"] & (logged["effect"] == "cut_out")], history)
    before = rows_of(before, covering_repairs(before, removed).isna())
    own = _joining(forced, earlier, later)
    known = pd.concat([known[LINK_KEYS], forced.drop(index=own.index)[LINK_KEYS].assign(**{EARLIER: -1})])
    return link_boxes(before, after, known=known, forced=own, forbidden=forbidden, by="key")


def _joining(pairs: pd.DataFrame, earlier: RunFeatures, later: RunFeatures) -> pd.DataFrame:
    return pairs[pairs[EARLIER].isin(earlier.metal_loss["key"]) & pairs[LATER].isin(later.metal_loss["key"])]


def _reviewed(earlier: RunFeatures, later: RunFeatures, alignment: Alignment, boxes: BoxLinks) -> Alignment | None:
    """The defects have the last word on an unproven alignment, and on pipe that only seems new."""
    if not alignment.is_proven and is_like_chance(boxes):
        return None
    if not len(alignment.replaced):
        return alignment
    at_m = alignment.sign * earlier.metal_loss["distance_m"].to_numpy()
    is_linked = np.isin(earlier.metal_loss["key"], pd.concat([boxes.links[EARLIER], boxes.found_again[EARLIER]]))
    listed, linked = (
        np.diff(np.searchsorted(np.sort(places_m), alignment.replaced[:, :2]))[:, 0]
        for places_m in (at_m, at_m[is_linked])
    )
    return replace(
        alignment, replaced=alignment.replaced[(linked == 0) | (linked < _LINKED_SHARE_OF_OLD_PIPE * listed)]
    )


def _is_on(keys: pd.Series, run: RunFeatures, spans: pd.DataFrame) -> Mask:
    return np.isin(keys, run.metal_loss["key"][covering_repairs(run.metal_loss, spans).notna()])


def _as_links(links: pd.DataFrame, trust: float = 1.0) -> pd.DataFrame:
    """With the columns of any link, and the `own_confidence` that it would have under a sure alignment."""
    links = links.reindex(columns=list(_LINK_TYPES)).astype(_LINK_TYPES)
    own = links["confidence"]
    return links.assign(own_confidence=own, confidence=own if trust == 1 else trust * own)


def _weld_links(earlier: RunFeatures, later: RunFeatures, alignment: Alignment) -> pd.DataFrame:
    """A derived weld is no feature, and so has no link."""
    if not (pairs := alignment.welds):
        return pd.DataFrame()
    before, after = earlier.welds.iloc[:: int(alignment.sign)].iloc[pairs.earlier], later.welds.iloc[pairs.later]
    links = pd.DataFrame({EARLIER: before["key"].array, LATER: after["key"].array, "confidence": pairs.confidence})
    return links[before["feature_id"].notna().to_numpy() & after["feature_id"].notna().to_numpy()].dropna()


def _with_relation(links: pd.DataFrame) -> pd.DataFrame:
    is_merged, is_split = (links[side].duplicated(keep=False).to_numpy() for side in (LATER, EARLIER))
    return links.assign(relation=texts_at(["one_to_one", "merged", "split", "regrouped"], is_merged + 2 * is_split))

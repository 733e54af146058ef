"""Links the metal loss of two aligned runs, as boxes on the unrolled pipe."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.threads import in_threads
from ...core.line.boxes import wrapped_deg
from ..run_features import LINK_IDS
from .beliefs import Odds, confidence, propagate
from .overlay import Overlay
from .unrolled import ALONG, AROUND, unroll
from .votes import cast_votes, commonest_offset

_LEAST_CONFIDENCE, _SURELY_HOSTED = 0.5, 0.75
# What is learnt is learnt on a sample, and the line is then linked part by part, so memory does not grow with it.
_SAMPLE_BOXES, _PART_BOXES = 6000, 12_000
_FINAL_PROPAGATION_ROUNDS = 25
_FEWEST_LINKS_TO_MEASURE = 3
_DECOY_TURN_DEG, _DECOY_SLIDE_M = 90.0, 1.0
_DECOY_SETTLING_ROUNDS = 1
_LEAST_SHARE_WITH_CLOCKS = 0.5


@dataclass(frozen=True)
class BoxLinks:
    """`links` has `earlier_feature_id`, `later_feature_id`, `confidence` and the offsets at each link.

    The clock's offset is None if not measurable. `quality` has the other columns of `alignments` that boxes give.
    `found_again` has the links that were left out because their later feature has a more recent sighting. `offsets`
    has both offsets at each later box, in order of its centre, `along_m`.
    """

    links: pd.DataFrame
    clock_offset_deg: float | None
    quality: dict[str, float] = field(default_factory=dict)
    found_again: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=LINK_IDS, dtype="str"))
    offsets: pd.DataFrame | None = None


def link_boxes(
    earlier: pd.DataFrame,
    later: pd.DataFrame,
    *,
    known: pd.DataFrame | None = None,
    forced: pd.DataFrame | None = None,
    forbidden: pd.DataFrame | None = None,
    by: str = "feature_id",
) -> BoxLinks:
    """Link metal-loss features whose `distance_m`, the box's start, is on one odometer.

    A link is made if it is more likely than not. Each of the other tables has `earlier_feature_id` and
    `later_feature_id`. `known` are links to runs in between: a later feature among them gets no other, and an earlier
    one can only take in more. `forced` pairs are not returned, but their boxes look for no other partner.
    Another column can name the boxes, and the pairs then have `earlier_<by>` and `later_<by>`.
    """
    if earlier.empty or later.empty:
        none = _as_table((earlier[by], later[by]), _no_links(), 1.0)
        return BoxLinks(none, None, found_again=none)
    whole = Overlay.by_votes(*unroll(earlier, later))
    sample = whole.sample(_SAMPLE_BOXES).learnt()
    whole = sample if len(sample.later) == len(later) else _settled_by_parts(whole.taught_by(sample))
    ids = earlier[by].iloc[whole.earlier.row], later[by].iloc[whole.later.row]
    barred = _numbered(forbidden, ids)
    links = plain = _links(whole, barred)
    is_known, is_forced = _is_among(known, ids), _is_among(forced, ids)
    if is_known.any() or is_forced.any():
        rest = replace(whole, is_settled=is_known | is_forced)
        rest = replace(rest, agreement=rest.sample(_SAMPLE_BOXES).with_learnt_roles().agreement)
        links = _links(rest, np.append(barred, _numbered(forced, ids)))
        links = links[~is_known[len(earlier) + links["j"]]]
    again = plain[(is_known & ~is_forced)[len(earlier) + plain["j"]] & ~is_known[plain["i"]]]
    links, again = (_as_table(ids, table, whole.later.girth_m) for table in (links, again))
    shift_m, turn_m = whole.offset_m
    offsets = {"along_m": whole.later.along_m, "shift_m": shift_m, "turn_deg": turn_m * 360 / whole.later.girth_m}
    return BoxLinks(
        links, _clock_offset_deg(whole, plain), _quality(whole, sample, plain), again, pd.DataFrame(offsets)
    )


def is_mirrored(earlier: pd.DataFrame, later: pd.DataFrame) -> bool:
    """Whether runs in opposite directions count the clock in opposite senses, as they do unless one was redrawn."""
    if earlier.empty or later.empty:
        return True
    boxes, later_boxes = unroll(earlier, later)
    as_listed, mirrored = (commonest_offset(cast_votes(one, later_boxes)) for one in (boxes, boxes.mirrored()))
    return as_listed[1] is None or mirrored[2] >= as_listed[2]


def _settled_by_parts(whole: Overlay) -> Overlay:
    offset_m, offset_variance_m2 = whole.offset_m.copy(), whole.offset_variance_m2.copy()

    def settle(stretch: tuple[Indices, slice]) -> None:
        settled, part = whole.part(*stretch).settled(), stretch[1]
        offset_m[:, part], offset_variance_m2[:, part] = settled.offset_m, settled.offset_variance_m2

    list(in_threads(settle, whole.parts(_PART_BOXES)))
    return replace(whole, offset_m=offset_m, offset_variance_m2=offset_variance_m2)


def _links(whole: Overlay, barred: Indices) -> pd.DataFrame:
    """The likely links as boxes `i` and `j`, leaving out the pairs that `barred` numbers."""

    def link(stretch: tuple[Indices, slice]) -> pd.DataFrame:
        near, part = stretch
        overlay = whole.part(near, part)
        i, j = near[overlay.pairs.i], part.start + overlay.pairs.j
        is_allowed = ~np.isin(i * len(whole.later) + j, barred)
        odds = overlay.odds
        odds = replace(
            odds, twin=odds.twin * is_allowed, guest=odds.guest * is_allowed, covers=odds.covers * is_allowed
        )
        sure = confidence(odds, propagate(odds, _FINAL_PROPAGATION_ROUNDS))
        shift_m, turn_m = whole.offset_m.take(j, axis=1)
        turn_m = np.where(np.isnan(overlay.pairs.apart_m[AROUND]), np.nan, turn_m)
        links, chosen = (
            {"i": i, "j": j, "confidence": sure, "shift_m": shift_m, "turn_m": turn_m},
            _is_chosen(odds, sure),
        )
        return pd.DataFrame({name: values[chosen] for name, values in links.items()}, copy=False)

    return pd.concat(in_threads(link, whole.parts(_PART_BOXES)), ignore_index=True)


def _is_chosen(odds: Odds, sure: Floats) -> Mask:
    """Links that are more likely than not; and for a pit that surely lies in one of several clusters, the likeliest."""
    best = np.zeros(len(odds.host))
    np.maximum.at(best, odds.small, sure)
    is_hosted = np.bincount(odds.small, sure * odds.dwarfs, len(best)) > _SURELY_HOSTED
    return (sure > _LEAST_CONFIDENCE) | (is_hosted[odds.small] & (sure == best[odds.small]))


def _no_links() -> pd.DataFrame:
    return pd.DataFrame(columns=["i", "j", "confidence", "shift_m", "turn_m"], dtype=float).astype({"i": int, "j": int})


def _as_table(ids: tuple[pd.Series, pd.Series], links: pd.DataFrame, girth_m: float) -> pd.DataFrame:
    return pd.DataFrame(
        {
            f"earlier_{ids[0].name}": ids[0].array[links["i"].to_numpy()],
            f"later_{ids[1].name}": ids[1].array[links["j"].to_numpy()],
            "confidence": links["confidence"].to_numpy(),
            "axial_offset_m": links["shift_m"].to_numpy(),
            "clock_offset_deg": wrapped_deg(links["turn_m"].to_numpy() * 360 / girth_m),
        }
    )


def _numbered(pairs: pd.DataFrame | None, ids: tuple[pd.Series, pd.Series]) -> Indices:
    """One number for each of the pairs that joins these two runs."""
    if pairs is None or pairs.empty:
        return np.empty(0, dtype=np.intp)
    i, j = (pd.Index(names).get_indexer(named) for names, named in _ends(pairs, ids))
    return (i * len(ids[1]) + j)[(i >= 0) & (j >= 0)]


def _is_among(pairs: pd.DataFrame | None, ids: tuple[pd.Series, pd.Series]) -> Mask:
    if pairs is None or pairs.empty:
        return np.zeros(sum(map(len, ids)), dtype=bool)
    return np.concatenate([names.isin(named) for names, named in _ends(pairs, ids)])


def _ends(pairs: pd.DataFrame, ids: tuple[pd.Series, pd.Series]) -> list[tuple[pd.Series, pd.Series]]:
    """For the earlier run and the later: its boxes' names, and the pairs' names at that end."""
    return [(names, pairs[f"{end}_{names.name}"]) for end, names in zip(("earlier", "later"), ids, strict=True)]


def _clock_offset_deg(overlay: Overlay, links: pd.DataFrame) -> float | None:
    turns_m = links["turn_m"].dropna()
    if len(turns_m) < _FEWEST_LINKS_TO_MEASURE:
        return None
    return float(wrapped_deg(turns_m.median() * 360 / overlay.later.girth_m))


def _quality(whole: Overlay, sample: Overlay, links: pd.DataFrame) -> dict[str, float]:
    """How well the boxes agree, and how many would be linked if one run were turned or slid."""
    deg_per_m = 360 / whole.later.girth_m
    counts = len(whole.earlier), len(whole.later)
    fewer = int(np.argmin(counts))
    quality = {
        "boxes_compared": counts[fewer],
        "match_share": np.count_nonzero(np.bincount(links["ij"[fewer]])) / counts[fewer],
    }
    has_clocks = all(
        (~np.isnan(boxes.centre_m[AROUND])).mean() > _LEAST_SHARE_WITH_CLOCKS for boxes in (whole.earlier, whole.later)
    )
    decoys_m = {"slid_decoy_share": [[_DECOY_SLIDE_M], [0.0]], "decoy_share": [[0.0], [_DECOY_TURN_DEG / deg_per_m]]}
    for name, by_m in list(decoys_m.items())[: 1 + has_clocks]:
        decoy = replace(sample, later=sample.later.moved(np.array(by_m))).settled(_DECOY_SETTLING_ROUNDS)
        linked = _links(decoy, np.empty(0, dtype=np.intp))["ij"[fewer]].nunique()
        quality[name] = linked / max(len((decoy.earlier, decoy.later)[fewer]), 1)
    if len(links) >= _FEWEST_LINKS_TO_MEASURE:
        scatter_m = np.sqrt(whole.agreement.scatter[:, 0])
        quality |= {
            "axial_offset_m": links["shift_m"].median(),
            "axial_offset_sd_m": links["shift_m"].std(),
            "axial_scatter_m": scatter_m[ALONG],
        }
        if has_clocks:
            quality["clock_offset_sd_deg"] = links["turn_m"].std() * deg_per_m
            quality["clock_scatter_deg"] = scatter_m[AROUND] * deg_per_m
    return quality

"""Follows each defect back through the earlier runs."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Indices, Mask
from ...core.compute.frames import rows_of
from ...core.compute.ids import positions
from ...core.tables.contracts import stage
from ...core.tables.matching import MATCHES, SIGHTINGS
from ..run_features import LINK_IDS

_OF_READING = ["line_id", "depth_sd_pct", "depth_bias_pct", "length_mm", "length_sd_mm"]


@stage(
    needs={
        "defects": ["defect_id", "feature_id"],
        "features": ["feature_id", "inspected_on", "kind", "depth_pct"],
        "matches": LINK_IDS,
    },
    optional={"features": _OF_READING, "matches": ["confidence", "relation", "decision_place"]},
)
def trace_sightings(defects: pd.DataFrame, features: pd.DataFrame, matches: pd.DataFrame) -> pd.DataFrame:
    """The `sightings` table: for each defect, the deepest reading that each run gave of it. The oldest run is first.

    Deepest is set against deepest: an earlier box that was split counts only for its deepest successor in a run,
    and for one that an engineer has forced.
    """
    depth_pct, dates = features["depth_pct"].to_numpy(), features["inspected_on"].to_numpy()
    # The last stands for an id that is no feature.
    is_reading = np.append((features["kind"] == "metal_loss").to_numpy() & ~np.isnan(depth_pct), False)
    matches = MATCHES.padded(matches)
    # All in one look-up, as most of its time goes to hashing the features' ids.
    named = pd.concat([*(matches[end] for end in LINK_IDS), defects["feature_id"]])
    earlier, later, box = np.split(positions(named, features["feature_id"]), [len(matches), 2 * len(matches)])
    own = pd.DataFrame({"defect": np.arange(len(box)), "box": box, "confidence": 1.0, "is_same_box": True})
    chains = _chains(own[is_reading[box]], _links(features, matches, earlier, later, is_reading), len(features))
    run, parts = pd.factorize(dates[chains["box"]], sort=True)[0], []
    for number in range(run.max(initial=0) + 1):
        seen = chains[run == number].sort_values("defect", kind="stable", ignore_index=True)
        seen["boxes"] = np.bincount(seen["defect"])[seen["defect"]]
        rivals = seen[seen["boxes"] > 1]
        ids = rows_of(features, rivals["box"], ["feature_id"])["feature_id"].array
        rivals = rivals.assign(depth_pct=depth_pct[rivals["box"]], feature_id=ids)
        rivals = rivals.sort_values(["depth_pct", "feature_id"], ascending=[False, True])
        seen = seen.drop(rivals.index[rivals.duplicated("defect")]).reset_index(drop=True)
        readings = rows_of(features, seen["box"], SIGHTINGS.names).reset_index(drop=True)
        defect_id = rows_of(defects, seen["defect"], ["defect_id"])["defect_id"].array
        parts.append(SIGHTINGS.conform(readings.assign(defect_id=defect_id, **seen), **dict.fromkeys(_OF_READING)))
    return pd.concat(parts, ignore_index=True)


def _links(
    features: pd.DataFrame, matches: pd.DataFrame, earlier: Indices, later: Indices, is_reading: Mask
) -> pd.DataFrame:
    """Those that count, between rows of `features` and in order of the later."""
    rows = np.flatnonzero(is_reading[earlier] & is_reading[later])
    depth_pct, dates = (features[name].to_numpy()[later[rows]] for name in ("depth_pct", "inspected_on"))
    rows = rows[_is_best(earlier[rows], dates, depth_pct) | matches["decision_place"].notna().to_numpy()[rows]]
    rows = rows[np.argsort(later[rows], kind="stable")]
    links = {
        "earlier": earlier,
        "later": later,
        "confidence": matches["confidence"].fillna(1).to_numpy(),
        "is_same_box": (matches["relation"] == "one_to_one").to_numpy(),
    }
    return pd.DataFrame({name: values[rows] for name, values in links.items()}, copy=False)


def _chains(own: pd.DataFrame, links: pd.DataFrame, box_count: int) -> pd.DataFrame:
    """Each box that links lead back to from a defect's own."""
    ends = np.append(0, np.cumsum(np.bincount(links["later"], minlength=box_count)))
    found = [own]
    while len(last := found[-1]):
        first = ends[last["box"]]
        counts = ends[last["box"] + 1] - first
        chain = np.repeat(np.arange(len(last)), counts)
        link = np.arange(len(chain)) + (first - np.cumsum(counts) + counts)[chain]
        step = {
            "defect": last["defect"].to_numpy()[chain],
            "box": links["earlier"].to_numpy()[link],
            "confidence": last["confidence"].to_numpy()[chain] * links["confidence"].to_numpy()[link],
            "is_same_box": last["is_same_box"].to_numpy()[chain] & links["is_same_box"].to_numpy()[link],
        }
        found.append(_surest(pd.DataFrame(step, copy=False)))
    return _surest(pd.concat(found, ignore_index=True))


def _surest(chains: pd.DataFrame) -> pd.DataFrame:
    """Of several chains of links from one defect to one box, the surest."""
    return chains[_is_best(*(chains[name].to_numpy() for name in ("box", "defect", "confidence")))]


def _is_best(box: Indices, key: np.ndarray, merit: Floats) -> Mask:
    """Whether each row is the first with the highest merit, among those of its box and key."""
    is_best = (np.bincount(box) == 1)[box]
    rivals = np.flatnonzero(~is_best)
    rivals = rivals[np.argsort(-merit[rivals], kind="stable")]
    is_best[rivals] = ~pd.DataFrame({"box": box[rivals], "key": key[rivals]}).duplicated()
    return is_best

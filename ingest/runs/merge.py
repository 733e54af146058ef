"""Finds the sheets that make up one run, and joins them into one table in which each feature stands once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow

from ...core.line.boxes import starts_within, wrapped_deg
from ...core.tables.exports import ANOMALIES
from ..rows.listing import Listing

_REPEAT_COLUMNS = ["source_sheet", "source_row", "feature_id"]
# More than a sheet has rows, so that each listing's rows get labels of their own.
_LABELS_PER_LISTING = 10**8
# Two sheets can round one feature differently.
_TOLERANCES = {"distance_m": 0.06, "clock_deg": 4.0, "depth_pct": 1.0, "depth_mm": 0.1, "length_mm": 3.0}


@dataclass(frozen=True)
class Merged:
    """`rows`, with the `reasons` and `emptied` of Listing by their labels, and the rows that were `repeated`."""

    rows: pd.DataFrame
    reasons: pd.Series
    emptied: pd.DataFrame
    repeated: pd.DataFrame


def merge_listings(listings: Sequence[Listing], run_id: str) -> Merged:
    merged = _labelled(listings[0], 0, f"{run_id}:")
    for number, listing in enumerate(listings[1:], start=1):
        new = _labelled(listing, number, f"{run_id}:{listing.body.grid.sheet}:")
        repeats = pair_repeats(merged.rows, new.rows)
        merged = _joined(merged, new, repeats)
        listing.body.infer(
            f"it is part of the run on sheet {listings[0].body.grid.sheet}. {len(repeats)} of its {len(new.rows)} rows "
            "stand on another sheet too, and count once."
        )
    return merged


def _labelled(listing: Listing, number: int, id_prefix: str) -> Merged:
    features, offset = listing.features, number * _LABELS_PER_LISTING
    source_rows = features.index.to_numpy()
    row_texts = pd.array(pyarrow.array(source_rows).cast(pyarrow.large_string()), "str")
    rows = features.assign(
        listing=np.int16(number),
        source_sheet=pd.Series(listing.body.grid.sheet, features.index, "str").array,
        source_row=source_rows,
        feature_id=id_prefix + row_texts,
    )
    return Merged(
        rows.set_axis(features.index + offset),
        listing.reasons.set_axis(listing.reasons.index + offset),
        listing.emptied.assign(row=listing.emptied["row"] + offset),
        rows[_REPEAT_COLUMNS].head(0),
    )


def _joined(known: Merged, new: Merged, repeats: pd.Series) -> Merged:
    rows, reasons = pd.concat([known.rows, new.rows]), pd.concat([known.reasons, new.reasons])
    first, second = repeats.to_numpy(), repeats.index.to_numpy()
    # Of two rows, the one that can be read is kept; then the one with a known type; then the deeper.
    standing = pd.Series(2 * ~rows.index.isin(reasons.index), rows.index) + (rows["kind"] != "unknown")
    better_by = standing[second].to_numpy() - standing[first].to_numpy()
    is_deeper = rows["depth_pct"][second].to_numpy() > rows["depth_pct"][first].to_numpy() + 1e-6
    takes_second = (better_by > 0) | ((better_by == 0) & is_deeper)
    kept, dropped = np.where(takes_second, second, first), np.where(takes_second, first, second)
    twins = rows.loc[dropped].set_axis(kept)
    repeated = twins[_REPEAT_COLUMNS].assign(feature_id=rows["feature_id"][kept])
    renamed = dict(zip(rows["feature_id"][dropped], rows["feature_id"][kept], strict=True))
    # A depth is not filled in: in another unit, it would take the place of the kept row's own.
    gaps = twins.drop(columns=["depth_pct", "depth_mm", "kind"])
    rows = rows.drop(index=dropped).astype(
        dict.fromkeys(["subtype", "boundary", "role", "remark_kind", "reported_type"], "str")
    )
    rows = rows.assign(**{name: rows[name].fillna(gaps[name].astype(rows[name].dtype)) for name in gaps})
    rows["kind"] = rows["kind"].mask(rows["kind"] == "unknown", twins["kind"].reindex(rows.index)).fillna("unknown")
    earlier = known.repeated.assign(
        feature_id=known.repeated["feature_id"].map(renamed).astype("str").fillna(known.repeated["feature_id"])
    )
    return Merged(
        rows,
        reasons[~reasons.index.isin(dropped)],
        pd.concat([known.emptied, new.emptied], ignore_index=True),
        pd.concat([earlier, repeated], ignore_index=True),
    )


def pair_repeats(known: pd.DataFrame, new: pd.DataFrame) -> pd.Series:
    """For each row of `new` that lists a row of `known` again, that row's label. No row is paired twice."""
    known, new = (rows.dropna(subset="distance_m").reindex(columns=["kind", *_TOLERANCES]) for rows in (known, new))
    reach_m = max(_TOLERANCES["distance_m"], *(_rounding_m(rows["distance_m"]) for rows in (known, new)))
    i, j = starts_within(known["distance_m"].to_numpy() - reach_m, 2 * reach_m, new["distance_m"].to_numpy())
    gaps = {name: known[name].to_numpy()[i] - new[name].to_numpy()[j] for name in _TOLERANCES}
    gaps["clock_deg"] = wrapped_deg(gaps["clock_deg"])
    tolerances = _TOLERANCES | {"distance_m": reach_m}
    misfits = np.nan_to_num(np.abs([gaps[name] / tolerance for name, tolerance in tolerances.items()]))
    kinds, new_kinds = known["kind"].array[i], new["kind"].array[j]
    # A row of unknown type can repeat an anomaly of any kind.
    could_be_alike = ((kinds == "unknown") & new_kinds.isin(ANOMALIES)) | (
        (new_kinds == "unknown") & kinds.isin(ANOMALIES)
    )
    fits = (misfits <= 1).all(axis=0) & ((kinds == new_kinds) | could_be_alike)
    pairs = pd.DataFrame({"known": known.index[i], "new": new.index[j], "misfit": misfits.sum(axis=0)})[fits]
    pairs, chosen = pairs.sort_values("misfit", kind="stable"), [pairs.head(0)]
    while len(pairs):
        chosen.append(pairs[~pairs["known"].duplicated() & ~pairs["new"].duplicated()])
        pairs = pairs[~pairs["known"].isin(chosen[-1]["known"]) & ~pairs["new"].isin(chosen[-1]["new"])]
    return pd.concat(chosen).set_index("new")["known"]


def _rounding_m(distances_m: pd.Series) -> float:
    """How far off distances can be that are all whole metres or whole feet."""
    steps_m = [step for step in (1.0, 0.3048) if np.allclose(distances_m / step, (distances_m / step).round(), 0, 1e-6)]
    return 0.501 * max(steps_m, default=0.0)


def gather_runs(listings: Sequence[Listing]) -> list[list[Listing]]:
    """Listings of one date, in groups that can be one run. The first of a group is its main one."""
    if any(listing.count("metal_loss") and not listing.body.is_corrosion_assumed for listing in listings):
        for listing in (listing for listing in listings if listing.body.is_corrosion_assumed):
            listing.body.infer("another sheet names its corrosion, so this one's rows are of unknown type after all.")
            listing.features["kind"] = listing.features["kind"].mask(
                listing.features["kind"] == "metal_loss", "unknown"
            )
    runs: list[list[Listing]] = []
    for listing in sorted(
        listings, key=lambda one: ("depth" not in one.fields, -one.count("girth_weld"), -len(one.features))
    ):
        run = next((run for run in runs if all(_can_be_one_run(other, listing) for other in run)), None)
        if run is None:
            runs.append([listing])
        else:
            run.append(listing)
    return runs


def _can_be_one_run(first: Listing, second: Listing) -> bool:
    """Two sheets that list the same kind of feature on the same stretch must mostly agree, or they are two runs."""
    if all(listing.body.settings.sheet and listing.body.settings.date for listing in (first, second)):
        return True
    for kind in ("girth_weld", "metal_loss"):
        one, other = (listing.features[listing.features["kind"] == kind] for listing in (first, second))
        shared = [
            max(rows["distance_m"].min() for rows in (one, other)),
            min(rows["distance_m"].max() for rows in (one, other)),
        ]
        fewer = min(rows["distance_m"].between(*shared).sum() for rows in (one, other))
        overlap = len(one) and len(other) and shared[0] <= shared[1]
        if overlap and not _are_different_sorts(one, other) and len(pair_repeats(one, other)) < max(fewer, 1) / 2:
            return False
    return True


def _are_different_sorts(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Clusters can have a sheet beside that of their members, and internal metal loss beside the external."""
    if {(rows["role"] == "cluster").mean() for rows in (one, other)} == {0, 1}:
        return True
    sides = [set(rows["surface"].dropna()) if "surface" in rows else set() for rows in (one, other)]
    return all(sides) and not sides[0] & sides[1]

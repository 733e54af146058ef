"""Joins the listings of one run into one table, in which a feature that two sheets list stands once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow

from ..core.schema import constant_text
from .listing import Listing
from .repeats import pair_repeats

_REPEAT_COLUMNS = ["source_sheet", "source_row", "feature_id"]
# More than a sheet has rows, so that each listing's rows get labels of their own.
_LABELS_PER_LISTING = 10**8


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
        source_sheet=constant_text(listing.body.grid.sheet, len(features)),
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

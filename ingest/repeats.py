"""Finds the rows that two sheets of a workbook both list, and the sheets that make up one run."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.boxes import starts_within, wrapped_deg
from ..core.export_tables import ANOMALIES
from .listing import Listing

# Two sheets can round one feature differently.
_TOLERANCES = {"distance_m": 0.06, "clock_deg": 4.0, "depth_pct": 1.0, "depth_mm": 0.1, "length_mm": 3.0}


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

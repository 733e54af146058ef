"""Where one run looked for metal loss: from its extent, the vendor's markers and the settings."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import pandas as pd

from .. import data
from ..core.arrays import Floats, Mask
from ..core.line.boxes import LONGEST_JOINT_M, box_end_m
from ..core.line.spans import NOWHERE, holds, joined, without
from ..core.settings import Coverage

SURFACES = ("internal", "external")
# A tally of every weld has lost its data where it lists nothing for this long. So far out, a lone row is a stray.
_LONGEST_SILENCE_M = 150.0
_FEWEST_TALLIED_WELDS, _LEAST_SHARE_OF_JOINTS = 10, 0.9


@dataclass(frozen=True)
class RunCoverage:
    """On the run's own odometer. It passed `extent_m`, and looked at `spans_m` on its `surfaces`."""

    extent_m: tuple[float, float]
    spans_m: Floats
    surfaces: tuple[str, ...]
    stated: Coverage

    @classmethod
    def of(cls, welds: pd.DataFrame, metal_loss: pd.DataFrame, others: pd.DataFrame, run: pd.Series) -> Self:
        """`run` is any of its rows of the features."""
        text = run.get("stated_coverage")
        stated = Coverage.from_json(text) if isinstance(text, str) else Coverage()
        passed = _passed_m(welds, metal_loss, others)
        from_m, to_m = passed[0, 0], passed[-1, 1]
        start_m, end_m = (own if m is None else m for m, own in ((stated.start_m, from_m), (stated.end_m, to_m)))
        gaps = [
            NOWHERE if stated.metal_loss else without(np.array([[from_m, to_m]]), passed),
            _marked_gaps_m(others, welds["distance_m"].to_numpy()),
            joined([(gap.start_m, gap.end_m) for gap in stated.gaps]),
        ]
        has_looked = run.get("finds_metal_loss", True) and start_m < end_m
        return cls(
            (min(from_m, start_m), max(to_m, end_m)),
            without(np.array([[start_m, end_m]]), np.vstack(gaps)) if has_looked else NOWHERE,
            SURFACES if stated.surface in (None, "both") else (str(stated.surface),),
            stated,
        )

    def looked_at(self, centre_m: Floats, boxes: pd.DataFrame) -> Mask:
        """Whether it could have listed each of these boxes. One of no known surface may lie on either."""
        is_on_surface = boxes["surface"].isin(self.surfaces).to_numpy() | (self.surfaces == SURFACES)
        return is_within(self.spans_m, centre_m, boxes) & is_on_surface


def is_within(spans_m: Floats, centre_m: Floats, boxes: pd.DataFrame) -> Mask:
    # Rounding must not put a run's first or last box outside it.
    half_m = np.maximum(boxes["length_mm"].fillna(0).to_numpy() / 2e3 - 1e-6, 0)
    return holds(spans_m, centre_m - half_m, centre_m + half_m)


def _passed_m(welds: pd.DataFrame, metal_loss: pd.DataFrame, others: pd.DataFrame) -> Floats:
    """From its first row to its last, but for a footer or a stray distance, and for holes in a tally."""
    is_known = others["kind"] != "unknown"
    corroded_m = np.concatenate([metal_loss["distance_m"], box_end_m(metal_loss)])
    places_m = np.sort(np.concatenate([welds["distance_m"], corroded_m, others["distance_m"][is_known]]), kind="stable")
    unknown_m = others["distance_m"][~is_known].to_numpy()
    if len(places_m):
        unknown_m = unknown_m[np.abs(unknown_m - unknown_m.clip(places_m[0], places_m[-1])) <= _LONGEST_SILENCE_M]
    places_m = np.sort(np.append(places_m, unknown_m), kind="stable")
    joints_m = np.diff(welds["distance_m"][welds["feature_id"].notna()])
    if len(joints_m) < _FEWEST_TALLIED_WELDS or (joints_m <= LONGEST_JOINT_M).mean() < _LEAST_SHARE_OF_JOINTS:
        return places_m[[[0, -1]]]
    firsts = np.flatnonzero(np.diff(places_m, prepend=-np.inf) > _LONGEST_SILENCE_M)
    spans_m = np.column_stack([places_m[firsts], places_m[np.append(firsts[1:], 0) - 1]])
    return spans_m[spans_m[:, 0] < spans_m[:, 1]]


def _marked_gaps_m(others: pd.DataFrame, welds_m: Floats) -> Floats:
    """A start with no end runs on to the run's end, and an end with no start back. A lone row stands for its joint."""
    rows = others.reindex(columns=["reported_type", "comment", "distance_m", "length_mm", "end_distance_m"])
    words = rows["reported_type"].astype("str").fillna("") + " " + rows["comment"].astype("str").fillna("")
    is_marker = words.str.contains(_no_data(), case=False) & others["kind"].isin(["other", "unknown", "reference"])
    boundaries, edges_m = data.load("feature_types")["boundaries"], np.concatenate([[-np.inf], welds_m, [np.inf]])
    gaps, opened_m, last_m = list[tuple[float, float]](), list[float](), -np.inf
    for text, row in zip(words[is_marker], rows[is_marker].itertuples(), strict=True):
        ends = [end for end, names in boundaries.items() if set(names) & set(re.findall(r"[^\W_]+", text.lower()))]
        end_m = np.fmax(row.end_distance_m, row.distance_m + row.length_mm / 1e3)
        if end_m > row.distance_m and ends != ["end"]:
            gaps.append((row.distance_m, end_m))
        elif ends == ["start"]:
            opened_m.append(row.distance_m)
        elif ends == ["end"]:
            gaps.append((opened_m.pop() if opened_m else last_m, row.distance_m))
        else:
            joint = np.searchsorted(welds_m, row.distance_m, "right")
            near_m = row.distance_m - LONGEST_JOINT_M, row.distance_m + LONGEST_JOINT_M
            gaps.append((max(edges_m[joint], near_m[0]), min(edges_m[joint + 1], near_m[1])))
        last_m = row.distance_m
    return joined([*gaps, *((start_m, np.inf) for start_m in opened_m)])


@cache
def _no_data() -> str:
    phrases = (rule["phrases"] for rule in data.load("feature_types")["rules"] if rule.get("role") == "no_data")
    return "|".join(phrase.replace(" ", "[ _-]?") for some in phrases for phrase in some)

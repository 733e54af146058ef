"""Matches all of a line's runs: each feature is linked to its most recent earlier sighting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.findings import Findings
from ..core.result_tables import ALIGNMENTS, MATCHES
from .boxes import link_boxes
from .missing import flag_missing
from .welds import WeldPairs, pair_welds

USUAL_REPORTING_THRESHOLD_PCT = 10.0
_SOUND_WELD_SHARE = 0.9
_ABSENCE_COLUMNS = ["feature_id", "inspected_on", "depth_pct", "depth_sd_pct"]


@dataclass(frozen=True)
class Matching:
    """The `alignments` and `matches` tables, and `absences`.

    An absence is a defect of the latest run that has no earlier sighting, with the date, reporting threshold (as
    `depth_pct`) and sizing error of the last run that passed its place.
    """

    alignments: pd.DataFrame
    matches: pd.DataFrame
    absences: pd.DataFrame


@dataclass(frozen=True)
class _Run:
    run_id: str
    features: pd.DataFrame
    welds: pd.DataFrame
    metal_loss: pd.DataFrame


def match_runs(features: pd.DataFrame, findings: Findings) -> Matching:
    """Align each pair of runs in the table that `combine_runs` gives, and link their welds and metal loss."""
    runs = [_as_run(run) for _, run in features.groupby("inspected_on")]
    latest, alignments, matches = runs[-1], [], MATCHES.conform(pd.DataFrame())
    absences, earlier_metal_loss = [features[_ABSENCE_COLUMNS].head(0)], [latest.metal_loss.head(0)]
    for number, later in enumerate(runs):
        for earlier in reversed(runs[:number]):
            pairs = pair_welds(earlier.welds["distance_m"], later.welds["distance_m"])
            alignments.append(_describe_alignment(earlier, later, pairs, findings))
            moved = earlier.metal_loss.assign(distance_m=np.nan)
            if pairs is not None:
                moved["distance_m"] = pairs.to_later_m(earlier.metal_loss["distance_m"])
                boxes = link_boxes(moved, later.metal_loss)
                alignments[-1]["clock_offset_deg"] = boxes.clock_offset_deg
                matches = _add_new(matches, pd.concat([_weld_links(earlier, later, pairs), boxes.links]))
                if later is latest:
                    absences.append(_absences(earlier, latest, pairs))
            if later is latest:
                earlier_metal_loss.append(moved)
    flag_missing(pd.concat(earlier_metal_loss), latest.features, matches, findings)
    absent = pd.concat(absences).drop_duplicates("feature_id")
    line_id = features["line_id"].iloc[0]
    return Matching(
        ALIGNMENTS.conform(pd.DataFrame(alignments).assign(line_id=line_id)),
        MATCHES.conform(matches.assign(line_id=line_id)),
        absent[~absent["feature_id"].isin(matches["later_feature_id"])].reset_index(drop=True),
    )


def _as_run(features: pd.DataFrame) -> _Run:
    ordered = features.sort_values("distance_m", kind="stable")
    welds = ordered[ordered["kind"] == "girth_weld"].drop_duplicates("distance_m")
    return _Run(features["run_id"].iloc[0], ordered, welds, ordered[ordered["kind"] == "metal_loss"])


def _describe_alignment(earlier: _Run, later: _Run, pairs: WeldPairs | None, findings: Findings) -> dict[str, object]:
    names = f"Runs {earlier.run_id} and {later.run_id}"
    row: dict[str, object] = {"earlier_run_id": earlier.run_id, "later_run_id": later.run_id}
    if pairs is None:
        findings.flag(
            "not_aligned",
            f"{names} cannot be aligned on their {len(earlier.welds)} and {len(later.welds)} girth welds, so no defect "
            "is matched between them. Check that both list the welds of this line, in the same direction.",
        )
        return row | {"welds_paired": 0, "weld_share": 0.0}
    if not pairs.is_proven:
        findings.flag(
            "weak_alignment",
            f"{names} have too few or too even joints to prove their alignment. Their welds were counted off from "
            "the start. Check that both runs begin at the same weld.",
        )
    share = len(pairs) / min(len(earlier.welds), len(later.welds))
    if share < _SOUND_WELD_SHARE:
        findings.flag(
            "weak_alignment",
            f"{names} have only {share:.0%} of their welds paired. Unless they cover different stretches, or pipe was "
            "replaced, some of their matches may be wrong.",
        )
    return row | {"welds_paired": len(pairs), "weld_share": share, "joint_residual_m": np.median(pairs.residuals_m)}


def _weld_links(earlier: _Run, later: _Run, pairs: WeldPairs) -> pd.DataFrame:
    """A derived weld is no feature, and so has no link."""
    return pd.DataFrame(
        {
            "earlier_feature_id": earlier.welds["feature_id"].array[pairs.earlier],
            "later_feature_id": later.welds["feature_id"].array[pairs.later],
            "confidence": pairs.confidence,
        }
    ).dropna()


def _add_new(matches: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """A link to an older run counts only for a feature that the runs in between did not list."""
    return pd.concat([matches, links[~links["later_feature_id"].isin(matches["later_feature_id"])]], ignore_index=True)


def _absences(earlier: _Run, latest: _Run, pairs: WeldPairs) -> pd.DataFrame:
    defects = latest.metal_loss
    was_passed = defects["distance_m"].between(pairs.later_m[0], pairs.later_m[-1])
    return defects.loc[was_passed, ["feature_id"]].assign(
        inspected_on=earlier.features["inspected_on"].iloc[0],
        depth_pct=np.fmin(earlier.metal_loss["depth_pct"].min(), USUAL_REPORTING_THRESHOLD_PCT),
        depth_sd_pct=earlier.features["depth_sd_pct"].median(),
    )

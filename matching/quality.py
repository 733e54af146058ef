"""The `alignments` row of two runs, and what a person should know about it."""

import numpy as np

from ..core.findings import Findings
from ..core.topics import Topic
from .alignment.align import END_MARGIN_M, Alignment
from .boxes.links import BoxLinks
from .run_features import RunFeatures

_SOUND_WELD_SHARE = 0.9
_FEWEST_BOXES_TO_JUDGE = 20
_CHANCE_MARGIN_SDS = 3.0


def is_like_chance(boxes: BoxLinks) -> bool:
    """Whether the runs have many boxes to compare, and hardly more of them link than after a false turn or slide."""
    count = boxes.quality.get("boxes_compared", 0)
    if count < _FEWEST_BOXES_TO_JUDGE:
        return False
    by_chance = count * boxes.quality.get("decoy_share", boxes.quality["slid_decoy_share"])
    return count * boxes.quality["match_share"] <= by_chance + _CHANCE_MARGIN_SDS * np.sqrt(by_chance + 1)


def describe_alignment(
    earlier: RunFeatures, later: RunFeatures, alignment: Alignment | None, boxes: BoxLinks | None, findings: Findings
) -> dict[str, object]:
    names = f"Runs {earlier.run_id} and {later.run_id}"
    row: dict[str, object] = {
        "earlier_run_id": earlier.run_id,
        "later_run_id": later.run_id,
        "earlier_position": earlier.position,
        "later_position": later.position,
        "welds_paired": 0,
        "weld_share": 0.0,
    }
    if alignment is None or boxes is None:
        findings.flag(
            Topic.NOT_ALIGNED,
            f"{names} cannot be aligned on their {len(earlier.welds)} and {len(later.welds)} girth welds, their valves "
            "and markers or their defects, so no defect is matched between them. Check that both are of this line.",
        )
        return row
    _flag_method(names, alignment, findings)
    if is_like_chance(boxes):
        findings.flag(
            Topic.WEAK_ALIGNMENT,
            f"{names} line up, but only {boxes.quality['match_share']:.0%} of their metal loss is matched, which "
            "chance could explain. Check that both give clock positions, and distances, in the same way.",
        )
    from_m, to_m = alignment.common_stretch_m(earlier, later)
    row |= boxes.quality | {
        "method": alignment.method,
        "is_proven": alignment.is_proven,
        "is_reversed": alignment.sign < 0,
        "common_start_m": from_m,
        "common_end_m": to_m,
        "clock_offset_deg": boxes.clock_offset_deg,
    }
    if welds := alignment.welds:
        listed_m = alignment.to_later_m(earlier.welds_m()), later.welds_m()
        share = len(welds) / max(
            min(((m >= from_m - END_MARGIN_M) & (m <= to_m + END_MARGIN_M)).sum() for m in listed_m), len(welds)
        )
        if share < _SOUND_WELD_SHARE and alignment.method != "landmarks":
            findings.flag(
                Topic.WEAK_ALIGNMENT,
                f"{names} have only {share:.0%} of their welds paired where both pass. Unless pipe was replaced, some "
                "of their matches may be wrong.",
            )
        row |= {
            "welds_paired": len(welds),
            "weld_share": share,
            "joint_residual_m": np.median(welds.residuals_m),
            "joint_residual_p95_m": np.quantile(welds.residuals_m, 0.95),
            "odometer_scale": np.median(welds.scales),
        }
    return row


def _flag_method(names: str, alignment: Alignment, findings: Findings) -> None:
    if alignment.method == "counted_welds":
        findings.flag(
            Topic.WEAK_ALIGNMENT,
            f"{names} have too few or too even joints to prove their alignment. Their welds were counted off from "
            "the start. Check that both runs begin at the same weld.",
        )
    elif alignment.method == "landmarks":
        proof = "" if alignment.is_proven else " They have too few of those to prove it."
        findings.flag(
            Topic.WEAK_ALIGNMENT,
            f"{names} were aligned on valves, markers and the pattern of their defects, as their welds could not show "
            f"how they line up.{proof} Their matches have a lower confidence.",
        )
    if alignment.sign < 0:
        findings.flag(
            Topic.REVERSED_RUN,
            f"{names} go in opposite directions, and were matched so. The results' distances, and any segments in the "
            "settings, are on the latest run's odometer: check that the segments are given that way.",
        )

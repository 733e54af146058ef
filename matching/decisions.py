"""The matches that an engineer has forced or forbidden."""

import numpy as np
import pandas as pd

from ..core.compute.ids import is_in
from ..core.findings import Findings
from ..core.line.boxes import wrapped_deg
from ..core.topics import Topic
from .history.aligned_runs import History
from .run_features import EARLIER, LATER, LINK_IDS, LINK_KEYS

# A forced pair further apart than this more likely names a wrong row, as it does once an export has been revised.
_FAR_M, _FAR_DEG = 1.0, 60.0


def checked_decisions(decisions: pd.DataFrame, history: History, findings: Findings) -> pd.DataFrame:
    """The decisions that can be followed, by their keys with the earlier first, and with `decision_place`."""
    named = pd.concat(decisions[end] for end in LINK_IDS)
    boxes = pd.concat(
        run.metal_loss[is_in(run.metal_loss["feature_id"], named)].assign(run=number)
        for number, run in enumerate(history.runs)
    ).set_index("feature_id", drop=False)
    usable = []
    for row in decisions.to_dict("records"):
        place = f"{row['source_file']}, row {row['source_row']}"
        pair = [row[end] for end in LINK_IDS]
        if unknown := [name for name in pair if name not in boxes.index]:
            findings.refuse(
                f'{place} was not used: "{unknown[0]}" is not the feature_id of metal loss that this line is assessed '
                "on. For a member of a cluster in the latest run, name the cluster."
            )
        elif boxes["run"][pair].nunique() == 1:
            findings.refuse(f"{place} was not used: its two features are of one run.")
        else:
            earlier, later = sorted(boxes["key"][pair])
            usable.append({EARLIER: earlier, LATER: later, "decision": row["decision"], "decision_place": place})
    checked = pd.DataFrame(usable, columns=[*LINK_KEYS, "decision", "decision_place"], dtype=object)
    checked = checked.astype(dict.fromkeys(checked, "str") | dict.fromkeys(LINK_KEYS, int))
    is_disputed = checked.groupby(LINK_KEYS)["decision"].transform("nunique") > 1
    for place in checked["decision_place"][is_disputed]:
        findings.refuse(f"{place} was not used: another row decides the opposite for the same two features.")
    checked = checked[~is_disputed].drop_duplicates(LINK_KEYS)
    boxes = boxes.set_index("key")
    for row in checked[checked["decision"] == "force"].itertuples():
        _flag_if_far(boxes.loc[row.earlier_key], boxes.loc[row.later_key], row.decision_place, history, findings)
    return checked


def _flag_if_far(earlier: pd.Series, later: pd.Series, place: str, history: History, findings: Findings) -> None:
    if not (alignment := history.between(history.runs[earlier["run"]], history.runs[later["run"]])):
        return
    moved = alignment.moved(earlier[["distance_m", "length_mm", "clock_deg"]].astype(float).to_frame().T).iloc[0]
    ends_m = [box["distance_m"] + np.nan_to_num(box["length_mm"]) / 1e3 for box in (moved, later)]
    gap_m = max(moved["distance_m"] - ends_m[1], later["distance_m"] - ends_m[0], 0)
    turn_deg = abs(wrapped_deg(later["clock_deg"] - moved["clock_deg"]))
    if gap_m > _FAR_M or turn_deg > _FAR_DEG:
        apart = f"{gap_m:.1f} m" if gap_m > _FAR_M else f"{turn_deg:.0f}°"
        findings.flag(
            Topic.DOUBTFUL_MATCH,
            f"{place} forces a match of boxes that lie {apart} apart, and was followed. If an export was revised, "
            "its rows may have new numbers.",
            pd.Series([later["feature_id"]]),
        )


def flag_forbidden_but_joined(
    decisions: pd.DataFrame, matches: pd.DataFrame, history: History, findings: Findings
) -> None:
    """A forbidden pair can still be one defect, by way of a run between them."""
    forbidden = decisions[decisions["decision"] == "forbid"]
    reached = forbidden.assign(at=forbidden[LATER])
    while len(reached):
        steps = matches.loc[matches[LATER].isin(reached["at"]), LINK_KEYS].set_axis(["next", "at"], axis=1)
        reached = reached.merge(steps, on="at").assign(at=lambda rows: rows.pop("next")).drop_duplicates()
        joined = reached[reached["at"] == reached[EARLIER]]
        findings.flag(
            Topic.DOUBTFUL_MATCH,
            joined["decision_place"] + " forbids a match of two features that are still joined through a run between "
            "them. Forbid one of those links instead.",
            history.of_keys("feature_id", joined[LATER]),
        )

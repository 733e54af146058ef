"""Decides, by their assessment, which readings of earlier runs stay on the list."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..core.compute.frames import rows_of
from ..core.compute.ids import is_in, positions
from ..core.findings import Findings, as_text
from ..core.settings import Line
from ..core.tables.planning import REPAIR_PRIORITY
from ..core.topics import Topic
from ..matching.field.follow import LENGTH_SDS, LIKE_LENGTH
from ..matching.history.review import DEEP_PCT
from ..matching.run_features import LINK_IDS
from ..reliability import DefectCurves, add_burst_pressures, group_defects
from .curves import Curves
from .priority import with_due_dates
from .rules.deadlines import apply_rules

# The longest time that the US rules allow for a scheduled repair.
_SOON = pd.Timedelta(days=731)
_VERDICT = ["tier", "due_date", "burst_date", "leak_date", "pf_burst", "pf_leak"]


@dataclass(frozen=True)
class Settled:
    """The `defects` that stay. `merged_into` has, by the id of each reading that a worse one stands for, that one's."""

    defects: pd.DataFrame
    merged_into: pd.Series

    def passed_on(self, rows: pd.DataFrame, once_for: Sequence[str] = ()) -> pd.DataFrame:
        """The rows of the defects that stay, by `defect_id`, and those of the readings that they stand for.

        With `once_for`, a defect takes over only the rows for which it has none of its own.
        """
        own = rows_of(rows, is_in(rows["defect_id"], self.defects["defect_id"]))
        heir = positions(rows["defect_id"], self.merged_into.index.to_series())
        if (heir < 0).all():
            return own.reset_index(drop=True)
        both = pd.concat([own, rows[heir >= 0].assign(defect_id=self.merged_into.array[heir[heir >= 0]])])
        return (both.drop_duplicates(["defect_id", *once_for]) if once_for else both).reset_index(drop=True)


def settle_doubts(
    defects: pd.DataFrame,
    rivals: pd.DataFrame,
    segments: pd.DataFrame,
    features: pd.DataFrame,
    line: Line,
    findings: Findings,
) -> Settled:
    """Of what a later run missed, the severe stay. Of `rivals`, which are readings of one campaign, the worse does.

    `defects` have their growth. Each run's are assessed by themselves, as of their own date.
    """
    has_vanished = defects["evidence"] == "vanished"
    is_rival = is_in(defects["defect_id"], pd.concat([rivals[end] for end in LINK_IDS]))
    assess = partial(_assessed_as_read, segments=segments, features=features, line=line)
    vanished = rows_of(defects, has_vanished)
    # What a crew has seen is there, whatever a later run lists.
    is_severe = _is_severe(vanished, assess(_at_face_value(vanished))) | vanished["field_note"].notna()
    is_kept = ~has_vanished | is_severe.reindex(defects.index, fill_value=False)
    dates = defects["read_on"][is_kept & ((defects["evidence"] != "latest") | is_rival)]
    verdicts = assess(rows_of(defects, is_kept & defects["read_on"].isin(dates.unique())))
    merged_into = _outweighed(rows_of(defects, is_rival & is_kept), verdicts, rivals)
    is_kept &= ~is_in(defects["defect_id"], merged_into.index.to_series())
    is_urgent = defects["missed_by"].notna() & (verdicts["tier"] <= 1).reindex(defects.index, fill_value=False)
    _flag_missed(rows_of(defects, is_kept & (has_vanished | is_urgent)), rows_of(vanished, ~is_severe), findings)
    if len(merged_into):
        findings.assume(f"{len(merged_into)} readings give way to a worse one of the same defect in the same campaign.")
    days = {
        f"{mode}_days_as_read": (verdicts[f"{mode}_date"] - defects["inspected_on"][verdicts.index]).dt.days.astype(
            float
        )
        for mode in ("burst", "leak")
    }
    return Settled(rows_of(defects.assign(**days), is_kept).reset_index(drop=True), merged_into)


def _assessed_as_read(
    defects: pd.DataFrame, segments: pd.DataFrame, features: pd.DataFrame, line: Line
) -> pd.DataFrame:
    """The `_VERDICT` on each, by the labels of `defects`."""
    verdicts = [REPAIR_PRIORITY.empty().reindex(columns=_VERDICT)]
    for date in defects["read_on"].unique():
        of_run = rows_of(defects, defects["read_on"] == date)
        own = of_run.assign(inspected_on=date, grown_yr=0.0, status="active").reset_index(drop=True)
        own = group_defects(add_burst_pressures(own, line), line, Findings())
        curves, ruled = DefectCurves.of(own, line), apply_rules(own, features, line, Findings()).defects
        dated = with_due_dates(ruled, Curves.of_active(curves), segments)
        verdicts.append(dated[_VERDICT].set_axis(of_run.index))
    return pd.concat(verdicts)


def _at_face_value(defects: pd.DataFrame) -> pd.DataFrame:
    """No deep reading is put down to sizing error, where no later one can be set against it."""
    is_deeper = defects["depth_pct"] > defects["depth_now_pct"]
    return defects.assign(
        depth_now_pct=defects["depth_now_pct"].mask(is_deeper, defects["depth_pct"]),
        depth_now_sd_pct=defects["depth_now_sd_pct"].mask(is_deeper, defects["depth_sd_pct"]),
    )


def _is_severe(vanished: pd.DataFrame, verdicts: pd.DataFrame) -> pd.Series:
    verdicts = verdicts.reindex(vanished.index)
    is_due_soon = verdicts["due_date"] <= vanished["read_on"] + _SOON
    return (verdicts["tier"] == 0) | (is_due_soon & ~vanished["is_shallow"])


def _outweighed(readings: pd.DataFrame, verdicts: pd.DataFrame, rivals: pd.DataFrame) -> pd.Series:
    own = verdicts.loc[readings.index]
    # Being due already is no worse for having been read two days sooner.
    due = own["due_date"].mask(own["tier"] <= 1, readings["inspected_on"]).fillna(pd.Timestamp.max.floor("D"))
    # A measurement settles which reading is right.
    is_active, is_measured = readings["status"] == "active", readings["sized_by"] == "field"
    worst_first = np.lexsort((-(own["pf_burst"] + own["pf_leak"]), due, own["tier"], ~is_active, ~is_measured))
    readings = rows_of(readings, worst_first)
    ranks = np.sort([positions(rivals[end], readings["defect_id"]) for end in LINK_IDS], axis=0)
    worse, better = ranks[:, ranks[0] >= 0]
    length_mm, sd_mm = readings["length_mm"].to_numpy(), readings["length_sd_mm"].to_numpy()
    is_alike = length_mm[better] <= LIKE_LENGTH * length_mm[worse] + LENGTH_SDS * np.hypot(sd_mm[better], sd_mm[worse])
    heir = np.arange(len(readings))
    np.minimum.at(heir, better[is_alike], worse[is_alike])
    while (heir != heir[heir]).any():
        heir = heir[heir]
    ids = readings["defect_id"].array
    return pd.Series(ids[heir], ids)[heir != np.arange(len(heir))]


def _flag_missed(severe: pd.DataFrame, mild: pd.DataFrame, findings: Findings) -> None:
    stays = "It stays on the list. Log its repair, force its match, or clear it in decisions.csv."
    leaves = "On that reading it was not due for repair within two years, so it is not on the list."
    deep = rows_of(mild, mild["depth_pct"] >= DEEP_PCT)
    for topic, missed, advice in ((Topic.VANISHED, severe, stays), (Topic.UNSEEN, deep, leaves)):
        rows = rows_of(missed, (missed["status"] == "active") & missed["field_note"].isna())
        what = "Metal loss " + as_text(rows["depth_pct"], ".0f") + "% deep, at " + as_text(rows["distance_m"], ".1f")
        what += " m, has no match in run " + rows["missed_by"] + ", and no repair covers all of it. "
        findings.flag(topic, what + advice, rows["feature_id"])
    if len(mild):
        findings.assume(
            f"{len(mild)} earlier readings that a later run did not list were not severe, and are not assessed. The "
            "table unmatched has them."
        )

"""Why each defect is due when it is, in plain words that hold in any units."""

import numpy as np
import pandas as pd

from ..core.burst_models import BURST_MODELS
from ..core.chances import LEAST_TOLD, chance_in_words
from ..core.compute.frames import texts_at
from ..core.compute.threads import in_threads, pieces_of
from ..core.findings import as_text

_FIGURES = [
    *("pf_burst", "pf_leak", "burst_target", "leak_target", "rate_mm_yr", "rate_p999_mm_yr", "wall_mm"),
    *("passing_yr", "mode", "target", "pf"),
]
_REASONS_AT_ONCE = 50_000
_EVIDENCE = {
    "not_covered": "No later run looked there",
    "same_campaign": "The other run of its campaign read it as less severe",
}


def repair_reasons(ranked: pd.DataFrame, horizon_years: int) -> pd.Series:
    """What sets the date comes first. The other of a rule and a target follows, if it has a date too."""
    first = ranked["group_first"].to_numpy()
    ranked = ranked.assign(
        members=np.where(first < 0, np.nan, np.bincount(first + 1)[first + 1]),
        rank_of_first=ranked["rank_in_line"].to_numpy()[first],
    )
    pieces = (ranked.iloc[rows] for rows in pieces_of(len(ranked), _REASONS_AT_ONCE))
    return pd.concat(in_threads(lambda piece: _reasons(piece, horizon_years), pieces))


def _reasons(ranked: pd.DataFrame, horizon_years: int) -> pd.Series:
    figures = ranked[_FIGURES]
    by_target = pd.concat(
        [
            _over_at_inspection(figures[ranked["passing_yr"] == 0]),
            _forecast(figures[ranked["passing_yr"] > 0], horizon_years),
        ]
    ).reindex(ranked.index)
    by_rule, is_by_target = ranked["rule_reason"].astype("str"), ranked["due_by"].isin(["burst", "leak"])
    reason = (by_target + " " + by_rule).where(is_by_target, by_rule + " " + by_target).fillna(by_target)
    reason = reason.mask(by_rule.notna() & np.isinf(ranked["passing_yr"]), by_rule)
    is_moved = ranked["due_by"] == "decision"
    if is_moved.any():
        reason[is_moved] = "A decision sets this date. " + reason[is_moved]
    if ranked["is_outside"].any():
        reason[ranked["is_outside"]] = _outside_range(ranked[ranked["is_outside"]])

    deeper = ranked["depth_now_pct"][(ranked["depth_now_pct"] - ranked["depth_pct"]).abs() >= 1]
    sizes, rank_of_first = ranked["members"].dropna(), ranked["rank_of_first"][ranked["repaired_with"].notna()]
    for note in (
        *(" " + ranked[name].dropna() for name in ("field_note", "decision_note") if name in ranked),
        *(" It is not credited as repaired: " + ranked[name].dropna() for name in ranked.filter(["repair_note"])),
        _about_evidence(ranked),
        " Assessed as " + as_text(deeper, ".0f") + "% deep for its probabilities.",
        " Its burst is that of a group of " + as_text(sizes, ".0f") + ".",
        " It is repaired with the line's rank " + as_text(rank_of_first, ".0f") + ".",
    ):
        reason = reason + note.reindex(ranked.index, fill_value="")
    return reason


def _about_evidence(ranked: pd.DataFrame) -> pd.Series:
    if "evidence" not in ranked or (rows := ranked[ranked["evidence"] != "latest"]).empty:
        return pd.Series(dtype="str")
    why = ("Run " + rows["missed_by"] + " did not list it").fillna(rows["evidence"].map(_EVIDENCE).astype("str"))
    return " " + why + ", so its reading of " + rows["read_on"].astype("str") + " stands, and is grown from then."


def _chances(probabilities: pd.Series) -> pd.Series:
    """Rounded first, so that a million of them are only a few hundred to put into words."""
    codes, distinct = pd.factorize(np.log10(probabilities.clip(lower=LEAST_TOLD / 2)).round(3))
    return pd.Series(texts_at([chance_in_words(10**power) for power in distinct], codes), probabilities.index)


def _over_at_inspection(rows: pd.DataFrame) -> pd.Series:
    burst, leak = (
        (
            f"{mode} probability " + _chances(rows[f"pf_{mode}"]) + " (target " + _chances(rows[f"{mode}_target"]) + ")"
        ).where(rows[f"pf_{mode}"] > rows[f"{mode}_target"])
        for mode in ("burst", "leak")
    )
    return "Over target when inspected: " + (burst + ", " + leak).fillna(burst).fillna(leak) + "."


def _forecast(rows: pd.DataFrame, horizon_years: int) -> pd.Series:
    # A target is passed on a rare rate, and the expected one alone would not explain the date.
    expected, rare = (as_text(100 * rows[name] / rows["wall_mm"], ".1f") for name in ("rate_mm_yr", "rate_p999_mm_yr"))
    growing = "It loses about " + expected + "% of the wall a year, and in 1 case of 1,000 as much as " + rare + "%. "
    growing = growing.where(rows["rate_p999_mm_yr"] > 0, "It does not grow. ")
    is_due = np.isfinite(rows["passing_yr"])
    due, never = rows[is_due], rows[~is_due]
    passes = "Its " + due["mode"] + " probability passes " + _chances(due["target"])
    within = f"It stays within both targets to year {horizon_years}, when its " + never["mode"] + " probability is "
    endings = [passes + " after " + as_text(due["passing_yr"], ".1f") + " years", within + _chances(never["pf"])]
    return growing + pd.concat(endings).reindex(rows.index) + "."


def _outside_range(rows: pd.DataFrame) -> pd.Series:
    too_deep = "Immediate: at " + as_text(rows["depth_pct"], ".4g") + "% of wall, it is too deep for the "
    too_deep += np.where(rows["out_of_range"].astype(bool), "burst model.", "model to give a safe pressure.")
    too_short = rows["models_out_of_range"].map(_too_short, na_action="ignore").astype("str")
    reason = too_short.fillna(too_deep)
    by_rule = ("Also, " + rows["rule_grounds"].astype("str")).where(rows["rule_days"] == 0)
    return (reason + " " + by_rule.fillna(rows["rule_reason"].astype("str"))).fillna(reason)


def _too_short(models_out_of_range: str) -> str | None:
    """If every model that it is outside of needs a least length, that is the cause."""
    models = [BURST_MODELS[name] for name in models_out_of_range.split(", ")]
    if all(model.least_valid_z for model in models):
        return f"Immediate: it is too short for {' or '.join(model.title for model in models)}'s model."
    return None

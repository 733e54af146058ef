"""Reports metal loss that earlier runs listed and the latest does not: it leaves the assessment."""

import pandas as pd

from ..core.findings import Findings, as_text
from .repairs import covering_repairs, repair_spans

DEEP_PCT = 40.0


def flag_missing(earlier: pd.DataFrame, latest: pd.DataFrame, matches: pd.DataFrame, findings: Findings) -> None:
    """`earlier` is the earlier runs' metal loss, with `distance_m` on the latest odometer; NaN if not aligned."""
    run_id = latest["run_id"].iloc[0]
    followed = found = latest["feature_id"]
    while len(found):
        found = matches.loc[matches["later_feature_id"].isin(found), "earlier_feature_id"]
        followed = pd.concat([followed, found])
    missing = earlier[~earlier["feature_id"].isin(followed)]

    first_m, last_m = latest["distance_m"].min(), latest["distance_m"].max()
    outside = ((missing["distance_m"] < first_m) | (missing["distance_m"] > last_m)).sum()
    if len(missing) and not (latest["kind"] == "metal_loss").any():
        findings.flag(
            "not_covered",
            f"The latest run, {run_id}, lists no corrosion, though earlier runs do. The line is assessed as free of "
            "it. If that tool does not detect metal loss, set skip = true for its file.",
        )
    elif outside:
        findings.flag(
            "not_covered",
            f"The latest run, {run_id}, lists nothing outside {first_m:.0f} to {last_m:.0f} m. {outside} readings of "
            "corrosion in earlier runs lie there, and are not assessed. Check that its export is whole.",
        )

    deep = missing[missing["depth_pct"] >= DEEP_PCT]
    # One report is enough for a defect that was deep in several runs.
    seen_again = matches.loc[matches["later_feature_id"].isin(deep["feature_id"]), "earlier_feature_id"]
    # The latest run's doubtful repairs are reported where its defects are listed.
    is_repaired = covering_repairs(deep, repair_spans(latest, Findings())).notna()
    vanished = deep[~is_repaired & ~deep["feature_id"].isin(seen_again)]
    place = "and no repair covers its place at " + as_text(vanished["distance_m"], ".1f") + " m"
    findings.flag(
        "vanished",
        "Metal loss "
        + as_text(vanished["depth_pct"], ".0f")
        + f"% deep has no match in the latest run, {run_id}, "
        + place.where(vanished["distance_m"].notna(), "which could not be aligned with its own")
        + ". This reading is not assessed: find out whether the defect is gone, or was missed.",
        vanished["feature_id"],
    )

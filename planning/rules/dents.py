"""Makes repairs of the dents that the rules may name. They have a deadline and a dig, but no probability."""

import numpy as np
import pandas as pd

from ...core.compute.frames import rows_of
from ...core.findings import Findings
from ...core.line.sides import Sides
from ...core.settings import Line
from ...core.topics import Topic
from .. import places

_SETTINGS = ("class_location", "high_consequence", "crossing")


def open_dents(latest: pd.DataFrame, line: Line, findings: Findings) -> pd.DataFrame:
    """The dents that no repair covers, as rows of the defects. Empty unless a rule is about dents."""
    dents = rows_of(latest, (latest["kind"] == "dent") & any(rule.is_about_dents for rule in line.rule_set.rules))
    if "dent_repair_id" in dents:
        dents = rows_of(dents, dents["dent_repair_id"].isna())
    if dents.empty:
        return dents
    dent_pct = dents["dent_depth_pct"].fillna(100 * dents["dent_depth_mm"] / dents["diameter_mm"])
    if any(rule.dent_over_pct for rule in line.rule_set.rules):
        findings.flag(
            Topic.RULE_NOT_TESTED,
            "This dent has no depth, so the rules on a dent's depth were not tested.",
            dents["feature_id"][dent_pct.isna()],
        )
    read_on = dents["dent_read_on"].fillna(dents["inspected_on"]) if "dent_read_on" in dents else dents["inspected_on"]
    return dents.assign(
        defect_id=dents["feature_id"],
        first_id=dents["feature_id"],
        status="active",
        has_metal_loss=places.tells_of_metal_loss(dents),
        dent_depth_pct=dent_pct,
        depth_pct=dents["depth_pct"].fillna(0.0),
        length_mm=dents["length_mm"].fillna(0.0),
        read_on=read_on,
        evidence=np.where(read_on == dents["inspected_on"], "latest", "not_covered"),
        out_of_range=False,
    ).reset_index(drop=True)


def dent_facts(dents: pd.DataFrame, latest: pd.DataFrame, line: Line) -> dict[str, np.ndarray]:
    """What `deadline_days` tests. No formula gives a dent's pressure, so it meets no limit on that."""
    is_top, unknown, sides = places.is_on_top(dents), np.full(len(dents), np.nan), Sides.of(line)
    has_loss, nowhere = dents["has_metal_loss"].to_numpy(), np.zeros(len(dents), dtype=bool)
    reaches_m = np.column_stack([dents["distance_m"], dents["distance_m"] + dents["length_mm"] / 1e3])
    settings = {name: np.array([sides.worst(name, *reach_m) for reach_m in reaches_m], float) for name in _SETTINGS}
    return settings | {
        **dict.fromkeys(("burst", "erf"), unknown),
        **dict.fromkeys(("general", "circumferential"), nowhere),
        "stress": (
            100 * dents["maop_mpa"] * dents["diameter_mm"] / (2 * dents["wall_mm"] * dents["smys_mpa"])
        ).to_numpy(),
        "depth": dents["depth_pct"].to_numpy(),
        "dent": dents["dent_depth_pct"].to_numpy(),
        "is_top": is_top,
        "top_dent": has_loss & is_top,
        "bottom_dent": has_loss & ~is_top,
        "girth_weld": places.is_at_girth_weld(dents, latest),
        "seam": places.is_on_seam(dents, places.seam_clock_deg(dents, latest)),
        "crossing": settings["crossing"] == 1,
    }

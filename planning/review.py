"""What an engineer should look into before acting on a line's list."""

import pandas as pd

from ..core.compute.frames import rows_of
from ..core.findings import Findings
from ..core.topics import Topic

_MANY_SHARE, _MANY_COUNT = 0.1, 20


def flag_many_due(ranked: pd.DataFrame, findings: Findings) -> None:
    """So long a list more often comes of a wide tolerance or a wrong setting than of the pipe."""
    if ranked.empty or (is_due := ranked["urgency"].isin(["immediate", "at_once"])).sum() < max(
        _MANY_SHARE * len(ranked), _MANY_COUNT
    ):
        return
    due = rows_of(ranked, is_due, ["due_by", "depth_pct", "sizing_tolerance_pct", "burst_mod_b31g_mpa", "maop_mpa"])
    causes = due["due_by"].replace("range", "rule").value_counts()
    findings.flag(
        Topic.MANY_DUE,
        f"{len(due)} of {len(ranked)} active defects are due at once: {causes.get('rule', 0)} are immediate "
        f"conditions, {causes.get('burst', 0)} are over the burst target and {causes.get('leak', 0)} over the leak "
        f"target. Their median depth is {due['depth_pct'].median():.0f}% of wall, with a tolerance of "
        f"±{due['sizing_tolerance_pct'].median():.3g}%, and their median burst pressure as reported is "
        f"{(due['burst_mod_b31g_mpa'] / due['maop_mpa']).median():.2f} × MAOP by Modified B31G. Check the MAOP, wall "
        "and grade. If those are right, what the first digs measure may justify a narrower tolerance.",
    )

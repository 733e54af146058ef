"""Small listings, and simulated runs that go to matching without the detour through files."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd

from pigtrail.core.findings import Findings
from pigtrail.matching import match_runs
from tests.simulator.scoring import DATES, TOOLS, as_features, link_scores


def pit(distance_m, depth_pct=20, length_mm=20, clock="6:00"):
    return f"{distance_m},Metal Loss,{depth_pct},{length_mm},{clock}"


def links(result):
    """The links between the rows that follow the welds, as ((year, row), (year, row))."""
    pairs = result.matches[["earlier_feature_id", "later_feature_id"]].map(
        lambda name: (int(name[2:6]), int(name[13:]))
    )
    return sorted(pair for pair in pairs.itertuples(index=False, name=None) if pair[0][1] >= 12)


def two_runs(line, later_line=None, *, earlier=None, later=None, both=None):
    """The features of two runs, with these changes to their tools. The later clock is 25° ahead."""
    runs = zip((line, later_line or line), TOOLS, (earlier, later), DATES[1:], strict=False)
    tables = [as_features(one, [replace(tool, **both or {}, **own or {})], [date]) for one, tool, own, date in runs]
    return pd.concat(tables, ignore_index=True)


def matched(features):
    findings = Findings()
    matching = match_runs(features, findings)
    truth = features.assign(kind=features["kind"].replace("girth_weld", "weld")).set_index("feature_id")
    tables = {"truth": truth, "matches": matching.matches}
    return SimpleNamespace(
        **vars(matching),
        truth=truth,
        tables=tables,
        alignment=matching.alignments.iloc[0],
        topics=set(findings.review["topic"]),
        assumptions=" ".join(findings.assumptions),
        worse_score=lambda kind="metal_loss": min(link_scores(tables, kind)),
    )

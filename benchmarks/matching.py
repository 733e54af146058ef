"""Links against the truth of simulated lines, beside nearest-neighbour matching: python -m benchmarks.matching"""

import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tests.simulator import simulate_line
from tests.simulator.scoring import MERGING_TOOLS, TOOLS, assess_simulated, judged_links, link_scores, nearest_links

SEEDS = range(100, 105)
DENSE = {"defects": 4000}
WANDERING = {"clock_swing_deg": 25, "joint_clock_sd_deg": 5, "joint_shift_sd_m": 0.05}


def changed(tools, every=None, last=None):
    tools = [replace(tool, **every or {}) for tool in tools]
    return [*tools[:-1], replace(tools[-1], **last or {})]


CASES = {
    "merged boxes": ({}, MERGING_TOOLS),
    "merged boxes, dense": (DENSE, MERGING_TOOLS),
    "no merging": ({}, TOOLS),
    "no merging, dense": (DENSE, TOOLS),
    "wandering offsets": ({}, changed(MERGING_TOOLS, last=WANDERING)),
    "last run reversed, by centres": ({}, changed(MERGING_TOOLS, last={"is_reversed": True, "reports_centres": True})),
    "no welds": ({}, changed(MERGING_TOOLS, every={"missed_weld_share": 1})),
    "poor positioning": ({}, changed(MERGING_TOOLS, every={"position_sd_m": 0.05, "clock_sd_deg": 10})),
}


def score(seed, line_changes, tools):
    line = simulate_line(seed, **{"joints": 400, "defects": 1000} | line_changes)
    with tempfile.TemporaryDirectory() as folder:
        tables = assess_simulated(Path(folder), line, tools, seed=seed)
    scores = dict(zip(("precision", "recall"), link_scores(tables, "metal_loss"), strict=True))
    if tools[0].missed_weld_share < 1:
        scores["welds, the lower"] = min(link_scores(tables, "weld"))
        if not tools[-1].is_reversed:
            nearest = link_scores(tables | {"matches": nearest_links(tables, line)}, "metal_loss")
            scores |= dict(zip(("nearest: precision", "nearest: recall"), nearest, strict=True))
    return scores, judged_links(tables, "metal_loss")[0]


if __name__ == "__main__":
    results = {name: [score(seed, *case) for seed in SEEDS] for name, case in CASES.items()}
    means = {name: pd.DataFrame(scores for scores, _ in lines).mean() for name, lines in results.items()}
    print(pd.DataFrame(means).T.round(3).to_string(), end="\n\n")
    links = pd.concat(links for name, lines in results.items() for _, links in lines if name != "no welds")
    classes = links.groupby(pd.cut(links["confidence"], [0, 0.6, 0.8, 0.9, 0.99, 1]))
    print(classes.agg(links=("is_right", "size"), mean=("confidence", "mean"), right=("is_right", "mean")).round(3))

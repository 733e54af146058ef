"""Whether matching's time and memory grow in step with the line: python -m benchmarks.matching_speed [DEFECTS]"""

import sys
import time
import tracemalloc
from dataclasses import replace

import pandas as pd

from pigtrail.core.findings import Findings
from pigtrail.matching import match_runs
from tests.simulator import simulate_line
from tests.simulator.line import with_crowded_joints
from tests.simulator.scoring import DATES, TOOLS, as_features, link_scores


def measure(defects, crowded_joints):
    line = simulate_line(1, joints=defects // 20, defects=defects, colonies=defects // 100)
    tools = [replace(tool, threshold_pct=1, depth_sd_pct=3) for tool in TOOLS]
    features = as_features(with_crowded_joints(line, crowded_joints, 5000), tools, DATES)
    start = time.perf_counter()
    matches = match_runs(features, Findings()).matches
    seconds = time.perf_counter() - start
    tracemalloc.start()
    match_runs(features, Findings())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    boxes = (features["kind"] == "metal_loss").sum()
    precision, recall = link_scores({"truth": features.set_index("feature_id"), "matches": matches}, "metal_loss")
    figures = {"s": seconds, "MB": peak_bytes / 1e6, "precision": precision, "recall": recall}
    return {"joints": defects // 20, "of 5,000 defects": crowded_joints, "defects a run": boxes // len(DATES)} | figures


if __name__ == "__main__":
    most = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    cases = pd.DataFrame(measure(*case) for case in ((most // 10, 0), (most, 0), (most // 10, 1), (most // 10, 20)))
    for name, column in {"time": "s", "memory": "MB"}.items():
        per_defect = cases[column] / cases["defects a run"]
        cases[f"{name} a defect, over the first"] = per_defect / per_defect[0]
    print(cases.round(3).to_string(index=False))

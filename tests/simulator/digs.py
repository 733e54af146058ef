"""Digs the deepest calls of a simulated line whose tool is off, and scores the plan before and after."""

import datetime as dt
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from .programmes import LEAK_PCT, YEARS
from .scoring import DATES, assess_simulated

DUG_ON, FIELD_SD_PCT, DEEP_PCT = DATES[-1] + dt.timedelta(200), 3.0, 30


def dig_deepest(line, count, day, truth, seed=0):
    """A crew's results for the deepest calls of the last run in `truth`. It sleeves what is over 50%."""
    calls = truth[(truth["kind"] == "metal_loss") & (truth["date"] == truth["date"].max()) & (truth["truth"] >= 0)]
    calls = calls.nlargest(count, "depth_pct")
    true_pct = 100 * line.depth_mm(day)[calls["truth"]].to_numpy() / line.wall_mm
    found_pct = np.random.default_rng(seed).normal(true_pct, FIELD_SD_PCT).round().clip(1, 100)
    rows = {"found_on": day, "found_depth_pct": found_pct, "repair_made": np.where(found_pct > 50, "sleeve", "recoat")}
    return pd.DataFrame(rows, calls.index.rename("defect_id"))


def with_gain(kind, gain, runs=1):
    """The last so many runs read `gain` of the true depth."""
    return replace(kind, tools=(*kind.tools[:-runs], *(replace(tool, gain=gain) for tool in kind.tools[-runs:])))


def score_digs(kind, seed, count=30):
    """Before and after, for the calls that were not dug: the mean error of the deep, the digs, and the missed leaks."""
    line, tables = kind.simulate(seed), {}
    for when, dig in (("before", None), ("after", partial(dig_deepest, line, count, DUG_ON, seed=seed))):
        with TemporaryDirectory() as folder:
            tables[when] = assess_simulated(Path(folder), line, kind.tools, kind.dates, "", seed, dig)
    scores, dug = {}, tables["after"]["field_results"]["defect_id"]
    for when, own in tables.items():
        pits = own["defects"].query("evidence == 'latest'").set_index("defect_id").drop(dug)
        pits = pits[["depth_pct", "depth_expected_pct"]].join(own["truth"][["truth", "joint"]])
        pits = pits.join(line.defects[["depth_pct", "rate_pct_yr"]].add_prefix("true_"), on="truth", how="inner")
        due = own["repair_priority"].set_index("defect_id")["due_date"].reindex(pits.index)
        dug_yr = ((due - pd.Timestamp(DATES[-1])).dt.days / 365.25).groupby(pits["joint"]).transform("min")
        leak_yr = ((LEAK_PCT - pits["true_depth_pct"]) / pits["true_rate_pct_yr"]).clip(lower=0)
        deep = pits[pits["depth_pct"] >= DEEP_PCT]
        scores[when] = {
            "error_pct": (deep["depth_expected_pct"] - deep["true_depth_pct"].clip(upper=100)).mean(),
            "digs": pits["joint"][dug_yr <= YEARS].nunique(),
            "leaks": (leak_yr <= YEARS).sum(),
            "missed": (leak_yr < dug_yr.fillna(np.inf).clip(upper=YEARS)).sum(),
        }
    return pd.DataFrame(scores).T.assign(gain=tables["after"]["tool_validation"]["gain"].item())

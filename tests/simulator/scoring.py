"""Runs a simulated line through the product, and scores the results against the truth."""

import datetime as dt

import numpy as np
import pandas as pd

from pigtrail.app import assess_line
from pigtrail.core.findings import Findings
from pigtrail.core.settings_file import parse_settings
from pigtrail.ingest import read_inbox

from . import Tool, inspect, write_export

DATES = (dt.date(2008, 6, 1), dt.date(2015, 6, 1), dt.date(2022, 6, 1))
TOOLS = (
    Tool(false_calls=10),
    Tool(odometer_start_m=40, odometer_scale=1.004, clock_offset_deg=25, missed_weld_share=0.02, false_calls=10),
    Tool(odometer_start_m=-7, odometer_scale=0.997, clock_offset_deg=-5, missed_weld_share=0.02, false_calls=10),
)


def assess_simulated(folder, line, tools=TOOLS, dates=DATES, settings="", seed=0):
    """The line's tables, with `review` and with `truth`: each feature's kind, date and row in the true line."""
    truth = []
    for tool, date in zip(tools, dates, strict=True):
        _, run = write_export(folder, inspect(line, date, tool, (seed, date.year)), date)
        truth.append(run.assign(date=date, feature_id=f"sim:{date}:" + run["source_row"].astype(str)))
    pipe = f'[lines.sim]\ndiameter = "{line.diameter_mm} mm"\ngrade = "X65"\nmaop = "7 MPa"\n'
    line_settings, findings = parse_settings(pipe + settings).line("sim"), Findings()
    tables = assess_line(read_inbox(folder, "sim", line_settings).inspections, line_settings, findings)
    return tables | {"truth": pd.concat(truth).set_index("feature_id"), "review": findings.review}


def link_scores(tables, kind):
    """Precision and recall of the links, against each real feature's most recent earlier sighting."""
    rows = tables["truth"].query("kind == @kind").reset_index()
    real = rows[rows["truth"] >= 0]
    earlier = real.groupby("truth")["feature_id"].shift().dropna()
    wanted = set(zip(earlier, real["feature_id"][earlier.index], strict=True))
    links = tables["matches"][tables["matches"]["later_feature_id"].isin(rows["feature_id"])]
    found = set(zip(links["earlier_feature_id"], links["later_feature_id"], strict=True))
    return len(found & wanted) / len(found), len(found & wanted) / len(wanted)


def rate_scores(tables, line, dates=DATES):
    """For pits seen in the last two runs: RMSE and bias of the rate, the two-point rate's RMSE, and 90% coverage."""
    truth = tables["truth"].query("kind == 'metal_loss' and truth >= 0")
    depths_mm = truth.pivot(index="truth", columns="date", values="depth_pct") / 100 * line.wall_mm
    two_point = (depths_mm[dates[-1]] - depths_mm[dates[-2]]).dropna() / ((dates[-1] - dates[-2]).days / 365.25)
    defects = tables["defects"].join(truth["truth"], on="feature_id", how="inner").set_index("truth")
    defects, true_rate = defects.loc[two_point.index], line.rate_mm_yr(dates[-1])[two_point.index]
    return {
        "rmse_mm_yr": np.sqrt(((defects["rate_mm_yr"] - true_rate) ** 2).mean()),
        "bias_mm_yr": (defects["rate_mm_yr"] - true_rate).mean(),
        "two_point_rmse_mm_yr": np.sqrt(((two_point - true_rate) ** 2).mean()),
        "coverage": true_rate.between(defects["rate_p05_mm_yr"], defects["rate_p95_mm_yr"]).mean(),
    }

"""Runs a simulated line through the product, and scores the results against the truth."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import spatial

from pigtrail.app import assess_line
from pigtrail.core.findings import Findings
from pigtrail.core.settings.loading import parse_settings
from pigtrail.ingest import read_inbox, read_records

from . import Tool, inspect, write_export

DATES = (dt.date(2008, 6, 1), dt.date(2015, 6, 1), dt.date(2022, 6, 1))
TOOLS = (
    Tool(false_calls=10),
    Tool(odometer_start_m=40, odometer_scale=1.004, clock_offset_deg=25, missed_weld_share=0.02, false_calls=10),
    Tool(odometer_start_m=-7, odometer_scale=0.997, clock_offset_deg=-5, missed_weld_share=0.02, false_calls=10),
)
# The second vendor draws one box round pits that touch, and the third round those within six walls of each other.
MERGING_TOOLS = tuple(
    replace(tool, merge_gap_m=gap_m, wrong_surface_share=0.03)
    for tool, gap_m in zip(TOOLS, (None, 0.0, 0.057), strict=True)
)


def assess_simulated(folder, line, tools=TOOLS, dates=DATES, settings="", seed=0, dig=None):
    """The line's tables, with `review` and with `truth`: each feature's kind, date and row in the true line.

    `dig` gives a table of field results for that `truth`.
    """
    truth = []
    for tool, date in zip(tools, dates, strict=True):
        _, run = write_export(folder, inspect(line, date, tool, (seed, date.year)), date)
        truth.append(run.assign(date=date, feature_id=f"sim:{date}:" + run["source_row"].astype(str)))
    pipe = f'[lines.sim]\ndiameter = "{line.diameter_mm} mm"\ngrade = "X65"\nmaop = "7 MPa"\n'
    project, findings, truth = parse_settings(pipe + settings), Findings(), pd.concat(truth).set_index("feature_id")
    inspections = read_inbox(folder, "sim", project.line("sim")).inspections
    if dig:
        (folder / "field").mkdir()
        dig(truth).to_csv(folder / "field" / "digs.csv")
    records = read_records(folder, project, ["sim"]).of("sim")
    tables = assess_line(inspections, project.line("sim"), findings, records=records)
    return tables | {"truth": truth, "review": findings.review}


def as_features(line, tools=TOOLS, dates=DATES, seed=0):
    """The runs as the table that matching takes, without the detour through files. It can serve as `truth` too."""
    runs = [
        inspect(line, date, tool, (seed, date.year)).assign(date=date, run_id=f"sim:{date}")
        for tool, date in zip(tools, dates, strict=True)
    ]
    rows = pd.concat(runs).reset_index(names="source_row")
    return rows.assign(
        line_id="sim",
        source_file="simulated",
        feature_id=rows["run_id"] + ":" + rows["source_row"].astype(str),
        inspected_on=pd.to_datetime(rows["date"]),
        kind=rows["kind"].replace({"weld": "girth_weld", "valve": "reference"}),
        diameter_mm=line.diameter_mm,
        depth_sd_pct=7.8,
        length_sd_mm=7.8,
        is_position_assumed=True,
        **dict.fromkeys(("subtype", "boundary", "reported_type"), pd.Series(np.nan, rows.index, "str")),
    )


def true_links(truth, kind):
    """Each real feature with those that share a pit or a weld with it, in the most recent earlier run that has any."""
    rows = truth[(truth["kind"] == kind) & (truth["truth"] >= 0)].reset_index()
    parts = rows.explode("pits")["pits"] if kind == "metal_loss" else rows["truth"]
    rows = rows[["feature_id", "date"]].join(parts.astype(int).rename("part"))
    pairs = rows.merge(rows, on="part", suffixes=("", "_later")).query("date < date_later")
    pairs = pairs[
        pairs["date"].rank(method="dense").pipe(lambda n: n == n.groupby(pairs["feature_id_later"]).transform("max"))
    ]
    return set(zip(pairs["feature_id"], pairs["feature_id_later"], strict=True))


def judged_links(tables, kind):
    """The links of one kind of feature with `is_right`, and how many there should be."""
    truth, links = tables["truth"], tables["matches"]
    wanted = true_links(truth, kind)
    links = links[links["later_feature_id"].map(truth["kind"]) == kind]
    pairs = zip(links["earlier_feature_id"], links["later_feature_id"], strict=True)
    return links.assign(is_right=[pair in wanted for pair in pairs]), len(wanted)


def link_scores(tables, kind):
    """Precision and recall of the links, against each real feature's most recent earlier sighting."""
    links, wanted = judged_links(tables, kind)
    return links["is_right"].mean(), links["is_right"].sum() / wanted


def nearest_links(tables, line, reach_m=0.3):
    """A baseline: each box is linked to the nearest earlier one within reach on the unrolled pipe.

    It is given the true alignment of the welds, and no correction of the clock.
    """
    girth_m, runs, links = np.pi * line.diameter_mm / 1e3, [], []
    for _, rows in tables["truth"].groupby("date"):
        welds, boxes = rows.query("kind == 'weld' and truth >= 0"), rows.query("kind == 'metal_loss'")
        along_m = np.interp(boxes["distance_m"], welds["distance_m"], line.welds_m[welds["truth"]])
        places_m = np.column_stack([along_m, boxes["clock_deg"] * girth_m / 360 % girth_m])
        is_open = np.ones(len(boxes), dtype=bool)
        for earlier_ids, tree in reversed(runs):
            gaps_m, nearest = tree.query(places_m)
            is_linked = is_open & (gaps_m <= reach_m)
            links += zip(earlier_ids[nearest[is_linked]], boxes.index[is_linked], strict=True)
            is_open &= ~is_linked
        runs.append((boxes.index, spatial.KDTree(places_m, boxsize=[0, girth_m])))
    return pd.DataFrame(links, columns=["earlier_feature_id", "later_feature_id"])

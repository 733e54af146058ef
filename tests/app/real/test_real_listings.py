"""Two real lines in odd layouts, untouched. The expected values are read here without the product."""

import shutil

import pandas as pd
import pytest

from pigtrail.app import query
from tests.helpers import broken_relations, make_project, pigtrail

# The sources give no grade or pressure, and no date for the Russian run. These are assumed.
SETTINGS = """
[assessment]
horizon_years = 2
[lines.cross-country]
diameter = "457 mm"
grade = "X52"
maop = "6 MPa"
[lines.cp1251]
diameter = "1420 mm"
grade = "X70"
maop = "7.4 MPa"
[[lines.cp1251.runs]]
file = "infotech.csv"
date = 2020-01-01
"""


@pytest.fixture(scope="module")
def project(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    for line in ("cross-country", "cp1251"):
        shutil.copytree(shared / "inspections" / line, folder / "inbox" / line)
    assert pigtrail("run", make_project(folder, {}, SETTINGS), "--no-reports").status == 0
    assert query(folder, "FROM rejected_rows").empty
    return folder


def test_keys_are_unique_and_references_lead_to_rows(project):
    assert broken_relations(project) == []


@pytest.mark.parametrize("date", ["2011-07-01", "2013-07-01", "2015-07-01", "2017-07-01"])
def test_cross_country_has_every_row_as_metal_loss(project, date):
    source = pd.read_csv(project / "inbox" / "cross-country" / f"{date}.csv")
    features = query(project, f"FROM features WHERE run_id = 'cross-country:{date}' ORDER BY source_row")
    assert features["kind"].tolist() == ["metal_loss"] * len(source)
    assert features["distance_m"].tolist() == source["SPD.m"].tolist()
    assert features["depth_pct"].to_numpy() == pytest.approx(100 * source["MD.mm"] / source["WT.mm"])
    is_plain_arc = (source["EPO.deg"] - source["SPO.deg"]).between(0, 180) & (source["SPO.deg"] < 360)
    middle_deg = (source["SPO.deg"] + source["EPO.deg"]) / 2
    assert features["clock_deg"][is_plain_arc].to_numpy() == pytest.approx(middle_deg[is_plain_arc])


def test_cross_country_is_aligned_on_derived_welds(project):
    same_joint = query(
        project,
        """SELECT e.joint = l.joint AS agrees FROM matches
           JOIN features e ON e.feature_id = earlier_feature_id JOIN features l ON l.feature_id = later_feature_id""",
    )["agrees"]
    assert len(same_joint) > 5000
    assert same_joint.mean() > 0.995


def test_cross_country_matches_far_more_boxes_than_a_decoy(project):
    rates = query(project, "FROM alignments")
    assert (rates["match_share"] > 4 * rates[["decoy_share", "slid_decoy_share"]].max(axis=1)).tolist() == [True] * 6


def test_the_russian_run_has_its_corrosion_with_wall_and_clock(project):
    source = pd.read_csv(project / "inbox" / "cp1251" / "infotech.csv", sep=";", encoding="cp1251", dtype=str)
    value = source["Depth_max"].str.replace(",", ".").astype(float)
    is_corrosion = source["Object_Code_T"].str.strip() == "Коррозия"
    features = query(project, "FROM features WHERE line_id = 'cp1251' ORDER BY source_row")
    pits = features[features["kind"] == "metal_loss"]
    assert (len(features), len(pits), (features["kind"] == "girth_weld").sum()) == (30_897, 1040, 11_877)
    assert pits["depth_pct"].tolist() == value[is_corrosion].tolist()
    # A change of wall is listed 50 mm after its joint's weld, and five pits begin in between.
    joint = (source["TypeObject"] == "0").cumsum()
    wall_mm = (value.where(source["TypeObject"] == "3") / 10).groupby(joint).transform("first").ffill()
    assert pits["wall_mm"].to_numpy() == pytest.approx(wall_mm[is_corrosion])
    # This box runs from 6,47 to 7,17.
    assert pits.loc[pits["distance_m"].round(2) == 109180.04, "clock_deg"].item() == pytest.approx(211)

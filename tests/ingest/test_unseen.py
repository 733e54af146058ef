"""Invented exports in layouts that a person can read, and columns that must not be lost in silence."""

import pytest

from tests.helpers import listing

from .invented_exports import EXPORTS, advised, outcome
from .reading import PIT, metal_loss, read, read_run, refusal, topics, workbook_bytes

# One of each manner. The others are left to `python -m tests.ingest.invented_exports`, for the time that they take.
VENDORS = ("us camel case", "us report", "joints only", "one size column", "argentina", "algeria", "china", "norway")
BOX = "Distance (m),Type,Depth (%),Length (mm)"


@pytest.mark.parametrize("vendor", VENDORS)
def test_an_export_loads_in_one_step_at_most_and_loses_nothing_in_silence(tmp_path, vendor):
    expected = (["surface"], ["unread_column"]) if vendor == "norway" else ([], [])
    assert outcome(tmp_path, *EXPORTS[vendor])[1:] == expected


def test_a_unit_column_holds_for_each_row(tmp_path):
    text = "Distance (m),Type,WT (mm),Depth,Unit,Length (mm)\n1,Corrosion,8,30,%,20\n2,Corrosion,8,6,mm,20\n"
    assert metal_loss(read_run(tmp_path, text))["depth_pct"].tolist() == [30, 75]


def test_the_shared_clock_of_a_pof_tally_is_the_seam_on_a_weld(tmp_path):
    text = f"{BOX},Clock position seam / anomaly,ERF\n0,Weld,,,2:00,\n1,Corrosion,30,20,5:00,Not calculated\n"
    run = read_run(tmp_path, text)
    assert run.features[["seam_clock_deg", "clock_deg"]].fillna(-1).to_numpy().tolist() == [[60, -1], [-1, 150]]
    assert topics(run) == []


def test_an_unread_column_is_used_if_its_header_agrees_and_reported_if_not(tmp_path):
    header = f"{BOX},Clock XZ,Qa (mm),Vendor2 depth (%),Qb,Qc,Previous depth (%)"
    rows = "1,Corrosion,30,20,5:00,8,60,Int,mm,90\n2,Corrosion,20,25,1:00,8,20,Ext,%,90\n"
    run = read_run(tmp_path, f"{header}\n{rows}")
    assert run.features["clock_deg"].tolist() == [150, 30]
    settings = 'wall = "Qa (mm)"', 'surface = "Qb"', 'depth = "Vendor2 depth (%)"', 'unit = "Qc"'
    assert all(one in reason for one, reason in zip(settings, run.findings.review["reason"], strict=True))
    ignored = 'ignore = ["Qa (mm)", "Qb", "Qc", "Vendor2 depth (%)"]'
    assert topics(read_run(tmp_path, f"{header}\n{rows}", run_settings=ignored)) == []


def test_depths_on_both_sides_add_up_and_a_bad_one_rejects_its_row(tmp_path):
    rows = "1,20,0,30\n2,,35,30\n3,20,30,30\n4,0,deep,30\n"
    run = read_run(tmp_path, "Distance (m),Int depth (%),Ext depth (%),Length (mm)\n" + rows)
    assert run.features["depth_pct"].tolist() == [20, 35, 50]
    assert run.features["surface"].fillna("").tolist() == ["internal", "external", ""]
    assert run.rejected_rows["reason"].tolist() == ['Ext depth (%) "deep" cannot be read']
    assert sorted(topics(run)) == ["doubtful_depth", "rejected_row"]


def test_the_remaining_wall_is_set_against_that_of_the_joint(tmp_path):
    text = "Distance (m),Type,WT (mm),Remaining wall (mm),Length (mm)\n0,Weld,10,,\n1,Tee,20,,\n2,Corrosion,,3,40\n"
    assert metal_loss(read_run(tmp_path, text))["depth_pct"].tolist() == [70]


def test_a_remaining_wall_under_an_unknown_header_is_not_advised_as_the_depth(tmp_path):
    text = "Distance (m),WT (mm),Zz (mm),Length (mm)\n1,10,8,40\n2,10,3,30\n3,10,9,50\n"
    assert advised(refusal(tmp_path, text)) == 'columns = { remaining_wall = "Zz (mm)" }'


def test_the_depth_of_another_year_is_neither_read_nor_advised(tmp_path):
    text = "Distance (m),Depth 2014 (%),Depth 2020 (%),Length (mm)\n1,20,45,30\n"
    assert read_run(tmp_path, text, "2014-05-06.csv").features["depth_pct"].tolist() == [20]
    assert advised(refusal(tmp_path, text, "2025-05-06.csv")) == 'columns = { depth = "<its header>" }'


def test_joints_of_unknown_length_go_to_review(tmp_path):
    run = read_run(tmp_path, "Joint,Dist to US weld (m),Depth (%),Length (mm)\n10,-2,20,30\n40,-5,30,30\n")
    assert run.features["distance_m"].tolist() == pytest.approx([2, 41.6])
    assert topics(run) == ["doubtful_distance"]


INFOTECH = "DistOd;Object_Code_T;Length;Width;Depth_max;OrientTD;OrientBD;Type_Def\n0;Шов;;;;;;\n"
INFOTECH += "90;Категория трубопровода;;;2;;;\n11500;Шов;;;;;;\n"


def test_a_category_is_no_depth_and_a_run_needs_no_corrosion(tmp_path):
    assert read_run(tmp_path, INFOTECH).features["kind"].tolist() == ["girth_weld", "other", "girth_weld"]
    pits = "".join(f"{12 + side}000;Коррозия;30;30;25;1,10;1,20;{side}\n" for side in range(3))
    run = read_run(tmp_path, INFOTECH + pits)
    assert (metal_loss(run)["surface"].fillna("").tolist(), topics(run)) == (["", "external", "internal"], [])


def test_a_known_type_is_never_advised_as_metal_loss(tmp_path):
    assert advised(refusal(tmp_path, listing("5,Valve,40,30,"))) == 'types = { Valve = "reference" }'


def test_types_that_are_spread_over_columns_and_sheets(tmp_path):
    head = ["расст. [м]", "тип особенности", "идентификация", "ориентация", "длина [мм]", "глубина [%]"]
    loss = [[4, "коррозионный кластер", 200, 50], [4, "коррозия", 30, 50], [4.1, "коррозия", 30, 15]]
    loss += [[8, "кластер заводских аномалий", 60, 30]]
    sheets = {
        "Дефекты": [head, *([m, "потеря металла", name, "3:00", *size] for m, name, *size in loss)],
        "Ремонты": [[*head[:3], "название ориентира"], [6, "ремонт", "сварная муфта начало", "кран"]],
        "Кластеры": [head, [4, "потеря металла", None, "3:00", 200, 50]],
    }
    features = read_run(tmp_path, workbook_bytes(tmp_path, sheets), "2020-01-01.xlsx").features
    assert features["kind"].value_counts().to_dict() == {"metal_loss": 3, "mill_anomaly": 1, "repair": 1}
    assert (features["cluster_feature_id"].count(), features["restores_strength"].sum()) == (2, 1)


@pytest.mark.parametrize(
    ("text", "topic", "words"),
    [
        (listing(*(f"{m},Corrosion,{m},30," for m in (1.5, 2, 6))), "doubtful_depth", 'units = { depth = "mm" }'),
        (listing(*(f"{m},Corrosion,20,{m}," for m in (1, 2, 3))), "doubtful_size", "may be in inches"),
        (listing(PIT).replace("65.0,", "15.0,"), "doubtful_distance", "row 8: the distance falls back by 38.4 m"),
        (listing(PIT, "8000,Sum,,,"), "doubtful_distance", "row 13 lies at 8,000 m"),
        (listing(PIT, "6,Seam weld,55,30,"), "not_assessed", "up to 55% of wall"),
        (f"{BOX},WT (mm)\n0,Weld,,,8\n5,Corrosion,30,30,12\n12,Weld,,,8\n", "doubtful_size", "up to 12 mm"),
    ],
    ids=["mm", "inches", "reset", "footer", "type", "wall"],
)
def test_unlikely_input_goes_to_review(tmp_path, text, topic, words):
    ((found, reason),) = read_run(tmp_path, text).findings.review[["topic", "reason"]].to_numpy()
    assert (found, words in reason) == (topic, True)


def test_a_cell_has_a_limit(tmp_path):
    (message,) = read(tmp_path, listing(PIT, "6,Valve,,," + "x" * 140_000)).refusals
    assert "row 13 has 140,000 characters in one cell, and the limit is 131,072" in message


def test_a_description_tells_clusters_and_sleeves_but_takes_no_corrosion_away(tmp_path):
    rows = ["1,Metal loss,50,300,Cluster", "1,Metal loss,50,30,Dent", "1.1,Metal loss,20,30,Sleeve"]
    features = read_run(tmp_path, "\n".join([f"{BOX},Description", *rows, "5,Repair,,900,Sleeve\n"])).features
    assert features["cluster_feature_id"].notna().tolist() == [False, True, True, False]
    assert features["restores_strength"].dropna().tolist() == [True]


def test_a_deeper_column_of_the_runs_own_year_is_reported(tmp_path):
    assert topics(read_run(tmp_path, f"{BOX},Depth 2020 (%)\n1,Corrosion,20,30,50\n")) == ["unread_column"]

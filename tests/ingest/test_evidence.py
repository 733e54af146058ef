"""Where a file leaves a unit or a column open, it is settled by evidence or refused."""

import pytest

from tests.helpers import listing

from .reading import PIT, csv_text, inferred, metal_loss, read_run, refusal, table, topics


def pits(**columns):
    """A listing of pits on a 10 mm wall, with these columns. A header writes its spaces as underscores."""
    count = len(next(iter(columns.values())))
    usual = {
        "Distance (m)": range(count),
        "Type": ["Metal Loss"] * count,
        "L (mm)": [30] * count,
        "WT (mm)": [10] * count,
    }
    return csv_text(table(usual | columns))


@pytest.mark.parametrize(
    ("columns", "depths_pct"),
    [
        ({"Depth (%)": [0.2, 0.6], "Depth (mm)": [2, 6]}, [20, 60]),
        ({"Depth (%)": [0.2, 0.6], "Depth (mm)": [0.02, 0.06]}, [0.2, 0.6]),
        ({"Depth": [2, 6], "Depth (%)": [20, 60]}, [20, 60]),
        ({"Depth": [0.2, 0.6], "Peak depth (in)": [0.079, 0.236]}, [20, 60]),
        ({"Depth (%)": [12, 30], "Max depth (%)": [20, 60], "Depth (mm)": [2, 6]}, [20, 60]),
        ({"Depth (%)": ["", ""], "Max depth (%)": [20, 60]}, [20, 60]),
        ({"Depth (%)": [20, 60], "Wall loss (%)": [20, 60]}, [20, 60]),
        ({"Depth (%)": ["<10", "35%", "≤ 5 %", "10-20", 41.5]}, [10, 35, 5, 20, 41.5]),
        ({"Depth (%)": [0.1, "<10", 0.35, 0.12, 0.5, "15%", 1]}, [10, 10, 35, 12, 50, 15, 100]),
        ({"Depth [1/10 mm]": [62, 15]}, [62, 15]),
        ({"d/t": [0.2, 0.3, 0.1, 0.5, 0.15]}, [20, 30, 10, 50, 15]),
        ({"Max. depth [%.t or mm]": ["18%", "2.5 mm"]}, [18, 25]),
    ],
)
def test_depths(tmp_path, columns, depths_pct):
    inspection = read_run(tmp_path, pits(**columns))
    assert inspection.features["depth_pct"].tolist() == pytest.approx(depths_pct)
    assert topics(inspection) == []


@pytest.mark.parametrize(
    ("columns", "setting"),
    [
        ({"Depth": [1.2, 2.5, 3.1, 1.0, 4.2, 2.2]}, 'units = { depth = "mm" }'),
        ({"Depth": [0.12, 0.25, 0.31, 0.1, 0.42, 0.2]}, 'units = { depth = "fraction" }'),
        ({"Depth (%)": [0.12, 0.25, 0.31, 0.1, 0.42, 20]}, 'units = { depth = "fraction" }'),
        ({"Depth (%)": [20, 60], "Depth (mm)": [4, 9]}, 'columns = { depth = "Depth (mm)" }'),
        ({"Depth (mm)": [20, 60, 15]}, 'units = { depth = "%" }'),
        ({"Depth (%)": [20, 30], "Length": [10, 12]}, 'units = { length = "mm" }'),
        ({"Depth (%)": [20, 30], "Length": [2, 3]}, 'units = { length = "in" }'),
        ({"Depth (%)": [20, 30], "Nominal thickness (mm)": [12, 12]}, 'columns = { wall = "WT (mm)" }'),
        ({"Depth (%)": [20], "Length (mm)": [10], "End distance (m)": [0.254]}, 'units = { length = "in" }'),
        ({"Depth (%)": [20] * 4, "Run": [1, 1, 2, 2]}, 'ignore = ["Run"]'),
        ({"Depth (%)": [20] * 6, "Clock": [1.3, 2.15, 6.05, 7.4, 9.1, 11.2]}, 'units = { clock = "hours" }'),
    ],
)
def test_what_the_file_leaves_open_is_refused_with_a_setting_that_is_taken(tmp_path, columns, setting):
    assert refusal(tmp_path, pits(**columns)).endswith(setting)
    assert len(read_run(tmp_path, pits(**columns), run_settings=setting).features)


@pytest.mark.parametrize(("unit", "depth_pct"), [("percent", 2), ("%WT", 2), ("Millimetres", 20), ("0.1 mm", 2)])
def test_a_stated_unit_in_any_spelling(tmp_path, unit, depth_pct):
    run = read_run(tmp_path, pits(Depth=[2]), run_settings=f'units = {{ depth = "{unit}" }}')
    assert run.features["depth_pct"].item() == pytest.approx(depth_pct)


def test_advice_keeps_what_the_settings_say_already(tmp_path):
    message = refusal(tmp_path, pits(Depth=[2, 3], Length=[10, 12]), run_settings='units = { length = "in" }')
    assert message.endswith('units = { length = "in", depth = "mm" }')


@pytest.mark.parametrize(
    ("columns", "deepest_pct"),
    [
        ({"Depth (%)": [20, 30, 0.6], "Depth (mm)": [2, 3, 6]}, 60),
        ({"Depth (%)": [20, 30, 60], "Depth (mm)": [2, 3, 1]}, 60),
        ({"Depth (%)": [20, 30, ">80"]}, 80),
        ({"Depth (%)": [20, 30, 0]}, 0),
        ({"Depth (%)": [20, 30, 1]}, 1),
        ({"Depth (mm)": [2, 3, 14]}, 100),
    ],
)
def test_a_doubtful_depth_goes_to_review_and_of_two_the_deeper_is_read(tmp_path, columns, deepest_pct):
    inspection = read_run(tmp_path, pits(**columns))
    assert inspection.features["depth_pct"].iloc[-1] == deepest_pct
    assert topics(inspection) == ["doubtful_depth"]


def test_a_dent_in_a_column_of_fractions_is_not_90_percent_deep(tmp_path):
    text = listing(*(f"{m},Metal Loss,0.{m}5,30," for m in range(1, 7)), "8,Dent,0.9,200,")
    dent = read_run(tmp_path, text).features.iloc[-1]
    assert dent[["depth_pct", "dent_depth_pct"]].fillna(0).tolist() == pytest.approx([0, 0.9])


def test_a_dent_has_wall_loss_only_beside_a_depth_of_its_own(tmp_path):
    text = "Distance (m),Type,Depth (%),ID Reduction (%),Length (mm)\n1,Dent,2,,90\n2,Dent,2,2,90\n3,Dent,15,2,90\n"
    features = read_run(tmp_path, text).features
    assert features["depth_pct"].fillna(0).tolist() == [0, 0, 15]
    assert features["dent_depth_pct"].tolist() == [2, 2, 2]


def tally(spacing, header="Distance", joint_length=""):
    welds = "".join(f"{spacing * n},Weld,,,{joint_length}\n" for n in range(25))
    return f"{header},Type,Depth (%),Length (mm),Joint length (m)\n{welds}{spacing / 2},Metal Loss,20,30,\n"


def test_joints_of_20_could_be_feet_or_metres_unless_their_length_is_listed(tmp_path):
    assert refusal(tmp_path, tally(20)).endswith('units = { distance = "m" }')
    inspection = read_run(tmp_path, tally(20, joint_length=6.096))
    assert metal_loss(inspection)["distance_m"].item() == pytest.approx(3.048)
    assert "as ft, since that agrees with the joint lengths" in inferred(inspection)


def test_a_few_welds_of_a_metric_line_are_not_taken_for_joints_in_feet(tmp_path):
    welds = "".join(f"{12 * n},Weld,,\n" for n in (0, 1, 4, 6, 11, 14, 15, 22, 26))
    assert "does not say" in refusal(tmp_path, f"Distance,Type,Depth (%),Length (mm)\n{welds}5,Metal Loss,20,30\n")


def test_a_header_with_the_wrong_unit_is_caught_by_the_joints(tmp_path):
    assert topics(read_run(tmp_path, tally(40, "Distance (m)"))) == ["doubtful_unit"]
    assert refusal(tmp_path, tally(40, "Distance (m)", 12.19)).endswith('units = { distance = "ft" }')
    assert refusal(tmp_path, tally(18, "Distance (ft)", 18)).endswith('units = { distance = "m" }')


def test_a_distance_within_the_joint_is_not_the_odometer(tmp_path):
    text = pits(**{"Depth (%)": [20] * 30, "Joint": range(30), "Distance (m)": [n % 12 for n in range(30)]})
    assert "not the distance along the line" in refusal(tmp_path, text)


def test_a_joints_length_is_not_the_defects(tmp_path):
    inspection = read_run(tmp_path, pits(**{"Depth (%)": [20, 30], "Length (m)": [12.1, 12.1]}))
    assert inspection.features["length_mm"].tolist() == [30, 30]


def test_a_pressure_without_a_unit_is_not_read_and_that_is_recorded(tmp_path):
    inspection = read_run(tmp_path, pits(**{"Depth (%)": [20], "MAOP": [70], "SMYS": [65000]}))
    assert inspection.features[["maop_mpa", "smys_mpa"]].fillna(0).iloc[0].tolist() == pytest.approx([0, 448.16], 1e-4)
    assert "units.maop" in inferred(inspection)


@pytest.mark.parametrize(
    ("cell", "clock_deg"),
    [("01:60", 60), ("12:00", 0), ("3:00 PM", 90), ("3h30", 105), ("6 o'clock", 180), ("11:30-0:30", 0), ("45°", 45)],
)
def test_clock_spellings(tmp_path, cell, clock_deg):
    assert read_run(tmp_path, listing(PIT.replace("3:00", cell))).features["clock_deg"].iloc[-1] == clock_deg


def test_what_else_a_vendor_lists_is_kept_in_metric_units(tmp_path):
    listed = {
        "Depth (%)": (20, "depth_pct", 20),
        "Depth Tolerance (%)": ("±15", "depth_tolerance_pct", 15),
        "Width Tolerance [in]": (1, "width_tolerance_mm", 25.4),
        "to u/s w. [ft]": (-10, "upstream_weld_m", 3.048),
        "Seam Position": ("7:30", "seam_clock_deg", 225),
        "Latitude": (51.25, "latitude_deg", 51.25),
        "Longitude [°]": (-114.5, "longitude_deg", -114.5),
        "Elevation [ft]": (100, "elevation_m", 30.48),
        "Psafe (bar)": (90, "vendor_safe_mpa", 9),
        "Effective Area Pburst [kPa]": (12000, "vendor_effective_area_mpa", 12),
        "ERF": (0.8, "vendor_erf", 0.8),
        "Anomaly ID": ("A-7", "vendor_id", "A-7"),
        "Comments": ('=1+1, 12" off', "comment", '=1+1, 12" off'),
    }
    pit = read_run(tmp_path, pits(**{header: [cell] for header, (cell, _, _) in listed.items()})).features.iloc[0]
    expected = {name: value for _, name, value in listed.values()}
    assert pit[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("columns", "name", "values"),
    [
        ({"Depth tolerance (mm)": [1, 1.5]}, "depth_tolerance_pct", [10, 15]),
        ({"Depth tolerance (%)": [0.1, 0.15]}, "depth_tolerance_pct", [10, 15]),
        ({"Clock": ["00:03:30", "00:11:40"]}, "clock_deg", [105, 350]),
        ({"Clock": ["00:03:00", "00:11:00"]}, "clock_deg", [1.5, 5.5]),
        ({"Log distance (km)": ["K0+100.5", "1+200.25"]}, "distance_m", [100.5, 1200.25]),
    ],
)
def test_other_units_in_disguise(tmp_path, columns, name, values):
    assert read_run(tmp_path, pits(**{"Depth (%)": [20, 30]} | columns)).features[name].tolist() == pytest.approx(
        values
    )


def test_columns_under_the_title_of_another_run_are_not_this_runs(tmp_path):
    header = "Distance (m),Depth (%),Length (mm),Depth (%),Length (mm)\n5,20,25,35,30\n"
    pit = read_run(tmp_path, f",Previous inspection,,This inspection,\n{header}").features.iloc[0]
    assert (pit["depth_pct"], pit["length_mm"]) == (35, 30)
    assert "recognised as the depth" in refusal(
        tmp_path, ",Previous run\nDistance (m),Depth (%),Length (mm),Type\n5,20,25,CORR\n"
    )
    for title in "2020 inspection", "Field line to the plant":
        assert len(read_run(tmp_path, f",{title}\n{listing(PIT)}").features) == 11


@pytest.mark.parametrize(("header", "cell"), [("U/S reference", "GW 10"), ("Action", "Sleeve"), ("Pipe", "Seamless")])
def test_a_column_of_other_known_words_is_not_the_type(tmp_path, header, cell):
    inspection = read_run(tmp_path, f"Distance (m),Depth (%),Length (mm),{header}\n5,70,30,{cell}\n")
    assert inspection.features["kind"].item() == "metal_loss"


def test_a_listing_with_no_type_is_not_corrosion_if_it_may_be_dents(tmp_path):
    text = "Distance (m),Depth (%),Length (mm)\n" + "".join(f"{m},0.{m},300\n" for m in range(1, 10))
    assert "may be fractions" in refusal(tmp_path, text)
    assert "lists no corrosion" in refusal(tmp_path, text, "caliper_2020-01-01.csv")

import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import HEADER, listing

from .reading import PIT, read, read_run, workbook_bytes


def test_us_units_become_metric(tmp_path):
    text = "Log Dist. [ft.],Event,Depth [in],Length [in],Wt [in],O'clock,MOP [PSI]\n100,Cluster,0.1,2,0.5,4:30,1000\n"
    row = read_run(tmp_path, text).features.iloc[0]
    columns = ["distance_m", "depth_pct", "length_mm", "wall_mm", "clock_deg", "maop_mpa"]
    assert row[columns].tolist() == pytest.approx([30.48, 20, 50.8, 12.7, 135, 6.894757])


def test_rows_keep_the_numbers_that_a_spreadsheet_shows(tmp_path):
    text = "Title\n\n" + HEADER.strip() + ',Comment\n1,Weld,,,,"two\nlines"\n\n' + PIT + "\n"
    assert read_run(tmp_path, text).features["source_row"].tolist() == [4, 6]


def test_a_workbook_gives_a_run_for_each_sheet_dated_by_its_summary(tmp_path):
    rows = [[], HEADER.strip().split(","), [5, "Metal Loss", 20, 30, dt.time(9, 30)]]
    summary = [["Run", "Start Date"], [1, dt.date(2011, 3, 4)], [2, dt.date(2019, 5, 6)]]
    intake = read(tmp_path, workbook_bytes(tmp_path, {"Summary": summary, "2011": rows, "2019": rows}), "runs.xlsx")
    features = pd.concat(inspection.features for inspection in intake.inspections)
    assert features[["run_id", "source_file", "source_sheet", "source_row", "clock_deg"]].to_numpy().tolist() == [
        ["a:2011-03-04", "runs.xlsx", "2011", 3, 285],
        ["a:2019-05-06", "runs.xlsx", "2019", 3, 285],
    ]


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("6,Metal Loss,deep,30,", 'Depth (%) "deep" cannot be read'),
        ("6,Metal Loss,140,30,", 'Depth (%) "140" is outside 0 to 100'),
        ("6,Metal Loss,-5,30,", 'Depth (%) "-5" is outside 0 to 100'),
        ("6,Metal Loss,20,inf,", 'Length (mm) "inf" cannot be read'),
        ("6,Metal Loss,,30,", "no depth"),
        ("6,Metal Loss,20,,", "no length"),
        (",Metal Loss,20,30,", 'Distance (m) "" is empty'),
        ("6,Metal Loss,20,5,30,3:00", "more cells than the header"),
    ],
)
def test_a_bad_row_is_rejected_with_its_reason_and_sent_to_review(tmp_path, row, reason):
    inspection = read_run(tmp_path, listing(PIT, row))
    (rejected,) = inspection.rejected_rows.itertuples()
    assert (rejected.source_file, rejected.source_row) == ("2020-01-01.csv", 13)
    assert reason in rejected.reason
    assert inspection.run[["rows_read", "rows_accepted", "rows_rejected"]].to_numpy().tolist() == [[12, 11, 1]]
    assert inspection.findings.review["topic"].tolist() == ["rejected_row"]


def test_a_bad_clock_does_not_cost_a_defect_its_assessment(tmp_path):
    inspection = read_run(tmp_path, listing(PIT, "6,Metal Loss,70,30,top"))
    assert inspection.features["depth_pct"].max() == 70
    assert 'row 13 was kept without one cell: Clock "top"' in inspection.findings.review["reason"].item()


CELLS = st.sampled_from(["", "1", "45", "-3", "1e999", "nan", "2,5", "<10", "35%", "3:00", "Metal Loss", "Dent", "é"])


@given(rows=st.lists(st.lists(CELLS, min_size=1, max_size=6), max_size=6))
def test_every_row_read_is_accepted_or_rejected(tmp_path_factory, rows):
    text = listing(PIT, *map(",".join, rows))
    inspection = read_run(tmp_path_factory.mktemp("any"), text, run_settings='units = { clock = "deg" }')
    filled = [number for number, cells in enumerate(rows, start=13) if any(cells)]
    found = [*inspection.features["source_row"], *inspection.rejected_rows["source_row"]]
    assert sorted(found) == [*range(2, 13), *filled]


def test_a_dents_depth_is_not_wall_loss(tmp_path):
    dent = read_run(tmp_path, listing(PIT, "6,Dent,0.9,100,")).features.iloc[-1]
    assert pd.isna(dent["depth_pct"])
    assert dent["dent_depth_pct"] == 0.9


def test_columns_that_only_sound_like_the_depth_are_not_used(tmp_path):
    header = (
        "Depth (previous) [%],Previous Depth (%),Metal Loss Depth + Tolerance [%],Metal Loss Depth Tolerance [%],"
        + HEADER
    )
    row = read_run(tmp_path, f"{header}12,11,35,15,{PIT}\n").features.iloc[0]
    assert (row["depth_pct"], row["depth_tolerance_pct"]) == (20, 15)


@pytest.mark.parametrize(
    ("text", "name", "cause", "setting"),
    [
        (
            (HEADER + PIT + "\n").replace(" (m)", ""),
            "2020-01-01.csv",
            '"Distance" does not say',
            'units = { distance = "m" }',
        ),
        (listing(PIT.replace("20", "0.2")), "2020-01-01.csv", "may be fractions", 'units = { depth = "fraction" }'),
        (listing(PIT.replace("3:00", "3")), "2020-01-01.csv", "degrees or hours", 'units = { clock = "hours" }'),
        (listing(PIT), "tally.csv", "date was not found", "date = 2022-02-23"),
        (listing(PIT), "03-04-2020.csv", "2020-03-04 or 2020-04-03", "date = 2020-03-04"),
        (
            f"{HEADER.strip()},Peak Depth (%)\n{PIT},15\n",
            "2020-01-01.csv",
            "both",
            'columns = { depth = "Depth (%)" }',
        ),
    ],
)
def test_a_doubtful_file_is_refused_with_the_setting_that_settles_it(tmp_path, text, name, cause, setting):
    (refusal,) = read(tmp_path, text, name).refusals
    assert refusal.startswith(name)
    assert cause in refusal
    assert refusal.endswith(f'[[lines.a.runs]]\n    file = "{name}"\n    {setting}')
    pit = read_run(tmp_path, text, name, setting.replace('"deg"', '"hours"')).features.iloc[-1]
    assert pit[["distance_m", "depth_pct", "clock_deg"]].tolist() == pytest.approx([5, 20, 90])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("2020-01-01.csv", b"", "is empty"),
        ("2020-01-01.csv", HEADER, "no rows below its header"),
        ("2020-01-01.csv", "name,price\nnut,3\n", "no header of a feature listing"),
        ("2020-01-01.csv", listing('5,"Metal Loss,20,30,', PIT), "row 12: the quotes"),
        ("2020-01-01.csv", listing("5,Metal Loss,x,30,"), "all its metal loss"),
        ("2020-01-01.csv", listing("5,Rost,40,30,"), 'types that pigtrail does not know: "Rost"'),
        ("2020-01-01.csv", listing(PIT) + "6,Metal Loss,70,3", "ends in the middle of row 13"),
        ("2020-01-01.xlsx", b"PK\x03\x04 cut short", "cannot be opened"),
        ("2020-01-01.pdf", b"%PDF", "not a CSV file"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(tmp_path, name, content, cause):
    intake = read(tmp_path, content, name)
    assert intake.inspections == []
    assert intake.refusals[0].startswith(name)
    assert cause in intake.refusals[0]


@pytest.mark.parametrize(
    ("between", "wall_mm"),
    [
        ("2,WT change,,,7", 7),
        ("2,WT change,,,15", 15),
        ("2,Tee,,,19", 12),
        ("2,Seam,,,7", 7),
        ("2,Metal Loss,20,30,15", 12),
        ("2,Weld,,,6.4*", None),
    ],
)
def test_a_row_without_a_wall_takes_that_of_the_pipe_before_it(tmp_path, between, wall_mm):
    text = f"Distance (m),Type,Depth (%),Length (mm),WT (mm)\n0,Weld,,,12\n{between}\n5,Metal Loss,20,30,\n"
    assert read_run(tmp_path, text).features["wall_mm"].replace({float("nan"): None}).iloc[-1] == wall_mm


def test_fractions_are_not_hidden_by_cells_in_percent(tmp_path):
    text = listing(*(f"{m},Metal Loss,{depth},30," for m, depth in enumerate(["<10%", "<10%", "12%", 0.75])))
    assert "may be fractions" in read(tmp_path, text).refusals[0]
    for unit, last_pct in {"fraction": 75, "%": 0.75}.items():
        run = read_run(tmp_path, text, run_settings=f'units = {{ depth = "{unit}" }}')
        assert run.features["depth_pct"].dropna().tolist() == [10, 10, 12, last_pct]


@pytest.mark.parametrize(
    ("text", "topic"),
    [
        (listing(PIT, "6,Metal Loss,0.6,30,", "7,Metal Loss,15,30,"), "doubtful_depth"),
        (listing(PIT, PIT), "repeated_rows"),
        ("Inspection date: 2015-05-01\n" + listing(PIT), "date_disagrees"),
    ],
)
def test_what_is_read_despite_a_doubt_goes_to_review(tmp_path, text, topic):
    assert read_run(tmp_path, text).findings.review["topic"].tolist() == [topic]


def test_a_sheet_that_may_list_defects_is_never_passed_over_in_silence(tmp_path):
    sheets = {
        "Tally": [HEADER.strip().split(","), [0, "Weld"]],
        "Metal loss": [["Abs Dist [m]", "Anomaly", "Peak Depth [%]", "Extent [mm]"], [5, "ML", 75, 300]],
        "Fehler": [["Sted", "Dybde", "Lengde"], [5, 75, 300]],
        "Blank": [],
    }
    intake = read(tmp_path, workbook_bytes(tmp_path, sheets), "2020-01-01.xlsx")
    assert "sheet Metal loss: 1 of 2 rows cannot be read, all its metal loss among them" in intake.refusals[0]
    assert "sheet Fehler (2 rows) was not read" in intake.findings.review["reason"].item()


def test_an_unknown_unit_in_the_settings_is_named(tmp_path):
    (refusal,) = read(tmp_path, listing(PIT), run_settings='units = { clock = "radians" }').refusals
    assert 'units.clock = "radians" is not a unit of that field. Use one of: deg' in refusal

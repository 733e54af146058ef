"""Which rows make up a run, and its date."""

import datetime as dt

import pytest

from tests.helpers import HEADER, WELDS_M, listing

from .reading import PIT, csv_text, metal_loss, read, read_run, refusal, topics, workbook_bytes

NAMES = HEADER.strip().split(",")
WELDS = [[m, "Girth Weld"] for m in WELDS_M]
PITS = [[5, "Metal Loss", 20, 30, "3:00"], [5, "Metal Loss", 20, 30, "9:00"], [40, "Metal Loss", 55, 80, "6:00"]]
TALLY = [NAMES, *WELDS, *PITS]


def read_book(folder, sheets, name="2020-01-01.xlsx", **keywords):
    return read(folder, workbook_bytes(folder, sheets), name, **keywords)


def one_run(folder, sheets, name="2020-01-01.xlsx", **keywords):
    return read_run(folder, workbook_bytes(folder, sheets), name, **keywords)


def test_metal_loss_on_a_second_sheet_counts_once_and_fills_gaps(tmp_path):
    again = [["Odometer (ft)", "Depth (%)", "Length (in)", "Clock", "Depth tolerance (%)"]]
    again += [[round(m / 0.3048, 1), depth, round(mm / 25.4, 1), clock, 15] for m, _, depth, mm, clock in PITS[::-1]]
    run = one_run(tmp_path, {"Metal loss": [*again, [200, 70, 2, "1:00", 20]], "Tally": TALLY})
    pits = metal_loss(run)
    assert pits[["feature_id", "depth_pct", "depth_tolerance_pct"]].to_numpy().tolist() == [
        ["a:2020-01-01:12", 20, 15],
        ["a:2020-01-01:13", 20, 15],
        ["a:2020-01-01:14", 55, 15],
        ["a:2020-01-01:Metal loss:5", 70, 20],
    ]
    repeats = run.repeated_rows.set_index("source_row")["feature_id"].to_dict()
    assert repeats == {2: "a:2020-01-01:14", 3: "a:2020-01-01:13", 4: "a:2020-01-01:12"}
    assert run.run[["rows_read", "rows_accepted", "rows_repeated"]].iloc[0].tolist() == [17, 14, 3]


def test_metal_loss_on_three_sheets_counts_once_at_its_deepest(tmp_path):
    deeper = [NAMES, [40, "Metal Loss", 55.6, 80, "6:00"]]
    run = one_run(
        tmp_path, {"Tally": TALLY, "Metal loss": [NAMES, *PITS], "Worst": deeper, "Taps": [NAMES, [9, "Tap"]]}
    )
    assert metal_loss(run)["depth_pct"].tolist() == [20, 20, 55.6]
    assert run.repeated_rows["feature_id"].value_counts()["a:2020-01-01:Worst:2"] == 2


def test_a_tally_can_leave_the_sizes_to_another_sheet(tmp_path):
    tally = [NAMES[:2], *WELDS, *(pit[:2] for pit in PITS)]
    run = one_run(tmp_path, {"Tally": tally, "Anomalies": [NAMES, *PITS]})
    assert metal_loss(run)["depth_pct"].tolist() == [20, 20, 55]
    assert (len(run.features), len(run.rejected_rows)) == (13, 0)


def test_sheets_of_welds_defects_and_dents_are_one_run(tmp_path):
    sheets = {
        "Welds": [["Distance (m)", "Joint", "WT (mm)"], *([m, n, 9.5] for n, m in enumerate(WELDS_M))],
        "Mill Creek": [["Distance (m)", "Depth (%)", "Length (mm)"], [15, 20, 30]],
        "Dents": [["Distance (m)", "Depth (%)", "Length (mm)"], [25, 2, 300]],
        "Cracks": [NAMES],
    }
    run = one_run(tmp_path, sheets)
    assert run.features["kind"].value_counts().to_dict() == {"girth_weld": 10, "metal_loss": 1, "dent": 1}
    assert metal_loss(run)[["source_sheet", "joint", "wall_mm"]].iloc[0].tolist() == ["Mill Creek", "1", 9.5]


def test_a_second_sheet_has_the_date_of_the_first_and_not_that_of_the_file(tmp_path):
    run = one_run(tmp_path, {"Tally": [["Run date", dt.date(2019, 11, 5)], *TALLY], "ML": [NAMES, *PITS]})
    assert (run.inspected_on, len(metal_loss(run))) == (dt.date(2019, 11, 5), 3)


def test_two_runs_with_one_date_are_not_merged_unless_the_settings_say_so(tmp_path):
    sheets = {"A": TALLY, "B": [NAMES, [7, "Metal Loss", 30, 30], [9, "Metal Loss", 30, 30]]}
    intake = read_book(tmp_path, sheets)
    assert "sheet B was not used, as 2020-01-01.xlsx, sheet A has the same date" in intake.refusals[0]
    entries = "".join(f'[[lines.a.runs]]\nfile = "x.xlsx"\nsheet = "{name}"\ndate = 2020-01-01\n' for name in sheets)
    assert len(metal_loss(one_run(tmp_path, sheets, "x.xlsx", settings=entries))) == 5


def test_a_sheet_with_no_type_adds_no_corrosion_to_a_tally_that_names_its_own(tmp_path):
    untyped = [["Distance (m)", "Depth (%)", "Length (mm)"], [40, 55, 80], [60, 2, 300], [70, 0.9, 200]]
    run = one_run(tmp_path, {"Tally": [*TALLY, [60.3, "Dent", 2, 300]], "Summary of findings": untyped})
    assert run.features["kind"].tolist()[10:] == ["metal_loss"] * 3 + ["dent", "unknown"]
    assert (len(run.repeated_rows), topics(run)) == (2, ["not_assessed"])


def test_a_sheet_of_plans_or_forecasts_is_set_aside_unless_the_settings_name_it(tmp_path):
    sheets = {
        "Tally": TALLY,
        "Recommended repairs": [NAMES, [39.5, "Sleeve", "", 1000]],
        "Predicted 2027": [NAMES, *PITS],
    }
    intake = read_book(tmp_path, sheets)
    assert [len(run.features) for run in intake.inspections] == [13]
    assert intake.findings.review["topic"].tolist() == ["unread_sheet"] * 2
    assert len(one_run(tmp_path, sheets, run_settings='sheet = "Recommended repairs"').features) == 14


def several_runs(header, first, second):
    fractions = [[m + 0.5, "Metal Loss", 0.15, 30] for m in range(6)]
    percents = [[m + 0.6, "Metal Loss", 25, 30] for m in range(6)]
    runs = {first: [*WELDS, *fractions], second: [*WELDS, *percents]}
    return csv_text([[header, *NAMES[:4]], *([when, *row] for when, rows in runs.items() for row in rows)])


def test_a_year_column_tells_runs_apart_each_with_its_own_units(tmp_path):
    intake = read(tmp_path, several_runs("Year", 2015, 2022), "all.csv", "dates = [2022-02-23]")
    first, second = intake.inspections
    assert [(run.run_id, metal_loss(run)["depth_pct"].max(), topics(run)) for run in (first, second)] == [
        ("a:2015-01-01", 15, ["date_assumed"]),
        ("a:2022-02-23", 25, []),
    ]
    assert second.features["source_row"].min() == 18


def test_a_date_column_tells_runs_apart_and_one_date_shows_the_order_of_all(tmp_path):
    intake = read(tmp_path, several_runs("Inspection date", "06/05/2015", "23/02/2022"), "all.csv")
    assert [str(run.inspected_on) for run in intake.inspections] == ["2015-05-06", "2022-02-23"]


def test_two_lines_in_one_table_are_refused_also_beside_a_column_of_dates(tmp_path):
    def listed(*runs):
        rows = ([name, date, m, 20, 30] for name, date in runs for m in (1, 2))
        return csv_text([["Pipeline", "Inspection date", "Distance (m)", "Depth (%)", "Length (mm)"], *rows])

    assert refusal(tmp_path, listed(("A", "2020-01-01"), ("B", "2020-01-01"))).endswith('ignore = ["Pipeline"]')
    numbered = listed(("1", "2015-01-01"), ("2", "2020-01-01")).replace("Pipeline", "Run ID")
    assert len(read(tmp_path, numbered, "all.csv").inspections) == 2


def test_a_year_of_construction_does_not_make_runs(tmp_path):
    text = csv_text([["Year", *NAMES], *([1986 if row[0] < 60 else 1999, *row] for row in TALLY[1:])])
    assert refusal(tmp_path, text).endswith('ignore = ["Year"]')
    assert len(read_run(tmp_path, text, run_settings='ignore = ["Year"]').features) == 13


def test_a_sheet_named_for_a_year_is_a_run_of_that_year(tmp_path):
    intake = read_book(tmp_path, {"ILI 2011": TALLY, "ILI 2019": TALLY}, "export 2024-03-15.xlsx")
    assert [str(run.inspected_on) for run in intake.inspections] == ["2011-01-01", "2019-01-01"]


@pytest.mark.parametrize(
    "title",
    [
        "Inspection date,2022-02-03",
        "Inspection date:,,2022/2/3",
        "Run date: 3 Feb 2022",
        '"Date of inspection: February 3rd, 2022"',
        "Inspection date: February 3-14, 2022",
        "Run date: 3-5 Feb 2022   Report date: 2022-09-07",
        "SURVEY DATE,03-FEB-22",
        "Run date,44595",
        "Run date,2022-02-03 08:15:00",
        "Run date,2022-02-03 to 2022-02-05",
        "Run date,03.02.2022\nReport date,25.04.2022",
        "Run date,2/3/22\nPrinted,4/25/22",
        "Дата обследования,3 февраля 2022 г.",
        "检测日期：2022年2月3日",
        "Client,Run date\nNorth,20220203",
        "MFL run of line 7 on 2022-02-03\nReport issued 2022-05-01",
    ],
)
def test_the_date_in_any_spelling(tmp_path, title):
    run = read_run(tmp_path, f"{title}\n{listing(PIT)}", "tally.csv")
    assert (run.inspected_on, topics(run)) == (dt.date(2022, 2, 3), [])


@pytest.mark.parametrize("name", ["2022-02-23.csv", "line7_20220223.csv", "23.02.2022.csv", "ili_23Feb2022 final.csv"])
def test_the_date_in_a_name(tmp_path, name):
    assert read_run(tmp_path, listing(PIT), name).inspected_on == dt.date(2022, 2, 23)


def test_day_or_month_first_is_never_guessed(tmp_path):
    text = "Run date,03/02/2022\n" + listing(PIT)
    assert "2022-02-03 or 2022-03-02" in refusal(tmp_path, text, "tally.csv")
    assert read_run(tmp_path, text, "tally.csv", 'date_order = "mdy"').inspected_on == dt.date(2022, 3, 2)
    assert read_run(tmp_path, text, "2022-02-03.csv").inspected_on == dt.date(2022, 2, 3)


@pytest.mark.parametrize(
    "title",
    [
        "Report date,2022-05-01",
        "Inspection date:,TBC\nReport date: 2022-09-07",
        "Pipeline in service since 1987-06-01",
        "Tool calibrated,2019-01-15",
        "Line 12 Augusta 20 inch MFL run",
    ],
)
def test_another_date_is_not_that_of_the_run(tmp_path, title):
    assert "date was not found" in refusal(tmp_path, f"{title}\n{listing(PIT)}", "Line 12 Decatur 16in.csv")


def test_a_name_with_another_year_goes_to_review(tmp_path):
    assert topics(read_run(tmp_path, listing(PIT), "tally_2015_rev_2023-02-01.csv")) == ["date_disagrees"]

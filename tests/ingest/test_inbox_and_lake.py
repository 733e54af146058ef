from dataclasses import replace
from pathlib import Path
from unittest import mock

import pandas as pd
import pyarrow.parquet as pq
import pytest

from pigtrail.core.errors import ProjectError
from pigtrail.ingest import read_export, read_inbox, read_lake, write_lake
from tests.helpers import line_settings, listing, make_project

RUN = listing("5,Metal Loss,20,30,3:00", "6,Metal Loss,bad,30,")


def read(folder, exports, settings=""):
    make_project(folder, {f"a/{name}": text for name, text in exports.items()})
    return read_inbox(folder / "inbox" / "a", "a", line_settings(settings))


def test_runs_come_oldest_first_from_any_subfolder_and_litter_is_passed_over(tmp_path):
    intake = read(
        tmp_path, {"a/2020-01-01.csv": RUN, "b/2010-01-01.csv": RUN + "7,Tee\n", "~$x.xlsx": "", ".DS_Store": ""}
    )
    assert [run.run["source_file"].item() for run in intake.inspections] == ["b/2010-01-01.csv", "a/2020-01-01.csv"]
    assert intake.refusals == []


def test_a_copy_is_not_a_second_run(tmp_path):
    intake = read(tmp_path, {"2020-01-01.csv": RUN, "copy of 2020-01-01.csv": RUN})
    assert (len(intake.inspections), intake.refusals) == (1, [])
    assert "is a copy of 2020-01-01.csv" in intake.findings.assumptions[0]


def test_two_different_files_for_one_date_are_reported(tmp_path):
    (refusal,) = read(tmp_path, {"2020-01-01.csv": RUN, "2020-01-01_b.csv": RUN + "7,Tee\n"}).refusals
    assert "2020-01-01_b.csv was not used" in refusal


def test_settings_for_a_file_that_is_not_there_are_reported(tmp_path):
    (refusal,) = read(tmp_path, {"2020-01-01.csv": RUN}, '[[lines.a.runs]]\nfile = "typo.csv"').refusals
    assert refusal.startswith('lines.a.runs[1].file = "typo.csv" is not in the inbox')


def test_the_lake_gives_back_what_was_written(tmp_path):
    (inspection,) = read(tmp_path, {"2020-01-01.csv": RUN}).inspections
    write_lake(tmp_path / "lake", "a", [inspection])
    stored = read_lake(tmp_path / "lake", "a")
    assert stored.keys() == inspection.tables.keys()
    assert len(stored["features"]) == 11
    assert len(stored["rejected_rows"]) == 1
    for name, table in inspection.tables.items():
        pd.testing.assert_frame_equal(stored[name], table)


def test_a_lake_of_a_newer_format_is_refused(tmp_path):
    write_lake(tmp_path / "lake", "a", read(tmp_path, {"2020-01-01.csv": RUN}).inspections)
    path = tmp_path / "lake" / "a" / "2020-01-01" / "runs.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"pigtrail_format_version": "2"}), path)
    with pytest.raises(ProjectError, match="newer pigtrail"):
        read_lake(tmp_path / "lake", "a")


def test_of_two_listings_for_one_date_that_with_the_corrosion_is_used(tmp_path):
    intake = read(tmp_path, {"2020-01-01_a.csv": listing(), "2020-01-01_b.csv": RUN})
    assert intake.inspections[0].source.file == "2020-01-01_b.csv"


def test_a_lake_without_the_later_tables_and_columns_opens_whole():
    stored = read_lake(Path(__file__).parent / "first_lake", "a")
    assert stored["runs"][["run_id", "rows_read"]].to_numpy().tolist() == [["a:2020-01-01", 12]]
    assert stored["features"].iloc[-1][["distance_m", "depth_pct", "clock_deg"]].tolist() == [5, 20, 90]
    assert stored["rejected_rows"]["source_row"].tolist() == [13]
    assert stored["features"]["latitude_deg"].isna().all()
    assert stored["derived_welds"].empty


def test_rows_that_break_their_declaration_never_reach_the_lake(tmp_path):
    (inspection,) = read(tmp_path, {"2020-01-01.csv": RUN}).inspections
    write_lake(tmp_path / "lake", "a", [inspection])
    for broken, problem in ({"depth_pct": 140.0}, "is outside"), ({"feature_id": "a:1"}, "is repeated"):
        with pytest.raises(ValueError, match=problem):
            write_lake(tmp_path / "lake", "a", [replace(inspection, features=inspection.features.assign(**broken))])
    assert read_lake(tmp_path / "lake", "a")["features"]["depth_pct"].max() == 20


def test_a_fault_in_one_file_does_not_cost_the_others(tmp_path):
    def faulty(path, *arguments):
        return 1 / 0 if path.name.startswith("2010") else read_export(path, *arguments)

    with mock.patch("pigtrail.ingest.inbox.read_export", faulty):
        intake = read(tmp_path, {"2010-01-01.csv": RUN, "2020-01-01.csv": RUN})
    assert len(intake.inspections) == 1
    assert intake.refusals[0].startswith("2010-01-01.csv was not read. pigtrail met a fault")

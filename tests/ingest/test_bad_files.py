"""Files that cannot be read get a message, and those past a limit get it before they are parsed."""

import io
import zipfile
from unittest import mock

import pytest
import xlsxwriter
from msoffcrypto.format.ooxml import OOXMLFile

from pigtrail.ingest import read_export
from pigtrail.ingest.files import limits
from tests.helpers import HEADER, listing

from .reading import PIT, read_run, refusal, topics, workbook_bytes

SHEETS = {"Tally": [HEADER.strip().split(","), *([m, "Metal Loss", 20, 30] for m in range(200))]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xef\xbb\xbf\r\n", "is empty"),
        (HEADER * 2, "no rows below its header"),
        (listing('5,Metal Loss,20,30,"', '6,Metal Loss,75,30,"').rstrip(), "row 12: the quotes of one cell"),
        (listing(PIT) + listing(PIT).removeprefix(HEADER), "in row 13 the welds go back"),
        (listing("5,Metal Loss,0,30,", "6,Metal Loss,0,30,"), "every depth is 0"),
        (listing("5,Valve,40,30,"), 'depths under types that are no anomalies: "Valve"'),
        (",,,\n,,,\n", "is empty"),
        (listing(PIT).encode() + b"\0" * 50, "is damaged"),
        (listing(PIT).encode("utf-16")[:-3], "row 12 is not utf-16 text"),
        ("<html><table><tr><td>1", "is a web page"),
        (listing('5,Metal Loss,20,30,"3', PIT, '6,Metal Loss,70,30,4"'), "row 12: the quotes of one cell"),
        (
            listing(PIT) + "Distance (m),Type,Length (mm),Depth (%)\n6,Metal Loss,30,70\n",
            "row 13 begins a second table",
        ),
        (listing(*["x,Metal Loss,20,30,"] * 12, PIT), "12 of 23 rows cannot be read"),
        ("Distance (m),Type,Joint\n0,Weld,1\n", "recognised as the depth"),
    ],
)
def test_text(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


def test_a_workbook_with_a_password(tmp_path):
    locked = io.BytesIO()
    OOXMLFile(io.BytesIO(workbook_bytes(tmp_path, SHEETS))).encrypt("secret", locked)
    assert refusal(tmp_path, locked.getvalue(), "a.xlsx").startswith("a.xlsx has a password")


def test_a_workbook_that_is_cut_short_damaged_or_empty(tmp_path):
    whole = workbook_bytes(tmp_path, SHEETS)
    middle = whole.index(b"sheet1.xml") + 400
    for content in whole[:-200], whole[:middle] + b"\xff" * 8 + whole[middle + 8 :], b"\xd0\xcf\x11\xe0" + b"x" * 900:
        assert "cut short, damaged or no workbook" in refusal(tmp_path, content, "a.xlsx")
    assert "is empty" in refusal(tmp_path, workbook_bytes(tmp_path, {"Blank": []}), "a.xlsx")


def test_a_row_that_lost_a_cell_goes_to_review_and_one_that_gained_one_is_rejected(tmp_path):
    assert topics(read_run(tmp_path, listing(PIT, "6,Metal Loss,70,30"))) == ["short_row"]
    assert read_run(tmp_path, listing(PIT, "6,Metal Loss,7,5,30,")).rejected_rows["source_row"].tolist() == [13]


def test_a_footer_of_words_and_a_repeated_header_are_rejected_without_review(tmp_path):
    inspection = read_run(tmp_path, listing(PIT, HEADER.strip(), "End of listing"))
    assert (inspection.rejected_rows["source_row"].tolist(), topics(inspection)) == ([13, 14], [])


def test_a_column_of_bad_cells_does_not_bury_the_review(tmp_path):
    review = read_run(tmp_path, listing(*(f"{m},Metal Loss,20,30,top" for m in range(150)))).findings.review
    assert len(review) == 101
    assert "50 more rows" in review["reason"].iloc[-1]


def test_five_million_rows_are_the_limit(tmp_path):
    with mock.patch("pyarrow.csv.read_csv", side_effect=AssertionError):
        assert "5,000,001 rows, and the limit is 5,000,000" in refusal(tmp_path, HEADER + "1\n" * 5_000_000)


def test_a_file_past_the_size_limit_is_not_opened(tmp_path):
    (tmp_path / "a.csv").write_text(listing(PIT))
    with mock.patch.dict(limits.LIMITS, bytes=100), mock.patch("pathlib.Path.open", side_effect=AssertionError):
        assert "bytes, and the limit is 100" in read_export(tmp_path / "a.csv").refusals[0]


def test_one_endless_row_is_refused(tmp_path):
    assert "columns, and the limit is 1,000" in refusal(tmp_path, listing(PIT, "," * 5000))


def test_a_workbook_is_measured_by_what_it_unpacks_to(tmp_path):
    packed = io.BytesIO(workbook_bytes(tmp_path, SHEETS))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2_000_000)
    honest = packed.getvalue()
    understated = honest.replace((2_000_000).to_bytes(4, "little"), (20).to_bytes(4, "little"))
    with mock.patch.dict(limits.LIMITS, {"bytes when unpacked": 1_000_000}):
        assert "bytes when unpacked, and the limit is 1,000,000" in refusal(tmp_path, honest, "a.xlsx")
        assert "damaged" in refusal(tmp_path, understated, "a.xlsx")


def test_a_stray_cell_in_the_far_corner_does_not_exhaust_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", "Distance")
        sheet.write("XFD1048576", "x")
    assert "Delete the stray cells" in read_export(tmp_path / "far.xlsx").refusals[0]

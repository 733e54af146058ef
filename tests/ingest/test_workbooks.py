"""Workbooks are read as Excel shows them."""

import xlsxwriter

from .reading import read, read_run, table, workbook_bytes

NAME = "2020-01-01.xlsx"
ROWS = table({"Distance (m)": [1, 2, 3, 4], "Length (mm)": [30] * 4, "Depth (%)": [25, 25, 25, 25]})


def with_cells(folder, write):
    with xlsxwriter.Workbook(folder / "made.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
        write(sheet, lambda code: workbook.add_format({"num_format": code}))
    return (folder / "made.xlsx").read_bytes()


def test_a_percent_format_is_a_percentage_and_an_error_is_reported(tmp_path):
    def write(sheet, style):
        sheet.write_formula("C2", "=1-0.385", style("0.0%"), 0.615)
        sheet.write("C3", 40, style('0"%"'))
        sheet.write_formula("C4", "=1/0", None, "#DIV/0!")

    run = read_run(tmp_path, with_cells(tmp_path, write), NAME)
    assert run.features["depth_pct"].tolist() == [61.5, 40, 25]
    assert run.rejected_rows["reason"].tolist() == ['Depth (%) "#DIV/0!" cannot be read']


def test_a_whole_column_in_percent_format_needs_no_unit(tmp_path):
    def write(sheet, style):
        sheet.write_column("C1", ["Depth", 0.2, 0.07, 1, 0.5], style(9))

    assert read_run(tmp_path, with_cells(tmp_path, write), NAME).features["depth_pct"].tolist() == [20, 7, 100, 50]


def test_a_stray_cell_keeps_its_number_without_the_empty_rows_above_it(tmp_path):
    content = with_cells(tmp_path, lambda sheet, _: sheet.write("BZ900000", "x"))
    intake = read(tmp_path, content, NAME)
    (run,) = intake.inspections
    assert (run.features["source_row"].tolist(), run.rejected_rows["source_row"].item()) == ([2, 3, 4, 5], 900_000)
    assert intake.sheets[0].rows == 6


def test_the_times_in_an_archives_two_headers_may_differ(tmp_path):
    content = bytearray(workbook_bytes(tmp_path, {"Tally": ROWS}))
    content[content.index(b"xl/worksheets/sheet1.xml") - 20] ^= 1
    assert len(read_run(tmp_path, bytes(content), NAME).features) == 4

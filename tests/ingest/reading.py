"""Writes small exports and reads them back."""

import csv
import datetime as dt
import io

import xlsxwriter

from pigtrail.ingest import read_export
from tests.helpers import line_settings

PIT = "5,Metal Loss,20,30,3:00"


def read(folder, content, name="2020-01-01.csv", run_settings="", settings=""):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    line = line_settings(f'[[lines.a.runs]]\nfile = "{name}"\n{run_settings}\n{settings}')
    return read_export(folder / name, "a", line)


def read_run(*arguments, **keywords):
    intake = read(*arguments, **keywords)
    assert intake.refusals == []
    (inspection,) = intake.inspections
    return inspection


def refusal(*arguments, **keywords):
    intake = read(*arguments, **keywords)
    assert intake.inspections == []
    (message,) = intake.refusals
    return message


def metal_loss(inspection):
    return inspection.features[inspection.features["kind"] == "metal_loss"]


def inferred(inspection):
    return "\n".join(inspection.findings.assumptions)


def topics(inspection):
    return inspection.findings.review["topic"].tolist()


def csv_text(rows, separator=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **{"lineterminator": "\n"} | options).writerows(rows)
    return text.getvalue()


def table(columns):
    """Rows, with the header first, from columns by their headers."""
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def workbook_bytes(folder, sheets):
    with xlsxwriter.Workbook(folder / "made.xlsx") as workbook:
        codes = {dt.time: "h:mm", dt.date: "yyyy-mm-dd", dt.timedelta: "[h]:mm"}
        formats = {kind: workbook.add_format({"num_format": code}) for kind, code in codes.items()}
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell, formats.get(type(cell)))
    return (folder / "made.xlsx").read_bytes()

"""Turns a workbook into grids of text."""

import io
import zipfile
import zlib

import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from ...core.errors import ExportError
from .grid import CellGrid, Source, as_cells, as_columns
from .limits import check_limit
from .xlsx import ROW_MARK, number_text, repacked

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")
# Empty rows below this one are left out.
_LAST_EMPTY_ROW = 1_000


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(content: bytes, file: str) -> list[CellGrid]:
    """A grid for each worksheet, hidden ones too."""
    if content.startswith(_ZIP):
        try:
            content = repacked(content, file)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
            raise _damaged(file, error) from None
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        grids = [_read_sheet(workbook, Source(file, name)) for name in names]
    except (ExportError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException as error:  # A damaged file can make calamine panic, which is no Exception.
        if isinstance(error, PasswordError) or _ENCRYPTED_STREAM in content:
            raise ExportError.about(
                file, "has a password.", fix="Open it in Excel and save a copy without one."
            ) from None
        if "Cell limit" in str(error):
            raise ExportError.about(
                file,
                f"has a sheet whose cells span more than the limit ({error}).",
                fix="Delete the stray cells far below or beside the listing.",
            ) from None
        raise _damaged(file, error) from None
    if not grids:
        raise ExportError.about(file, "has no worksheet.", fix="Move it out of the inbox.")
    return grids


def _damaged(file: str, error: BaseException) -> ExportError:
    return ExportError.about(
        file,
        f"cannot be opened as a workbook ({error}). It is cut short, damaged or no workbook.",
        "Copy it again, or open it in Excel and save a plain copy.",
    )


def _read_sheet(workbook: CalamineWorkbook, source: Source) -> CellGrid:
    sheet = workbook.get_sheet_by_name(str(source.sheet))
    last_row, last_column = sheet.end or (-1, -1)
    check_limit(source.place, last_column + 1, "columns")
    check_limit(source.place, last_row + 1, "rows")
    check_limit(source.place, (last_row + 1) * (last_column + 1), "cells")
    margin = [""] * (sheet.start or (0, 0))[1]
    rows = {
        number: margin + [cell if type(cell) is str else _as_text(cell) for cell in row]
        for number, row in enumerate(sheet.iter_rows() if sheet.end else (), start=1)
        if number <= _LAST_EMPTY_ROW or row.count("") < len(row)
    }
    if rows and rows[1][0].startswith(ROW_MARK):
        rows = {int(row[0][1:]): row[1:] for row in rows.values()}
    cells = as_cells(as_columns(list(rows.values())))
    is_unbroken = len(rows) == max(rows, default=0)
    return CellGrid(source.file, source.sheet, cells if is_unbroken else cells.set_axis(pd.Index(rows)))


def _as_text(cell: object) -> str:
    return number_text(cell) if type(cell) is float else str(cell)

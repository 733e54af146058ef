"""Turns a workbook into grids of text."""

import io
import zipfile
import zlib

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from ...core.errors import ExportError
from .grid import CellGrid, Source, as_cells, as_columns
from .limits import check_limit

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ENCRYPTED_STREAM = "EncryptedPackage".encode("utf-16-le")
_CHUNK_BYTES = 2**20


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(content: bytes, file: str) -> list[CellGrid]:
    """A grid for each worksheet, hidden ones too."""
    if content.startswith(_ZIP):
        _check_archive(content, file)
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


def _check_archive(content: bytes, file: str) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_limit(file, sum(part.file_size for part in archive.infolist()), "bytes when unpacked")
            # Reading each part to its end proves its stated size and its checksum.
            for part in archive.infolist():
                with archive.open(part) as stream:
                    while stream.read(_CHUNK_BYTES):
                        pass
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise _damaged(file, error) from None


def _read_sheet(workbook: CalamineWorkbook, source: Source) -> CellGrid:
    sheet = workbook.get_sheet_by_name(str(source.sheet))
    last_row, last_column = sheet.end or (-1, -1)
    check_limit(source.place, last_column + 1, "columns")
    check_limit(source.place, last_row + 1, "rows")
    check_limit(source.place, (last_row + 1) * (last_column + 1), "cells")
    rows = [[_as_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    return CellGrid(source.file, source.sheet, as_cells(as_columns(rows)))


def _as_text(cell: object) -> str:
    if type(cell) is not float:
        return str(cell)
    # Excel holds every number as a float, and shows 15 digits of it: joint 10 is not "10.0".
    text = f"{cell:.15g}"
    # A fourth decimal keeps the number 1.234 apart from the text "1.234", which may be over a thousand.
    return text + "0" if text[-4:-3] == "." and "e" not in text else text

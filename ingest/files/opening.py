"""Opens an export, by what its bytes are and whatever its name says."""

import stat
from pathlib import Path, PurePath

from ...core.errors import ExportError, UnreadableError
from ...core.findings import Findings
from ...core.settings import Run
from ...core.storage.inbox_files import NOT_AN_EXPORT, unreadable
from ...core.storage.paths import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from ..columns.vocabulary import Words
from .delimited import read_delimited
from .grid import CellGrid, Source
from .limits import check_limit
from .workbook import is_workbook, read_workbook


def read_content(path: Path, file: str) -> bytes:
    try:
        status = path.stat()
        if PurePath(file).suffix.lower() not in TEXT_SUFFIXES + WORKBOOK_SUFFIXES or not stat.S_ISREG(status.st_mode):
            raise ExportError.about(file, NOT_AN_EXPORT)
        check_limit(file, status.st_size, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise UnreadableError.about(file, unreadable(error)) from None


def read_grids(content: bytes, file: str, run: Run, words: Words, findings: Findings) -> list[CellGrid]:
    """Every sheet of an export; a text file has one."""
    if is_workbook(content):
        return read_workbook(content, file)
    grid = read_delimited(content, Source(file, None), run, words, findings)
    # Some programs save a table of text as ".xls". Other text under such a name is a broken workbook.
    return read_workbook(content, file) if grid.usual_width < 3 and file.lower().endswith(WORKBOOK_SUFFIXES) else [grid]

"""Opens an export, by what its bytes are and whatever its name says."""

import stat
from pathlib import Path, PurePath

import pyarrow
import pyarrow.compute as pc

from ...core.errors import ExportError, UnreadableError
from ...core.findings import Findings
from ...core.settings import Run
from ...core.storage.inbox_files import NOT_AN_EXPORT, unreadable
from ...core.storage.paths import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from ..columns.vocabulary import Words
from .delimited import read_delimited
from .grid import CellGrid, Source
from .limits import LIMITS, check_limit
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
    grids = read_workbook(content, file) if is_workbook(content) else []
    grids = grids or [read_delimited(content, Source(file, None), run, words, findings)]
    # Some programs save a table of text as ".xls". Other text under such a name is a broken workbook.
    if grids[0].sheet is None and grids[0].usual_width < 3 and file.lower().endswith(WORKBOOK_SUFFIXES):
        grids = read_workbook(content, file)
    for grid in grids:
        _check_cell_lengths(grid)
    return grids


def _check_cell_lengths(grid: CellGrid) -> None:
    what = "characters in one cell"
    for _, cells in grid.cells.items():
        # Bytes are counted without a look at the text.
        if (pc.max(pc.binary_length(pyarrow.array(cells))).as_py() or 0) > LIMITS[what]:
            lengths = cells.str.len()
            check_limit(f"{grid.place}, row {lengths.idxmax()}", lengths.max(), what)

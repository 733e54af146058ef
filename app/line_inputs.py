"""A line's runs and records as the next batch would find them, for the commands that write nothing."""

from pathlib import Path

from ..core.findings import Findings
from ..core.progress import ignore
from ..core.records import Records
from ..core.settings import Line
from ..core.storage.inbox_files import list_inbox_files
from ..core.storage.paths import INBOX, LAKE
from ..ingest import Intake
from ..ingest.lake.holdings import gather_holdings
from ..ingest.lake.ledger import Ledger
from ..ingest.lake.parquet import check_lake_version
from ..ingest.lake.reading_cache import ReadingCache
from .batch.line_cache import LineCache
from .batch.pinned import Pinning


def read_line(folder: Path, line_id: str, line: Line, records: Records, notes: Findings) -> tuple[Intake, Records]:
    check_lake_version(folder / LAKE / line_id)
    ledger, files = Ledger.load(folder, line_id), list_inbox_files(folder / INBOX / line_id)
    line = ledger.following_renames(line, files, notes)
    read = ReadingCache(folder, LineCache.of(folder, line_id).readings_folder, line_id, line, ignore, stores=False).read
    intake = gather_holdings(folder, ledger, line, files, read).intake
    return intake, Pinning(folder, line, ledger, intake.inspections, read, notes).followed(records)

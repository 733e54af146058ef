"""Opens the results for reading, whatever other programs have done with the file."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb

from ...core.storage.paths import WORK


def log_of(results: Path) -> Path:
    """A client that opens the file for writing leaves this. It is no part of the results, and may not fit them."""
    return results.with_name(f"{results.name}.wal")


@contextmanager
def opened(results: Path, config: dict[str, Any]) -> Iterator[duckdb.DuckDBPyConnection]:
    """Raises duckdb.Error or OSError if there is no way.

    A second name gets round a log, and round this process's own connection, as DuckDB allows one configuration for a
    path. Only a copy gets round the lock of a client that writes.
    """
    with ExitStack() as stack:
        for way in (None, os.link, shutil.copyfile)[log_of(results).exists() :]:
            try:
                path = results
                if way:
                    beside = results.parent / WORK if way is os.link else None
                    path = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=beside)), results.name)
                    way(results, path)
                connection = stack.enter_context(duckdb.connect(path, read_only=True, config=config))
                break
            except (duckdb.Error, OSError):
                if way is shutil.copyfile:
                    raise
        yield connection

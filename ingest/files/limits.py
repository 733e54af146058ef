"""Limits on one export, far above real use. A file is measured against them before it is parsed."""

from ...core.errors import ExportError

LIMITS = {
    "bytes": 2 * 2**30,
    "bytes when unpacked": 4 * 2**30,
    "rows": 5_000_000,
    "columns": 1_000,
    "cells": 250_000_000,
    "characters in one cell": 131_072,
}
# A workbook's filled cells may span a rectangle of this many cells, or of so many for each of them.
MOST_CELLS_SPANNED, SPAN_PER_FILLED_CELL = 2_000_000, 20


def check_limit(place: str, count: int, what: str) -> None:
    if count > LIMITS[what]:
        raise ExportError.about(
            place,
            f"has {count:,} {what}, and the limit is {LIMITS[what]:,}.",
            fix="Save a copy without what is not the listing, or split the line into shorter ones.",
        )

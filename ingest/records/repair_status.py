"""Tells whether anything in a row of the repair log may say that the repair was not made."""

import re
from collections.abc import Mapping

from ... import data


def open_status(status: str, written_type: str, other_cells: Mapping[str, str]) -> str | None:
    """The words that leave it in doubt, if there are any. `other_cells` are by their headers."""
    words = data.load("repair_status")
    if status and not _is_done(status):
        return status
    if _has(written_type, words["doubts"]):
        return written_type
    is_confirmed, notes = bool(status), {}
    for header, cell in other_cells.items():
        if _has(header, words["undone_headers"]):
            is_harmless = (
                not cell or _is_one_of(cell, words["no"]) or (_has(header, words["plans"]) and _is_dated(cell))
            )
            if not is_harmless:
                return f"{header}: {cell}"
        elif _has(header, words["status_headers"]) and not _has(header, words["details"]):
            if not (_is_done(cell) or (_has(header, words["done"]) and _is_dated(cell))):
                return f"{header}: {cell or 'empty'}"
            is_confirmed = True
        else:
            notes[header] = cell
    doubtful = (
        f"{header}: {cell}"
        for header, cell in notes.items()
        if _has(cell, words["denials"])
        or (not is_confirmed and (_has(cell, words["doubts"]) or _is_one_of(cell, words["no"])))
    )
    return next(doubtful, None)


def _is_done(cell: str) -> bool:
    words = data.load("repair_status")
    return _is_one_of(cell, [*words["done"], *words["yes"]])


def _is_dated(cell: str) -> bool:
    return bool(re.fullmatch(r"\d{1,4}[-./]\d\d?[-./]\d{2,4}[ T\d:]*", cell))


def _is_one_of(cell: str, names: list[str]) -> bool:
    return cell.strip(" .").lower() in names


def _has(text: str, phrases: list[str]) -> bool:
    """As whole words. A phrase that ends in * may go on."""
    spaced = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))
    return any(re.search(rf"\b{phrase.replace('*', '[^ ]*')}\b", spaced) for phrase in phrases)

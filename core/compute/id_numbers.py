"""Numbers ids that are one of a few stems followed by a row's number. That is ten times as fast as hashing them."""

import numpy as np
import pyarrow

from ..arrays import Indices
from .compiled import compiled

_MOST_STEMS, _LONGEST_STEM, _MOST_DIGITS = 64, 256, 9
_MOST_NUMBERS_PER_ID, _FEW_NUMBERS = 8, 2**23
_ZERO, _NINE = b"09"


def by_stem_and_row(texts: pyarrow.ChunkedArray) -> tuple[Indices, int] | None:
    """As `ids.numbered`, or None if the texts are not of that kind."""
    stem, row = np.empty(len(texts), np.int8), np.empty(len(texts), np.intp)
    stems, lengths, done = np.zeros((_MOST_STEMS, _LONGEST_STEM), np.uint8), np.full(_MOST_STEMS, -1), 0
    for block in texts.chunks:
        _, offsets, data = block.buffers()
        ends = np.frombuffer(offsets, np.int64, len(block) + 1, 8 * block.offset)
        letters, at = np.frombuffer(data or b"", np.uint8), slice(done, done + len(block))
        ends.flags.writeable = letters.flags.writeable = False
        if not _split(stem[at], row[at], stems, lengths, ends, letters):
            return None
        done += len(block)
    rows = int(row.max(initial=0)) + 1
    if (count := rows * int((lengths >= 0).sum())) > max(_MOST_NUMBERS_PER_ID * len(texts), _FEW_NUMBERS):
        return None
    row += stem * np.intp(rows)
    if texts.null_count:
        row[texts.is_null().to_numpy()] = -1
    return row, count


@compiled
def _split(
    stem: np.ndarray, row: Indices, stems: np.ndarray, lengths: Indices, ends: Indices, letters: np.ndarray
) -> bool:
    """Adds new stems to `stems` and their `lengths`, if there is room. A leading zero is part of the stem."""
    known = 0
    for text in range(len(row)):
        start, stop = ends[text], ends[text + 1]
        at, number, unit = stop, 0, 1
        while at > max(start, ends[text + 1] - _MOST_DIGITS) and _ZERO <= letters[np.uintp(at - 1)] <= _NINE:
            at -= 1
            digit = letters[np.uintp(at)] - _ZERO
            number, unit = number + digit * unit, 10 * unit
            if digit:
                stop = at
        length = stop - start
        if length > _LONGEST_STEM:
            return False
        # The stem of the text before is tried first, and then each in turn.
        for attempt in range(_MOST_STEMS + 2):
            if attempt > _MOST_STEMS:
                return False
            if attempt:
                known = attempt - 1
            if lengths[known] < 0:
                lengths[known] = length
                for place in range(length):
                    stems[known, place] = letters[start + place]
            if lengths[known] == length:
                differs = np.uint8(0)
                for place in range(np.uintp(length)):
                    differs |= stems[known, place] ^ letters[np.uintp(start) + place]
                if not differs:
                    break
        stem[text], row[text] = known, number
    return True

"""The sum in which the engine spends most of its time."""

import numpy as np

from ..arrays import Indices, Singles
from .compiled import inlined

# A length that is known when it is compiled lets the processor add many values at once.
BLOCK = 48


@inlined
def sum_slices(
    out: Singles, at: int, source: Singles, offset: int, starts: Indices, weights: Singles, count: int | np.uint64
) -> None:
    """For flat arrays: out[at:][:BLOCK] = sum(weights[k] * source[offset + starts[k]:][:BLOCK] for k in range(count))

    It adds four slices at a time, so that the sum is stored a quarter as often. Its indices are unsigned, as a test for
    negative ones would stop the loops from being vectorised.
    """
    first, size, in_fours = np.uintp(at), np.uintp(BLOCK), np.intp(count) // 4 * 4
    for i in range(size):
        out[first + i] = 0
    for k in range(0, in_fours, 4):
        a, b = np.uintp(offset + starts[k]), np.uintp(offset + starts[k + 1])
        c, d = np.uintp(offset + starts[k + 2]), np.uintp(offset + starts[k + 3])
        of_a, of_b, of_c, of_d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for i in range(size):
            total = out[first + i] + of_a * source[a + i] + of_b * source[b + i]
            out[first + i] = total + of_c * source[c + i] + of_d * source[d + i]
    for k in range(in_fours, np.intp(count)):
        a, of_a = np.uintp(offset + starts[k]), weights[k]
        for i in range(size):
            out[first + i] += of_a * source[a + i]

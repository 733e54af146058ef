"""Gives freed memory back to the system."""

import ctypes
import sys

import pyarrow

from .frames import is_long


def release_memory(rows: int) -> None:
    """Arrow and the C library each keep what they have freed, and neither can use the other's.

    `rows` is the size of the work just done. After a small one, the time is not worth it.
    """
    if not is_long(rows):
        return
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)

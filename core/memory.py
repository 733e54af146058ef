"""Gives freed memory back to the system."""

import ctypes
import sys

import pyarrow


def release_memory() -> None:
    """Arrow and the C library each keep what they have freed, and neither can use the other's."""
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)

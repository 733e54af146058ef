"""Tunes a process that pigtrail has to itself. A user's script keeps its own settings."""

import atexit
import ctypes
import gc
import sys

# The codes of glibc's mallopt. The sizes are those that it would reach by itself after freeing one large array.
_MALLOC_BYTES = {"M_TRIM_THRESHOLD": (-1, 64 << 20), "M_MMAP_THRESHOLD": (-3, 32 << 20)}
_OBJECTS_PER_COLLECTION = 50_000


def tune_process() -> None:
    """Otherwise a tenth of a batch goes to walking the libraries' objects for garbage, and to giving each array of a
    few MB back to the system, only to ask for it again."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for code, size in _MALLOC_BYTES.values():
            mallopt(code, size)

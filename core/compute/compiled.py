"""Compiles inner loops with numba, so that they run in threads and are kept for later processes."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """With the arithmetic exactly as written. No index is checked, and a division by 0 raises nothing."""
    return _jitted(function, fastmath=False)


def vectorised(function: _Function) -> _Function:
    """As `compiled`, but sums may be reordered. Every run on one kind of processor does so in the same way."""
    return _jitted(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def _jitted(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written to, so each process compiles anew.
        return cast(_Function, numba.njit(**options)(function))

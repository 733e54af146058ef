"""Compiles inner loops with numba, so that they run in threads and are kept for later processes."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
from numba.misc.appdirs import AppDirs

from ..storage.atomic import keep_only
from ..storage.digests import digest, product_digest

_CONFIG: Any = numba.config
_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """With the arithmetic exactly as written. Only NUMBA_BOUNDSCHECK=1 checks indices, and x/0 raises nothing."""
    return _jitted(function, fastmath=False)


def vectorised(function: _Function) -> _Function:
    """As `compiled`, but sums may be reordered. Every run on one kind of processor does so in the same way."""
    return _jitted(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def inlined(function: _Function) -> _Function:
    """For a part of other compiled loops. Its sums keep their order, even within one that is `vectorised`."""
    return _jitted(function, fastmath={"contract"}, forceinline=True)


def _jitted(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    folder, usual = cache_folder(), _CONFIG.CACHE_DIR
    # numba reads this as it decorates, so the caller's own functions keep their folder.
    _CONFIG.CACHE_DIR = str(folder or usual)
    try:
        return cast(_Function, numba.njit(cache=folder is not None, **options)(function))
    finally:
        _CONFIG.CACHE_DIR = usual


def is_first_use() -> bool:
    """Whether nothing of this build has been compiled yet."""
    folder = cache_folder()
    return folder is None or not any(folder.rglob("*.nbi"))


@cache
def cache_folder() -> Path | None:
    """This build's own folder for compiled code. None if none can be written to, and each process compiles anew.

    numba checks only a function's own file, and pip leaves its cache behind. In one folder for all builds, a loop would
    keep a constant or an inlined function that another file had before an upgrade.
    """
    build = product_digest() + "-checked" * bool(_CONFIG.BOUNDSCHECK)
    of_install = f"pigtrail-{digest(__file__)}"
    stated = [Path(_CONFIG.CACHE_DIR, of_install)] if _CONFIG.CACHE_DIR else []
    of_user = Path(AppDirs("numba", appauthor=False).user_cache_dir, of_install)
    for parent in (*stated, Path(__file__).parent / "__pycache__" / "kernels", of_user):
        with suppress(OSError):
            (parent / build).mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=parent / build).close()
            keep_only(parent, {product_digest(), f"{product_digest()}-checked"})
            return parent / build
    return None

"""Spreads work over the cores that `pyarrow.cpu_count()` allows.

No result may depend on their number. So work is cut into pieces by its size alone, and is put together in order.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, Generic, TypeVar, cast

import pyarrow
from threadpoolctl import ThreadpoolController

# Each thread holds its own piece of work, so more would only add to the peak of memory.
_MOST_THREADS = 8
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def in_threads(
    function: Callable[[_Item], _Result], items: Iterable[_Item], most: int = _MOST_THREADS
) -> Iterator[_Result]:
    """As `map`. It works only a little ahead of its reader, so few results are held at once."""
    items = list(items)
    if (threads := min(pyarrow.cpu_count(), len(items), most)) < 2:
        yield from map(function, items)
        return
    begun: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            begun.append(pool.submit(function, item))
            if len(begun) > threads + 1:
                yield begun.popleft().result()
        while begun:
            yield begun.popleft().result()


def pieces_of(count: int, size: int) -> list[slice]:
    """At least one, even if it is empty."""
    return [slice(start, min(start + size, count)) for start in range(0, max(count, 1), size)]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The matrices here are small, so BLAS's own threads only wait for each other, and change the last digits."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


class cached_property(Generic[_Result]):
    """As that of `functools`, without the lock that in Python 3.11 lets only one thread work on a class's objects."""

    def __init__(self, method: Callable[[Any], _Result]) -> None:
        self.method, self.__doc__ = method, method.__doc__

    def __get__(self, instance: Any, _: type | None = None) -> _Result:
        if instance is None:
            return cast(_Result, self)
        value = instance.__dict__[self.method.__name__] = self.method(instance)
        return value

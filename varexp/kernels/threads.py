"""The threads that share the rows of an image. Kernels release the GIL, so Python's threads will do."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import TypeVar

from varexp.errors import InputError

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")

# Waking a thread costs about as much as one pass over this many bytes.
_BYTES_PER_THREAD = 2_000_000

_setting: int | None = None
_override: ContextVar[int | None] = ContextVar("threads", default=None)


def set_threads(count: int | None) -> None:
    """Set how many threads each later solve may use. The results don't depend on it.

    Small images use fewer, since waking a thread would cost more than it saves. The keyword `threads` of `restore`
    overrides this setting for one call.

    Args:
        count: At least 1. None goes back to the default: the variable `VAREXP_THREADS`, or else every core that this
            process may use.

    Raises:
        InputError: If `count` is not a whole number of at least 1.

    Example:
        >>> import varexp
        >>> varexp.set_threads(1)  # As when several processes share the machine.
        >>> varexp.set_threads(None)
    """
    global _setting
    _setting = None if count is None else _checked(count, "threads")


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Use `count` threads inside the block. None changes nothing."""
    token = _override.set(_override.get() if count is None else _checked(count, "threads"))
    try:
        yield
    finally:
        _override.reset(token)


def thread_count() -> int:
    if chosen := _override.get() or _setting:
        return chosen
    if variable := os.environ.get("VAREXP_THREADS"):
        return _checked(variable, "VAREXP_THREADS")
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _checked(count: object, name: str) -> int:
    if not str(count).isdecimal() or int(str(count)) < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {count!r}.")
    return int(str(count))


def bands(rows: int, work: int, min_rows: int = 1) -> list[tuple[int, int]]:
    """Ranges of rows, one for each thread that `work` (bytes times passes) is worth."""
    count = max(1, min(thread_count(), work // _BYTES_PER_THREAD, rows // min_rows))
    return list(pairwise(rows * band // count for band in range(count + 1)))


def in_parallel(function: Callable[[_Item], _Outcome], items: Sequence[_Item]) -> list[_Outcome]:
    """`function` of each item. The calling thread takes the first."""
    others = []
    # Once the main thread has ended, Python lets no pool start or take work. What is left is then done here.
    try:
        for item in items[1:]:
            others.append(_pool().submit(function, item))
    except RuntimeError as error:
        if "shutdown" not in str(error):
            raise
    first, rest = [*map(function, items[:1])], [*map(function, items[1 + len(others) :])]
    return [*first, *(other.result() for other in others), *rest]


@cache
def _pool() -> futures.Executor:
    return futures.ThreadPoolExecutor(os.cpu_count(), "varexp")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # A child inherits the pool but not its threads.

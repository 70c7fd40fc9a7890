"""Compiling a kernel, and running it on several cores.

Kernels release the GIL and run on plain threads. Numba's own pool would abort when two streams
enter it at once, unless OpenMP or TBB is installed, and it spins while the video encoder needs
the cores.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba

kernel = numba.njit(cache=True, nogil=True, fastmath={"contract"}, error_model="numpy")

# Waking a thread costs about as much as a light kernel takes for this many values.
SMALLEST_SHARE = 150_000
# The kernels are bound by memory traffic, which more threads than this do not speed up.
THREADS = min(numba.config.NUMBA_NUM_THREADS, 8)  # type: ignore[attr-defined]


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(THREADS - 1, 1), thread_name_prefix="fram")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_stripes(function: Callable[..., None], rows: int, work: int, *arguments: Any) -> None:
    """Call ``function(*arguments, start, stop)`` on stripes of `rows` rows, with `work` values."""
    count = max(1, min(THREADS, rows, work // SMALLEST_SHARE))
    edges = [rows * index // count for index in range(count + 1)]
    others = [_pool().submit(function, *arguments, *edges[i : i + 2]) for i in range(1, count)]
    try:
        function(*arguments, *edges[:2])
    finally:
        for other in others:
            other.result()

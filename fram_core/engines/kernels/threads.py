"""Compiling a kernel, and running it on several cores.

Kernels release the GIL and run on plain threads. Numba's own pools abort when two streams enter
at once or when the process forks, depending on which is installed, and they stall when the video
encoder holds a core. Here the caller does any stripe that no helper has started.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

import numba
import numpy as np

from fram_core.engines.kernels.intrinsics import read_afresh

_OPTIONS: dict[str, Any] = {"cache": True, "fastmath": {"contract"}, "error_model": "numpy"}
kernel = numba.njit(nogil=True, **_OPTIONS)
# For the steps that a kernel calls in its loops: merged into it, and counting no references, so
# they may neither allocate nor return an array.
inlined = numba.njit(forceinline=True, _nrt=False, **_OPTIONS)  # type: ignore[call-overload]

# Handing out a stripe costs about as much as a light kernel takes for this many values.
SMALLEST_SHARE = 200_000
# The kernels are bound by memory traffic, which more threads than this do not speed up.
THREADS = min(numba.config.NUMBA_NUM_THREADS, 8)  # type: ignore[attr-defined]
# A thread with nothing to do stays awake for this many steps, about half a millisecond, before it
# sleeps. On a virtual machine, waking a sleeping core can take longer than a whole stripe.
LINGER = 80_000
# It waits this many more after news, until the sender has let go of the GIL: else it would sleep.
HANDOVER = 2_000

_news = np.zeros(1, np.int64)  # changes whenever a stripe is queued or finished
_sharing = ContextVar("sharing", default=False)


@contextmanager
def sharing_cores() -> Iterator[None]:
    """Within the block, leave half the cores to other work, such as a codec, and never linger."""
    token = _sharing.set(True)
    try:
        yield
    finally:
        _sharing.reset(token)


def in_stripes(function: Callable[..., None], rows: int, work: int, *arguments: Any) -> None:
    """Call ``function(*arguments, start, stop)`` on stripes of `rows` rows, with `work` values."""
    count = min(THREADS // 2 if _sharing.get() else THREADS, rows, work // SMALLEST_SHARE)
    if count < 2:
        function(*arguments, 0, rows)
        return
    stripes = [
        _Stripe(partial(function, *arguments, rows * index // count, rows * (index + 1) // count))
        for index in range(count)
    ]
    for stripe in stripes[1:]:
        _queue().put(stripe)
    _news[0] += 1
    for stripe in stripes:
        stripe.run()
    for stripe in stripes:
        stripe.linger_while(stripe.unfinished.locked)
        with stripe.unfinished:
            if stripe.error:
                raise stripe.error


class _Stripe:
    """A call that is made once, by the first thread to reach it."""

    def __init__(self, call: Callable[[], None]) -> None:
        self.unclaimed = [call]
        self.error: Exception | None = None
        self.lingers = not _sharing.get()
        self.unfinished = threading.Lock()
        self.unfinished.acquire()

    def run(self) -> None:
        try:
            call = self.unclaimed.pop()
        except IndexError:
            return
        try:
            call()
        except Exception as error:
            self.error = error
        self.unfinished.release()
        _news[0] += 1

    def linger_while(self, waiting: Callable[[], bool]) -> None:
        """Stay awake until `waiting` turns false, or there has been no news for a while."""
        seen = int(_news[0])
        while self.lingers and waiting() and _await_news(_news, seen):
            seen = int(_news[0])


@cache
def _queue() -> SimpleQueue[_Stripe]:
    """Start the helpers, and return the queue that they serve."""
    queue: SimpleQueue[_Stripe] = SimpleQueue()

    def serve() -> None:
        while True:
            stripe = queue.get()
            stripe.run()
            stripe.linger_while(queue.empty)

    for _ in range(THREADS - 1):
        threading.Thread(target=serve, name="fram", daemon=True).start()
    return queue


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_queue.cache_clear)


@kernel
def _await_news(news: np.ndarray, seen: int) -> bool:
    steps, idle = LINGER, 2.0
    while steps:
        steps = steps - 1 if read_afresh(news) == seen else min(steps - 1, HANDOVER)
        idle = np.sqrt(idle + 1)  # slow, so the loop leaves the core to a thread that shares it
    return read_afresh(news) != seen or idle < 0

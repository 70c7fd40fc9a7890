"""Decoding and encoding on threads of their own, a few frames away from the caller."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

DEPTH = 3  # frames in flight: enough to even out the stages, few enough for 8K


def read_ahead(frames: Iterator[np.ndarray]) -> Generator[np.ndarray, None, None]:
    """Yield `frames`, while a thread fetches the next few. Its errors are raised here."""
    pool = ThreadPoolExecutor(1, "fram-read")
    try:
        pending = deque(pool.submit(next, frames, None) for _ in range(DEPTH))
        while (frame := pending.popleft().result()) is not None:
            pending.append(pool.submit(next, frames, None))
            yield frame
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def write_behind(write: Callable[[np.ndarray], None]) -> Iterator[Callable[[np.ndarray], None]]:
    """Give a `write` that returns at once, unless a few frames are already waiting."""
    pool = ThreadPoolExecutor(1, "fram-write")
    pending: deque[Future[None]] = deque()

    def submit(frame: np.ndarray) -> None:
        pending.append(pool.submit(write, frame))
        if len(pending) > DEPTH:
            pending.popleft().result()

    try:
        yield submit
        for job in pending:
            job.result()
    finally:
        pool.shutdown(cancel_futures=True)

"""Memory laid out for speed."""

import math
import weakref
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from fram_core.plumbing.compiling import jit

CACHE_LINE = 64

# Takes the lengths of the axes, and returns a float32 array of any content.
Empty = Callable[..., np.ndarray]


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return float32 zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + CACHE_LINE // 4, np.float32)
    start = -spare.ctypes.data % CACHE_LINE // 4
    return spare[start : start + size].reshape(shape)


@jit
def aligned_line(size: int) -> np.ndarray:
    """Do as `aligned_zeros` does, for a kernel's own row of scratch."""
    spare = np.zeros(size + CACHE_LINE // 4, np.float32)
    start = -np.intp(spare.ctypes.data) % CACHE_LINE // 4
    return spare[start : start + size]


class Buffers:
    """Hands out arrays, and takes each one's memory back once nothing refers to it any more.

    The system takes back a freed frame, and must then clear its pages again for the next one.
    """

    def __init__(self) -> None:
        self._spare: defaultdict[int, list[np.ndarray]] = defaultdict(list)

    def empty(self, *shape: int) -> np.ndarray:
        """Return a float32 array of any content, which the caller may keep."""
        size = math.prod(shape)
        spare = self._spare[size]
        memory = spare.pop() if spare else aligned_zeros(size)
        # Behind a memoryview, this array is the base of all its views, and so outlives them.
        lent = np.frombuffer(memory.data, np.float32)
        weakref.finalize(lent, spare.append, memory)
        return lent.reshape(shape)

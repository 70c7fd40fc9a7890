"""Memory laid out for speed."""

import math

import numpy as np

from fram_core.plumbing.compiling import jit

CACHE_LINE = 64

# glibc holds on to twice as much free memory as the largest block, up to 32 MB, that it has freed.
# Without this block it would hand a large frame's arrays back to the system each time, at a cost.
np.empty(30_000_000, np.uint8)


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return float32 zeros that start on a cache line, so that no vector straddles two."""
    return aligned_line.py_func(math.prod(shape)).reshape(shape)


@jit
def aligned_line(size: int) -> np.ndarray:
    """Do so for one row, as a kernel needs for its scratch."""
    spare = np.zeros(size + CACHE_LINE // 4, np.float32)
    start = -np.intp(spare.ctypes.data) % CACHE_LINE // 4
    return spare[start : start + size]

"""Compiled twins of the steps of `fram_core.motion.dense` that compute an image only to halve it.

They keep just the five rows of it that OpenCV's pyrDown would read.
"""

import numpy as np

from fram_core.engines.kernels.pixels import COMPILED_TYPES, Rows, as_rows, grey_row
from fram_core.engines.kernels.pyramid import FOUR, SIX, mirror
from fram_core.operators.luminance import full_scale, to_unit
from fram_core.plumbing.compiling import Floats, Pair, Real, inlined, jit
from fram_core.plumbing.threads import in_stripes


def halve(frame: np.ndarray, mean: np.ndarray | None = None, share: float = 0) -> np.ndarray:
    """Return the luminance of a frame at half size, and move `mean` towards it by `share`."""
    if frame.dtype not in COMPILED_TYPES:
        frame = to_unit(frame)
    mean = np.empty((0, frame.shape[1]), Real) if mean is None else mean
    half = np.empty([(side + 1) // 2 for side in frame.shape[:2]], Real)
    rows, scale = as_rows(frame), Real(1 / full_scale(frame.dtype))
    in_stripes(_halve_rows, len(half), 2 * frame.size, rows, scale, mean, Real(share), half)
    return half


def evidence(slopes: Pair, rest: Floats, now: Floats, change: Floats) -> np.ndarray:
    """Return the (4, h/2, w/2) means of two pulls, the change squared, and the stray squared."""
    result = np.empty((4, *((side + 1) // 2 for side in rest.shape)), np.float32)
    in_stripes(_evidence_rows, result.shape[1], 8 * rest.size, slopes, rest, now, change, result)
    return result


@inlined
def _reduce(ring: np.ndarray, y: int, height: int, line: np.ndarray, out: np.ndarray) -> None:
    """Write row `y` of a halved image, whose row r is ``ring[r % 5]``; `line` is scratch."""
    a, b = ring[mirror(2 * y - 2, height) % 5], ring[mirror(2 * y - 1, height) % 5]
    d, e = ring[mirror(2 * y + 1, height) % 5], ring[mirror(2 * y + 2, height) % 5]
    c, width = ring[2 * y % 5], ring.shape[1]
    for x in range(width):
        line[x + 2] = a[x] + e[x] + FOUR * (b[x] + d[x]) + SIX * c[x]
    for x in (-2, -1, width, width + 1):
        line[x + 2] = line[mirror(x, width) + 2]
    for x in range(len(out)):
        outer, inner = line[2 * x] + line[2 * x + 4], line[2 * x + 1] + line[2 * x + 3]
        out[x] = (outer + FOUR * inner + SIX * line[2 * x + 2]) * np.float32(1 / 256)


@inlined
def _new_rows(y: int, start: int, height: int) -> range:
    """Return the rows that row `y` of the halved image is the first of its stripe to need."""
    return range(max(2 * y - 2, 0) if y == start else 2 * y + 1, min(2 * y + 3, height))


@jit
def _halve_rows(
    frame: Rows, scale: Real, mean: Floats, share: Real, half: Floats, start: int, stop: int
) -> None:
    ring, line = np.empty((5, mean.shape[1]), Real), np.empty(mean.shape[1] + 4, Real)
    for y in range(start, stop):
        for r in _new_rows(y, start, len(frame)):
            grey_row(frame[r], scale, ring[r % 5])
            if share and start <= r // 2 < stop:
                average, grey = mean[r], ring[r % 5]
                for x in range(len(grey)):
                    average[x] += share * (grey[x] - average[x])
        _reduce(ring, y, len(frame), line, half[y])


@jit
def _evidence_rows(
    slopes: Pair, rest: Floats, now: Floats, change: Floats, result: Floats, start: int, stop: int
) -> None:
    (height, width), (slope_x, slope_y) = rest.shape, slopes
    rings, line = np.empty((4, 5, width), np.float32), np.empty(width + 4, np.float32)
    for y in range(start, stop):
        for r in _new_rows(y, start, height):
            for x in range(width):
                rings[0, r % 5, x] = -slope_x[r, x] * change[r, x]
            for x in range(width):
                rings[1, r % 5, x] = -slope_y[r, x] * change[r, x]
            for x in range(width):
                rings[2, r % 5, x] = change[r, x] ** 2
            for x in range(width):
                rings[3, r % 5, x] = max(abs(now[r, x] - rest[r, x]), abs(change[r, x])) ** 2
        for k in range(4):
            _reduce(rings[k], y, height, line, result[k, y])

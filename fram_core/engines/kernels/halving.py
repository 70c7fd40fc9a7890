"""Compiled twins of the steps of `fram_core.motion.dense` that compute an image only to halve it.

They keep just the five rows of it that OpenCV's pyrDown would read.
"""

import numpy as np

from fram_core.engines.kernels.pixels import BLUE, COMPILED_TYPES, GREEN, RED
from fram_core.engines.kernels.pyramid import FOUR, SIX, mirror
from fram_core.operators.luminance import full_scale, to_unit
from fram_core.plumbing.compiling import inlined, jit
from fram_core.plumbing.threads import in_stripes

_NO_MEAN = np.empty((0, 0), np.float32)


def halve(frame: np.ndarray, mean: np.ndarray = _NO_MEAN, share: float = 0) -> np.ndarray:
    """Return the luminance of a frame at half size, and move `mean` towards it by `share`."""
    if frame.dtype not in COMPILED_TYPES:
        frame = to_unit(frame)
    half = np.empty([(side + 1) // 2 for side in frame.shape[:2]], np.float32)
    rows, scale = frame.reshape(len(frame), -1), np.float32(1 / full_scale(frame.dtype))
    rows.flags.writeable = False  # so that one compiled form serves all frames
    in_stripes(
        _halve_rows, len(half), 2 * frame.size, rows, frame.shape[1], scale, mean,
        np.float32(share), half,
    )  # fmt: skip
    return half


def evidence(
    slopes: list[np.ndarray], rest: np.ndarray, now: np.ndarray, change: np.ndarray
) -> np.ndarray:
    """Return the (4, h/2, w/2) means of two pulls, the change squared, and the stray squared."""
    result = np.empty((4, *((side + 1) // 2 for side in rest.shape)), np.float32)
    in_stripes(_evidence_rows, result.shape[1], 8 * rest.size, *slopes, rest, now, change, result)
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
    frame: np.ndarray,
    width: int,
    scale: np.float32,
    mean: np.ndarray,
    share: np.float32,
    half: np.ndarray,
    start: int,
    stop: int,
) -> None:
    ring, line = np.empty((5, width), np.float32), np.empty(width + 4, np.float32)
    for y in range(start, stop):
        for r in _new_rows(y, start, len(frame)):
            row, grey = frame[r], ring[r % 5]
            if len(row) == width:
                for x in range(width):
                    grey[x] = scale * np.float32(row[x])
            else:
                for x in range(width):
                    red, green = np.float32(row[3 * x]), np.float32(row[3 * x + 1])
                    grey[x] = scale * (
                        RED * red + GREEN * green + BLUE * np.float32(row[3 * x + 2])
                    )
            if share and start <= r // 2 < stop:
                average = mean[r]
                for x in range(width):
                    average[x] += share * (grey[x] - average[x])
        _reduce(ring, y, len(frame), line, half[y])


@jit
def _evidence_rows(
    slope_x: np.ndarray,
    slope_y: np.ndarray,
    rest: np.ndarray,
    now: np.ndarray,
    change: np.ndarray,
    result: np.ndarray,
    start: int,
    stop: int,
) -> None:
    height, width = rest.shape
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

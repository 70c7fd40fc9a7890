"""Compiled twin of `fram_core.operators.flow.warp`."""

import numpy as np

from fram_core.engines.kernels.pixels import COMPILED_TYPES
from fram_core.engines.kernels.threads import in_stripes, kernel
from fram_core.operators import flow as plain
from fram_core.operators.luminance import full_scale

HALF, ONE, TWO, THREE = (np.float32(value) for value in (0.5, 1, 2, 3))
# Beyond any frame, and within a 32-bit integer.
FARTHEST = np.float32(1e6)


def warp(frame: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Return a contiguous frame moved by an (H, W, 2) field, in the same type."""
    if frame.dtype not in COMPILED_TYPES:
        return plain.warp(frame, field)
    result = np.empty_like(frame)
    rows = len(frame)
    # The length of a tuple is known when compiling, so the loop over the channels unrolls.
    channels = tuple(range(frame[0, 0].size))
    in_stripes(
        _warp_rows, rows, 4 * frame.size, frame.ravel(), np.ascontiguousarray(field, np.float32),
        channels, np.float32(full_scale(frame.dtype)), result.reshape(rows, -1),
    )  # fmt: skip
    return result


@kernel
def _resample(
    source: np.ndarray, places: np.ndarray, weights: np.ndarray, channels: tuple, out: np.ndarray
) -> None:
    """Write one row, in which each pixel mixes the four pixels of `source` at its `places`."""
    for x in range(places.shape[1]):
        a, b, c, d = places[0, x], places[1, x], places[2, x], places[3, x]
        wa, wb, wc, wd = weights[0, x], weights[1, x], weights[2, x], weights[3, x]
        for channel in range(len(channels)):
            k = np.uint64(channel)
            out[len(channels) * x + channel] = (
                wa * np.float32(source[a + k]) + wb * np.float32(source[b + k])
            ) + (wc * np.float32(source[c + k]) + wd * np.float32(source[d + k]))


@kernel
def _weigh(shifts: np.ndarray, axis: int, steps: np.ndarray, weights: np.ndarray) -> None:
    """Split a row of shifts along one axis into whole `steps` and (4, W) cubic `weights`."""
    for x in range(len(steps)):
        shift = min(max(-shifts[2 * x + axis], -FARTHEST), FARTHEST)
        steps[x] = np.int32(np.floor(shift))
        t = shift - np.floor(shift)
        bend = HALF * t * (t - ONE)
        weights[0, x], weights[1, x] = bend * (ONE - t), ONE - t + bend * (THREE * t - TWO)
        weights[2, x], weights[3, x] = t + bend * (ONE - THREE * t), bend * t


@kernel
def _warp_rows(
    frame: np.ndarray,
    field: np.ndarray,
    channels: tuple,
    white: np.float32,
    result: np.ndarray,
    start: int,
    stop: int,
) -> None:
    height, width, depth = field.shape[0], field.shape[1], len(channels)
    steps, places = np.empty(width, np.int32), np.empty((4, width), np.uint32)
    weights = np.empty((4, width), np.float32)
    halfway, row = np.empty(depth * width, np.float32), np.empty(depth * width, np.float32)
    for y in range(start, stop):
        _weigh(field[y].ravel(), 1, steps, weights)
        for tap in range(4):
            for x in range(width):
                places[tap, x] = depth * (
                    width * min(max(y + steps[x] + tap - 1, 0), height - 1) + x
                )
        _resample(frame, places, weights, channels, halfway)
        _weigh(field[y].ravel(), 0, steps, weights)
        for tap in range(4):
            for x in range(width):
                places[tap, x] = depth * min(max(x + steps[x] + tap - 1, 0), width - 1)
        _resample(halfway, places, weights, channels, row)
        out = result[y]
        if white == 1:
            for x in range(len(out)):
                out[x] = row[x]
        else:
            for x in range(len(out)):
                out[x] = np.int32(min(max(np.rint(row[x]), np.float32(0)), white))

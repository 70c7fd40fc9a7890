"""Compiled twins of `fram_core.operators.luminance`."""

import numpy as np

from fram_core.operators import luminance as plain
from fram_core.plumbing.compiling import inlined, jit
from fram_core.plumbing.threads import in_stripes

RED, GREEN, BLUE = (np.float32(weight) for weight in plain.RGB_WEIGHTS)
# Rarer types take the plain path, which spares compiling for them.
COMPILED_TYPES = tuple(np.dtype(name) for name in ("uint8", "uint16", "float32", "float64"))


def luminance(frame: np.ndarray) -> np.ndarray:
    """Return the (H, W) float32 luminance of a contiguous frame; grey float32 is not copied."""
    if frame.dtype not in COMPILED_TYPES:
        return plain.luminance(frame).astype(np.float32)
    if frame.ndim == 2 and frame.dtype == np.float32:
        return frame
    result = np.empty(frame.shape[:2], np.float32)
    scale = np.float32(1 / plain.full_scale(frame.dtype))
    rows = len(frame)
    in_stripes(_luminance_rows, rows, frame.size, frame.reshape(rows, -1), scale, result)
    return result


def add_luminance(frame: np.ndarray, change: np.ndarray, saturation: float = 1) -> np.ndarray:
    """Return a contiguous frame with an (H, W) `change` in its luminance, in the same type."""
    if frame.dtype not in COMPILED_TYPES:
        return plain.add_luminance(frame, change, saturation)
    result = np.empty_like(frame)
    rows = len(frame)
    in_stripes(
        _add_rows, rows, frame.size, frame.reshape(rows, -1),
        np.ascontiguousarray(change, np.float32), np.float32(plain.full_scale(frame.dtype)),
        np.float32(saturation - 1), result.reshape(rows, -1),
    )  # fmt: skip
    return result


@inlined
def _weighted(red: float, green: float, blue: float) -> np.float32:
    return RED * np.float32(red) + GREEN * np.float32(green) + BLUE * np.float32(blue)


@jit
def _luminance_rows(
    frame: np.ndarray, scale: np.float32, result: np.ndarray, start: int, stop: int
) -> None:
    for y in range(start, stop):
        row, out = frame[y], result[y]
        if len(row) == len(out):
            for x in range(len(out)):
                out[x] = scale * np.float32(row[x])
        else:
            for x in range(len(out)):
                out[x] = scale * _weighted(row[3 * x], row[3 * x + 1], row[3 * x + 2])


@jit
def _add_rows(
    frame: np.ndarray,
    change: np.ndarray,
    white: np.float32,
    boost: np.float32,
    result: np.ndarray,
    start: int,
    stop: int,
) -> None:
    spread = np.empty(frame.shape[1], np.float32)
    for y in range(start, stop):
        row, added, out = frame[y], change[y], result[y]
        if len(row) != len(added):
            for x in range(len(added)):
                spread[3 * x] = spread[3 * x + 1] = spread[3 * x + 2] = added[x]
            if boost:
                for x in range(len(added)):
                    grey = _weighted(row[3 * x], row[3 * x + 1], row[3 * x + 2])
                    for channel in range(3 * x, 3 * x + 3):
                        spread[channel] += boost / white * (np.float32(row[channel]) - grey)
            added = spread
        if white == 1:
            for x in range(len(out)):
                out[x] = row[x] + added[x]
        else:
            for x in range(len(out)):
                value = np.rint(np.float32(row[x]) + white * added[x])
                out[x] = np.int32(min(max(value, np.float32(0)), white))

"""Compiled twin of `fram_core.operators.flow.warp`, for a field on a coarse grid.

A smooth field moves neighbouring pixels by nearly the same amount. So the warp does not fetch each
pixel's samples on their own. It passes over a span once for every two pixels of shift that occur
there, usually once in all, and reads memory in order, which the processor does many values at once.
"""

import numpy as np

from fram_core.engines.kernels.pixels import COMPILED_TYPES, Rows, as_rows
from fram_core.operators import flow as plain
from fram_core.operators.luminance import full_scale
from fram_core.plumbing.compiling import Pair, Real, inlined, jit
from fram_core.plumbing.threads import in_stripes

ZERO, HALF, ONE, THREE = (np.float32(value) for value in (0, 0.5, 1, 3))
SPAN = 128  # pixels


def warp(frame: np.ndarray, field: np.ndarray, step: int = 1) -> np.ndarray:
    """Return a frame moved by an (h, w, 2) field whose samples lie `step` pixels apart."""
    if frame.dtype not in COMPILED_TYPES:
        return plain.warp(frame, plain.enlarge(field, frame.shape, step))
    result = np.empty_like(rows := as_rows(frame))
    x, y = (np.ascontiguousarray(field[..., axis], np.float32) for axis in (0, 1))
    farthest = max(-x.min(), x.max(), -y.min(), y.max())
    if not farthest <= (limit := max(frame.shape) + 2):
        x, y, farthest = *np.nan_to_num([x, y]).clip(-limit, limit), limit
    white = np.promote_types(frame.dtype, np.float32).type(full_scale(frame.dtype))
    sizes = step, frame[0, 0].size, int(farthest) + 4
    in_stripes(_warp_rows, len(rows), 4 * frame.size, rows, (x, y), sizes, white, result)
    return result.reshape(frame.shape)


@inlined
def _widen(coarse: np.ndarray, step: int, pixels: np.ndarray) -> None:
    """Interpolate a row of the field to every pixel, and turn it round."""
    last = len(coarse) - 1
    cells = min(last, len(pixels) // step)
    for offset in range(step):
        share, target = np.float32(offset / step), pixels[offset:]
        for j in range(cells):
            target[np.uint64(j * step)] = share * (coarse[j] - coarse[j + 1]) - coarse[j]
    here, beyond = coarse[cells], coarse[min(cells + 1, last)]
    for x in range(cells * step, len(pixels)):
        pixels[x] = np.float32(x / step - cells) * (here - beyond) - here


@inlined
def _bound(shifts: np.ndarray, out: np.ndarray) -> None:
    """Write the least and the greatest whole part of a span of shifts."""
    least, most = np.int32(2**30), np.int32(-(2**30))
    for x in range(len(shifts)):
        whole = np.int32(np.floor(shifts[x]))
        least, most = min(least, whole), max(most, whole)
    out[0], out[1] = least, most


@inlined
def _centres(bounds: np.ndarray) -> range:
    """Return whole shifts that come within 1 of all those between two rows' (2, 2) `bounds`."""
    least, most = min(bounds[0, 0], bounds[1, 0]), max(bounds[0, 1], bounds[1, 1])
    # Even ones, so that a shift of 0 is a centre, and copies its pixel without rounding.
    return range((least + 1) // 2 * 2, most + 2, 2)


@inlined
def _cubic(samples: tuple, shifts: tuple, centre: int, first: bool, out: np.ndarray) -> None:
    """Interpolate in five spans of `samples`, for the shifts from ``centre - 1`` upwards.

    The `shifts` are two spans of the field, and the share of the second.
    """
    (s0, s1, s2, s3, s4), (upper, lower, share), real = samples, shifts, out.dtype.type
    for x in range(len(out)):
        t = upper[x] + share * (lower[x] - upper[x]) - np.float32(centre)
        p0, p1, p2, p3, p4 = real(s0[x]), real(s1[x]), real(s2[x]), real(s3[x]), real(s4[x])
        # The curve is the same seen from either side, so for a negative shift turn it round.
        a, c, d = p3 if t < 0 else p1, p1 if t < 0 else p3, p0 if t < 0 else p4
        far, twist = abs(t), THREE * (p2 - c) + (d - a)
        value = p2 + HALF * far * ((c - a) + far * ((a - p2) + (c - p2) + (far * twist - twist)))
        out[x] = value if first | (t >= -ONE) else out[x]


@jit
def _warp_rows(
    frame: Rows, fields: Pair, sizes: tuple, white: Real, result: Rows, start: int, stop: int
) -> None:
    step, depth, reach = sizes
    bottom, length, margin = len(frame) - 1, frame.shape[1], reach * depth
    span = SPAN * depth
    # By axis, the rows of the field above and below the current one, which take turns.
    wide, pixels = np.empty((2, 2, length), np.float32), np.empty(length // depth, np.float32)
    bounds = np.empty((2, (length + span - 1) // span, 2, 2), np.int32)
    halfway, row = np.empty(length + 2 * margin, type(white)), np.empty(length, type(white))
    ready = start // step
    for y in range(start, stop):
        i, share = y // step, np.float32(y % step / step)
        while ready < i + 2:
            for axis, field in enumerate(fields):
                values = wide[axis, ready % 2]
                _widen(field[min(ready, len(field) - 1)], step, values if depth == 1 else pixels)
                if depth == 3:
                    for x in range(len(pixels)):
                        values[3 * x] = values[3 * x + 1] = values[3 * x + 2] = pixels[x]
                for part in range(bounds.shape[1]):
                    _bound(values[part * span : (part + 1) * span], bounds[axis, part, ready % 2])
            ready += 1

        for part, left in enumerate(range(0, length, span)):
            shifts = wide[1, i % 2, left:], wide[1, 1 - i % 2, left:], share
            target = halfway[margin + left : margin + min(left + span, length)]
            for turn, n in enumerate(_centres(bounds[1, part])):
                above = (
                    frame[min(max(y + n - 2, 0), bottom), left:],
                    frame[min(max(y + n - 1, 0), bottom), left:],
                    frame[min(max(y + n, 0), bottom), left:],
                    frame[min(max(y + n + 1, 0), bottom), left:],
                    frame[min(max(y + n + 2, 0), bottom), left:],
                )
                _cubic(above, shifts, n, turn == 0, target)
        for x in range(margin):
            halfway[margin - 1 - x] = halfway[margin - 1 - x + depth]
            halfway[margin + length + x] = halfway[margin + length + x - depth]

        for part, left in enumerate(range(0, length, span)):
            shifts = wide[0, i % 2, left:], wide[0, 1 - i % 2, left:], share
            for turn, n in enumerate(_centres(bounds[0, part])):
                at = halfway[margin + left + (n - 2) * depth :]
                beside = at, at[depth:], at[2 * depth :], at[3 * depth :], at[4 * depth :]
                _cubic(beside, shifts, n, turn == 0, row[left : left + span])

        out = result[y]
        if white == 1:
            for x in range(length):
                out[x] = row[x]
        else:
            for x in range(length):
                out[x] = np.int32(min(max(np.rint(row[x]), ZERO), white))

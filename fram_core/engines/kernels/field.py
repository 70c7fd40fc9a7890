"""Compiled twins of the steps that shape a field: keeping its edges, and making it safe to use."""

import cv2
import numpy as np

from fram_core.motion import dense
from fram_core.operators import flow
from fram_core.plumbing.compiling import Floats, Pair, Real, jit
from fram_core.plumbing.threads import in_stripes

ZERO, THOUSANDTH, DISTORTION = np.float32(0), np.float32(1e-3), np.float32(dense.DISTORTION)
BESIDE, MIDDLE = np.float32(dense.BESIDE), np.float32(1 - 2 * dense.BESIDE)
GAP, SQUEEZE = np.float32(flow.GAP), np.float32(1 - flow.GAP)
OWN_WEIGHT, OFFSETS = np.float32(dense.OWN_WEIGHT), ((0, 0), *dense.NEIGHBOURS)


def keep_edges(field: Floats, slopes: Pair, change: Floats, noise: float, reach: int) -> Floats:
    """Compiled twin of `fram_core.motion.dense.keep_edges`."""
    result, tie = np.empty_like(field), np.float32(dense.TIE_SHARE * noise**2 + 1e-12)
    padded = np.pad(field, [(0, 0), (reach, reach), (reach, reach)], "edge")
    in_stripes(_keep_edges, len(change), 16 * change.size, padded, slopes, change, tie, result)
    return result


def land(shifts: np.ndarray, load: np.ndarray, scale: float) -> np.ndarray:
    """Compiled twin of `fram_core.operators.flow.land`."""
    result = np.empty((2, *shifts.shape), np.float32)
    in_stripes(_land, len(shifts), 16 * shifts.size, shifts, load, np.float32(scale), result)
    return result


def limit_slope(values: np.ndarray, steepest: float) -> np.ndarray:
    """Compiled twin of `fram_core.operators.flow.limit_slope`."""
    for _ in "xy":
        values = cv2.transpose(values)
        _limit_columns(values, np.float32(steepest))
    return values


@jit
def _limit_columns(values: np.ndarray, most: np.float32) -> None:
    end = len(values) - 1
    for turn in range(2 * end):  # down, and up again
        last, row = values[end - abs(end - turn)], values[end - abs(end - turn - 1)]
        for x in range(len(row)):
            row[x] = min(max(row[x], min(last[x] - most, ZERO)), max(last[x] + most, ZERO))


@jit
def _land(shifts: Floats, load: Floats, scale: Real, out: Floats, start: int, stop: int) -> None:
    last, moves = shifts.shape[1] - 1, np.empty(shifts.shape[1], np.float32)
    for y in range(start, stop):
        push, values, i = ZERO, load[y], 0
        for x in range(last, -1, -1):
            push = min(min(scale * shifts[y, x], ZERO), push + SQUEEZE)
            moves[x] = push + max(scale * shifts[y, x], ZERO)
        for x in range(last):
            moves[x + 1] = max(moves[x + 1], moves[x] - SQUEEZE)
        for x in range(last + 1):
            while i < last and moves[np.uint64(i + 1)] <= np.float32(x - i - 1):
                i += 1
            a, b = np.uint64(i), np.uint64(min(i + 1, last))  # unsigned spares a check of the sign
            share = max(np.float32(x - i) - moves[a], ZERO) / (moves[b] - moves[a] + np.float32(1))
            out[0, y, x] = (moves[a] + share * (moves[b] - moves[a])) / scale
            out[1, y, x] = values[a] + share * (values[b] - values[a])


@jit
def _offered(padded: np.ndarray, y: int, k: int, reach: int) -> Pair:
    """Return the shifts that neighbour `k` offers to row `y`."""
    row, left = y + reach * (1 + OFFSETS[k][0]), reach * (1 + OFFSETS[k][1])
    return padded[0, row, left:], padded[1, row, left:]


@jit
def _keep_edges(
    padded: Floats, slopes: Pair, change: Floats, tie: Real, result: Floats, start: int, stop: int
) -> None:
    width, reach = change.shape[1], (padded.shape[1] - len(change)) // 2
    misfits = np.empty((3, len(OFFSETS), width), np.float32)  # a ring of rows, pooled along x
    left, (own, total, weight) = np.empty(width + 2, np.float32), np.empty((3, width), np.float32)
    for ahead in range(start - 1, stop + 1):
        y = min(max(ahead, 0), len(change) - 1)
        gx, gy, b = slopes[0][y], slopes[1][y], change[y]
        for k in range(len(OFFSETS)):
            (u, v), pooled = _offered(padded, y, k, reach), misfits[ahead % 3, k]
            for x in range(width):
                left[x + 1] = (b[x] + gx[x] * u[x] + gy[x] * v[x]) ** 2 + DISTORTION * b[x] ** 2
            left[0], left[-1] = left[1], left[-2]
            for x in range(width):
                pooled[x] = MIDDLE * left[x + 1] + BESIDE * (left[x] + left[x + 2])
        if ahead <= start:
            continue

        y = ahead - 1
        sum_x, sum_y = result[0, y], result[1, y]
        sum_x[:], sum_y[:], total[:] = 0, 0, 0
        for k in range(len(OFFSETS)):
            above, here, below = misfits[(y - 1) % 3, k], misfits[y % 3, k], misfits[ahead % 3, k]
            (u, v), misfit = _offered(padded, y, k, reach), weight if k else own
            for x in range(width):
                misfit[x] = MIDDLE * here[x] + BESIDE * (above[x] + below[x])
            for x in range(width):
                floor = tie + THOUSANDTH * own[x]
                # A smaller ratio counts for nothing, and its power would be slow to compute.
                ratio = max((own[x] + floor) / (weight[x] + floor), THOUSANDTH)
                weight[x] = ratio**8 if k else OWN_WEIGHT
                total[x] += weight[x]
            for x in range(width):
                sum_x[x] += weight[x] * u[x]
                sum_y[x] += weight[x] * v[x]
        for x in range(width):
            sum_x[x], sum_y[x] = sum_x[x] / total[x], sum_y[x] / total[x]

"""Compiled twins of the steps that shape a field: keeping its edges, and making it safe to use."""

import numpy as np

from fram_core.motion import dense
from fram_core.operators import flow
from fram_core.plumbing.compiling import inlined, jit
from fram_core.plumbing.threads import in_stripes

ZERO, THOUSANDTH, DISTORTION = np.float32(0), np.float32(1e-3), np.float32(dense.DISTORTION)
BESIDE, MIDDLE = np.float32(dense.BESIDE), np.float32(1 - 2 * dense.BESIDE)
GAP, SQUEEZE = np.float32(flow.GAP), np.float32(1 - flow.GAP)
OWN_WEIGHT, OFFSETS = np.float32(dense.OWN_WEIGHT), ((0, 0), *dense.NEIGHBOURS)


def keep_edges(
    field: np.ndarray, slopes: list[np.ndarray], change: np.ndarray, noise: float, reach: int
) -> np.ndarray:
    """Compiled twin of `fram_core.motion.dense.keep_edges`."""
    result, tie = np.empty_like(field), np.float32(dense.TIE_SHARE * noise**2 + 1e-12)
    in_stripes(
        _keep_edges, len(change), 16 * change.size, field, *slopes, change, tie, reach, result
    )
    return result


@jit
def land(shifts: np.ndarray, load: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Compiled twin of `fram_core.operators.flow.land`."""
    arrived, carried, last = np.empty_like(shifts), np.empty_like(load), shifts.shape[1] - 1
    moves, factor = np.empty(last + 1, np.float32), np.float32(scale)
    for y in range(len(shifts)):
        push, values = ZERO, load[y]
        for x in range(last, -1, -1):
            shift = factor * shifts[y, x]
            push = min(min(shift, ZERO), push + SQUEEZE)
            moves[x] = push + max(shift, ZERO)
        for x in range(last):
            moves[x + 1] = max(moves[x + 1], moves[x] - SQUEEZE)
        i = 0
        for x in range(last + 1):
            while i < last and moves[i + 1] <= x - i - 1:
                i += 1
            j = min(i + 1, last)
            share = max(np.float32(x - i) - moves[i], ZERO) / (moves[j] - moves[i] + np.float32(1))
            arrived[y, x] = (moves[i] + share * (moves[j] - moves[i])) / factor
            carried[y, x] = values[i] + share * (values[j] - values[i])
    return arrived, carried


@jit
def limit_slope(values: np.ndarray, steepest: float) -> np.ndarray:
    """Compiled twin of `fram_core.operators.flow.limit_slope`."""
    result, most, end = values.copy(), np.float32(steepest), len(values) - 1
    for y in range(end + 1):
        row = result[y]
        if _too_steep(row[:-1], row[1:], most):
            for x in range(1, len(row)):
                if abs(row[x] - row[x - 1]) > most:
                    row[x] = _held(row[x], row[x - 1], most)
            for x in range(len(row) - 2, -1, -1):
                if abs(row[x] - row[x + 1]) > most:
                    row[x] = _held(row[x], row[x + 1], most)
    for turn in range(2 * end):  # down, and up again
        last, row = result[end - abs(end - turn)], result[end - abs(end - turn - 1)]
        for x in range(len(row)):
            row[x] = _held(row[x], last[x], most)
    return result


@inlined
def _too_steep(left: np.ndarray, right: np.ndarray, most: np.float32) -> bool:
    found = False
    for x in range(len(left)):
        found |= abs(right[x] - left[x]) > most
    return found


@inlined
def _held(value: np.float32, last: np.float32, most: np.float32) -> np.float32:
    return min(max(value, min(last - most, ZERO)), max(last + most, ZERO))


@inlined
def _pad(row: np.ndarray, out: np.ndarray) -> None:
    """Copy a row into the middle of a longer one, and continue its ends."""
    margin = (len(out) - len(row)) // 2
    middle = out[margin:]
    for x in range(len(row)):
        middle[x] = row[x]
    for x in range(margin):
        out[x], middle[len(row) + x] = row[0], row[-1]


@jit
def _offered(rows: np.ndarray, y: int, k: int, reach: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the shifts that neighbour `k` offers to row `y`, from a ring of padded rows."""
    down, across = OFFSETS[k]
    pair = rows[(y + reach * down) % len(rows)]
    return pair[0, reach * (1 + across) :], pair[1, reach * (1 + across) :]


@jit
def _keep_edges(
    field: np.ndarray,
    slope_x: np.ndarray,
    slope_y: np.ndarray,
    change: np.ndarray,
    tie: np.float32,
    reach: int,
    result: np.ndarray,
    start: int,
    stop: int,
) -> None:
    bottom, width = len(change) - 1, change.shape[1]
    rows = np.empty((2 * reach + 3, 2, width + 2 * reach), np.float32)
    misfits = np.empty((3, len(OFFSETS), width), np.float32)  # a ring too, pooled along x
    left = np.empty(width + 2, np.float32)
    own, total, weight = np.empty((3, width), np.float32)
    for ahead in range(start - 2 - 2 * reach, stop + 1):
        newest = ahead + reach + 1
        for axis in range(2):
            _pad(field[axis, min(max(newest, 0), bottom)], rows[newest % len(rows), axis])
        if ahead < start - 1:
            continue
        y = min(max(ahead, 0), bottom)
        gx, gy, seen = slope_x[y], slope_y[y], change[y]
        for k in range(len(OFFSETS)):
            (u, v), pooled = _offered(rows, y, k, reach), misfits[ahead % 3, k]
            for x in range(width):
                left[x + 1] = (seen[x] + gx[x] * u[x] + gy[x] * v[x]) ** 2 + DISTORTION * seen[
                    x
                ] ** 2
            left[0], left[-1] = left[1], left[-2]
            for x in range(width):
                pooled[x] = MIDDLE * left[x + 1] + BESIDE * (left[x] + left[x + 2])
        if ahead <= start:
            continue

        y = ahead - 1
        sum_x, sum_y = result[0, y], result[1, y]
        for k in range(len(OFFSETS)):
            above, here, below = misfits[(y - 1) % 3, k], misfits[y % 3, k], misfits[ahead % 3, k]
            u, v = _offered(rows, y, k, reach)
            for x in range(width):
                weight[x] = MIDDLE * here[x] + BESIDE * (above[x] + below[x])
            if k == 0:
                for x in range(width):
                    own[x], total[x] = weight[x], OWN_WEIGHT
                for x in range(width):
                    sum_x[x], sum_y[x] = OWN_WEIGHT * u[x], OWN_WEIGHT * v[x]
                continue
            for x in range(width):
                floor = tie + THOUSANDTH * own[x]
                # A smaller ratio counts for nothing, and its power would be slow to compute.
                weight[x] = max((own[x] + floor) / (weight[x] + floor), THOUSANDTH) ** 8
                total[x] += weight[x]
            for x in range(width):
                sum_x[x] += weight[x] * u[x]
                sum_y[x] += weight[x] * v[x]
        for x in range(width):
            sum_x[x] /= total[x]
            sum_y[x] /= total[x]

"""Compiled twins of `fram_core.operators.riesz`."""

import math
from collections.abc import Callable
from itertools import pairwise

import cv2
import numpy as np

from fram_core.engines.kernels.memory import aligned_line
from fram_core.engines.kernels.pyramid import expand_row, gaussian_pyramid, mirror
from fram_core.operators import riesz as plain
from fram_core.plumbing.compiling import Floats, Real, inlined, jit
from fram_core.plumbing.threads import in_stripes

NEGLIGIBLE, TWO, PI = np.float32(plain.NEGLIGIBLE), np.float32(2), np.float32(np.pi)


def _series(function: Callable, reach: float, degree: int) -> tuple:
    """Fit an even function up to `reach` by a polynomial in x², highest power first."""
    fit = np.polynomial.Chebyshev.interpolate(lambda s: function(s**0.5), degree, [0, reach**2])
    return tuple(fit.convert(kind=np.polynomial.Polynomial).coef[::-1].astype(np.float32))


# The C library's functions take one value at a time. These vectorise, and are good to 1e-7.
ARCTAN = _series(lambda x: np.arctan(x) / x, 1, 8)
SINE = _series(lambda x: np.sin(np.pi * x) / x, 0.5, 4)
COSINE = _series(lambda x: np.cos(np.pi * x), 0.5, 4)


def triples(image: np.ndarray, levels: int) -> list[np.ndarray]:
    """Return the (3, h, w) triple of each band of an (H, W) image."""
    taps, result = plain.riesz_kernel()[3:, 3:].astype(np.float32, order="C"), []
    for fine, coarse in pairwise(gaussian_pyramid(image, levels)):
        result.append(triple := np.empty((3, *fine.shape), np.float32))
        cv2.subtract(fine, cv2.pyrUp(coarse, triple[0], fine.shape[::-1]), triple[0])
        in_stripes(_pair_rows, len(fine), 6 * fine.size, triple, taps)
    return result


def advance_phase(phase: Floats, kept: float, before: Floats, after: Floats) -> Floats:
    """Return ``kept * phase + phase_change(before, after)``."""
    arrays = (np.ascontiguousarray(array, np.float32) for array in (phase, before, after))
    result = np.empty(phase.shape, np.float32)
    in_stripes(_phase_rows, phase.shape[1], 4 * phase.size, *arrays, np.float32(kept), result)
    return result


def shift_bands(triples: list, phases: list, gains: list, sigma: float) -> Floats:
    """Return the (H, W) change from advancing each band by its gain times its blurred phase."""
    taps = cv2.getGaussianKernel(4 * math.ceil(2 * sigma) + 1, sigma, cv2.CV_32F).ravel()
    change = np.zeros([(side + 1) // 2 for side in gains[-1].shape], np.float32)
    for level in reversed(list(zip(triples, phases, gains, strict=True))):
        band = tuple(np.ascontiguousarray(array, Real) for array in level)
        below, change = change, np.empty_like(band[2])
        in_stripes(_shift_rows, len(change), 12 * change.size, band, taps, below, change)
    return change


@inlined
def _even_polynomial(terms: tuple, x: np.float32) -> np.float32:
    total = terms[0]
    for index in range(1, len(terms)):
        total = total * (x * x) + terms[index]
    return total


@inlined
def _reflect(index: int, size: int) -> int:
    """Fold an index into ``range(size)``, repeating the edge."""
    index %= 2 * size
    return min(index, 2 * size - 1 - index)


@jit
def _pair_rows(triple: np.ndarray, taps: np.ndarray, start: int, stop: int) -> None:
    """Fill in a triple from its band; `taps` is the kernel's lower right quarter.

    The kernel is odd along its own axis and even across it, so opposite rows are taken together.
    """
    height, width = triple.shape[1:]
    even, odd = aligned_line(width + 6), aligned_line(width + 6)
    for y in range(start, stop):
        along_x, along_y = triple[1, y], triple[2, y]
        for x in range(width):
            along_x[x] = along_y[x] = 0
        for i in range(4):
            up, down = triple[0, _reflect(y - i, height)], triple[0, _reflect(y + i, height)]
            share = np.float32(1 if i else 0.5)  # the middle row is its own opposite
            for x in range(width):
                even[x + 3], odd[x + 3] = share * (down[x] + up[x]), down[x] - up[x]
            for x in (-3, -2, -1, width, width + 1, width + 2):
                inside = _reflect(x, width) + 3
                even[x + 3], odd[x + 3] = even[inside], odd[inside]
            a, b, c = taps[i, 1], taps[i, 2], taps[i, 3]
            p, q, r, s = taps[0, i], taps[1, i], taps[2, i], taps[3, i]
            for x in range(width):
                along_x[x] += (
                    a * (even[x + 4] - even[x + 2])
                    + b * (even[x + 5] - even[x + 1])
                    + c * (even[x + 6] - even[x])
                )
                along_y[x] += (
                    p * odd[x + 3]
                    + q * (odd[x + 4] + odd[x + 2])
                    + r * (odd[x + 5] + odd[x + 1])
                    + s * (odd[x + 6] + odd[x])
                )


@jit
def _phase_rows(
    phase: Floats, before: Floats, after: Floats, kept: Real, result: Floats, start: int, stop: int
) -> None:
    for y in range(start, stop):
        for x in range(phase.shape[2]):
            a, b, c = before[0, y, x], before[1, y, x], before[2, y, x]
            p, q, r = after[0, y, x], after[1, y, x], after[2, y, x]
            real = a * p + b * q + c * r + NEGLIGIBLE
            along_x, along_y = a * q - p * b, a * r - p * c
            length = np.sqrt(along_x * along_x + along_y * along_y + NEGLIGIBLE * NEGLIGIBLE)
            # The angle of (real, length), from its mirror image in the first octant.
            ratio = min(length, abs(real)) / max(length, abs(real))
            angle = ratio * _even_polynomial(ARCTAN, ratio)
            angle = PI / TWO - angle if length > abs(real) else angle
            scale = (PI - angle if real < 0 else angle) / length
            result[0, y, x] = kept * phase[0, y, x] + scale * along_x
            result[1, y, x] = kept * phase[1, y, x] + scale * along_y


@inlined
def _blur(values: np.ndarray, taps: np.ndarray, first: int, stride: int, out: np.ndarray) -> None:
    """Sum runs of `values` that start `stride` apart, beginning at run `first` and going round."""
    count = len(taps)
    weight, middle = taps[count // 2], values[(first + count // 2) % count * stride :]
    for x in range(len(out)):
        out[x] = weight * middle[x]
    for k in range(0, count // 2, 2):
        left, right, outer, inner = first + k, first + count - 1 - k, taps[k], taps[k + 1]
        a, b = values[left % count * stride :], values[right % count * stride :]
        c, d = values[(left + 1) % count * stride :], values[(right - 1) % count * stride :]
        for x in range(len(out)):
            out[x] += outer * (a[x] + b[x]) + inner * (c[x] + d[x])


@jit
def _shift_rows(
    band: tuple, taps: Floats, below: Floats, change: Floats, start: int, stop: int
) -> None:
    triple, phase, gain = band
    (height, width), reach = gain.shape, len(taps) // 2
    # A line holds a row of the power, and of the power times each phase, all with mirrored ends.
    part = (width + 2 * reach + 15) // 16 * 16
    line, sums = aligned_line(3 * part + 2 * reach), aligned_line(3 * part)
    recent = aligned_line(len(taps) * len(sums))
    scratch, inherited = aligned_line(part), aligned_line(part)
    power, power_x, power_y = line[reach:], line[part + reach :], line[2 * part + reach :]
    total, total_x, total_y = sums, sums[part:], sums[2 * part :]
    for y in range(start - 2 * reach, stop):
        ahead = mirror(y + reach, height)
        for x in range(width):
            a, b, c = triple[0, ahead, x], triple[1, ahead, x], triple[2, ahead, x]
            power[x] = weight = a * a + b * b + c * c
            power_x[x], power_y[x] = weight * phase[0, ahead, x], weight * phase[1, ahead, x]
        for index in range(2 * reach):
            x = index - reach if index < reach else width + index - reach
            for left in range(reach, 3 * part, part):
                line[left + x] = line[left + mirror(x, width)]
        slot = y % len(taps)
        _blur(line, taps, 0, 1, recent[slot * len(sums) : (slot + 1) * len(sums)])
        if y < start:
            continue
        _blur(recent, taps, slot + 1, len(sums), sums)
        expand_row(below, y, scratch, inherited)
        for x in range(width):
            scale = gain[y, x] / (total[x] + NEGLIGIBLE)
            along_x, along_y = scale * total_x[x], scale * total_y[x]
            angle = np.sqrt(along_x * along_x + along_y * along_y + NEGLIGIBLE * NEGLIGIBLE)
            quadrature = (triple[1, y, x] * along_x + triple[2, y, x] * along_y) / angle
            turns = angle * (np.float32(0.5) / PI)
            turns -= np.rint(turns)
            # In half angles, cos - 1 is -2 sin², and sin is 2 sin cos.
            sine, cosine = turns * _even_polynomial(SINE, turns), _even_polynomial(COSINE, turns)
            moved = TWO * sine * (triple[0, y, x] * sine + quadrature * cosine)
            change[y, x] = inherited[x] - moved

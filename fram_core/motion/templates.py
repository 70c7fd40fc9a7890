"""Small windows of one picture, and where they have gone in another.

Each is aligned by the inverse-compositional form of Lucas–Kanade (Baker and Matthews, 2004): the
least-squares fit is prepared once, from the window itself, and a step is then one dot product.
"""

from collections.abc import Iterator
from enum import IntEnum
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from fram_core.motion.lucas_kanade import fitting, gradient, without
from fram_core.paper.checks import number
from fram_core.plumbing.compiling import inlined, jit

TAPS = 8  # of the Lagrange interpolation, which does not bias a small shift as a cubic does
STEPS, TOLERANCE = 30, 1e-3  # pixels
BLUR = 0.6  # pixels, on the slopes only: the finest detail is mostly noise and aliasing
SLOPE_NOISE = 0.15  # the share of the variance of white noise that is left in such a slope
# A slope below this share of the picture's range may be no more than a codec's frozen noise.
FAINTEST = 0.002
STRAIGHTEST = 0.01  # the weaker eigenvalue over the stronger, below which a window is an edge
# Limits on `Fix.misfit`: for a match to be kept, and to be believed far from where it was expected.
LOOSE, STRICT = 0.3, 0.06
REACH = 32  # pixels, of a search


class Status(IntEnum):
    """Whether a window was found, or why not."""

    FOUND, BLANK, EDGE, OUTSIDE, LOST = range(5)


class Fix(NamedTuple):
    """Where N windows are in one picture."""

    shifts: np.ndarray  # (N, 2), pixels along x and y from where they were cut
    status: np.ndarray  # (N,)
    misfit: np.ndarray  # (N,), the share of their variance that differs, beyond noise
    variance: np.ndarray  # (N, 2), square pixels of noise in a shift, along `Templates.axes`
    # (N, 2), what a fit that takes the light for constant adds to the shifts. It is more precise.
    nudges: np.ndarray


def grey(frame: np.ndarray) -> np.ndarray:
    """Return the luminance of a frame, on any scale, as uint8, uint16 or float32."""
    known = frame.dtype in (np.uint8, np.uint16)
    image = np.ascontiguousarray(frame, None if known else np.float32)
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def axes_along(direction: float | None) -> np.ndarray:
    """Return the (K, 2) axes on which a point may move: x and y, or one at `direction` degrees."""
    if direction is None:
        return np.eye(2)
    angle = np.radians(number("the direction in degrees", direction, -360, 360))
    return np.round([[np.cos(angle), np.sin(angle)]], 15)


def corners(image: np.ndarray, size: int, count: int, direction: float | None = None) -> np.ndarray:
    """Return the (N, 2) best places for a window of `size`, one in each of about `count` cells.

    With a `direction`, an edge that crosses it is as good as a corner.
    """
    margin = size // 2 + 2
    height, width = np.array(image.shape) - 2 * margin
    if min(height, width) < 1:
        return np.empty((0, 2), int)
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), BLUR)
    if direction is None:
        score = cv2.cornerMinEigenVal(smooth, size - 2)
    else:
        slope = np.dstack(gradient(smooth)) @ axes_along(direction)[0]
        score = cv2.GaussianBlur(slope**2, (0, 0), size / 4)
    score = score[margin:-margin, margin:-margin]
    side = max(0.7 * size, np.sqrt(score.size / count))

    def cells(length: int) -> Iterator[slice]:
        # Gaps between the cells keep neighbours from choosing the same corner.
        parts = np.array_split(range(length), max(round(length / side), 1))
        cuts, gap = np.array([p[0] for p in parts[1:]]), min(size // 3, (len(parts[-1]) - 1) // 2)
        return map(slice, [0, *(cuts + gap)], [*(cuts - gap), length])

    grid = product(cells(height), cells(width))
    places = [np.add(cv2.minMaxLoc(score[y, x])[3], (x.start, y.start)) for y, x in grid]
    return np.array(places) + margin


class Templates:
    """Square windows of a picture. A change of brightness or contrast does not move them.

    Parameters
    ----------
    image : ndarray, shape (H, W)
        From `grey`.
    points : ndarray, shape (N, 2)
        The x and y of their centres, in pixels.
    size : int
        Their side, in pixels.
    direction : float, optional
        The only axis along which they move, in degrees from x towards y.

    Attributes
    ----------
    status : ndarray, shape (N,)
        What can be told from this picture alone.
    axes : ndarray, shape (N, 2, 2)
        As columns, the directions in which a shift is measured best and worst.
    fault : ndarray, shape (N,)
        `EDGE` or `BLANK`: what to call each if its texture proves too faint.
    """

    def __init__(
        self, image: np.ndarray, points: np.ndarray, size: int, direction: float | None = None
    ) -> None:
        self._free = free = axes_along(direction)
        self.size, self._corners = size, np.rint(points).astype(int) - size // 2
        self._last = np.array(image.shape[::-1]) - size
        offsets = np.indices((size, size))[::-1].reshape(2, -1).T
        x, y = (self._corners[:, None] + offsets).transpose(2, 0, 1)

        def cut(*images: np.ndarray) -> np.ndarray:
            places = y.clip(0, image.shape[0] - 1), x.clip(0, image.shape[1] - 1)
            return np.stack([each[places] for each in images], axis=-1).astype(float)

        picture = image.astype(np.float32)
        raw = cut(picture)
        values = raw - raw.mean(axis=1, keepdims=True)
        norm = np.linalg.norm(values, axis=1, keepdims=True) + 1e-30
        values, sharp = values / norm, -cut(*gradient(picture)) / norm
        fine, coarse = (cv2.GaussianBlur(picture, (0, 0), blur) for blur in (BLUR, 2 * BLUR))
        # All along a straight edge the aliasing is the same, so it does not average away.
        slopes = -cut(*gradient(fine if direction is None else coarse)) / norm
        shading = (cut(coarse) - raw) / norm + values
        flat = np.full_like(values, 1 / size)
        weighing, moving = slopes @ free.T, sharp @ free.T
        plain = free.T @ _fitting_by(weighing, moving)
        lit = _fitting_by(np.dstack([weighing, flat, shading]), np.dstack([moving, flat, values]))
        fit = free.T @ lit[:, : len(free)]
        patterns = np.concatenate([values.swapaxes(1, 2), fit, plain / norm], axis=1)
        self._patterns = patterns.astype(np.float32)
        self._rest = (self._patterns[:, 3:] @ raw)[..., 0]
        self._spread, self.axes = np.linalg.eigh(fit @ fit.swapaxes(1, 2) / size**2)
        arms = (self._corners - points)[:, None] + offsets
        self._lever = np.einsum("nkp,npa,npb->nkab", fit, sharp, arms, optimize=True)

        smooth = without(slopes, np.dstack([flat, values]))
        tensor = smooth.swapaxes(1, 2) @ smooth
        strong = np.linalg.eigvalsh(tensor)[:, -1]
        self._weak = np.linalg.eigvalsh(free @ tensor @ free.T)[:, 0]
        least = FAINTEST * np.ptp(picture) + 1e-6 * np.abs(picture).max()  # or rounding errors
        floor = np.square(least * size / norm[:, 0, 0])
        edge = strong > np.maximum(floor, 5 * self._weak)
        self.fault = np.where(edge, Status.EDGE, Status.BLANK)
        faint = self._weak <= np.maximum(floor, STRAIGHTEST * strong)
        self.status = np.where(self._outside(0), Status.OUTSIDE, self.fault * faint)

    def align(self, image: np.ndarray, guesses: np.ndarray, which: np.ndarray | bool = True) -> Fix:
        """Find the windows, or `which` of them, within a pixel or two of (N, 2) guessed shifts."""
        places = self._corners + guesses
        chosen = np.flatnonzero(which & (self.status == Status.FOUND))
        image = image.view()
        image.flags.writeable = False  # so that one compiled form serves all frames
        residuals = _align(image, self._patterns, self.size, chosen, places)
        shifts, (residual, noise) = places - self._corners, residuals[:, :2].T
        # Interpolation smooths the noise, so there is more of it than its finest part shows.
        misfit = np.where(residual < 1, np.maximum(residual - 1.5 * noise, 0), np.inf)
        status = self.fault * (self._weak < 1.5 * SLOPE_NOISE * noise)
        status[misfit > LOOSE] = Status.LOST
        ends = np.where((status == Status.LOST)[:, None], guesses, shifts)
        status[self._outside(ends)] = Status.OUTSIDE
        status = np.where(self.status, self.status, status)
        variance, nudges = noise[:, None] * self._spread, residuals[:, 2:] - self._rest
        return Fix(shifts, status, misfit, variance, nudges)

    def search(self, image: np.ndarray, index: int, guess: np.ndarray) -> np.ndarray:
        """Return one window's shift to a pixel, within `REACH` of a guess; NaN if in doubt."""
        centre = np.clip(self._corners[index] + np.rint(guess).astype(int), 0, self._last)
        (left, top), (right, bottom) = np.maximum(centre - REACH, 0), centre + REACH + self.size
        area = image[top:bottom, left:right].astype(np.float32)
        template = self._patterns[index, 0].reshape(self.size, -1)
        scores = cv2.matchTemplate(area - area.mean(), template, cv2.TM_CCOEFF_NORMED)
        first = (left, top) - self._corners[index] - guess  # the step to the first score's place
        for barred in np.linalg.svd(self._free)[2][len(self._free) :]:  # the axis that is not free
            scores[np.abs((np.indices(scores.shape[::-1]).T + first) @ barred) > 0.5] = -1
        _, best, _, (x, y) = cv2.minMaxLoc(scores)
        peaks = np.where(scores == cv2.dilate(scores, np.ones((5, 5))), scores, 0)
        peaks[y, x] = 0
        # In a pattern that repeats, the best match need not be the right one.
        if 1 - peaks.max() < 1.5 * (1 - best) + 0.03:
            return np.full(2, np.nan)
        return guess + self._free.T @ self._free @ np.add(first, (x, y))

    def bias(self, strain: np.ndarray) -> np.ndarray:
        """Return the (N, 2) shifts that a slight (2, 2) turn or stretch about the centres mimics.

        A window follows its texture, which need not lie round its centre.
        """
        return self._lever.reshape(-1, 2, 4) @ strain.ravel()

    def _outside(self, shifts: np.ndarray | float) -> np.ndarray:
        places = self._corners + shifts
        return ((places < -0.5) | (places > self._last + 0.5)).any(axis=1)


def _fitting_by(smooth: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    """Fit `patterns`, but let their smoothed twins weigh the pixels, so noise biases it less."""
    fit = fitting(smooth)
    return np.linalg.pinv(fit @ patterns) @ fit


@inlined
def _lagrange(fraction: float, weights: np.ndarray) -> None:
    for k in range(TAPS):
        above, below = 1.0, 1.0
        for j in range(TAPS):
            if j != k:
                above, below = above * (fraction + TAPS // 2 - 1 - j), below * (k - j)
        weights[k] = above / below


@inlined
def _mix(source: np.ndarray, stride: int, weights: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        total = np.float32(0)
        for k in range(TAPS):
            total += weights[k] * source[np.uint64(i + k * stride)]
        out[i] = total


@jit
def _align(
    image: np.ndarray, patterns: np.ndarray, size: int, chosen: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Move the `chosen` places until they fit. Give the residual's energy, its noise and nudges."""
    (height, width), side = image.shape, size + TAPS - 1
    patch, weights = np.empty(side * side, np.float32), np.empty(TAPS, np.float32)
    halfway, window = np.empty(size * side + TAPS, np.float32), np.empty(size * side, np.float32)
    residuals = np.full((len(places), 4), 1e9)
    for n in chosen:
        template, along_x, along_y = patterns[n, 0], patterns[n, 1], patterns[n, 2]
        x, y = places[n, 0], places[n, 1]
        for _ in range(STEPS):
            left, top = int(np.floor(x)) - TAPS // 2 + 1, int(np.floor(y)) - TAPS // 2 + 1
            for i in range(side):
                row = image[min(max(top + i, 0), height - 1)]
                for j in range(side):
                    column = np.uint64(min(max(left + j, 0), width - 1))
                    patch[np.uint64(i * side + j)] = row[column]
            _lagrange(y - np.floor(y), weights)
            _mix(patch, side, weights, halfway[: size * side])
            _lagrange(x - np.floor(x), weights)
            _mix(halfway, 1, weights, window[: size * side - TAPS + 1])
            gain = dx = dy = total = energy = 0.0
            for i in range(size):
                for j in range(size):
                    value, p = np.float64(window[np.uint64(i * side + j)] - window[0]), i * size + j
                    total, energy = total + value, energy + value * value
                    gain += value * template[np.uint64(p)]
                    dx, dy = dx + value * along_x[np.uint64(p)], dy + value * along_y[np.uint64(p)]
            if not gain > 0:
                break
            step = np.hypot(dx, dy) / gain
            x, y = x + dx / gain / max(step, 1), y + dy / gain / max(step, 1)
            if step < TOLERANCE:
                noise = plain_x = plain_y = 0.0
                for i in range(size):
                    w, t = window[i * side :], template[i * size :]
                    for j in range(size):
                        plain_x += np.float64(w[j]) * patterns[n, 3, i * size + j]
                        plain_y += np.float64(w[j]) * patterns[n, 4, i * size + j]
                    for j in range(size - 2):  # second differences hold little but noise
                        bend = (w[j] - 2 * w[j + 1] + w[j + 2]) / gain
                        noise += (bend - (t[j] - 2 * t[j + 1] + t[j + 2])) ** 2
                residuals[n, 0] = (energy - total * total / size**2) / gain**2 - 1
                residuals[n, 1] = noise * size / (6 * (size - 2))
                residuals[n, 2], residuals[n, 3] = plain_x, plain_y
                break
        places[n, 0], places[n, 1] = x, y
    return residuals

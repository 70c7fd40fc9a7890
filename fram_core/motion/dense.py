"""The small displacement of every pixel from a picture at rest.

The work is done on a *view*: the luminance at half size, without its shading. `DenseFit.field` fits
the shift in nested windows, on a grid of a quarter size, and `keep_edges` sharpens its outlines.
"""

from collections.abc import Callable

import cv2
import numpy as np

from fram_core.motion import lucas_kanade as lk
from fram_core.operators import flow
from fram_core.operators.luminance import luminance
from fram_core.paper.pyramid import expand

# The threshold, as a share of the percentile of a window's squared slope.
THRESHOLD_SHARE = 0.1
# A change that only a shift beyond this many half-size pixels could explain is no small motion,
LARGEST_SHIFT = 1.5
# nor one that outweighs the picture's own contrast, unless a shift of this many could explain it.
SAFE_SHIFT = 0.2
# The trust falls from 1 to 0 between these multiples of that much change.
TRUSTED, LOST = 1, 1.7
# A shift is beyond doubt if it explains this share of the power of one frame's noise.
CLEAR = 0.1
# Texture of which halving leaves less than this share is too fine: stripes under 2.8 pixels apart.
FAINTEST = 1e-3
# A change of which halving leaves less than this share is noise, or stripes up to 4 pixels apart.
HIDDEN = 0.1
# Where a pixel looks for a better shift than its own, and the weight of its own in a tie.
NEIGHBOURS, OWN_WEIGHT = ((-1, 0), (1, 0), (0, -1), (0, 1)), 2.5
# Misfits are pooled over 3×3 pixels, with this weight beside the middle.
BESIDE = 0.2
# To be preferred, a shift must explain the change better by these shares of the power of the noise
# and of the change itself, which compression distorts.
TIE_SHARE, DISTORTION = 0.25, 0.1
# Places at which a change of exposure is looked for.
PROBES = 1500

# A derivative fitted by least squares: right to 0.3% for stripes down to 3 pixels apart.
_SIDE = np.array([0.92509, -0.36421, 0.15976, -0.0633, 0.01965, -0.00354])
_DERIVATIVE = np.concatenate([-_SIDE[::-1], [0], _SIDE])[None]


def halve(frame: np.ndarray, mean: np.ndarray | None = None, share: float = 0) -> np.ndarray:
    """Return the luminance of a frame at half size, and move `mean` towards it by `share`."""
    image = luminance(frame)
    if mean is not None:
        mean += share * (image - mean)
    return cv2.pyrDown(image)


def unshade(half: np.ndarray) -> np.ndarray:
    """Drop the slow shading of a float image, which follows the light, in place; and return it."""
    quarter = cv2.pyrDown(half)
    half -= expand(expand(cv2.pyrDown(quarter), quarter.shape), half.shape)
    return half


def evidence(
    slopes: list[np.ndarray], rest: np.ndarray, now: np.ndarray, change: np.ndarray
) -> np.ndarray:
    """Return the (3, h/2, w/2) sums from which a shift, and the trust in it, are found.

    Parameters
    ----------
    slopes, rest : arrays of shape (h, w)
        Those of a `DenseFit`.
    now, change : ndarray, shape (h, w)
        The view of a frame, and the part of it that a shift is to explain.
    """
    away = np.maximum(abs(now - rest), abs(change))
    return np.stack([cv2.pyrDown(p) for p in (-slopes[0] * change, -slopes[1] * change, away**2)])


class DenseFit:
    """Lucas–Kanade in nested windows; where one is unreliable, the next wider one decides.

    Parameters
    ----------
    mean, glimpse : ndarray, shape (H, W)
        The picture at rest, and the luminance of any one frame, at full size.
    levels : int
        Number of windows.
    noise : float
        Standard deviation of the noise in the view of one frame.
    excused : float
        Standard deviation of the differences from rest that are surely no motion.
    caution : float
        Factor on the floors of all windows but the widest; at 0 that has none either.
    threshold : callable
        Gives the squared slope that counts as strong, from an array of them.

    Attributes
    ----------
    rest : ndarray, shape (H/2, W/2)
        The view of the mean.
    slopes : two arrays of shape (H/2, W/2)
        The change of the view for a shift of minus one half-size pixel along x and along y.
    coarse_slopes : two arrays of shape (H/4, W/4)
        Every other sample of them.
    reliability : ndarray, shape (H/4, W/4)
        The weight of the finest window against the wider ones.
    """

    def __init__(
        self,
        mean: np.ndarray,
        glimpse: np.ndarray,
        levels: int,
        noise: float,
        excused: float,
        caution: float,
        threshold: Callable[[np.ndarray], float],
    ) -> None:
        self.rest, self.noise = unshade(cv2.pyrDown(mean)), noise
        # Halving turns fine stripes into coarse ones that move the other way. Slopes that are
        # taken before it are turned with them, so the shift keeps its sign.
        slopes = [cv2.filter2D(mean, -1, 2 * taps) for taps in (_DERIVATIVE, _DERIVATIVE.T)]
        self.slopes = [unshade(cv2.pyrDown(slope)) for slope in slopes]
        self.coarse_slopes = [slope[::2, ::2].copy() for slope in self.slopes]
        tensors = lk.windows(lk.tensor(*self.slopes), levels)
        strengths = [(tensor[..., 0] + tensor[..., 2]) / 2 for tensor in tensors]
        self._floors = []
        for level, strength in enumerate(strengths):
            # A window twice as wide averages four times as much noise away.
            floor = noise**2 / 4**level if caution else 0
            if level < levels - 1:  # The widest has nothing to fall back on but zero.
                floor = caution * max(floor, THRESHOLD_SHARE * threshold(strength))
            # Along a straight edge the tensor is singular, so some floor is always needed.
            self._floors.append(2e-3 * strength + (floor + 1e-8))
        self._inverses = list(map(lk.regularised_inverse, tensors, self._floors))
        self.reliability = strengths[0] / (strengths[0] + self._floors[0])

        self._tensor, self._excused = tensors[0], excused
        (contrast,) = lk.windows(self.rest**2, 1)
        steepness = 2 * strengths[0]
        small = np.minimum(contrast + SAFE_SHIFT**2 * steepness, LARGEST_SHIFT**2 * steepness)
        # Halving leaves so little of the finest stripes that their swing could pass for noise.
        # They show by their squared frequency: above pi**2, where that of noise is about 4.
        coarse = ((10 - steepness / (contrast + 1e-12)) / 3).clip(0, 1)
        self._small = small + coarse * (4 * excused**2) + 1e-8
        whole = flow.blur(slopes[0][::4, ::4] ** 2 + slopes[1][::4, ::4] ** 2)
        # Fine stripes that swing far fade from the mean too: only a frame at full size has them.
        away = np.subtract(glimpse, mean, out=slopes[0])  # a new array costs more than the sum
        shown = cv2.pyrDown(away) ** 2
        (hidden,) = lk.windows(cv2.pyrDown(np.square(away, out=away)) - shown / HIDDEN, 1)
        # Noise is 4 times as large before halving. The rest counts with the slope of such stripes.
        whole += (2 * np.pi) ** 2 * (hidden - (4 * excused) ** 2).clip(0)
        self._seen = ((steepness + 1e-8) / (FAINTEST * whole + 1e-12) - 1).clip(0, 1)

        # Each probe is 2×2 pixels: on stripes 4 pixels apart a shift also changes the contrast.
        corners = np.random.default_rng(0).integers(self.rest.size, size=PROBES)
        self._probes = np.add.outer([0, 1, self.rest.shape[1], self.rest.shape[1] + 1], corners)
        self._probed = self.rest.take(self._probes, mode="clip").mean(axis=0)

    def unlit(self, change: np.ndarray) -> np.ndarray:
        """Remove from a change of the view what a change of exposure explains.

        That is a multiple of the picture itself. A median finds it, so a subject does not count.
        """
        rest, changed = self._probed, change.take(self._probes, mode="clip").mean(axis=0)
        ratios = changed * rest / (rest**2 + self.noise**2 + 1e-12)
        order = ratios.argsort()
        weights = np.cumsum(np.abs(rest[order]), dtype=float)
        light = float(ratios[order[weights.searchsorted(weights[-1] / 2)]])
        return cv2.scaleAdd(self.rest, -light, change)

    def field(
        self, sums: np.ndarray, most: np.ndarray | float = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find the shift that explains a change, and how far to trust it.

        Once a pattern is a quarter of its period away from rest, the fit takes the wrong sign. By
        then it differs from rest by twice its own power, and the trust has fallen to 0.

        Parameters
        ----------
        sums : ndarray, shape (3, H/4, W/4)
            From `evidence`.
        most : float or ndarray of shape (H/4, W/4)
            A ceiling on the trust.

        Returns
        -------
        field : ndarray, shape (2, H/4, W/4)
            The shift along x and y, in half-size pixels.
        trust : ndarray, shape (H/4, W/4)
            From 0 to 1. What is not trusted does not count in the wider windows either.
        """
        *finest, power = map(flow.blur, sums)
        trust = ((LOST - power / self._small) / (LOST - TRUSTED)).clip(0, 1) * self._seen
        np.minimum(trust, most, out=trust)
        wider = (lk.windows(part * trust, len(self._floors) - 1) for part in sums[:2])
        pulls = [finest, *zip(*wider, strict=True)]
        field = lk.solve(self._inverses[-1], pulls[-1])
        for level in reversed(range(len(pulls) - 1)):
            floor = self._floors[level]
            priors = (floor * expand(field[..., k], floor.shape) for k in (0, 1))
            field = lk.solve(self._inverses[level], list(map(np.add, pulls[level], priors)))
        return np.moveaxis(field, -1, 0), trust

    def overruled(self, sums: np.ndarray, field: np.ndarray) -> np.ndarray:
        """Tell where `field` has less than half of a shift that the finest window shows clearly."""
        (xx, xy, yy), (u, v) = np.moveaxis(self._tensor, -1, 0), field
        x, y = flow.blur(sums[0]), flow.blur(sums[1])
        seen, granted = x * x + y * y, x * (xx * u + xy * v) + y * (xy * u + yy * v)
        return seen > np.maximum(2 * granted, CLEAR * self._excused**2 * (xx + yy))


def keep_edges(
    field: np.ndarray, slopes: list[np.ndarray], change: np.ndarray, noise: float, reach: int
) -> np.ndarray:
    """Let each pixel choose between its own shift and those found a little way off.

    A window that straddles an outline mixes two motions, and one beside it holds only one. The
    shifts are averaged with weights that fall steeply with the change that each leaves unexplained.

    Parameters
    ----------
    field : ndarray, shape (2, h, w)
        Shifts along x and y.
    slopes : two arrays of shape (h, w)
    change : ndarray, shape (h, w)
    noise : float
        Standard deviation of the noise of one frame.
    reach : int
        How many samples away the other shifts are taken.

    Returns
    -------
    ndarray, shape (2, h, w)
    """
    height, width = change.shape
    padded = np.pad(field, [(0, 0), (reach, reach), (reach, reach)], "edge")
    others = [
        padded[:, reach * (1 + i) :, reach * (1 + j) :][:, :height, :width] for i, j in NEIGHBOURS
    ]
    shifts, pool = np.stack([field, *others]), np.array([BESIDE, 1 - 2 * BESIDE, BESIDE])
    left = (change + slopes[0] * shifts[:, 0] + slopes[1] * shifts[:, 1]) ** 2
    left += DISTORTION * change**2
    misfits = np.stack(
        [cv2.sepFilter2D(m, -1, pool, pool, borderType=cv2.BORDER_REPLICATE) for m in left]
    )
    misfits += TIE_SHARE * noise**2 + 1e-3 * misfits[0] + 1e-12
    weights = (misfits[0] / misfits) ** 8
    weights[0] = OWN_WEIGHT
    return (weights[:, None] * shifts).sum(axis=0) / weights.sum(axis=0)

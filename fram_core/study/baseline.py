"""The paper's two engines in ordinary NumPy, SciPy and OpenCV: what speed is measured against.

They follow the paper's formulation, band by band, and take each library's quickest ordinary route:
the fractional sum is one matrix product, and OpenCV does the pyramids and the amplitude.
"""

import cv2
import numpy as np
import scipy

from fram_core.engines.parameters import Parameters
from fram_core.operators.bandpass import bandpass, biquad
from fram_core.operators.fractional import memory_length, weights
from fram_core.operators.gain import effective_gain, reliability
from fram_core.operators.monogenic import amplitude, sobel_pair
from fram_core.operators.pyramid import collapse, laplacian_pyramid


def baseline_offline(frames: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Magnify a clip with FrAM in float64.

    Parameters
    ----------
    frames : ndarray of float, shape (T, H, W)
    parameters : Parameters

    Returns
    -------
    ndarray of float64, shape (T, H, W)
    """
    p, nu = parameters, parameters.orders[0]
    pyramids = [laplacian_pyramid(np.asarray(frame, float), p.levels) for frame in frames]
    for level in range(p.levels):
        stack = np.stack([pyramid[level] for pyramid in pyramids])
        strength = amplitude(stack.mean(axis=0))
        rho = reliability(strength, float(np.percentile(strength, p.percentile)) + 1e-8)
        gain = effective_gain(rho, p.alpha, nu)
        filtered = baseline_filter(stack, parameters)
        for pyramid, band in zip(pyramids, filtered, strict=True):
            pyramid[level] += gain * band
    return np.stack([collapse(pyramid) for pyramid in pyramids])


def baseline_filter(stack: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Return the fractional band-pass of a (T, H, W) band, in float64."""
    nu, length = parameters.orders[0], len(stack)
    taps = weights(nu, min(memory_length(nu), length - 1))
    matrix = np.tril(scipy.linalg.toeplitz(np.pad(taps, (0, length - len(taps)))))
    # Lags that reach before the start all fall on the first frame.
    matrix[:, 0] += taps.sum() - matrix.sum(axis=1)
    return np.tensordot(matrix, bandpass(stack, parameters.fps, parameters.band), 1)


class BaselineStream:
    """Causal FrAM in float32, starting from rest.

    Parameters
    ----------
    parameters : Parameters
    """

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.bands = [_Band(parameters) for _ in range(parameters.levels)]

    def push(self, frame: np.ndarray) -> np.ndarray:
        """Magnify the next frame: (H, W) float32, or (H, W, 3) uint8 RGB through YCrCb."""
        if frame.ndim == 3:
            colour = cv2.cvtColor(frame, cv2.COLOR_RGB2YCrCb)
            luma = self.push(colour[..., 0] * np.float32(1 / 255))
            colour[..., 0] = cv2.convertScaleAbs(np.maximum(luma, 0), alpha=255)
            return cv2.cvtColor(colour, cv2.COLOR_YCrCb2RGB)
        *bands, residual = laplacian_pyramid(frame, self.parameters.levels)
        pairs = zip(self.bands, bands, strict=True)
        return collapse([*(band + state.addition(band) for state, band in pairs), residual])


class _Band:
    """The state of one band."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        # Python floats leave float32 arrays in float32.
        self.b, self.a = (part.tolist() for part in biquad(parameters.fps, parameters.band))
        self.taps = weights(parameters.orders[0], parameters.memory).astype(np.float32)
        self.count, self.sigma = 0, 0.0

    def addition(self, x: np.ndarray) -> np.ndarray:
        p, slots = self.parameters, len(self.taps)
        along_x, along_y = sobel_pair(x)
        latest = cv2.magnitude(x, cv2.magnitude(along_x, along_y))
        if not self.count:
            self.history = (np.zeros_like(x),) * 4
            self.ring = np.zeros((slots, *x.shape), np.float32)
            self.strength = latest
        cv2.accumulateWeighted(latest, self.strength, 0.1)
        if self.count % 8 == 0:
            sigma = float(np.percentile(self.strength, p.percentile)) + 1e-8
            self.sigma = 0.7 * self.sigma + 0.3 * sigma if self.count else sigma

        x1, x2, y1, y2 = self.history
        y = self.b[0] * (x - x2) - self.a[1] * y1 - self.a[2] * y2  # b is (b0, 0, -b0)
        self.history = x, x1, y, y1
        self.ring[self.count % slots] = y
        derivative = np.tensordot(self.taps[(self.count - np.arange(slots)) % slots], self.ring, 1)
        self.count += 1
        rho = reliability(self.strength, self.sigma)
        return effective_gain(rho, p.alpha, p.orders[0]) * derivative

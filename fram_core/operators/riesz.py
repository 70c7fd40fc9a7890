"""The Riesz pyramid and its quaternionic phase, after Wadhwa et al. (2014).

A *triple* is a band and its two Riesz components, as one (3, H, W) array. A *phase* is the vector
``phi (cos theta, sin theta)``, as a (2, H, W) array: phi radians along the orientation theta.
"""

from functools import cache

import cv2
import numpy as np

from fram_core.paper.pyramid import collapse, laplacian_pyramid

# A product of amplitudes below this is rounding error, and has no phase.
NEGLIGIBLE = 1e-8


@cache
def riesz_kernel(radius: int = 3) -> np.ndarray:
    """Fit a square kernel to the Riesz transform along x, over the frequencies of a band.

    Parameters
    ----------
    radius : int
        Taps on each side of the centre.

    Returns
    -------
    ndarray, shape (2 radius + 1, 2 radius + 1)
        Correlating with it turns ``cos(k . x)`` into ``sin(k . x) kx / |k|``, for wavelengths
        from 2.5 to 12 pixels. Its transpose does the same along y.
    """
    ky, kx = np.mgrid[-np.pi : np.pi : 48j, -np.pi : np.pi : 48j].reshape(2, -1)
    size = np.hypot(kx, ky)
    weight = np.where((size > 2 * np.pi / 12) & (size < 2 * np.pi / 2.5), 1, 0.03)
    y, x = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    waves = np.sin(np.outer(kx, x) + np.outer(ky, y))
    taps = np.linalg.lstsq(weight[:, None] * waves, -weight * kx / size)[0]
    return taps.reshape(x.shape).round(12)


def riesz_triple(band: np.ndarray) -> np.ndarray:
    """Return the (3, H, W) triple of an (H, W) band: ``A (cos phi, sin phi cos theta, ...)``."""
    # Mirrored about its corner pixel, a band would have no orientation there.
    kernels = riesz_kernel(), riesz_kernel().T
    pair = [cv2.filter2D(band, -1, kernel, borderType=cv2.BORDER_REFLECT) for kernel in kernels]
    return np.stack([band, *pair])


def phase_change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the (2, H, W) phase that leads from one triple to another, without wrapping.

    It is the logarithm of the quaternion ``after * conj(before)``, less its k component.
    """
    real = np.einsum("kij,kij->ij", before, after) + NEGLIGIBLE
    vector = before[0] * after[1:] - after[0] * before[1:]
    length = _length(vector)
    return vector * (np.arctan2(length, real) / length)


def weighted_blur(phase: np.ndarray, triple: np.ndarray, sigma: float) -> np.ndarray:
    """Average a (2, H, W) phase over `sigma` pixels, weighted by the power of a triple.

    Wadhwa et al. weight by the amplitude. The power is the inverse of a phase's variance; chapter
    14 compares the two.
    """
    power = np.einsum("kij,kij->ij", triple, triple)
    total, *sums = (cv2.GaussianBlur(plane, (0, 0), sigma) for plane in (power, *(power * phase)))
    return np.stack(sums) / (total + NEGLIGIBLE)


def shift_phase(triple: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Return the (H, W) band of a triple, advanced by a (2, H, W) phase."""
    angle = _length(phase)
    quadrature = np.einsum("kij,kij->ij", triple[1:], phase) / angle
    return triple[0] * np.cos(angle) - quadrature * np.sin(angle)


def triples(image: np.ndarray, levels: int) -> list[np.ndarray]:
    """Return the (3, h, w) triple of each band of an (H, W) image, finest first."""
    return [riesz_triple(band) for band in laplacian_pyramid(image, levels)[:-1]]


def advance_phase(
    phase: np.ndarray, kept: float, before: np.ndarray, after: np.ndarray
) -> np.ndarray:
    """Return the share `kept` of a (2, H, W) phase, plus its change between two triples."""
    return kept * phase + phase_change(before, after)


def shift_bands(triples: list, phases: list, gains: list, sigma: float) -> np.ndarray:
    """Return the (H, W) change from advancing each band by its gain times its blurred phase."""
    bands = zip(triples, phases, gains, strict=True)
    return collapse([shift_phase(t, g * weighted_blur(p, t, sigma)) - t[0] for t, p, g in bands])


def _length(vector: np.ndarray) -> np.ndarray:
    """Return the length of each vector, kept just above zero so that it can divide."""
    return np.sqrt(np.einsum("kij,kij->ij", vector, vector) + NEGLIGIBLE**2)

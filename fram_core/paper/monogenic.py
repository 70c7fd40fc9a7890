"""Local amplitude and phase of a pyramid band, after Felsberg and Sommer's monogenic signal."""

import cv2
import numpy as np

Pair = tuple[np.ndarray, np.ndarray]


def riesz_pair(band: np.ndarray) -> Pair:
    """Approximate the Riesz transform by central differences, as the offline method does.

    Parameters
    ----------
    band : ndarray of float, shape (H, W)

    Returns
    -------
    along_x, along_y : ndarray, shape (H, W)
    """
    kernel = np.array([[-0.5, 0, 0.5]])
    return (
        cv2.filter2D(band, -1, kernel, borderType=cv2.BORDER_REFLECT),
        cv2.filter2D(band, -1, kernel.T, borderType=cv2.BORDER_REFLECT),
    )


def sobel_pair(band: np.ndarray) -> Pair:
    """Approximate the Riesz transform by Sobel kernels over 4, as the causal method does.

    Parameters
    ----------
    band : ndarray of float, shape (H, W)

    Returns
    -------
    along_x, along_y : ndarray, shape (H, W)
    """
    return cv2.Sobel(band, -1, 1, 0, scale=0.25), cv2.Sobel(band, -1, 0, 1, scale=0.25)


def amplitude(band: np.ndarray, pair: Pair | None = None) -> np.ndarray:
    """Return the local contrast (5), ``sqrt(b**2 + R1**2 + R2**2)``.

    Parameters
    ----------
    band : ndarray of float, shape (H, W)
    pair : (ndarray, ndarray), optional
        The band's Riesz components; `riesz_pair` by default.

    Returns
    -------
    ndarray, shape (H, W)
        In the units of `band`.
    """
    along_x, along_y = pair or riesz_pair(band)
    return np.sqrt(band**2 + along_x**2 + along_y**2)


def phase(band: np.ndarray, pair: Pair | None = None) -> np.ndarray:
    """Return the local phase: 0 on a bright line, pi/2 on an edge, pi on a dark line.

    Parameters
    ----------
    band : ndarray of float, shape (H, W)
    pair : (ndarray, ndarray), optional
        The band's Riesz components; `riesz_pair` by default.

    Returns
    -------
    ndarray, shape (H, W)
        In radians.
    """
    return np.arctan2(np.hypot(*(pair or riesz_pair(band))), band)

"""The steps that methods share, each in a plain and in a compiled form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fram_core.engines import temporal
from fram_core.engines.kernels import pixels, pyramid, recursion, selection
from fram_core.operators import gain, luminance
from fram_core.operators.pyramid import collapse, laplacian_pyramid


@dataclass(frozen=True)
class Backend:
    """One form of the shared steps.

    Attributes
    ----------
    dtype : type
        The float type in which it computes.
    luminance, add_luminance : callable
        As in `fram_core.operators.luminance`. The luminance may share memory with the frame.
    weigh_bands : callable
        As `weigh_bands`.
    threshold : callable
        As in `fram_core.operators.gain`.
    recursion : type
        As `fram_core.engines.temporal.Recursion`.
    """

    dtype: type
    luminance: Callable[[np.ndarray], np.ndarray]
    add_luminance: Callable[[np.ndarray, np.ndarray, float], np.ndarray]
    weigh_bands: Callable[[np.ndarray, Sequence[np.ndarray]], np.ndarray]
    threshold: Callable[[np.ndarray, float], float]
    recursion: type


def weigh_bands(image: np.ndarray, gains: Sequence[np.ndarray]) -> np.ndarray:
    """Multiply each Laplacian band of an image by its map of gains, and drop the residual.

    Parameters
    ----------
    image : ndarray, shape (H, W)
    gains : sequence of ndarray
        One for each band, finest first, with that band's shape.

    Returns
    -------
    ndarray, shape (H, W)
    """
    bands = laplacian_pyramid(image, len(gains))[:-1]
    return collapse([gain * band for gain, band in zip(gains, bands, strict=True)])


BACKENDS = {
    "numba": Backend(
        np.float32,
        pixels.luminance,
        pixels.add_luminance,
        pyramid.weigh_bands,
        selection.threshold,
        recursion.Recursion,
    ),
    "numpy": Backend(
        np.float64,
        luminance.luminance,
        luminance.add_luminance,
        weigh_bands,
        gain.threshold,
        temporal.Recursion,
    ),
}

"""The steps that methods share, each in a plain and in a compiled form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fram_core.engines import temporal
from fram_core.engines.kernels import amplitude, pixels, pyramid, recursion, selection
from fram_core.engines.kernels.memory import Buffers, Empty, aligned_zeros
from fram_core.engines.kernels.warp import warp
from fram_core.operators import flow, luminance, noise
from fram_core.paper import gain
from fram_core.paper.pyramid import collapse, laplacian_pyramid


@dataclass(frozen=True)
class Backend:
    """One form of the shared steps.

    Attributes
    ----------
    dtype : type
        The float type in which it computes.
    empty : callable
        Takes the lengths of the axes, and returns an array of that type and of any content.
    luminance, add_luminance : callable
        As in `fram_core.operators.luminance`. The luminance may share memory with the frame.
    bands, weigh_bands, gains : callable
        As the functions here.
    pooled_amplitude : callable
        As in `fram_core.operators.noise`.
    threshold : callable
        As in `fram_core.paper.gain`.
    recursion : callable
        As `fram_core.engines.temporal.Recursion`.
    """

    dtype: type
    empty: Empty
    luminance: Callable[[np.ndarray], np.ndarray]
    add_luminance: Callable[[np.ndarray, np.ndarray, float], np.ndarray]
    bands: Callable[[np.ndarray, int], list[np.ndarray]]
    weigh_bands: Callable[[np.ndarray, Sequence[np.ndarray]], np.ndarray]
    gains: Callable[[np.ndarray, float, float, float], np.ndarray]
    pooled_amplitude: Callable[[np.ndarray], np.ndarray]
    threshold: Callable[[np.ndarray, float], float]
    recursion: Callable[[temporal.TemporalFilter, np.ndarray, bool], Any]


def bands(image: np.ndarray, levels: int) -> list[np.ndarray]:
    """Return the Laplacian bands of an (H, W) image, finest first, without the residual."""
    return laplacian_pyramid(image, levels)[:-1]


def gains(strength: np.ndarray, sigma: float, alpha: float, nu: float) -> np.ndarray:
    """Return the paper's gain for each pixel of an (H, W) map of amplitude."""
    return gain.effective_gain(gain.reliability(strength, sigma), alpha, nu)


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
    pairs = zip(gains, bands(image, len(gains)), strict=True)
    return collapse([gain * band for gain, band in pairs])


def _compiled(empty: Empty) -> Backend:
    return Backend(
        np.float32,
        empty,
        partial(pixels.luminance, empty=empty),
        pixels.add_luminance,
        partial(pyramid.bands, empty=empty),
        partial(pyramid.weigh_bands, empty=empty),
        partial(amplitude.gains, empty=empty),
        partial(amplitude.pooled_amplitude, empty=empty),
        selection.threshold,
        partial(recursion.Recursion, empty=empty),
    )


BACKENDS = {
    "numba": _compiled(aligned_zeros),
    "numpy": Backend(
        np.float64,
        lambda *shape: np.empty(shape),
        luminance.luminance,
        luminance.add_luminance,
        bands,
        weigh_bands,
        gains,
        noise.pooled_amplitude,
        gain.threshold,
        temporal.Recursion,
    ),
}


def new_backend(name: str) -> Backend:
    """Return a backend for one job: the compiled one reuses its arrays for as long as it lives."""
    return _compiled(Buffers().empty) if name == "numba" else BACKENDS[name]


def _plain_warp(frame: np.ndarray, field: np.ndarray, step: int) -> np.ndarray:
    return flow.warp(frame, flow.enlarge(field, frame.shape, step))


# Move a frame by a field whose samples are `step` pixels apart.
WARPS: dict[str, Callable[[np.ndarray, np.ndarray, int], np.ndarray]] = {
    "numba": warp,
    "numpy": _plain_warp,
}

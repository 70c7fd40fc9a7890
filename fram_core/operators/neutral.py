"""A fractional order that tilts the band, and leaves gain and phase at its centre alone."""

import numpy as np
import scipy

# The power law is followed this factor beyond each edge of the band.
REACH = 5
# The ratio of frequencies that one biquad can cover to about one per cent.
SPAN = 45


def centre(fps: float, band: tuple[float, float]) -> float:
    """Return the frequency, in Hz, that the band-pass leaves unchanged in gain and in phase."""
    return float(np.arctan(np.sqrt(np.tan(np.pi * np.asarray(band) / fps).prod())) * fps / np.pi)


def neutral_order(fps: float, band: tuple[float, float], nu: float, causal: bool) -> np.ndarray:
    """Design biquads with the magnitude of the Grünwald–Letnikov derivative around a band.

    With ``s = 2 sin(omega / 2)``, a factor ``1 - r / z`` has a magnitude proportional to
    ``hypot(s, c)``, where ``r = exp(-2 asinh(c / 2))``. Zeros and poles whose corners c alternate
    along a geometric ladder therefore follow a power of s, as in Oustaloup's approximation.

    Parameters
    ----------
    fps : float
        Frames per second.
    band : (float, float)
        Low and high edge, in Hz.
    nu : float
        Order, from 0 to 1.
    causal : bool
        False gives half the order, to be run forwards and backwards. True gives the whole order,
        and an all-pass section that cancels its lead at the `centre`.

    Returns
    -------
    ndarray, shape (S, 6)
        In SciPy's ``sos`` layout, with unit gain at the centre. S is 0 for a negligible order.
    """
    if nu < 1e-3:
        return np.zeros((0, 6))
    low, high = 2 * np.sin(np.pi * np.asarray(band) / fps) * [1 / REACH, REACH]
    pairs = 2 * int(np.ceil(np.log(high / low) / np.log(SPAN)))
    order = nu if causal else nu / 2
    rungs = (np.arange(pairs) + 0.5 + np.array([[-order], [order]]) / 2) / pairs
    zeros, poles = np.exp(-2 * np.arcsinh(low * (high / low) ** rungs / 2))
    delay = np.exp(-2j * np.pi * centre(fps, band) / fps)
    response = np.prod((1 - zeros * delay) / (1 - poles * delay))
    sections = scipy.signal.zpk2sos(zeros, poles, 1 / abs(response))
    if not causal:
        return sections
    lag = np.tan(np.angle(response) / 2) / np.tan(-np.angle(delay) / 2)
    pole = (1 - lag) / (1 + lag)
    return np.vstack([sections, [pole, 1, 0, 1, pole, 0]])

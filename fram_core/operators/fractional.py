"""The Grünwald–Letnikov derivative, with the frame interval as the unit of time."""

import numpy as np
import scipy
from numpy.typing import ArrayLike


def weights(nu: float, memory: int) -> np.ndarray:
    """Return the Grünwald–Letnikov weights, from ``w[k] = w[k - 1] (k - 1 - nu) / k``.

    Parameters
    ----------
    nu : float
        Order: 0 is the identity, 1 the backward difference.
    memory : int
        Largest lag K, in frames.

    Returns
    -------
    ndarray, shape (memory + 1,)
        The weight of each lag, from 0 to K.

    Examples
    --------
    >>> weights(0.5, 2).tolist()
    [1.0, -0.5, -0.125]
    """
    if memory < 0:
        raise ValueError(f"memory is {memory}; it must be 0 or more")
    lag = np.arange(1, memory + 1)
    return np.concatenate([[1.0], np.cumprod((lag - 1 - nu) / lag)])


def memory_length(nu: float, tolerance: float = 1e-3, window: int = 512) -> int:
    """Return the first lag from which the weights left in a window are negligible.

    Parameters
    ----------
    nu : float
        Order.
    tolerance : float
        Bound on the sum of ``abs(w[j])`` from that lag to the end of the window.
    window : int
        Last lag that counts, in frames.

    Returns
    -------
    int
        The lag in frames, or `window` when no lag meets the tolerance.

    Examples
    --------
    >>> memory_length(0.2), memory_length(0.9)
    (503, 124)
    """
    remaining = np.cumsum(np.abs(weights(nu, window))[::-1])[::-1]
    return min(int(np.count_nonzero(remaining >= tolerance)), window)


def frequency_response(nu: float, omega: ArrayLike) -> np.ndarray:
    """Return the response ``(1 - exp(-i omega)) ** nu`` of the untruncated operator.

    Parameters
    ----------
    nu : float
        Order.
    omega : array_like
        Angular frequency in radians per frame, ``2 pi f / fps``.

    Returns
    -------
    ndarray of complex
        The response, with the shape of `omega`.
    """
    return (1 - np.exp(-1j * np.asarray(omega))) ** nu


def fractional_derivative(signal: ArrayLike, nu: float, memory: int | None = None) -> np.ndarray:
    """Differentiate along time, holding the first sample for times before the start.

    Parameters
    ----------
    signal : array_like, shape (T, ...)
        Time runs along the first axis.
    nu : float
        Order.
    memory : int, optional
        Largest lag, in frames. By default `memory_length`, or T - 1 if that is less.

    Returns
    -------
    ndarray of float64, shape (T, ...)
    """
    signal = np.asarray(signal, dtype=float)
    if memory is None:
        memory = min(memory_length(nu), len(signal) - 1)
    taps = np.trim_zeros(weights(nu, memory), "b")
    if len(taps) == 1:
        return signal.copy()
    # Measured from its first sample the signal is zero before the start, as a convolution expects.
    kernel = taps.reshape(-1, *[1] * (signal.ndim - 1))
    change = scipy.signal.fftconvolve(signal - signal[0], kernel, axes=0)[: len(signal)]
    return change + taps.sum() * signal[0]


def exponential_tail(nu: float, memory: int) -> tuple[np.ndarray, np.ndarray]:
    """Write the weights after the first as a short sum of decaying exponentials.

    An exponential needs one number of state for each pixel, so about ten of them replace hundreds
    of stored frames. The decay rates come from the Hankel matrix of the weights (Kung's method).

    Parameters
    ----------
    nu : float
        Order, from 0 to 1.
    memory : int
        Largest lag to fit, in frames; at least 1.

    Returns
    -------
    rates, sizes : ndarray, shape (M,)
        ``w[k]`` is close to ``sum(sizes * rates ** (k - 1))`` for k from 1 to `memory`; the errors
        of all lags add up to less than 5e-5.
    """
    # Columns at geometrically spaced lags span the same slow and fast decays as all of them would.
    lags = np.unique(np.geomspace(1, memory + 16, 24).astype(int))
    tail = weights(nu, 2 * memory + 32)[1:]
    hankel = tail[np.add.outer(np.arange(memory + 16), lags - 1)]
    shapes, strengths, _ = np.linalg.svd(hankel, full_matrices=False)
    shapes = shapes[:, strengths > 1e-6]
    rates = np.linalg.eigvals(np.linalg.lstsq(shapes[:-1], shapes[1:])[0]).real
    sizes = np.linalg.lstsq(rates ** np.arange(memory + 16)[:, None], tail[: memory + 16])[0]
    return rates, sizes

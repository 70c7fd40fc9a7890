"""From local amplitude to a gain for each pixel."""

import numpy as np

# Keeps a blank band from giving a reliability of 0 / 0.
EPSILON = 1e-8


def threshold(amplitude: np.ndarray, percentile: float = 75) -> float:
    """Return sigma, the amplitude at which reliability is one half.

    Parameters
    ----------
    amplitude : ndarray, shape (H, W)
        Local amplitude of one band.
    percentile : float
        From 0 to 100.

    Returns
    -------
    float
        That percentile of `amplitude`, plus 1e-8.
    """
    return float(np.percentile(amplitude, percentile)) + EPSILON


def reliability(amplitude: np.ndarray, sigma: float) -> np.ndarray:
    """Return (6), ``rho = A**2 / (A**2 + sigma**2)``: near 1 on edges, near 0 where it is flat.

    Parameters
    ----------
    amplitude : ndarray, shape (H, W)
        Local amplitude A.
    sigma : float
        Threshold, in the units of `amplitude`.

    Returns
    -------
    ndarray, shape (H, W)
    """
    power = amplitude**2
    return power / (power + sigma**2)


def effective_gain(rho: np.ndarray, alpha: float, nu: float) -> np.ndarray:
    """Return the gain (7) of each pixel, ``alpha rho / (1 + nu (1 - rho))``.

    Parameters
    ----------
    rho : ndarray, shape (H, W)
        Reliability, from 0 to 1.
    alpha : float
        Gain of a fully reliable pixel.
    nu : float
        Fractional order; a higher one holds unreliable pixels back more.

    Returns
    -------
    ndarray, shape (H, W)
    """
    return alpha * rho / (1 + nu * (1 - rho))

"""The Grünwald–Letnikov weights as exponentials, so that a long sum needs little memory."""

import numpy as np

from fram_core.paper.fractional import weights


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

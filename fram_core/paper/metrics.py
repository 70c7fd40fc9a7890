"""How much motion and how much noise a video holds, when the true motion is known."""

import numpy as np


def displacement(frames: np.ndarray) -> np.ndarray:
    """Estimate each frame's horizontal shift from the mean frame, by least squares.

    Parameters
    ----------
    frames : ndarray, shape (T, H, W)

    Returns
    -------
    ndarray, shape (T,)
        In pixels, positive to the right.
    """
    mean = frames.mean(axis=0, dtype=float)
    slope = np.gradient(mean, axis=1)
    if not slope.any():
        raise ValueError("the mean frame is flat along x, so no horizontal shift can be measured")
    return (np.sum(mean * slope) - np.einsum("tyx,yx->t", frames, slope)) / np.sum(slope**2)


def amplification(estimate: np.ndarray, truth: np.ndarray) -> float:
    """Return the slope of the estimated against the true displacement, both of shape (T,).

    Only the part of the estimate that is in phase with the truth counts; `response` sees all of it.
    """
    truth = truth - truth.mean()
    return float(truth @ (estimate - estimate.mean()) / (truth @ truth))


def temporal_noise(frames: np.ndarray) -> float:
    """Return the standard deviation of the differences between successive (T, ...) frames.

    Slice the frames to measure a region. White noise of deviation s scores ``sqrt(2) s``.
    """
    return float(np.subtract(frames[1:], frames[:-1], dtype=float).std())


def band_snr(series: np.ndarray, fps: float, frequency: float, half_width: float = 0.5) -> float:
    """Compare the power of a series near one frequency with its power at all others.

    Parameters
    ----------
    series : ndarray, shape (T,)
    fps : float
        Samples per second.
    frequency, half_width : float
        The centre of the band and the distance to its edges, in Hz. The edges lie outside.

    Returns
    -------
    float
        In dB, from the plain periodogram, without a window and without the mean.
    """
    power = np.abs(np.fft.rfft(series)[1:]) ** 2
    inside = np.abs(np.fft.rfftfreq(len(series), 1 / fps)[1:] - frequency) < half_width
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(power[inside].sum() / power[~inside].sum()))


def response(estimate: np.ndarray, truth: np.ndarray, fps: float, frequency: float) -> complex:
    """Fit a sinusoid to the estimated and to the true displacement, and return their ratio.

    Parameters
    ----------
    estimate, truth : ndarray, shape (T,)
        They need not hold a whole number of cycles.
    fps : float
        Samples per second.
    frequency : float
        Of the sinusoid, in Hz.

    Returns
    -------
    complex
        Its magnitude is the ratio of the swings, and its angle the lead of the estimate.
    """
    angle = 2 * np.pi * frequency * np.arange(len(truth)) / fps
    basis = np.column_stack([np.sin(angle), np.cos(angle), np.ones_like(angle)])
    sine, cosine, _ = np.linalg.lstsq(basis, np.column_stack([estimate, truth]))[0]
    estimated, true = sine + 1j * cosine
    return complex(estimated / true)


def phase_error(estimate: np.ndarray, truth: np.ndarray, fps: float, frequency: float) -> float:
    """Return the angle of `response` in degrees: positive when the estimate runs ahead."""
    return float(np.angle(response(estimate, truth, fps, frequency), deg=True))

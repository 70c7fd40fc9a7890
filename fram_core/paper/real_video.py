"""The paper's measures for real video, in which the true motion is unknown."""

import cv2
import numpy as np


def activity(frames: np.ndarray) -> np.ndarray:
    """Return each pixel's deviation over time, blurred by 3 pixels: (T, H, W) to (H, W)."""
    return cv2.GaussianBlur(frames.std(axis=0, dtype=float), (0, 0), 3)


def regions(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split a scene by its `activity`.

    Parameters
    ----------
    frames : ndarray, shape (T, H, W)

    Returns
    -------
    active, still : ndarray of bool, shape (H, W)
        The busiest 20% of the pixels, and the calmest 30%.
    """
    level = activity(frames)
    low, high = np.percentile(level, [30, 80])
    return level >= high, level <= low


def periodogram(series: np.ndarray, fps: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies in Hz and the power of a (T,) series, with no window and no mean."""
    power = np.abs(np.fft.rfft(series - series.mean())) ** 2
    # In this order the division is exact for a bin that lies on a band's edge.
    return np.arange(1, len(power)) * fps / len(series), power[1:]


def band_energy_ratio(series: np.ndarray, fps: float, band: tuple[float, float]) -> float:
    """Return the share of a (T,) series' power that lies in `band` (Hz), edges included."""
    _, power, inside = _split(series, fps, band)
    return float(power[inside].sum() / power.sum()) if power.any() else 0.0


def dominant_rate(series: np.ndarray, fps: float, band: tuple[float, float]) -> float:
    """Return the strongest frequency of a (T,) series within `band` (Hz), per minute."""
    frequencies, power, inside = _split(series, fps, band)
    return float(60 * frequencies[inside][power[inside].argmax()])


def _split(
    series: np.ndarray, fps: float, band: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the periodogram, and which of its bins lie in the band."""
    frequencies, power = periodogram(series, fps)
    inside = (band[0] <= frequencies) & (frequencies <= band[1])
    if not inside.any():
        raise ValueError(
            f"{len(series)} samples at {fps:g} fps resolve no frequency from {band[0]:g} to "
            f"{band[1]:g} Hz; widen the band or use a longer clip"
        )
    return frequencies, power, inside

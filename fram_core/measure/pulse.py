"""The pulse rate from the colour of skin. This is not a medical device."""

from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np
import scipy

from fram_core.measure.clip import Clip, Video
from fram_core.operators.luminance import full_scale
from fram_core.plumbing.notices import notify

SLOWEST, FASTEST = 40, 200  # per minute
SHORTEST, WINDOW = 5, 10  # seconds: for any rate at all, and for each rate of the course
POS_WINDOW = 1.6  # seconds, as in Wang et al.
# Green less blue, and green and blue less red: both are blind to a change of brightness.
PLANE = np.array([[0, 1, -1], [-2, 1, 1]])
PROMINENCE = 25  # times the background, which noise reaches in a few windows of a thousand
LEAST_TINT = 0.1  # a pulse changes the hue by at least this share of its change in brightness
DISCLAIMER = "This is not a medical device: do not base decisions about health on it."


@dataclass(frozen=True, eq=False)
class Pulse:
    """What `pulse_rate` measured. Printed, it is a sentence.

    Attributes
    ----------
    per_minute : float or None
        The median of `course`, or None unless at least a third of the course has a rate.
    confidence : float
        From 0 to 1: the share of the signal's power, from 40 to 200 a minute, that lies at the
        rate and at twice the rate, averaged over the course. It is not a probability.
    time : ndarray, shape (N,)
        The middle of each window of 10 s, in seconds. The windows begin a second apart.
    course, confidences : ndarray, shape (N,)
        The rate per minute and the confidence in each window: NaN and 0 where none stands out.
    signal : ndarray, shape (T,)
        The pulse wave in each frame, in arbitrary units.
    colours : ndarray, shape (T, 3)
        The mean red, green and blue of the skin in each frame, on 0 to 1.
    fps : float
        The capture rate that was used.
    """

    per_minute: float | None
    confidence: float
    time: np.ndarray = field(repr=False)
    course: np.ndarray = field(repr=False)
    confidences: np.ndarray = field(repr=False)
    signal: np.ndarray = field(repr=False)
    colours: np.ndarray = field(repr=False)
    fps: float = field(repr=False)

    def __str__(self) -> str:
        if self.per_minute is None:
            return f"No pulse from {SLOWEST} to {FASTEST} a minute stands out"
        return f"Pulse: {self.per_minute:.0f} a minute, with confidence {self.confidence:.2f} of 1"


def pulse_rate(
    source: Video,
    fps: float | None = None,
    *,
    roi: tuple[int, int, int, int] | None = None,
    progress: bool = False,
    **reading: Any,
) -> Pulse:
    """Find the pulse rate, from 40 to 200 a minute, in the colour of skin that holds still.

    The method is POS (Wang et al. 2017, doi:10.1109/TBME.2016.2609282), on the pixels that have
    the colour of skin in the first frame. A file is never held in memory. This is not a medical
    device.

    Parameters
    ----------
    source : path, or array_like of shape (T, H, W, 3)
        At least 5 s in colour; 10 s or more are better.
    fps : float, optional
        The capture rate. Arrays, images and footage stored at a playback rate need it.
    roi : (x, y, width, height), optional
        The region in which to look for skin, such as a forehead or one of several faces.
    progress : bool
        Whether to show a progress bar.
    **reading
        For files, further options of `open_video`, such as `start` and `duration`.

    Returns
    -------
    Pulse
        With `per_minute`, which is None for noise or a flickering lamp, `confidence` and `course`.

    Examples
    --------
    >>> beat = np.sin(2 * np.pi * 1.2 * np.arange(300) / 30)[:, None, None, None]
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (300, 32, 32, 3))
    >>> clip = [0.8, 0.6, 0.5] * (1 + beat * [0.001, 0.003, 0.002]) + noise
    >>> round(pulse_rate(clip, 30).per_minute)
    72
    """
    return _measure(Clip.of(source, progress, fps=fps, roi=roi, **reading))


def pos(colours: np.ndarray, fps: float) -> np.ndarray:
    """Return the pulse wave, shape (T,), in the mean colours of skin, shape (T, 3), all positive.

    This is the "plane orthogonal to skin" algorithm of Wang et al. (2017).
    """
    length, wave = int(np.ceil(POS_WINDOW * fps)), np.zeros(len(colours))
    for start in range(len(colours) - length + 1):
        window = colours[start : start + length]
        first, second = PLANE @ (window / window.mean(axis=0) - 1).T
        # A pulse moves the two together and a tinted lamp moves them apart, so the sum cancels it.
        wave[start : start + length] += first + second * first.std() / (second.std() or 1)
    return wave / length


def skin(frame: np.ndarray) -> np.ndarray:
    """Return an (H, W) mask of the pixels to average in an (H, W, 3) frame."""
    smooth = cv2.blur(frame.astype(np.float32) / full_scale(frame.dtype), (5, 5))
    red, green, blue = np.moveaxis(smooth, 2, 0)
    # A channel that clips no longer follows the light, so flicker would change the hue there.
    usable = cv2.dilate(frame.max(axis=2).astype(np.float32), np.ones((3, 3))) < (
        0.94 * full_scale(frame.dtype)
    )
    usable &= smooth.min(axis=2) > 0.02
    # Ratios, and not levels, so that dark skin and dim light pass alike.
    reddish = (red > 1.1 * green) & (red < 3 * green) & (blue < 1.15 * green)
    masks = (mask for mask in (reddish & usable, usable) if mask.mean() > 0.02)
    return next(masks, np.ones_like(usable))


def _measure(clip: Clip) -> Pulse:
    fps = clip.fps
    if len(clip.shape) < 3:
        raise ValueError("the pulse is found in the colour of skin, but the video is read as grey")
    if clip.length < SHORTEST * fps or fps < 5:
        raise ValueError(
            f"the clip lasts {clip.length / fps:.3g} s at {fps:g} fps; a pulse rate needs at least "
            f"{SHORTEST} s at 5 fps: use a longer clip, or check --fps"
        )
    if 30 * fps < FASTEST:
        notify(
            f"at {fps:g} fps, a pulse above {30 * fps:.0f} a minute is mistaken for a slower one"
        )
    colours = _skin_colours(clip)
    steady = _without_jumps(colours)
    wave = pos(steady, fps)
    size = min(round(WINDOW * fps), len(wave))
    starts = np.arange(0, len(wave) - size + 1, round(fps))
    course, confidences = np.transpose(
        [_find_rate(wave[s : s + size], steady[s : s + size], fps) for s in starts]
    )
    rate = float(np.nanmedian(course)) if np.isfinite(course).mean() >= 1 / 3 else None
    time = (starts + size / 2) / fps
    return Pulse(rate, float(confidences.mean()), time, course, confidences, wave, colours, fps)


def _skin_colours(clip: Clip) -> np.ndarray:
    colours, mask = np.empty((clip.length, 3)), None
    for number, frame in enumerate(clip.frames("Reading", colour=True)):
        mask = skin(frame).astype(np.uint8) if mask is None else mask
        values = frame if frame.dtype in (np.uint8, np.uint16) else frame.astype(np.float32)
        colours[number] = np.divide(cv2.mean(values, mask)[:3], full_scale(frame.dtype))
    return colours


def _without_jumps(colours: np.ndarray) -> np.ndarray:
    """Take out rare, sudden changes, as when the exposure or the white balance steps."""
    logarithm = np.log(colours.clip(1e-6))
    steps = np.diff(logarithm, axis=0, prepend=logarithm[:1])
    sizes = np.abs(steps).max(axis=1)
    steps[sizes > 5 * np.quantile(sizes, 0.9)] = 0
    return np.exp(steps.cumsum(axis=0))


def _find_rate(wave: np.ndarray, colours: np.ndarray, fps: float) -> tuple[float, float]:
    """Give the rate per minute in one window, and the confidence; or NaN and 0."""
    padded, taper = round(240 * fps), np.hanning(len(wave))
    rates = 60 * np.fft.rfftfreq(padded, 1 / fps)
    power = np.abs(np.fft.rfft(taper * wave, padded)) ** 2
    changes = np.fft.rfft(taper[:, None] * (colours / colours.mean(axis=0) - 1), padded, axis=0)
    inside = (rates >= SLOWEST - 2) & (rates <= FASTEST + 2)
    lobe = 120 * fps / len(wave)  # how far the taper spreads a steady rate, to either side
    highest_near = scipy.ndimage.maximum_filter1d(power, round(3 * lobe / rates[1]))
    # The floor of rounding errors keeps a video without noise from being all peaks.
    summits = np.flatnonzero(inside & (power == highest_near) & (power > 1e-12 * len(wave)))
    needed = PROMINENCE * (WINDOW * fps / len(wave)) ** 1.5  # a short window knows its noise less
    for index in sorted(summits.tolist(), key=lambda index: -power[index]):
        rate = rates[index]
        near = (np.abs(rates - rate) < lobe) | (np.abs(rates - 2 * rate) < lobe)
        if power[index] < needed * _background(rates[~near], power[~near], rate):
            break
        if _is_blood(changes[index]) and not _is_overtone(index, changes, rates):
            return rate, power[inside & near].sum() / power[inside].sum()
    return np.nan, 0


def _background(rates: np.ndarray, power: np.ndarray, rate: float) -> float:
    """Give the power of noise at `rate`, by a power law, since drift favours the slow rates."""
    used = (rates >= 25) & (rates <= 300)
    rates, power = np.log(rates[used]), np.log(power[used] + 1e-300)
    slope = np.clip(np.polyfit(rates, power, 1)[0], -3, 0)
    return float(np.exp(np.median(power + slope * (np.log(rate) - rates))))


def _is_blood(change: np.ndarray) -> bool:
    """Tell a flush from a lamp, by the complex amplitude of the relative change in R, G and B."""
    first, second = PLANE @ change
    tint = np.hypot(abs(first), abs(second))
    opposed = (first * second.conjugate()).real < -0.15 * tint**2
    return bool(tint > LEAST_TINT * abs(change.mean()) and not opposed)


def _is_overtone(index: int, changes: np.ndarray, rates: np.ndarray) -> bool:
    """Tell whether a change of hue is only what clipping and rounding make of a lamp's flicker."""
    brightness = np.abs(changes.mean(axis=1))
    lamp = np.argmax(brightness * (rates > SLOWEST / 2))
    flickers = brightness[lamp] > 10 * np.median(brightness[rates < 2 * FASTEST])
    if not flickers or _is_blood(changes[lamp]):
        return False
    multiples = rates[lamp] * np.arange(2, 9)
    aliased = np.abs((multiples + rates[-1]) % (2 * rates[-1]) - rates[-1])
    faint = np.abs(changes[index]).max() < 0.01 * brightness[lamp]
    return bool(faint or np.abs(aliased - rates[index]).min() < 2)

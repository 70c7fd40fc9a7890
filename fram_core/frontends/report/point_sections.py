"""The points of a report: their charts, and their amplitude and phase at a peak."""

import numpy as np
import scipy

from fram_core.frontends.report.charts import Axis, Line, chart
from fram_core.frontends.report.findings import Report
from fram_core.frontends.report.markup import Html, figure, tag
from fram_core.measure.fourier import demodulate, periodogram
from fram_core.measure.histories import unbroken

CYCLES = 8  # in the close-up and the orbit
STANDS_OUT = 10  # times the power of the noise nearby, from which a phase is worth giving


def axis_names(direction: float | None) -> list[str]:
    """Name the axes along which points are measured."""
    return ["x, to the right", "y, down"] if direction is None else [f"along {direction:g}°"]


def point_figures(report: Report, index: int, frequency: float) -> list[Html]:
    """Draw the history of a point, whose strongest tone is at `frequency`, or NaN if none."""
    fps, unit, names = report.histories.fps, report.unit, axis_names(report.direction)
    motion = report.scale * report.histories.pixels[:, index] @ report.axes.T
    run, whole = unbroken(motion)
    if not len(whole):
        return []
    keys = (tag(f"span.key.{kind}", name) for kind, name in zip("xy", names, strict=False))
    waveform = _waveform(np.arange(len(motion)) / fps, motion, unit)
    hertz, power = periodogram(whole, fps, 4)
    top = Axis(f"amplitude ({unit})", 0, max(1.1 * np.sqrt(power.max()), 1e-6))
    spectrum = chart(Axis("frequency (Hz)", 0, fps / 2), top, _lines(hertz, np.sqrt(power)))
    frames, close = _close_up(whole, fps / frequency)
    detail = _waveform((run.start + frames) / fps, close, unit)
    reach = max(1.15 * np.abs(close).max(), 1e-6)
    sideways, upwards = (Axis(f"{way} ({unit})", -reach, reach) for way in ("to the right", "up"))
    orbit = tag("div.square", chart(sideways, upwards, [("orbit", close[:, 0], -close[:, -1])]))
    return [
        figure("Waveform", waveform, tag("span.legend", *keys)),
        figure("Spectrum", spectrum),
        figure("Close-up", detail, "About its mean, and smooth between frames."),
        figure("Orbit", orbit, "The path during the close-up, as the camera sees it."),
    ][: 2 + len(names)]  # one axis makes no orbit


def tone_at(motion: np.ndarray, fps: float, frequency: float, segment: int) -> np.ndarray:
    """Give the (N, K) complex amplitudes of (T, N, K) histories at a frequency.

    Phases count from the largest of them. One that drowns in noise is 0, and an unknown one NaN.
    Segments of `segment` frames are averaged as in the spectrum, so that a slight drift is no loss.
    """
    filled = np.full_like(motion, np.nan)
    for n, (run, whole) in enumerate(map(unbroken, motion.swapaxes(0, 1))):
        filled[run, n] = whole
    filled = filled[np.isfinite(filled).any(axis=(1, 2)).argmax() :]  # without a blank opening
    segment = min(segment, len(filled))
    # The frequency itself, and then those that tell the noise near it.
    nearby = frequency + fps / segment * np.r_[0, -20:-3, 4:21]
    count = 2 * len(filled) // segment - 1
    starts = np.linspace(0, len(filled) - segment, count).astype(int)
    tones = np.ma.masked_invalid([demodulate(filled[n : n + segment], nearby, fps) for n in starts])
    power = (abs(tones) ** 2).mean(axis=0)
    clear = power[0] > STANDS_OUT * np.ma.median(power[1:], axis=0)
    sizes = np.ma.sqrt(power[0]) * clear
    # Each segment starts at another phase, so all count from their largest tone.
    largest = tones[:, 0].reshape(count, -1, 1)[:, [sizes.filled(0).argmax()]]
    leads = (tones[:, 0] * largest.conj()).sum(axis=0).filled(0)
    return sizes.filled(np.nan) * np.exp(1j * np.angle(leads))


def _lines(x: np.ndarray, columns: np.ndarray) -> list[Line]:
    """Give the line of each axis, the smaller in front."""
    lines = [(kind, x, column) for kind, column in zip("xy", columns.T, strict=False)]
    return sorted(lines, key=lambda line: -np.nanstd(line[2]))


def _waveform(time: np.ndarray, motion: np.ndarray, unit: str) -> Html:
    low, high = np.nanmin(motion), np.nanmax(motion)
    margin = max(0.08 * (high - low), 1e-6)
    height = Axis(f"displacement ({unit})", low - margin, high + margin)
    return chart(Axis("time (s)", time[0], time[-1]), height, _lines(time, motion))


def _close_up(motion: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the frames and places of a few periods from the middle of a history, sampled finely."""
    length = min(round(CYCLES * period) if period > 0 else 100, len(motion))
    start, finer = (len(motion) - length) // 2, max(300 // length, 1)
    first = max(start - 20, 0)  # the interpolation needs frames to either side
    part = motion[first : start + length + 20]
    fine = scipy.signal.resample_poly(part - part.mean(axis=0), finer, 1, padtype="line")
    kept = np.arange((length - 1) * finer + 1)[:: -(-length // 1000)] + (start - first) * finer
    return first + kept / finer, fine[kept] - fine[kept].mean(axis=0)

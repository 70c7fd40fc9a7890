"""The points of a report: their charts, and their amplitude and phase at a peak."""

import numpy as np
import scipy

from fram_core.frontends.report.charts import Axis, Line, chart
from fram_core.frontends.report.markup import Html, figure, tag
from fram_core.measure.fourier import demodulate, periodogram
from fram_core.measure.histories import longest_run

CYCLES = 8  # in the close-up and the orbit
STANDS_OUT = 10  # times the power of the noise nearby, from which a phase is worth giving


def point_figures(motion: np.ndarray, fps: float, frequency: float, unit: str) -> list[Html]:
    """Draw a (T, 2) history whose strongest tone is at `frequency`, or NaN if it has none."""
    run = longest_run(motion)
    if not run.stop:
        return []
    legend = tag("span.legend", tag("span.key.x", "x, to the right"), tag("span.key.y", "y, down"))
    hertz, power = periodogram(motion[run], fps, 4)
    amplitude = np.sqrt(power)
    top = Axis(f"amplitude ({unit})", 0, max(1.1 * amplitude.max(), 1e-6))
    spectrum = chart(Axis("frequency (Hz)", 0, fps / 2), top, _both(hertz, amplitude))
    time, close = _close_up(motion, run, fps, frequency)
    reach = max(1.15 * np.abs(close).max(), 1e-6)
    sideways, upwards = (Axis(f"{way} ({unit})", -reach, reach) for way in ("to the right", "up"))
    orbit = chart(sideways, upwards, [("orbit", close[:, 0], -close[:, 1])], shape="square")
    return [
        figure("Waveform", _waveform(np.arange(len(motion)) / fps, motion, unit), legend),
        figure("Spectrum", spectrum),
        figure("Close-up", _waveform(time, close, unit), "About its mean, smooth between frames."),
        figure("Orbit", orbit, "The path during the close-up, as the camera sees it."),
    ]


def tone_at(motion: np.ndarray, fps: float, frequency: float, segment: int) -> np.ndarray:
    """Give the (N, 2) complex amplitudes of (T, N, 2) histories at a frequency.

    Phases count from the largest of them. One that drowns in noise is 0, and an unknown one NaN.
    Segments of `segment` frames are averaged as in the spectrum, so that a slight drift is no loss.
    """
    # The frequency itself, and then those that tell the noise near it.
    nearby = frequency + fps / segment * np.r_[0, -20:-3, 4:21]
    count = 2 * len(motion) // segment - 1
    starts = np.linspace(0, len(motion) - segment, count).astype(int)
    tones = np.ma.masked_invalid([demodulate(motion[n : n + segment], nearby, fps) for n in starts])
    power = (abs(tones) ** 2).mean(axis=0)
    clear = power[0] > STANDS_OUT * np.ma.median(power[1:], axis=0)
    largest = (power[0] * clear).filled(0).argmax()
    cross = (tones[:, 0] * tones[:, 0].reshape(count, -1, 1)[:, [largest]].conj()).sum(axis=0)
    phase = np.exp(1j * np.angle(cross.filled(0)))
    return (np.ma.sqrt(power[0]) * clear).filled(np.nan) * phase


def _both(x: np.ndarray, pairs: np.ndarray) -> list[Line]:
    """Give the lines of x and y, the smaller in front."""
    lines = [("x", x, pairs[:, 0]), ("y", x, pairs[:, 1])]
    return sorted(lines, key=lambda line: -np.nanstd(line[2]))


def _waveform(time: np.ndarray, motion: np.ndarray, unit: str) -> Html:
    height = Axis.around(f"displacement ({unit})", motion)
    return chart(Axis("time (s)", time[0], time[-1]), height, _both(time, motion))


def _close_up(
    motion: np.ndarray, run: slice, fps: float, frequency: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give the times and places of a few cycles from the middle of a run, sampled finely."""
    length = min(round(CYCLES * fps / frequency) if frequency > 0 else 100, run.stop - run.start)
    start, finer = (run.start + run.stop - length) // 2, max(300 // length, 1)
    first = max(start - 20, run.start)  # the interpolation needs frames to either side
    part = motion[first : min(start + length + 20, run.stop)]
    fine = scipy.signal.resample_poly(part - part.mean(axis=0), finer, 1, padtype="line")
    kept = np.arange((length - 1) * finer + 1)[:: -(-length // 1000)] + (start - first) * finer
    return (first + kept / finer) / fps, fine[kept] - fine[kept].mean(axis=0)

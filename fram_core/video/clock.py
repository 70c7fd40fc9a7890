"""From the timestamps that a camera wrote to the even grid that a temporal filter needs."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import cv2
import numpy as np

from fram_core.operators.planes import Planes
from fram_core.video.checks import exact_rate

ON_GRID = 0.02  # a frame this close to a grid point, in frame intervals, is taken as it is


def no_rate(path: object) -> ValueError:
    """Give the refusal of a source without a clock."""
    return ValueError(f"{path} does not store a frame rate: give the capture rate with --fps")


def describe_rate(fps: float | Fraction, origin: str) -> str:
    """Give the line in which every command states its clock."""
    return f"Capture rate {float(fps):.5g} fps, from {origin}"


def find_rate(times: np.ndarray, tick: float, declared: list[Fraction]) -> tuple[Fraction, bool]:
    """Give the frame rate, and whether every frame keeps to it.

    `times` are sorted seconds from 0, stored in units of `tick`. The rates that the header
    declares are believed only as far as the timestamps bear them out.
    """
    if times[-1] == 0:
        return exact_rate(declared[0] if declared else 25), True
    steps = np.diff(times)
    median = np.median(steps)
    # The mean of the ordinary steps: dropped frames and coarse ticks do not bias it.
    ordinary = steps[np.abs(steps - median) <= max(median / 4, 1.01 * tick * (tick < 0.9 * median))]
    usual = 1 / (ordinary.mean() if ordinary.any() else steps.mean())
    whole = (max(round(rate), 1) for rate in (usual, 1 / steps.mean()))
    rates = [exact_rate(rate) for rate in (*declared, *whole, max(round(usual, 3), 0.001))]
    for rate in rates:
        # Rounding moves a timestamp by up to a tick, unless the ticks are the frames themselves.
        # Matroska counts in milliseconds whatever the rate, also at a phone's 960 fps.
        coincidence = tick == 0.001 and rate != 1000 and rate in declared
        rounding = 0 if abs(tick * rate - 1) < 0.1 and not coincidence else tick * rate
        if np.abs(times * float(rate) - np.arange(len(times))).max() <= rounding + ON_GRID:
            return rate, True
    near = [rate for rate in rates if abs(rate / usual - 1) < 0.03] or rates[-1:]
    return min(near, key=lambda rate: rate.denominator not in (1, 1001)), False  # a customary one


def remove_jitter(times: np.ndarray) -> tuple[np.ndarray, list[Fraction]]:
    """Give the times at which frames were taken, and their rate, from the times of their arrival.

    A computer's stamps jitter although the camera's clock does not. Times that no steady camera
    explains come back as they are, with no rate.
    """
    numbers = np.arange(len(times))
    interval, start = np.polyfit(numbers, times, 1)
    error = np.abs(times - start - interval * numbers).max()
    if error / interval >= (2 if np.mean(np.diff(times) == 0) > 0.1 else 0.35):  # a coarse clock
        return times, []
    rate = exact_rate(float(f"{1 / interval:.5g}"))
    return numbers / float(rate), [rate]


def resample(frames: Iterable[tuple[float, Any]], first: int, stop: int) -> Iterator[Any]:
    """Interpolate (position, array or planes) pairs linearly at `first` to `stop` - 1.

    Repeating the nearest frame instead would put steps into the very signal that is magnified.
    """
    index, before, previous = first, 0.0, None
    for position, frame in frames:
        while index <= position + ON_GRID:
            if previous is None or index >= position - ON_GRID:
                yield frame
            else:
                yield _blend(previous, frame, (index - before) / (position - before))
            index += 1
            if index == stop:
                return
        before, previous = position, frame
    yield from [previous] * (stop - index)  # the last frame stays on screen to the end


def _blend(before: Any, after: Any, share: float) -> Any:
    if isinstance(before, Planes):
        return Planes(*(_blend(*pair, share) for pair in zip(before, after, strict=True)))
    return cv2.addWeighted(before, 1 - share, after, share, 0)

"""From the timestamps that a camera wrote to the even grid that a temporal filter needs."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import cv2
import numpy as np

from fram_core.operators.luminance import Planes
from fram_core.plumbing.notices import notify

ON_GRID = 0.02  # a frame this close to a grid point, in frame intervals, is taken as it is
COARSE_TICKS = (0.001, 1 / 64)  # seconds; the second is that of Windows


def exact_rate(rate: float | Fraction, name: str = "fps") -> Fraction:
    """Turn a frame rate into a fraction, reading 29.97 and its kin as multiples of 1000/1001."""
    if not 0.001 <= rate <= 1e7:
        raise ValueError(f"{name} must be between 0.001 and 10 million per second, not {rate}")
    broadcast = Fraction(round(rate * 1.001) * 1000, 1001)
    if rate != round(rate) and math.isclose(rate, broadcast, rel_tol=5e-6):
        return broadcast
    return Fraction(rate if isinstance(rate, Fraction) else float(rate)).limit_denominator(1001)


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
    for rate in rates[: len(declared)]:  # lost frames leave the rest on the grid, many in a row
        numbers = np.rint(positions := times * float(rate))
        if np.abs(positions - numbers).max() <= ON_GRID and np.mean(np.diff(numbers) == 1) > 0.3:
            return rate, False
    near = [rate for rate in rates if abs(rate / usual - 1) < 0.03] or rates[-1:]
    return min(near, key=lambda rate: rate.denominator not in (1, 1001)), False  # a customary one


def remove_jitter(times: np.ndarray) -> tuple[np.ndarray, list[Fraction]]:
    """Give the times at which frames were taken, and their rate, from the times of their arrival.

    A computer's stamps jitter although the camera's clock does not. So the frames are numbered in
    turn, or with gaps where that fits far better. Times that no steady camera explains come back
    as they are, with no rate.
    """
    steps = np.diff(times)
    single = np.quantile(steps[steps > 0], 0.3)  # a step that spans no lost frame
    numbers = np.arange(len(times))
    with_gaps = np.cumsum([0, *np.rint(steps / single).clip(1)])
    lost = _fit_line(with_gaps, times)[1] < _fit_line(numbers, times)[1] / 2
    rounded = np.isclose(single, COARSE_TICKS, rtol=0.005).any()
    numbers = with_gaps if lost and not rounded else numbers
    interval, error = _fit_line(numbers, times)
    if error / interval >= (2 if np.mean(steps == 0) > 0.1 else 0.35):  # 2 if stamps are shared
        return times, []
    if lost and rounded and with_gaps[-1] > numbers[-1]:
        notify(
            f"timestamps in steps of {1000 * single:.3g} ms cannot show lost frames, so none is "
            f"assumed: if the camera ran at {1 / single:.0f} fps, some peaks are false"
        )
    rate = exact_rate(float(f"{1 / interval:.5g}"))
    return numbers / float(rate), [rate]


def _fit_line(numbers: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """Give the seconds for each number, and the furthest that a time lies from that line."""
    interval, start = np.polyfit(numbers, times, 1)
    return interval, np.abs(times - start - interval * numbers).max()


def resample(frames: Iterator[tuple[float, Any]], wanted: range, reach: int) -> Iterator[Any]:
    """Interpolate (position, array or planes) pairs at the `wanted` positions.

    Repeating the nearest frame instead would put steps into the very signal that is magnified. A
    single lost frame is made from `reach` frames on each side, and any other from one on each.
    """
    near: deque[tuple[float, Any]] = deque(maxlen=2 * reach)
    for index in wanted:
        while sum(p >= index - ON_GRID for p, _ in near) < reach and (pair := next(frames, None)):
            near.append(pair)
        places = np.array([position - index for position, _ in near])
        after = int(np.searchsorted(places, -ON_GRID))
        side = min(after, len(near) - after)
        if not side or places[after] <= ON_GRID:  # the first and last frames also stand for beyond
            yield near[min(after, len(near) - 1)][1]
        else:
            side = side if np.abs(np.diff(places) - 1.5).max() < 0.6 else 1  # curves overshoot gaps
            used = range(after - side, after + side)
            yield _interpolate(places[used], [near[n][1] for n in used])


def _interpolate(places: np.ndarray, frames: Sequence[Any]) -> Any:
    """Give the value at 0 of the polynomial through `frames` at `places`."""
    if isinstance(frames[0], Planes):
        return Planes(*(_interpolate(places, same) for same in zip(*frames, strict=True)))
    if len(frames) == 2:
        share = places[0] / (places[0] - places[1])
        return cv2.addWeighted(frames[0], 1 - share, frames[1], share, 0)
    weights = np.linalg.inv(np.vander(places))[-1]
    values, dtype = sum(map(np.multiply, weights, frames)), frames[0].dtype
    if dtype.kind != "f":
        values = np.rint(values).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.asarray(values, dtype)

"""How far chosen points move, from hundredths of a pixel to many pixels."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from fram_core.measure.grey_clip import checked_clip
from fram_core.measure.histories import Histories, strongest_tone
from fram_core.motion.camera import Camera
from fram_core.motion.follower import Tracker, light_is_steady
from fram_core.motion.keyframe import carry
from fram_core.motion.shake import ShakeWatch
from fram_core.motion.templates import Status, Templates, corners, grey
from fram_core.operators.regions import Region
from fram_core.plumbing.notices import notify
from fram_core.video import Source, open_video
from fram_core.video.checks import exact_rate
from fram_core.video.framing import Framing
from fram_core.video.overlap import read_ahead

Video = str | os.PathLike[str] | Source | ArrayLike

SMALLEST_SIZE = 5
SMOOTHED = 0.3  # pixels of amplitude, below which a lossy codec takes some of a motion away
CANDIDATES, AUDITION = 80, 256  # points, and the frames over which they are tried
PROBLEMS = {
    Status.BLANK: "has too little texture: choose a corner or a mark, or a larger window",
    Status.EDGE: "lies on a straight edge, along which no motion can be seen: choose a corner",
    Status.OUTSIDE: "leaves the picture, at least with its window",
    Status.LOST: "is lost: it is hidden or changed, or has moved too far at once",
}


def point_motion(
    source: Video,
    points: ArrayLike,
    *,
    size: int = 21,
    stabilise: bool | Region = False,
    progress: bool = False,
    **reading: Any,
) -> np.ndarray:
    """Measure how far points move from where they are in the first frame.

    A file is never held in memory. `follow_points` gives the same with times, millimetres,
    velocity and acceleration.

    Parameters
    ----------
    source : path, or array_like of shape (T, H, W) or (T, H, W, 3)
    points : array_like, shape (N, 2)
        The x and y of each, in the source's pixels.
    size : int
        The side of the window round a point, in pixels. All of it should move as one, and it needs
        texture in two directions.
    stabilise : bool or (x, y, width, height)
        Whether to take off the camera's motion; or a region that is known to be still.
    progress : bool
        Whether to show a progress bar.
    **reading
        For a file, options of `open_video`, such as `start`, `duration` or `channel`.

    Returns
    -------
    ndarray, shape (T, N, 2)
        Pixels to the right and downwards; NaN where a point cannot be followed.

    Warns
    -----
    fram_core.video.VideoWarning
        Of each point that cannot be followed, with the reason; of a picture that shakes; and of
        motion so small that compression may have reduced it.

    Examples
    --------
    >>> t, (y, x) = np.arange(3)[:, None, None], np.indices((64, 64))
    >>> clip = np.exp(-((x - 30 - 0.25 * t) ** 2 + (y - 30) ** 2) / 18)
    >>> point_motion(clip, [(30, 30)])[:, 0, 0].round(2)
    array([0.  , 0.25, 0.5 ])
    """
    if not {"start", "duration"} & reading.keys() and not isinstance(source, Source):
        reading["fps"] = reading.get("fps") or 1  # any rate gives the same pixels
    clip = _Clip.of(source, progress, **reading)
    return _follow(clip, _checked_points(points, clip.framing), size, stabilise).pixels


def follow_points(
    source: Video,
    points: ArrayLike | None = None,
    *,
    fps: float | None = None,
    size: int = 21,
    stabilise: bool | Region = False,
    count: int = 4,
    progress: bool = False,
    **reading: Any,
) -> Histories:
    """Measure as `point_motion` does, and return `Histories`, which know the time.

    Parameters
    ----------
    source, size, stabilise, progress, **reading
        As in `point_motion`.
    points : array_like, shape (N, 2), optional
        By default up to `count` are picked: well textured, apart from each other, and those that
        vibrate most at the start of the clip first.
    fps : float, optional
        The capture rate. Arrays, images and footage stored at a playback rate need it.
    count : int
    """
    clip = _Clip.of(source, progress, fps=fps, **reading)
    if points is None:
        return _follow(clip, _pick(clip, size, stabilise, count), size, stabilise)
    return _follow(clip, _checked_points(points, clip.framing), size, stabilise)


@dataclass(frozen=True)
class _Clip:
    """A file or an array as grey frames, and the way between their pixels and the source's."""

    read: Callable[[], Iterable[np.ndarray]]
    length: int
    fps: float
    framing: Framing
    progress: bool
    lossy: bool = False

    @classmethod
    def of(cls, source: Any, progress: bool, **reading: Any) -> "_Clip":
        if isinstance(source, str | os.PathLike):
            source, reading = open_video(source, **reading), {}
        fps = None if isinstance(source, Source) else reading.pop("fps", None)
        if given := [name for name, value in reading.items() if value is not None]:
            raise ValueError(f"only a path takes {' and '.join(given)}; slice an array instead")
        if isinstance(source, Source):
            frames, rate = source.luminance, float(source.fps)
            return cls(
                lambda: read_ahead(frames()),
                source.length,
                rate,
                source.framing,
                progress,
                source.lossy,
            )
        clip, rate = checked_clip(source, fps)
        framing = Framing.choose(clip.shape[1:], exact_rate(1), None, 1)
        return cls(lambda: clip, len(clip), rate, framing, progress)

    @property
    def zoom(self) -> np.ndarray:
        return np.divide(self.framing.region[2:], self.framing.size[::-1])

    @property
    def origin(self) -> np.ndarray:
        return self.framing.region[:2] + (self.zoom - 1) / 2

    def window(self, size: int) -> int:
        largest = min(self.framing.region[2:])
        if size not in range(SMALLEST_SIZE, largest + 1):
            raise ValueError(
                f"size is {size!r}; the side of the window must be a whole number of pixels, "
                f"from {SMALLEST_SIZE} to the picture's {largest}"
            )
        return max(round(size / self.zoom[1]), SMALLEST_SIZE)

    def images(self, task: str) -> Iterator[np.ndarray]:
        frames = islice(self.read(), self.length)
        bar = (
            tqdm(frames, task, self.length, leave=False, unit="frame") if self.progress else frames
        )
        for number, image in enumerate(map(grey, bar)):
            if image.dtype.kind == "f" and not np.isfinite(image).all():
                raise ValueError(f"frame {number} holds NaN or infinity: replace them")
            yield image


def _checked_points(points: Any, framing: Framing) -> np.ndarray:
    try:
        places = np.array(points, float, ndmin=2)
    except (TypeError, ValueError):
        places = np.empty(0)
    if places.shape[1:] != (2,) or not len(places):
        raise ValueError("points must be one or more pairs (x, y), such as [(120, 80)]")
    left, top, width, height = framing.region
    for x, y in places:
        if not (left <= x < left + width and top <= y < top + height):
            raise ValueError(
                f"the point ({x:g}, {y:g}) is outside the picture, where x runs from {left} to "
                f"{left + width - 1} and y from {top} to {top + height - 1}: give x first"
            )
    return places


def _track(
    clip: _Clip, images: Iterator[np.ndarray], places: np.ndarray, size: int, still: bool | Region
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return the (T, N, 2) shifts and the (T, N) status of places, and the camera's warnings."""
    first, zoom = next(images), float(clip.zoom[1])
    still = clip.framing.place_still(still)
    tracker, camera, watch = Tracker(first, places, size), Camera(still, zoom), ShakeWatch(zoom)
    camera.locate(first) if still else watch.add(first)
    shifts, nudges = np.zeros((2, clip.length, len(places), 2))
    status, variance = (
        np.tile(tracker.templates.status, (clip.length, 1)),
        np.zeros(shifts.shape[:2]),
    )
    for t, image in enumerate(images, 1):
        if still:
            view = camera.locate(image)
            fix = tracker.follow(image, carry(view, places) - places)
            centres = places + fix.shifts - tracker.templates.bias(view[:2, :2] - np.eye(2))
            shifts[t] = carry(np.linalg.inv(view), centres) - places
            status[t] = fix.status if camera.held else np.where(fix.status, fix.status, Status.LOST)
        else:
            watch.add(image)
            fix = tracker.follow(image)
            shifts[t], status[t] = fix.shifts, fix.status
        nudges[t], variance[t] = fix.nudges, fix.variance.mean(axis=1)
    for n, found in enumerate(status[1:].T == Status.FOUND):
        if not found.any() and Status.LOST in status[:, n]:  # what looked like texture was noise
            status[:, n] = tracker.templates.fault[n]
        elif light_is_steady(nudges[1:, n][found], variance[1:, n][found]):
            shifts[:, n] += nudges[:, n]
    return shifts, status, camera.report() + watch.report()


def _follow(clip: _Clip, points: np.ndarray, size: int, still: bool | Region) -> Histories:
    places, window = (points - clip.origin) / clip.zoom, clip.window(size)
    if not len(points):
        notify(warning := "no point has texture enough to be followed: put a mark on the subject")
        return Histories(points, np.empty((clip.length, 0, 2)), (), clip.fps, (warning,))
    shifts, status, warnings = _track(clip, clip.images("Following"), places, window, still)
    problems = tuple(map(_judge, status.T))
    shifts[status != Status.FOUND] = np.nan
    failed = [
        f"the point ({x:g}, {y:g}) {problem}"
        for (x, y), problem in zip(points, problems, strict=True)
        if problem
    ]
    if len(failed) > 8:
        failed[7:] = [f"{len(failed) - 7} more points cannot be followed throughout"]
    followed = shifts[:, (status == Status.FOUND).any(axis=0)]
    faint = np.sum(2 * np.nanvar(clip.zoom * followed, axis=0).sum(axis=-1) < SMOOTHED**2)
    if clip.lossy and faint:
        warnings.append(
            f"{faint} of {len(points)} points move by less than {SMOOTHED} px, and compression "
            "smooths such motion away, so they may read low or as still: film with less "
            "compression, or from nearer"
        )
    for warning in (warnings := failed + warnings):
        notify(warning)
    return Histories(points, clip.zoom * shifts, problems, clip.fps, tuple(warnings))


def _judge(status: np.ndarray) -> str | None:
    """Describe a point's (T,) status. If it is mostly too faint, strike out its few readings."""
    counts = np.bincount(status, minlength=len(Status))
    if counts[Status.FOUND] == len(status):
        return None
    reason = Status(1 + int(counts[1:].argmax()))
    if reason < Status.OUTSIDE and counts[Status.FOUND] <= len(status) / 2:
        status[:] = reason
    missing = np.flatnonzero(status)
    if len(missing) == len(status):
        return PROBLEMS[reason]
    return f"{PROBLEMS[reason]} ({len(missing)} of {len(status)} frames, from frame {missing[0]})"


def _pick(clip: _Clip, size: int, still: bool | Region, count: int) -> np.ndarray:
    """Return up to `count` points of the source, from a trial of many on the first frames."""
    if count not in range(1, CANDIDATES + 1):
        raise ValueError(f"count is {count!r}; it must be a whole number from 1 to {CANDIDATES}")
    clip = replace(clip, length=min(clip.length, AUDITION))
    window, images = clip.window(size), clip.images("Picking points")
    places = corners(first := next(images), window, CANDIDATES)
    if not len(places):
        return places
    shifts, status, _ = _track(clip, chain([first], images), places, window, still)
    held = (status == Status.FOUND).all(axis=0)
    # A window that is nearly an edge is soon lost, so it serves only if there is no other.
    rounded = held & (Templates(first, places, window).fault != Status.EDGE)
    held = rounded if rounded.any() else held
    places, shifts = places[held], shifts[:, held]
    # A clean vibration counts for its amplitude, and one that drowns in jitter for less.
    tones = np.nan_to_num([strongest_tone(each, 1) for each in shifts.swapaxes(0, 1)])
    frequencies, amplitudes = tones.reshape(-1, 2).T
    jitter = np.sqrt(shifts.var(axis=0).sum(axis=-1)) + 1e-6
    scores = (amplitudes**2 + 1e-9) / jitter
    chosen: list[np.ndarray] = []
    while len(chosen) < count and scores.any():
        chosen.append(places[best := scores.argmax()])
        # A weaker part with a frequency of its own tells more than one more point of the same.
        scores[np.abs(frequencies - frequencies[best]) < 1 / clip.length] /= 2
        distances = np.hypot(*(places - chosen[-1]).T) / max(window, max(first.shape) / 20)
        scores *= np.clip(distances - 1, 0, 2) / 2
    return np.reshape(chosen, (-1, 2)) * clip.zoom + clip.origin

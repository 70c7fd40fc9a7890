"""How far chosen points move, from hundredths of a pixel to many pixels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fram_core.measure.clip import Clip, Video
from fram_core.measure.fourier import demodulate
from fram_core.measure.histories import Histories, strongest_tone
from fram_core.motion.follower import Tracker, light_is_steady
from fram_core.motion.keyframe import carry
from fram_core.motion.shake import camera_for
from fram_core.motion.templates import Status, Templates, axes_along, corners, grey
from fram_core.operators.arguments import Region
from fram_core.paper.checks import number
from fram_core.plumbing.notices import notify
from fram_core.video import Source

SMALLEST_SIZE = 5
SMOOTHED = 0.3  # pixels of amplitude, below which a lossy codec takes some of a motion away
CANDIDATES, AUDITION = 80, 256  # points, and the frames over which they are tried
# An opening frame is blank if it has less than this share of the best contrast in so many.
BLANK, OPENING = 0.2, 32
PROBLEMS = {
    Status.BLANK: "has too little texture: choose a corner or a mark, or a larger window",
    Status.EDGE: "lies on a straight edge, along which no motion can be seen: choose a corner, "
    "or give a --direction that crosses the edge",
    Status.OUTSIDE: "leaves the picture, at least with its window: choose one further in",
    Status.LOST: "is lost: it is hidden or changed, or has moved too far at once",
}


def point_motion(
    source: Video,
    points: ArrayLike,
    *,
    size: int = 21,
    stabilise: bool | Region = False,
    progress: bool = False,
    direction: float | None = None,
    **reading: Any,
) -> np.ndarray:
    """Measure how far points move from where they are in the first frame.

    Blank frames at the start are passed over. A file is never held in memory. `follow_points`
    gives the same with times, millimetres, velocity and acceleration.

    Parameters
    ----------
    source : path, or array_like of shape (T, H, W) or (T, H, W, 3)
    points : array_like, shape (N, 2)
        The x and y of each, in the source's pixels.
    size : int
        The side of the window round a point, in pixels. All of it should move as one, and it needs
        texture in two directions, unless `direction` is given.
    stabilise : bool or (x, y, width, height)
        Whether to take off the camera's motion; or a region that is known to be still.
    progress : bool
        Whether to show a progress bar.
    direction : float, optional
        Says that the points move along this axis only, in degrees: 0 is horizontal, 90 vertical,
        and 45 points to the lower right. A straight edge that crosses the axis is then enough.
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
    clip = Clip.of(source, progress, **reading)
    return Gauge(clip, size, stabilise, direction).follow(points).pixels


def follow_points(
    source: Video,
    points: ArrayLike | None = None,
    *,
    fps: float | None = None,
    size: int = 21,
    stabilise: bool | Region = False,
    count: int = 4,
    progress: bool = False,
    direction: float | None = None,
    **reading: Any,
) -> Histories:
    """Measure as `point_motion` does, and return `Histories`, which know the time.

    Parameters
    ----------
    source, size, stabilise, progress, direction, **reading
        As in `point_motion`.
    points : array_like, shape (N, 2), optional
        By default up to `count` are picked: well textured, apart from each other, and those that
        vibrate most at the start of the clip first.
    fps : float, optional
        The capture rate. Arrays, images and footage stored at a playback rate need it.
    count : int
    """
    gauge = Gauge(Clip.of(source, progress, fps=fps, **reading), size, stabilise, direction)
    return gauge.follow(points) if points is not None else gauge.survey(count)


@dataclass(frozen=True)
class Gauge:
    """Picks and follows the points of a clip, with the options of `point_motion`."""

    clip: Clip
    size: int
    stabilise: bool | Region
    direction: float | None

    def __post_init__(self) -> None:
        axes_along(self.direction)
        number("size", self.size, SMALLEST_SIZE, min(self.clip.framing.region[2:]), whole=True)

    @property
    def _window(self) -> int:
        return max(round(self.size / self.clip.zoom[1]), SMALLEST_SIZE)

    @cached_property
    def _start(self) -> int:
        """The first frame that holds a picture: a recorder's first are often black."""
        contrasts: list[float] = []
        for frame in replace(self.clip, progress=False).frames(""):
            contrasts.append(grey(frame[::4, ::4]).std())
            if np.count_nonzero(contrasts) == OPENING:
                break
        return int(np.argmax(np.array(contrasts) >= BLANK * max(contrasts)))

    def _images(self, task: str) -> Iterator[np.ndarray]:
        return islice(map(grey, self.clip.frames(task)), self._start, None)

    def follow(self, points: ArrayLike) -> Histories:
        """Follow (N, 2) points of the source, and warn of those that cannot be trusted."""
        clip, points = self.clip, _checked_points(points, self.clip.framing.region)
        shifts, status, warnings = self._track((points - clip.origin) / clip.zoom, trial=False)
        problems = tuple(_judge(each, self._start) for each in status.T)
        pixels = np.where(status[..., None] == Status.FOUND, clip.zoom * shifts, np.nan)
        named = zip(points, problems, strict=True)
        failed = [f"the point ({x:g}, {y:g}) {problem}" for (x, y), problem in named if problem]
        if len(failed) > 8:
            failed[7:] = [f"{len(failed) - 7} more points cannot be followed throughout"]
        followed = pixels[:, (status == Status.FOUND).any(axis=0)]
        faint = np.sum(2 * np.nanvar(followed, axis=0).sum(axis=-1) < SMOOTHED**2)
        if clip.lossy and faint:
            warnings.append(
                f"{faint} of {len(points)} points move by less than {SMOOTHED} px, and compression "
                "smooths such motion away, so they may read low or as still: film with less "
                "compression, or from nearer"
            )
        if self._start:
            pixels = np.pad(pixels, ((self._start, 0), (0, 0), (0, 0)), constant_values=np.nan)
            failed.append(f"the video is blank until frame {self._start}, so points start there")
        for warning in (warnings := failed + warnings):
            notify(warning)
        return Histories(points, pixels, problems, clip.fps, tuple(warnings))

    def survey(self, count: int, near: ArrayLike = (), wanted: Sequence[float] = ()) -> Histories:
        """Follow up to `count` points, the best in a trial of many on the first frames.

        The (M, 2) points of `near` join the trial, and each `wanted` frequency, in Hz, gets one.
        """
        count = number("count", count, 1, CANDIDATES, whole=True)
        clip, first = self.clip, next(self._images("Picking points"))
        near = np.rint((np.reshape(near, (-1, 2)) - clip.origin) / clip.zoom)
        places = np.vstack([corners(first, self._window, CANDIDATES, self.direction), near])
        if len(places):
            opening = replace(clip, length=min(clip.length, self._start + AUDITION))
            shifts, status, _ = replace(self, clip=opening)._track(places, trial=True)
            # A window that is nearly an edge is soon lost, so it is a last resort.
            edge = Templates(first, places, self._window, self.direction).fault == Status.EDGE
            worth = (status == Status.FOUND).all(axis=0) * np.where(edge, 0.02, 1)
            spread = places / max(self._window, max(first.shape) / 20)
            best = _liveliest(spread, np.nan_to_num(shifts), worth, np.divide(wanted, clip.fps))
            if chosen := list(islice(best, count)):
                return self.follow(places[chosen] * clip.zoom + clip.origin)
        notify(warning := "no point has texture enough to be followed: put a mark on the subject")
        return Histories(places[:0], np.empty((clip.length, 0, 2)), (), clip.fps, (warning,))

    def _track(self, places: np.ndarray, trial: bool) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Return the (T, N, 2) shifts and (T, N) status of places, and the camera's warnings."""
        images = self._images("Picking points" if trial else "Following")
        still, zoom = self.clip.framing.place_still(self.stabilise), float(self.clip.zoom[1])
        tracker = Tracker(first := next(images), places, self._window, self.direction)
        templates, camera = tracker.templates, camera_for(still, zoom)
        camera.locate(first)
        status = np.tile(templates.status, (self.clip.length - self._start, 1))
        (shifts, nudges), variance = np.zeros((2, *status.shape, 2)), np.zeros(status.shape)
        for t, image in enumerate(images, 1):
            view = camera.locate(image)
            fix = tracker.follow(image, carry(view, places) - places)
            centres = places + fix.shifts - templates.bias(view[:2, :2] - np.eye(2))
            shifts[t] = carry(np.linalg.inv(view), centres) - places
            status[t] = fix.status if camera.held else np.where(fix.status, fix.status, Status.LOST)
            nudges[t], variance[t] = fix.nudges, fix.variance.mean(axis=1)
            if trial:  # one miss fails it, so spare the searches
                templates.status = status[t]
        for n, found in enumerate(status[1:].T == Status.FOUND):
            if not found.any() and Status.LOST in status[:, n]:  # the seeming texture was noise
                status[:, n] = templates.fault[n]
            elif light_is_steady(nudges[1:, n][found], variance[1:, n][found]):
                shifts[:, n] += nudges[:, n]
        return shifts, status, camera.report()


def _checked_points(points: Any, region: Region) -> np.ndarray:
    try:
        places = np.array(points, float, ndmin=2)
    except (TypeError, ValueError):
        places = np.empty(0)
    if places.shape[1:] != (2,) or not len(places):
        raise ValueError("points must be one or more pairs (x, y), such as [(120, 80)]")
    left, top, width, height = region
    for x, y in places:
        if not (left <= x < left + width and top <= y < top + height):
            raise ValueError(
                f"the point ({x:g}, {y:g}) is outside the picture, where x runs from {left} to "
                f"{left + width - 1} and y from {top} to {top + height - 1}: give x first"
            )
    return places


def _judge(status: np.ndarray, start: int) -> str | None:
    """Describe a point's (T,) status. If it is mostly too faint, strike out its few readings."""
    counts = np.bincount(status, minlength=len(Status))
    if counts[Status.FOUND] == len(status):
        return None
    reason = Status(1 + int(counts[1:].argmax()))
    if reason < Status.OUTSIDE and counts[Status.FOUND] <= len(status) / 2:
        status[:] = reason
    missing = start + np.flatnonzero(status)
    if len(missing) == len(status):
        return PROBLEMS[reason]
    return f"{PROBLEMS[reason]} ({len(missing)} of {len(status)} frames, from frame {missing[0]})"


def _liveliest(
    places: np.ndarray, shifts: np.ndarray, worth: np.ndarray, wanted: np.ndarray
) -> Iterator[int]:
    """Yield the numbers of (N, 2) places, more than 1 apart, by (T, N, 2) shifts and (N,) worth.

    The first are those that best show the `wanted` frequencies, in cycles a frame.
    """
    wishes = iter(np.square(abs(demodulate(shifts, wanted))).sum(axis=-1))
    frequencies, sizes = np.nan_to_num([strongest_tone(s, 1) for s in shifts.swapaxes(0, 1)]).T
    # A clean vibration counts for its amplitude, and one that drowns in jitter for less.
    powers, worth = sizes**2, worth / (np.sqrt(shifts.var(axis=0).sum(axis=-1)) + 1e-6)
    while worth.any():
        yield (best := int(np.argmax(worth * (next(wishes, powers) + 1e-9))))
        # A weaker part with a frequency of its own tells more than one more point of the same.
        powers[np.abs(frequencies - frequencies[best]) < 1 / len(shifts)] /= 2
        worth *= np.clip(np.hypot(*(places - places[best]).T) - 1, 0, 2) / 2

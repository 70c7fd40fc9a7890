"""The frames of a file or an array as the spectrum sees them: grey, small, and gone over twice."""

import math
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from fram_core.engines.stabilised import Canvas
from fram_core.measure.clip import checked_clip
from fram_core.measure.codec import Rhythm
from fram_core.motion.camera import Camera
from fram_core.motion.patches import LEAST_SIDE, MIN_SIDE, SIDE
from fram_core.motion.shake import ShakeWatch
from fram_core.operators.luminance import RGB_WEIGHTS, full_scale
from fram_core.operators.regions import Region, check_still_region, checked_stabilise
from fram_core.plumbing.storage import Tape
from fram_core.video import Source
from fram_core.video.overlap import read_ahead

MAX_PIXELS = 250_000  # larger frames are halved until they fit
MOST_SCRATCH = 2e9  # bytes of small frames that may be put aside to save decoding them again


def halvings(shape: tuple[int, ...]) -> int:
    """Return how often `reduce` halves a frame of `shape` (H, W, ...)."""
    count = 0
    while shape[0] * shape[1] > MAX_PIXELS * 4**count and min(shape[:2]) >= 2 * MIN_SIDE * 2**count:
        count += 1
    return count


def reduce(frame: np.ndarray) -> np.ndarray:
    """Return the float32 luminance of an (H, W) or (H, W, 3) frame, halved if it is large."""
    count, white = halvings(frame.shape), full_scale(frame.dtype)
    if count and frame.dtype == np.uint8:  # quicker than floats, and loses next to nothing
        frame, white = np.multiply(frame, 256, dtype=np.uint16), 256 * white
    else:
        frame = np.ascontiguousarray(frame, np.float32)
    for _ in range(count):
        frame = cv2.pyrDown(frame)
    image = np.multiply(frame, 1 / white, dtype=np.float32)
    return image @ np.array(RGB_WEIGHTS, np.float32) if image.ndim == 3 else image


@dataclass(frozen=True)
class Footage:
    """Frames to measure, and where they lie in the original picture.

    Attributes
    ----------
    read : callable
        Gives the frames from the start.
    shape : (T, H, W)
    fps : float
    corner : (x, y)
        Of the frames' top left, in the original.
    zoom : float
        Pixels of the original to one pixel of the frames after `reduce`.
    rhythm : Rhythm, optional
        That of the codec, if it is lossy.
    still : bool or (x, y, width, height)
        Whether to stabilise, or on which region of the frames.
    side : int
        Of a patch, in pixels of the frames after `reduce`.
    limited_range : bool
        Whether black is 16 of 255 and white 235.
    """

    read: Callable[[], Iterable[np.ndarray]]
    shape: tuple[int, ...]
    fps: float
    corner: tuple[float, float] = (0, 0)
    zoom: float = 1
    rhythm: Rhythm | None = None
    still: bool | Region = False
    side: int = SIDE
    limited_range: bool = False

    @classmethod
    def of_video(cls, video: Source, stabilise: bool | Region) -> "Footage":
        """Describe an opened video."""
        x, y, width, height = video.framing.region
        zoom = height / video.shape[0] * 2 ** halvings(video.shape)
        # Patches that grew as the frames shrink would average parts that move against each other.
        side = round(SIDE * 2 ** halvings((height, width)) / zoom)
        return cls(
            lambda: read_ahead(video.luminance()),
            (video.length, *video.shape[:2]),
            float(video.fps),
            corner=(x, y),
            zoom=zoom,
            rhythm=Rhythm(video.key_frames, video.reordering) if video.lossy else None,
            still=video.framing.place_still(stabilise),
            side=min(max(side, LEAST_SIDE), SIDE),
            limited_range=video.has_luma and not video.reader.full_range,
        )

    @classmethod
    def of_array(cls, frames: ArrayLike, fps: float | None, stabilise: bool | Region) -> "Footage":
        """Describe a (T, H, W) or (T, H, W, 3) array, or raise ValueError."""
        clip, rate = checked_clip(frames, fps)
        check_still_region(still := checked_stabilise(stabilise), clip.shape[1:])
        zoom = 2 ** halvings(clip.shape[1:])
        return cls(lambda: clip, clip.shape[:3], rate, zoom=zoom, still=still)

    @contextmanager
    def averaged(
        self, progress: bool, warnings: list[str]
    ) -> Iterator[tuple[np.ndarray, Iterable[np.ndarray]]]:
        """Give the mean of the reduced frames, and those frames for a second pass.

        What there is to say about the camera is added to `warnings`.
        """
        length = self.shape[0]

        def shown(images: Iterable[np.ndarray], task: str) -> Iterable[np.ndarray]:
            return tqdm(images, task, length, leave=False, unit="frame", disable=not progress)

        size = 4 * math.prod(self.shape) / 4 ** halvings(self.shape[1:])
        keep = (self.rhythm or self.still) and _has_room(size)
        watch = ShakeWatch(self.zoom)
        total: np.ndarray = np.zeros(0)
        with closing(Tape()) as tape:
            for image in shown(self._images(warnings), "Reading"):
                total = cv2.accumulate(image, total) if total.size else image.astype(float)
                if not self.still:
                    watch.add(image)
                if keep:
                    tape.append(image)
            warnings += watch.report()
            again = (tape.load(n, 1)[0] for n in range(length)) if keep else self._images([])
            yield total / length, shown(again, "Measuring")

    def _images(self, warnings: list[str]) -> Iterator[np.ndarray]:
        """Yield the reduced frames, steadied if that was asked for."""
        images = map(reduce, map(_finite, self.read()))
        if not self.still:
            yield from images
            return
        still = self.still
        if still is not True:
            x, y, width, height = (n >> halvings(self.shape[1:]) for n in still)
            still = x, y, max(width, 1), max(height, 1)
        camera, canvas = Camera(still, self.zoom), Canvas()
        for image in images:
            yield canvas.draw(image, camera.locate(image))
        warnings += camera.report() + canvas.report()


def _finite(frame: np.ndarray) -> np.ndarray:
    if frame.dtype.kind == "f" and not np.isfinite(frame).all():
        raise ValueError("the frames hold NaN or infinity: replace them")
    return frame


def _has_room(size: float) -> bool:
    try:
        return size < min(MOST_SCRATCH, shutil.disk_usage(tempfile.gettempdir()).free / 4)
    except OSError:  # there is no folder to write to
        return False

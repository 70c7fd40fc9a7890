"""The frames of a file or an array as the spectrum sees them: grey, small, and gone over twice."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from fram_core.engines.stabilised import Canvas
from fram_core.measure.clip import Clip
from fram_core.measure.fourier import periodogram
from fram_core.measure.peaks import MOVING
from fram_core.motion.camera import Camera
from fram_core.motion.keyframe import carry
from fram_core.motion.patches import LEAST_SIDE, MIN_SIDE, SIDE, Patches
from fram_core.motion.shake import ShakeWatch
from fram_core.operators.luminance import RGB_WEIGHTS, full_scale
from fram_core.operators.regions import Region
from fram_core.plumbing.storage import Tape

MAX_PIXELS = 250_000  # larger frames are halved until they fit
NEAR = 8  # bins to either side, among which a frequency of the camera must stand out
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


class GreyClip:
    """A clip's frames after `reduce`, steadied if that is asked for.

    Attributes
    ----------
    zoom : float
        Pixels of the original to one of theirs.
    path : ndarray, shape (T, 2, 2)
        Once they are read: where the camera saw two opposite corners, if they were steadied.
    warnings : list of str
        Once they are read: what there is to say about the camera.
    """

    def __init__(self, clip: Clip, stabilise: bool | Region) -> None:
        self._clip, self._halvings = clip, halvings(clip.shape)
        height, width = (-(-side >> self._halvings) for side in clip.shape[:2])
        self._still = replace(clip.framing, size=(height, width)).place_still(stabilise)
        self._keeps = (clip.lossy or self._still) and _has_room(4 * clip.length * height * width)
        self.zoom = float(clip.zoom[1]) * 2**self._halvings
        self.path = np.zeros((clip.length, 2, 2), np.float32)
        self.warnings: list[str] = []

    def read_patches(self, readings: Tape) -> Patches:
        """Lay patches on the mean frame, and add what they read in each frame to `readings`."""
        clip, watch, total = self._clip, ShakeWatch(self.zoom), np.asarray(0.0)
        with Tape() as tape:
            for image in self._images("Reading"):
                total = cv2.accumulate(image, total) if total.ndim else image.astype(float)
                if not self._still:
                    watch.add(image)
                if self._keeps:
                    tape.append(image)
            self.warnings += watch.report()
            # Patches that grew as the frames shrink would average parts that move apart.
            side = round(SIDE * 2 ** halvings(clip.framing.region[2:]) / self.zoom)
            grid = Patches(total / clip.length, min(max(side, LEAST_SIDE), SIDE))
            kept, task = (tape.load(n)[0] for n in range(clip.length)), "Measuring"
            for image in clip.shown(kept, task) if self._keeps else self._images(task):
                readings.append(grid.read(image))
        return grid

    def camera_swing(self, frequency: float) -> float:
        """Return how many pixels the camera shook at a frequency per frame; 0 if it is no peak."""
        power = periodogram(self.zoom * self.path)[1].sum(axis=2).mean(axis=1)
        k = round(frequency * len(self.path))
        around = np.median(power[max(k - NEAR, 0) : k + NEAR + 1])
        return float(np.sqrt(power[k])) if power[k] > MOVING * around else 0

    def _images(self, task: str) -> Iterator[np.ndarray]:
        images = map(reduce, self._clip.frames(task))
        if not self._still:
            yield from images
            return
        camera, canvas = Camera(self._still, self.zoom), Canvas()
        for corners, image in zip(self.path, images, strict=True):
            view = camera.locate(image)
            corners[:] = carry(view, np.array([(0, 0), image.shape[::-1]]))
            yield canvas.draw(image, view)
        self.warnings = camera.report() + canvas.report()


def _has_room(size: float) -> bool:
    try:
        return size < min(MOST_SCRATCH, shutil.disk_usage(tempfile.gettempdir()).free / 4)
    except OSError:  # there is no folder to write to
        return False

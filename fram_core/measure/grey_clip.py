"""The frames of a file or an array as the spectrum sees them: grey, small, and gone over twice."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from fram_core.engines.stabilised import Stabiliser
from fram_core.measure.clip import Clip
from fram_core.measure.fourier import periodogram
from fram_core.measure.peaks import MOVING
from fram_core.motion.keyframe import carry
from fram_core.motion.patches import LEAST_SIDE, MIN_SIDE, SIDE, Patches
from fram_core.operators.arguments import Region
from fram_core.operators.luminance import RGB_WEIGHTS, full_scale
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
    camera : Stabiliser
        Once they are read, it has the camera's path and what there is to say about it.
    """

    def __init__(self, clip: Clip, stabilise: bool | Region) -> None:
        self._clip, count = clip, halvings(clip.shape)
        height, width = (-(-side >> count) for side in clip.shape[:2])
        still = replace(clip.framing, size=(height, width)).place_still(stabilise)
        self._keeps = (clip.lossy or still) and _has_room(4 * clip.length * height * width)
        self.zoom = float(clip.zoom[1]) * 2**count
        self.camera = Stabiliser(still, replays=True, scale=self.zoom)
        self._corners = np.array([(0, 0), (width, height)])

    def read_patches(self, readings: Tape) -> Patches:
        """Lay patches on the mean frame, and add what they read in each frame to `readings`."""
        clip, total = self._clip, np.asarray(0.0)
        with Tape() as tape:
            for image in self._images("Reading"):
                total = cv2.accumulate(image, total) if total.ndim else image.astype(float)
                if self._keeps:
                    tape.append(image)
            self.camera.rewind()
            # Patches that grew as the frames shrink would average parts that move apart.
            side = round(SIDE * 2 ** halvings(clip.framing.region[2:]) / self.zoom)
            grid = Patches(total / clip.length, min(max(side, LEAST_SIDE), SIDE))
            kept, task = (tape.load(n)[0] for n in range(clip.length)), "Measuring"
            for image in clip.shown(kept, task) if self._keeps else self._images(task):
                readings.append(grid.read(image))
        return grid

    def camera_swing(self, frequency: float) -> float:
        """Return how many pixels the camera shook at a frequency per frame; 0 if it is no peak."""
        path = np.array([carry(view, self._corners) - self._corners for view in self.camera.path])
        power, k = periodogram(self.zoom * path)[1].sum(2).mean(1), round(frequency * len(path))
        around = np.median(power[max(k - NEAR, 0) : k + NEAR + 1])
        return float(np.sqrt(power[k])) if power[k] > MOVING * around else 0

    def _images(self, task: str) -> Iterator[np.ndarray]:
        return map(self.camera.steady, map(reduce, self._clip.frames(task)))


def _has_room(size: float) -> bool:
    try:
        return size < min(MOST_SCRATCH, shutil.disk_usage(tempfile.gettempdir()).free / 4)
    except OSError:  # there is no folder to write to
        return False

"""One magnified cycle of each peak, averaged from many, so that it is smooth and has no seam."""

import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from tqdm import tqdm

from fram_core.engines.offline import magnify_frames
from fram_core.engines.parameters import Parameters
from fram_core.engines.stabilised import steadied
from fram_core.measure.gain import bearable_magnification
from fram_core.measure.spectrum import Peak
from fram_core.operators.luminance import full_scale
from fram_core.operators.regions import Region
from fram_core.plumbing.notices import VideoWarning
from fram_core.video import Source, write_video
from fram_core.video.overlap import read_ahead

STEPS = 24  # frames to a cycle, and to a second
LONGEST_SIDE, SHORTEST_SIDE = 640, 64  # pixels
CYCLES = 64  # of the slowest peak, beyond which more frames add little


class Loop(NamedTuple):
    """An MP4 of one cycle, and the factor by which its motion is magnified."""

    mp4: bytes
    magnification: int


class Cycle:
    """The complex amplitude of each pixel at a peak's frequency, gathered frame by frame.

    It is measured in blocks just long enough to shut out the frequencies beyond the peak's band.
    Each block is turned to the phase of those before it, so that a drifting tone does not cancel.
    """

    def __init__(self, peak: Peak, fps: float, length: int, shape: tuple[int, ...]) -> None:
        size = min(_block_length(peak, fps), length)
        taper = np.hanning(size + 2)[1:-1]
        carrier = np.exp(-2j * np.pi * peak.frequency / fps * np.arange(size))
        carrier -= np.average(carrier, weights=taper)  # blind to the still picture
        self._weights = 2 * taper * carrier / taper.sum()
        self._block = np.zeros((2, *shape), np.float32)
        self._sum, self._frames = np.zeros(shape, np.complex64), 0

    def add(self, image: np.ndarray) -> None:
        """Take the next (H, W) float32 frame."""
        weight = self._weights[self._frames % len(self._weights)]
        for part, share in zip(self._block, (weight.real, weight.imag), strict=True):
            cv2.scaleAdd(image, float(share), part, part)
        self._frames += 1
        if self._frames % len(self._weights) == 0:
            block = self._block[0] + 1j * self._block[1]
            self._sum += block * np.exp(1j * np.angle(np.vdot(block, self._sum)))
            self._block[:] = 0

    @property
    def amplitude(self) -> np.ndarray:
        """The mean over the whole blocks, of shape (H, W)."""
        return self._sum / (self._frames // len(self._weights))


def _block_length(peak: Peak, fps: float) -> int:
    room = min(peak.frequency - peak.band[0], peak.band[1] - peak.frequency)
    return round(2 * fps / max(room, 1e-9))


def film_loops(
    video: Source, peaks: Sequence[Peak], stabilise: bool | Region, progress: bool, scratch: Path
) -> tuple[np.ndarray, list[Loop]]:
    """Give the mean picture, as (h, w, 3) floats on 0 to 1, and a loop for each peak."""
    height, width = video.shape[:2]
    zoom = max(min(LONGEST_SIDE / max(height, width), 1), SHORTEST_SIDE / min(height, width))
    size = 2 * round(zoom * width / 2), 2 * round(zoom * height / 2)
    fps = float(video.fps)
    needed = (max(round(CYCLES * fps / p.frequency), _block_length(p, fps)) for p in peaks)
    length = min(max(needed, default=1), video.length)
    cycles = [Cycle(peak, fps, length, size[::-1]) for peak in peaks]
    total = np.zeros((*size[::-1], 3))
    with closing(read_ahead(video.frames())) as read:
        frames: Iterator[np.ndarray] = islice(read, length)
        if stabilise:
            frames = steadied(frames, video.framing.place_still(stabilise))
        for frame in tqdm(frames, "Averaging", length, False, unit="frame", disable=not progress):
            small = np.multiply(frame, 1 / full_scale(frame.dtype), dtype=np.float32)
            small = cv2.resize(
                small, size, None, 0, 0, cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
            )
            small = small if small.ndim == 3 else cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)
            cv2.accumulate(small, total)
            grey = cv2.cvtColor(small, cv2.COLOR_RGB2GRAY)
            for cycle in cycles:
                cycle.add(grey)
    picture = (total / length).astype(np.float32)
    factors = (bearable_magnification(p.amplitude, video.framing.region[2:]) for p in peaks)
    return picture, [
        _film(picture, cycle.amplitude, factor, scratch)
        for cycle, factor in zip(cycles, factors, strict=True)
    ]


def _film(picture: np.ndarray, amplitude: np.ndarray, magnification: int, scratch: Path) -> Loop:
    def three_cycles() -> Iterator[np.ndarray]:
        for turn in np.exp(2j * np.pi * np.arange(3 * STEPS) / STEPS).astype(np.complex64):
            yield picture + cv2.cvtColor((amplitude * turn).real.copy(), cv2.COLOR_GRAY2RGB)

    # A wide band lets the filter settle within the first cycle, and the second is kept.
    parameters = Parameters(STEPS, (0.5, 2), alpha=magnification - 1, method="warp")
    with (
        tempfile.TemporaryDirectory(prefix=".fram-", dir=scratch) as folder,
        # They advise on a gain that the user has not chosen; the caption gives their gist.
        warnings.catch_warnings(action="ignore", category=VideoWarning),
    ):
        pairs = magnify_frames(three_cycles, parameters, length=3 * STEPS, scratch=scratch)
        frames = (frame.clip(0, 1) for _, frame in islice(pairs, STEPS, 2 * STEPS))
        write_video(path := Path(folder, "loop.mp4"), frames, STEPS, crf=21)
        return Loop(path.read_bytes(), magnification)

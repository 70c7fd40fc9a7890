"""One magnified cycle of each peak, averaged from many, so that it is smooth and has no seam."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from fram_core.engines.offline import magnify_frames
from fram_core.engines.parameters import Parameters
from fram_core.engines.stabilised import steadied
from fram_core.frontends.report.findings import Report, major_peaks
from fram_core.measure.clip import Clip
from fram_core.measure.gain import bearable_magnification
from fram_core.measure.spectrum import Peak
from fram_core.motion.templates import grey
from fram_core.operators.luminance import full_scale
from fram_core.operators.regions import Region
from fram_core.plumbing.notices import listening
from fram_core.video import write_video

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
        size = min(_block_size(peak, fps), length)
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


def _block_size(peak: Peak, fps: float) -> int:
    room = min(peak.frequency - peak.band[0], peak.band[1] - peak.frequency)
    return round(2 * fps / max(room, 1e-9))


def film_loops(
    report: Report, clip: Clip, stabilise: bool | Region, scratch: Path
) -> tuple[np.ndarray, list[Loop]]:
    """Give the mean picture, as (h, w, 3) floats on 0 to 1, and a loop for each major peak."""
    (height, width), fps, peaks = clip.shape[:2], clip.fps, major_peaks(report.spectrum)
    zoom = max(min(LONGEST_SIDE / max(height, width), 1), SHORTEST_SIDE / min(height, width))
    size = 2 * round(zoom * width / 2), 2 * round(zoom * height / 2)
    how = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
    needed = max((max(CYCLES * fps / p.frequency, _block_size(p, fps)) for p in peaks), default=1)
    parts = [report.frames_of(peak)[: round(needed)] for peak in peaks]
    cycles = [Cycle(p, fps, len(part), size[::-1]) for p, part in zip(peaks, parts, strict=True)]
    length = max((part.stop for part in parts), default=1)
    total, still = np.zeros((*size[::-1], 3)), clip.framing.place_still(stabilise)
    frames = replace(clip, length=length).frames("Averaging", colour=True)
    # The measurements have warned of the camera, and the gain here is not the user's choice.
    with listening(), tempfile.TemporaryDirectory(prefix=".fram-", dir=scratch) as folder:
        for number, frame in enumerate(steadied(frames, still) if still else frames):
            small = np.multiply(frame, 1 / full_scale(frame.dtype), dtype=np.float32)
            small = cv2.resize(small, size, interpolation=how)
            total += np.atleast_3d(small)
            for cycle in compress(cycles, (number in part for part in parts)):
                cycle.add(grey(small))
        picture, loops, region = (total / length).astype(np.float32), [], clip.framing.region
        rows = region[1] + np.linspace(0, region[3], size[1])[:, None]
        for peak, cycle in zip(peaks, cycles, strict=True):
            late = np.exp(1j * report.shutter_phase(peak, rows, report.readout), dtype=np.complex64)
            factor = bearable_magnification(peak.amplitude, region[2:])
            loops.append(_film(picture, cycle.amplitude / late, factor, folder))
    return picture, loops


def _film(picture: np.ndarray, amplitude: np.ndarray, magnification: int, folder: str) -> Loop:
    def three_cycles() -> Iterator[np.ndarray]:
        for turn in np.exp(2j * np.pi * np.arange(3 * STEPS) / STEPS).astype(np.complex64):
            yield picture + (amplitude * turn).real[..., None]

    # A wide band lets the filter settle within the first cycle, and the second is kept.
    parameters = Parameters(STEPS, (0.5, 2), alpha=magnification - 1, method="warp")
    pairs = magnify_frames(three_cycles, parameters, length=3 * STEPS, scratch=folder)
    frames = (frame.clip(0, 1) for _, frame in islice(pairs, STEPS, 2 * STEPS))
    write_video(path := Path(folder, "loop.mp4"), frames, STEPS, crf=21, overwrite=True)
    return Loop(path.read_bytes(), magnification)

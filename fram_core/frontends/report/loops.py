"""One magnified cycle of each peak, averaged from many, so that it is smooth and has no seam."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from fram_core.engines.offline import magnify_frames
from fram_core.engines.parameters import Parameters
from fram_core.engines.stabilised import steadied
from fram_core.frontends.report.findings import Report, major_peaks
from fram_core.measure.gain import bearable_magnification
from fram_core.measure.points import Gauge
from fram_core.measure.spectrum import Peak
from fram_core.motion.templates import grey
from fram_core.operators.luminance import full_scale
from fram_core.plumbing.notices import listening
from fram_core.video import write_video

STEPS = 24  # frames to a cycle, and to a second
LONGEST_SIDE, SHORTEST_SIDE = 640, 64  # pixels
CYCLES = 64  # beyond which more frames add little


def cycle_weights(peak: Peak, fps: float, part: range) -> dict[int, complex]:
    """Give weights for the first frames of a part, which add them up to a peak's complex amplitude.

    They span enough cycles to shut out noise and the frequencies beyond the peak's band, but not so
    many that a drifting tone would cancel itself.
    """
    room = min(peak.frequency - peak.band[0], peak.band[1] - peak.frequency)
    seconds = 1 / np.ptp(peak.drift) if peak.drift else max(CYCLES / peak.frequency, 2 / room)
    part = part[: round(fps * seconds)]
    taper = np.hanning(len(part) + 2)[1:-1]
    carrier = np.exp(-2j * np.pi * peak.frequency / fps * np.array(part))
    carrier -= np.average(carrier, weights=taper)  # blind to the still picture
    return dict(zip(part, (2 * taper * carrier / taper.sum()).tolist(), strict=True))


def film_loops(report: Report, gauge: Gauge, scratch: Path) -> tuple[np.ndarray, list[bytes]]:
    """Give the mean picture, as (h, w, 3) floats on 0 to 1, and an MP4 for each major peak."""
    clip, peaks = gauge.clip, major_peaks(report.spectrum)
    (height, width), region = clip.shape[:2], clip.framing.region
    zoom = max(min(LONGEST_SIDE / max(height, width), 1), SHORTEST_SIDE / min(height, width))
    size = 2 * round(zoom * width / 2), 2 * round(zoom * height / 2)
    how = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
    weights = [cycle_weights(peak, clip.fps, report.frames_of(peak)) for peak in peaks]
    length = 1 + max(map(max, weights), default=min(CYCLES, clip.length - 1))
    total, cycles = np.zeros((*size[::-1], 3)), np.zeros((len(peaks), *size[::-1]), np.complex64)
    frames = replace(clip, length=length).frames("Averaging", colour=True)
    still, loops = clip.framing.place_still(gauge.stabilise), []
    # The measurements have warned of the camera, and the gain here is not the user's choice.
    with listening(), tempfile.TemporaryDirectory(prefix=".fram-", dir=scratch) as folder:
        for number, frame in enumerate(steadied(frames, still) if still else frames):
            small = np.multiply(frame, 1 / full_scale(frame.dtype), dtype=np.float32)
            total += np.atleast_3d(small := cv2.resize(small, size, interpolation=how))
            for cycle, weight in zip(cycles, weights, strict=True):
                cycle += weight.get(number, 0) * grey(small)
        picture = (total / length).astype(np.float32)
        rows = region[1] + np.linspace(0, region[3], size[1])[:, None]
        for peak, cycle in zip(peaks, cycles, strict=True):
            cycle /= np.exp(1j * report.shutter_phase(peak, rows, report.readout))
            factor = bearable_magnification(peak.amplitude, region[2:])
            loops.append(_film(picture, cycle, factor, folder))
    return picture, loops


def _film(picture: np.ndarray, amplitude: np.ndarray, magnification: int, folder: str) -> bytes:
    def three_cycles() -> Iterator[np.ndarray]:
        for turn in np.exp(2j * np.pi * np.arange(3 * STEPS) / STEPS).astype(np.complex64):
            yield picture + (amplitude * turn).real[..., None]

    # A wide band lets the filter settle within the first cycle, and the second is kept.
    parameters = Parameters(STEPS, (0.5, 2), alpha=magnification - 1, method="warp")
    pairs = magnify_frames(three_cycles, parameters, length=3 * STEPS, scratch=folder)
    frames = (frame.clip(0, 1) for _, frame in islice(pairs, STEPS, 2 * STEPS))
    write_video(path := Path(folder, "loop.mp4"), frames, STEPS, crf=21, overwrite=True)
    return path.read_bytes()

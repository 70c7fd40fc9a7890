"""Which frequencies move in a video, where, and by how many pixels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fram_core.measure import codec, peaks
from fram_core.measure.clip import Clip, Video
from fram_core.measure.deflection import deflection
from fram_core.measure.fourier import BANDWIDTH, SEGMENT, blocks, tape_power
from fram_core.measure.grey_clip import GreyClip
from fram_core.measure.results import Peak, Spectrum, digits
from fram_core.measure.tones import Tone, band, find_tones, harmonic, without_distortion
from fram_core.motion.patches import MIN_SIDE
from fram_core.operators.arguments import Region
from fram_core.plumbing.notices import notify
from fram_core.plumbing.storage import Tape
from fram_core.video import Source

MIN_FRAMES = 16
LEAST_SLOW = 0.2  # pixels; a smaller motion that is too slow to be listed goes unmentioned
SLOW_MOTION = ". In slow motion as a phone shares it, the middle also needs its own --fps"
ROUNDING = 1e-12  # the power that float32 leaves in a video without any noise


def motion_spectrum(
    source: Video,
    fps: float | None = None,
    *,
    roi: Region | None = None,
    scale: float = 1,
    start: float = 0,
    duration: float | None = None,
    progress: bool = False,
    stabilise: bool | Region = False,
    **reading: Any,
) -> Spectrum:
    """Find the frequencies at which something in a video moves, and measure the motion.

    A file is never held in memory. The camera must be still or stabilised, the motion smaller
    than about a pixel (after `scale`), and the clip long enough for three cycles.

    Parameters
    ----------
    source : path, or array_like of shape (T, H, W) or (T, H, W, 3)
        Whatever `magnify_file` or `magnify` takes, with at least 16 frames of 16×16 pixels.
    fps : float, optional
        The capture rate. Arrays, images and footage stored at a playback rate need it.
    roi, scale, start, duration
        As in `magnify_file`; an array takes `roi` only.
        Results stay in pixels of the original frame.
    progress : bool
        Whether to show a progress bar.
    stabilise : bool or (x, y, width, height)
        Whether to remove the camera's motion first, or a region of the source that is known to be
        still. Results are then in the first frame's coordinates.
    **reading
        Further options of `open_video`, such as `channel`.

    Returns
    -------
    Spectrum
        With `peaks`, strongest first, and the region's `displacement`. Printed, it is a table.

    Warns
    -----
    fram_core.video.VideoWarning
        If the whole picture shakes, the motion is too large to be measured accurately, a frequency
        drifts or is there in only a part of the clip, a strong motion is too slow for the clip, or
        compression has lowered an amplitude.

    Examples
    --------
    >>> t, x = np.arange(90)[:, None, None] / 30, np.arange(64) + np.zeros((64, 1))
    >>> clip = 0.5 + 0.3 * np.sin((x - 0.05 * np.sin(2 * np.pi * 2 * t)) / 2)
    >>> peak = motion_spectrum(clip, 30).peaks[0]
    >>> print(peak, round(peak.amplitude, 3))
    2.00 Hz (120 per minute) 0.05
    """
    reading |= {"fps": fps, "roi": roi, "scale": scale, "start": start, "duration": duration}
    clip = Clip.of(source, progress, **reading)
    if clip.length < MIN_FRAMES or min(clip.shape[:2]) < MIN_SIDE:
        raise ValueError(
            f"the clip has {clip.length} frames of {clip.shape[1]}x{clip.shape[0]}; a spectrum "
            f"needs at least {MIN_FRAMES} frames of {MIN_SIDE}x{MIN_SIDE}"
        )
    spectrum = _measure(clip, GreyClip(clip, stabilise))
    for warning in spectrum.warnings:
        notify(warning)
    return spectrum


def _measure(clip: Clip, grey: GreyClip) -> Spectrum:
    video, zoom, step = clip.source, grey.zoom, clip.fps / min(clip.length, SEGMENT)
    with Tape() as readings:
        grid = grey.read_patches(readings)
        shift = zoom * np.concatenate([grid.shift(block) for block in blocks(readings)])
        power = tape_power(readings) + ROUNDING / 2
        motion, control = power[..., :2].sum(axis=-1), power[..., 2:].sum(axis=-1)
        floor, places = peaks.find_peaks(motion, control)
        found = find_tones(readings, power[..., :2], floor, places)
    tones = found = without_distortion(found)
    if isinstance(video, Source) and video.lossy:
        swings = [zoom * grid.swing(tone.power) for tone in found]
        rhythm = codec.Rhythm(video.key_frames, video.reordering)
        tones = codec.sift(found, swings, [motion, control], rhythm)

    prominence, listed = motion / floor, []
    for tone in tones:
        restored = tone.lowered if tone.restorable else 1
        amplitudes, scale = grid.swing(tone.power), restored * tone.fullness * zoom
        typical, multiple = tone.typical(amplitudes), harmonic(tone, tones)
        times = (np.flatnonzero(np.diff(tone.present, prepend=0, append=0)) / clip.fps).tolist()
        peak = Peak(
            float(step * tone.frequency),
            scale * typical,
            float(prominence[tone.bin, tone.moving].max()),
            band(tone, tones, clip.fps),
            where=scale * amplitudes[:-1].reshape(grid.grid),
            deflection=scale * deflection(tone, grid, floor[tone.bin], typical),
            harmonic=multiple and (multiple[0], float(step * multiple[1].frequency)),
            drift=tone.drift and (float(step * tone.drift[0]), float(step * tone.drift[1])),
            restored=restored,
            present=() if tone.present.all() else tuple(zip(times[::2], times[1::2], strict=True)),
            camera=grey.camera_swing(tone.frequency / tone.segment) > scale * typical / 2,
        )
        listed.append(peak)

    picture, (rows, columns) = grid.rest[grid.window], grid.window
    if isinstance(video, Source) and video.has_luma and not video.reader.full_range:
        picture = ((picture * 255 - 16) / 219).clip(0, 1)
    left, right = clip.framing.region[0] + zoom * np.array([columns.start, columns.stop])
    top, bottom = clip.framing.region[1] + zoom * np.array([rows.start, rows.stop])
    contrast = max(np.sum(grid.strength[:-1, 0] ** 2), ROUNDING)
    whole = (motion[:, :-1] - ROUNDING).clip(0).sum(axis=1) / contrast
    spectrum = Spectrum(
        tuple(listed),
        frequencies=step * np.arange(len(motion)),
        amplitude=zoom * np.sqrt(BANDWIDTH * whole),
        prominence=prominence.max(axis=1),
        threshold=peaks.alarm_ratio(*motion.shape),
        time=np.arange(clip.length) / clip.fps,
        displacement=shift,
        picture=picture,
        extent=(left, right, bottom, top),
        artefacts=tuple(sorted(float(step * t.frequency) for t in found if t not in tones)),
    )
    slow = peaks.slow_swing(motion, zoom * grid.swing(power[: peaks.MIN_CYCLES, :, :2].sum(axis=0)))
    warnings = *grey.camera.report(), *_doubts(spectrum, tones, zoom, slow)
    return replace(spectrum, warnings=warnings)


def _doubts(spectrum: Spectrum, tones: list[Tone], zoom: float, slow: float) -> Iterator[str]:
    """Yield a warning for each way in which the listed numbers may mislead."""
    listed, lowest = spectrum.peaks, spectrum.frequencies[peaks.MIN_CYCLES]
    largest = max([np.abs(spectrum.displacement).max(), *(peak.amplitude for peak in listed)])
    if largest > 1.5 * zoom:
        yield (
            f"the picture moves by about {largest:.1f} pixels, and amplitudes are accurate only up "
            f"to about {zoom:.2g}. Larger motion also gives false multiples of its frequency: "
            "lower --scale. A point that is followed, as in fram report, has no such limit"
        )
    if slow > max([LEAST_SLOW, *(peak.amplitude / 2 for peak in listed[:1])]):
        cure = "use a longer clip" if len(spectrum.time) < SEGMENT else "film at a lower rate"
        yield (
            f"something moves by {slow:.1f} pixels or more, but too slowly for this clip, whose "
            f"spectrum starts at {digits(lowest)} Hz: to measure that, {cure}"
        )
    if unsteady := [peak for peak in listed if (peak.drift or peak.present) and not peak.harmonic]:
        inner = any(t.present[0] == t.present[-1] and not t.present.all() for t in tones)
        yield (
            f"the motion at {_hertz(unsteady)} drifts, or is there in only a part of the clip: "
            "choose a steady part with --start and --duration, in seconds as a player counts them"
        ) + SLOW_MOTION * inner
    if low := [p for p, t in zip(listed, tones, strict=True) if t.lowered > 1 and not p.harmonic]:
        verb = "has" if any(peak.restored > 1 for peak in low) else "may have"
        yield (
            f"compression {verb} lowered the motion at {_hertz(low)}, and even a restored "
            "amplitude is an estimate: use a less compressed file, or film closer"
        )


def _hertz(listed: list[Peak]) -> str:
    return f"{', '.join(digits(peak.frequency) for peak in listed)} Hz"

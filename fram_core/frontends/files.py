"""Magnify a video file into another, in bounded memory."""

import itertools
import math
import os
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from tqdm import tqdm

from fram_core.engines.causal import Stream
from fram_core.engines.kernels.threads import sharing_cores
from fram_core.engines.offline import MIN_FRAMES, magnify_frames
from fram_core.engines.parameters import Parameters
from fram_core.frontends.presets import PRESETS
from fram_core.study.spectrum import Peak, strongest_peak
from fram_core.video import Source, open_video
from fram_core.video.checks import exact_rate, notify
from fram_core.video.colour import full_scale
from fram_core.video.formats import choose_format
from fram_core.video.overlap import read_ahead, write_behind
from fram_core.video.target import staged
from fram_core.video.writer import open_writer

MIN_CYCLES = 2  # of the band's low edge; with fewer, the filter's start-up fills the clip
FASTEST_SCREEN = 240  # frames per second
HEAVY_CLIPPING = 0.02  # share of pixels


@dataclass(frozen=True)
class Written:
    """What `magnify_file` wrote. Printed, it is the line with which the command ends.

    Attributes
    ----------
    path : Path
        The target.
    frames, width, height : int
        The length and the size, as stored.
    fps : float
        The playback rate, in frames per second.
    settings : str
        The options of `fram magnify` that give this result; also in the file's metadata.
    clipped : float
        The share of pixels that magnification drove to black or white in some channel.
    peak : Peak or None
        With ``band="auto"``, the peak of `motion_spectrum` around which the band was set.
    """

    path: Path
    frames: int
    width: int
    height: int
    fps: float
    settings: str
    clipped: float
    peak: Peak | None = None

    def __str__(self) -> str:
        return (
            f"Wrote {self.path}: {self.frames} frames, {self.width}x{self.height} "
            f"at {self.fps:.5g} fps, with {self.settings}"
        ) + (f"; the band is set around the strongest peak, {self.peak}" if self.peak else "")


def magnify_file(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    band: tuple[float, float] | Literal["auto"] | None = None,
    *,
    preset: str | None = None,
    alpha: float | None = None,
    method: str | None = None,
    nu: float | tuple[float, ...] = Parameters.nu,
    levels: int = Parameters.levels,
    adaptive: bool = Parameters.adaptive,
    percentile: float = Parameters.percentile,
    saturation: float = Parameters.saturation,
    backend: str = Parameters.backend,
    causal: bool = False,
    memory: int = Parameters.memory,
    prime: bool = Parameters.prime,
    fps: float | None = None,
    scale: float = 1,
    roi: tuple[int, int, int, int] | None = None,
    start: float = 0,
    duration: float | None = None,
    grey: bool = False,
    side_by_side: bool = False,
    playback_fps: float | None = None,
    crf: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Written:
    """Magnify the motion in a video of any length, and keep its sound.

    The target appears only when it is complete. Each parameter is the option of `fram magnify`
    with the same name, and messages spell it as that option.

    Parameters
    ----------
    source : path
        A local video file, a folder of numbered images, a multi-page TIFF or a `.npy` array.
    target : path
        Ends in .mp4 or .mov (H.264), .webm, .gif, .mkv (lossless) or .npy.
    band : (float, float) or "auto", optional
        Low and high edge, in Hz. Needed unless there is a preset. "auto" takes the strongest peak
        of `motion_spectrum`, and raises ValueError if none stands out.
    preset : {"pulse", "breathing", "vibration"}, optional
        Supplies `band`, `alpha` and `method`, where they are not given.
    alpha, method, nu, levels, adaptive, percentile, saturation, backend
        As in `magnify`, with the same defaults.
    causal : bool
        Use `Stream`: one reading and no scratch space, but a delay and a noisier mask.
    memory, prime
        As in `Stream`; they apply only when `causal`.
    fps : float, optional
        The capture rate, for images, arrays and high-speed footage stored at a playback rate.
    scale : float
        The factor by which to resize the frames, after cropping.
    roi : (x, y, width, height), optional
        The region to keep, in pixels from the top left of the picture as a player shows it.
    start, duration : float, optional
        The part to keep, in seconds as a player counts them.
    grey : bool
        Keep only the luminance.
    side_by_side : bool
        Put the original on the left of the result.
    playback_fps : float, optional
        The rate at which the result plays; by default, the source's.
    crf : int, optional
        For H.264 and VP9, from 1 to 51: higher is smaller and coarser.
    overwrite : bool
        Whether an existing target may be replaced.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Written
        The target's `path`, `frames`, `width`, `height`, `fps`, `settings` and `clipped` share.

    Raises
    ------
    ValueError, OSError, MemoryError
        With the cause and the cure. An earlier target is left as it was.

    Warns
    -----
    fram_core.video.VideoWarning
        For instance if the source is truncated or resampled, or the result clips heavily.

    Examples
    --------
    >>> magnify_file("baby.mp4", "out.mp4", (0.5, 2), alpha=30).frames  # doctest: +SKIP
    301
    """
    kind = choose_format(target, crf)
    band, alpha, method = _apply_preset(preset, band, alpha, method)
    video = open_video(
        source, fps=fps, scale=scale, roi=roi, start=start, duration=duration, grey=grey
    )
    automatic = isinstance(band, str) and band == "auto"
    # Any valid band lets everything else be refused before the long search for the real one.
    edges: Any = (video.fps / 8, video.fps / 4) if automatic else band
    parameters = Parameters(
        float(video.fps), edges, alpha=alpha, nu=nu, levels=levels, memory=memory, method=method,
        adaptive=adaptive, percentile=percentile, saturation=saturation, prime=prime,
        backend=backend,
    )  # fmt: skip
    parameters.check_size(video.shape)
    rate = video.playback_fps if playback_fps is None else exact_rate(playback_fps, "playback-fps")
    shape = (video.shape[0], video.shape[1] * (1 + side_by_side), *video.shape[2:])

    with ExitStack() as stack:
        part = stack.enter_context(staged(target, overwrite=overwrite, inputs=video.reader.files))
        if peak := strongest_peak(video, progress) if automatic else None:
            parameters = replace(parameters, band=peak.band)
        settings = describe_settings(
            parameters, causal=causal, fps=fps, scale=None if scale == 1 else scale, roi=roi,
            start=start, duration=duration, grey=grey, side_by_side=side_by_side,
            playback_fps=playback_fps, crf=crf,
        )  # fmt: skip
        _check_length(video, parameters, causal)
        if not causal and (memory, prime) != (Parameters.memory, Parameters.prime):
            notify("--memory and --no-prime have no effect without --causal")
        if parameters.nu != Parameters.nu and not parameters.has_order:
            notify(f"--nu has no effect with --method {method}: use fram or refined")
        rate = kind.playable_rate(rate)
        if rate > FASTEST_SCREEN and playback_fps is None and kind.codec:
            notify(f"{float(rate):g} fps is too fast to watch: --playback-fps 30 slows the result")
        writer = open_writer(part, kind, shape, video.dtype, rate, settings, source=video)
        write = stack.enter_context(write_behind(stack.enter_context(writer)))
        bar = tqdm(total=video.length, unit="frame", leave=False, disable=not progress)
        stack.enter_context(bar)
        pairs = stack.enter_context(closing(_pairs(video, parameters, causal, part.parent, bar)))
        stack.enter_context(sharing_cores())
        clipped = 0.0
        for original, magnified in pairs:
            clipped += clipped_share(original, magnified) / video.length
            write(np.hstack([original, magnified]) if side_by_side else magnified)
            bar.update()

    if clipped > HEAVY_CLIPPING:
        notify(
            f"{clipped:.0%} of the result's pixels clip to black or white: lower --alpha from "
            f"{parameters.alpha:g}, narrow --band, or steady the camera"
        )
    size = kind.stored_size(shape)
    return Written(Path(target), video.length, *size, float(rate), settings, clipped, peak)


def describe_settings(parameters: Parameters, **options: Any) -> str:
    """Spell parameters and further `options` as the command line does; unset ones are left out."""
    usual = Parameters(parameters.fps, parameters.band)
    always = ["band", "alpha", "nu", "levels", "method"]
    changed = [name for name, value in asdict(parameters).items() if value != getattr(usual, name)]
    chosen = {name: getattr(parameters, name) for name in always + changed}
    if not parameters.has_order:
        del chosen["nu"]
    words = []
    for name, value in (chosen | {name: v for name, v in options.items() if np.any(v)}).items():
        words.append(("--no-" if value is False else "--") + name.replace("_", "-"))
        if not isinstance(value, bool):
            words += [v if isinstance(v, str) else f"{float(v):.10g}" for v in np.ravel(value)]
    return " ".join(words)


def _apply_preset(
    preset: str | None, band: Any, alpha: float | None, method: str | None
) -> tuple[Any, float, str]:
    if preset is not None and preset not in PRESETS:
        raise ValueError(f"preset is {preset!r}; it must be one of {', '.join(PRESETS)}")
    if band is None:
        if preset is None:
            raise ValueError(
                "say what to magnify: --band LOW HIGH in Hz, --band auto, "
                f"or --preset ({', '.join(PRESETS)})"
            )
        band = PRESETS[preset].band
    base = Parameters if preset is None else PRESETS[preset]
    return band, base.alpha if alpha is None else alpha, base.method if method is None else method


def _check_length(video: Source, parameters: Parameters, causal: bool) -> None:
    if video.length < MIN_FRAMES and not causal:
        raise ValueError(
            f"the clip has {video.length} frames, and at least {MIN_FRAMES} are needed: "
            "use a longer one, or --causal"
        )
    seconds, low = video.length / parameters.fps, parameters.band[0]
    if seconds * low < MIN_CYCLES:
        notify(
            f"the clip is too short for the band's low edge: {seconds:.3g} s hold fewer than "
            f"{MIN_CYCLES} cycles of {low:g} Hz. Use at least {MIN_CYCLES / low:.3g} s, or raise "
            f"the low edge of --band above {MIN_CYCLES / seconds:.3g} Hz"
        )


def _pairs(
    video: Source, parameters: Parameters, causal: bool, scratch: Path, bar: tqdm
) -> Generator[tuple[np.ndarray, np.ndarray], None, None]:
    """Yield (original, magnified), and move the bar through the offline engine's first pass."""
    passes = itertools.count()
    with ExitStack() as readers:

        def read() -> Iterator[np.ndarray]:
            surveying = not causal and not next(passes)
            bar.set_description("Surveying" if surveying else "Magnifying", refresh=False)
            bar.reset()
            for frame in readers.enter_context(closing(read_ahead(video.frames()))):
                yield frame
                bar.update(surveying)

        if causal:
            stream = Stream(**asdict(parameters))
            yield from ((frame, stream.push(frame)) for frame in read())
        else:
            yield from magnify_frames(read, parameters, length=video.length, scratch=scratch)


def clipped_share(original: np.ndarray, magnified: np.ndarray) -> float:
    """Estimate, from a few thousand pixels, the share that was driven to an end of the scale."""
    step = math.isqrt(original.shape[0] * original.shape[1] // 2000) | 1
    before, after = (f[::step, ::step] / full_scale(f.dtype) for f in (original, magnified))
    clipped = ((after <= 0) | (after >= 1)) & (np.abs(after - before) > 0.02)
    return float(np.atleast_3d(clipped).any(axis=2).mean())

"""Magnify a video file into another, in bounded memory."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fram_core.engines.parameters import Parameters
from fram_core.frontends.advice import check_clipping, check_job
from fram_core.frontends.advice import clipped_share as clipped_share
from fram_core.frontends.options import apply_preset, load_mask
from fram_core.frontends.options import describe_settings as describe_settings
from fram_core.frontends.pipeline import run_pipeline
from fram_core.operators.arguments import Region
from fram_core.plumbing.notices import notify
from fram_core.video import open_video
from fram_core.video.clock import describe_rate, exact_rate
from fram_core.video.formats import choose_format
from fram_core.video.target import staged
from fram_core.video.writer import open_writer

if TYPE_CHECKING:
    from fram_core.measure.results import Peak

FASTEST_SCREEN = 240  # frames per second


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
    capture_fps, rate_origin : float, str
        The rate to which the band refers, in frames per second, and where it came from.
    """

    path: Path
    frames: int
    width: int
    height: int
    fps: float
    settings: str
    clipped: float
    peak: "Peak | None" = None
    capture_fps: float | None = None
    rate_origin: str = ""

    @property
    def rate_line(self) -> str:
        """The capture rate and its origin, as the command prints them."""
        return describe_rate(self.capture_fps or self.fps, self.rate_origin)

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
    alpha: float | Literal["auto"] | None = None,
    method: str | None = None,
    nu: float | tuple[float, ...] = Parameters.nu,
    levels: int = Parameters.levels,
    adaptive: bool = Parameters.adaptive,
    percentile: float = Parameters.percentile,
    saturation: float = Parameters.saturation,
    backend: str = Parameters.backend,
    stabilise: bool | Region = False,
    mask: np.ndarray | str | os.PathLike[str] | None = None,
    direction: float | None = None,
    causal: bool = False,
    memory: int = Parameters.memory,
    prime: bool = Parameters.prime,
    fps: float | None = None,
    scale: float = 1,
    roi: Region | None = None,
    start: float = 0,
    duration: float | None = None,
    grey: bool = False,
    channel: int | None = None,
    value_range: tuple[float, float] | None = None,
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
        A local video file, a folder of numbered images, a TIFF stack, a SER or Photron
        recording, or a `.npy` array.
    target : path
        Ends in .mp4 or .mov (H.264), .webm, .gif, .mkv (lossless) or .npy.
    band : (float, float) or "auto", optional
        Low and high edge, in Hz. Needed unless there is a preset. "auto" takes the strongest peak
        of `motion_spectrum`, and raises ValueError if none stands out.
    preset : {"pulse", "breathing", "vibration"}, optional
        Supplies `band`, `alpha` and `method`, where they are not given.
    alpha : float or "auto", optional
        As in `magnify`. "auto" takes a gain that the picture and the method can bear, from the
        largest peak within the band, and raises ValueError if there is none.
    method, nu, levels, adaptive, percentile, saturation, backend, direction
        As in `magnify`, with the same defaults.
    stabilise : bool or (x, y, width, height)
        As in `magnify`. A still region is in the source's pixels, before `roi` and `scale`.
    mask : array of shape (H, W), or path, optional
        A factor on the gain from 0 to 1, or an image in which white is 1 and black 0. It has the
        size of the source's whole picture, and is cropped and scaled with it.
    causal : bool
        Use `Stream`: one reading and no scratch space, but a delay and a noisier mask.
    memory, prime
        As in `Stream`; they apply only when `causal`.
    fps : float, optional
        The capture rate. It overrides the file's, and is needed where the file stores none.
    scale : float
        The factor by which to resize the frames, after cropping.
    roi : (x, y, width, height), optional
        The region to keep, in pixels from the top left of the picture as a player shows it.
    start, duration : float, optional
        The part to keep, in seconds as a player counts them.
    grey : bool
        Keep only the luminance.
    channel, value_range
        As in `open_video`; the options are ``--channel`` and ``--range``.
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
    edges, gain, method = apply_preset(preset, band, alpha, method)
    mask, mask_files = load_mask(mask)
    video = open_video(
        source, fps=fps, scale=scale, roi=roi, start=start, duration=duration, grey=grey,
        channel=channel, value_range=value_range,
    )  # fmt: skip
    if band is None and preset == "pulse" and edges[1] >= video.fps / 2 > 2 * edges[0]:
        edges = edges[0], round(0.49 * float(video.fps), 3)  # slow cameras still see a pulse
    given: dict[str, Any] = {"band": edges, "alpha": gain}
    automatic = [name for name, value in given.items() if str(value) == "auto"]
    # Any valid value lets everything else be refused before the long search for the real one.
    stand_ins: dict[str, Any] = {"band": (video.fps / 8, video.fps / 4), "alpha": 1}
    asked = Parameters(
        float(video.fps), **given | {name: stand_ins[name] for name in automatic}, nu=nu,
        levels=levels, memory=memory, method=method, adaptive=adaptive, percentile=percentile,
        saturation=saturation, prime=prime, backend=backend, stabilise=stabilise, mask=mask,
        direction=direction,
    )  # fmt: skip
    placed: dict[str, Any] = {
        "stabilise": video.framing.place_still(asked.stabilise),
        "mask": None if asked.mask is None else video.framing.place_mask(asked.mask),
    }
    replace(asked, **placed).check_size(video.shape)
    rate = video.playback_fps if playback_fps is None else exact_rate(playback_fps, "playback-fps")
    like = np.hstack([np.empty(video.shape, video.dtype)] * (1 + side_by_side))

    with staged(target, overwrite=overwrite, inputs=[*video.reader.files, *mask_files]) as part:
        peak = None
        if automatic:
            from fram_core.frontends.automatic import chosen

            asked, peak = chosen(video, asked, automatic, progress)
        parameters = replace(asked, **placed)
        mask_name = mask_files[0].name if mask_files else "an array"
        settings = describe_settings(
            asked, mask=None if mask is None else mask_name, causal=causal, fps=fps,
            scale=None if scale == 1 else scale, roi=roi, start=start or None, duration=duration,
            grey=grey, channel=channel, value_range=value_range, side_by_side=side_by_side,
            playback_fps=playback_fps, crf=crf,
        )  # fmt: skip
        check_job(video, parameters, causal)
        rate = kind.playable_rate(rate)
        if rate > FASTEST_SCREEN and playback_fps is None and kind.codec:
            notify(f"{float(rate):g} fps is too fast to watch: --playback-fps 30 slows the result")
        with open_writer(part, kind, like, rate, settings, video) as write:
            clipped = run_pipeline(
                video, parameters, write, takes_planes=kind.subsampled, causal=causal,
                side_by_side=side_by_side, scratch=part.parent, progress=progress,
                watch=not automatic,  # the spectrum has looked for shake already
            )  # fmt: skip

    check_clipping(clipped, parameters)
    return Written(
        Path(target), video.length, *kind.stored_size(like.shape), float(rate), settings, clipped,
        peak if "band" in automatic else None, float(video.fps), video.rate_origin,
    )  # fmt: skip

"""Writing frames in the format that the target's extension names."""

import itertools
import math
import mmap
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange

from fram_core.operators.planes import Planes
from fram_core.video.audio import soundtrack
from fram_core.video.checks import exact_rate, notify
from fram_core.video.formats import Format, choose_format
from fram_core.video.levels import Levels
from fram_core.video.pixel_formats import HDR_TRANSFERS, ColourTags, as_type, from_planes, to_yuv420
from fram_core.video.source import Source
from fram_core.video.target import staged

OVERSHOOT = 0.5  # magnified floats pass 0 and 1 at edges; by more than this, it is worth a word


def write_video(
    path: str | os.PathLike[str],
    frames: Iterable[np.ndarray],
    fps: float | Fraction,
    *,
    crf: int | None = None,
    comment: str = "",
    overwrite: bool = False,
) -> None:
    """Write frames to a file, which appears only when it is complete.

    Parameters
    ----------
    path : path
        Ends in .mp4 or .mov (H.264), .webm (VP9), .gif, .mkv (lossless) or .npy.
    frames : array or iterable of arrays, each (H, W) or (H, W, 3)
        Grey or RGB; uint8, uint16, or float on 0 to 1.
    fps : float
        The playback rate, in frames per second.
    crf : int, optional
        For H.264 and VP9, from 1 to 51: higher is smaller and coarser.
    comment : str
        Text for the file's metadata; `.npy` has none.
    overwrite : bool
        Whether an existing file may be replaced.

    Raises
    ------
    ValueError
        If floats are on another scale, such as 0 to 255. A `.npy` takes any.
    """
    kind = choose_format(path, crf)
    frames = iter(frames)
    first = next(frames, None)
    if first is None:
        raise ValueError(f"there are no frames to write to {path}")
    if first.ndim < 2 or first.shape[2:] not in ((), (3,)) or not first.size:
        raise ValueError(f"a frame must have shape (H, W) or (H, W, 3), not {first.shape}")
    if first.dtype.kind != "f" and first.dtype not in (np.uint8, np.uint16):
        raise ValueError(f"frames must be uint8, uint16 or float, not {first.dtype}")
    rate = kind.playable_rate(exact_rate(fps))
    with (
        staged(path, overwrite=overwrite) as part,
        open_writer(part, kind, first.shape, first.dtype, rate, comment) as write,
    ):
        low, high = np.inf, -np.inf
        for number, frame in enumerate(itertools.chain([first], frames)):
            if (frame.shape, frame.dtype) != (first.shape, first.dtype):
                raise ValueError(
                    f"frames must all be {first.dtype} of shape {first.shape}, "
                    f"but one is {frame.dtype} of shape {frame.shape}"
                )
            if kind.codec and frame.dtype != np.uint8:
                least, most = _check_scale(frame, number)
                low, high = min(low, least), max(high, most)
            write(frame)
    if first.dtype.kind == "f" and max(high - 1, -low) > OVERSHOOT:
        notify(f"the frames run from {low:.3g} to {high:.3g}, and {path} clips them to 0 to 1")
    elif first.dtype == np.uint16 and 0 < high < 4096 and not kind.lossless:
        notify(f"the frames reach {high:g} where white is 65535, so {path} is dark: scale them up")


def _check_scale(frame: np.ndarray, number: int) -> tuple[float, float]:
    """Give a frame's extremes, and refuse floats that would come out blank."""
    least, most = float(frame.min()), float(frame.max())
    if not math.isfinite(least + most):
        raise ValueError(f"frame {number} holds NaN or infinity: replace them")
    if frame.dtype.kind == "f" and not -0.5 < frame.mean(dtype=float) < 1.5:
        raise ValueError(
            f"frame {number} holds floats from {least:.4g} to {most:.4g}, but black is 0 and white "
            "is 1: rescale them, for example by dividing by 255, or write a .npy"
        )
    return least, most


@contextmanager
def open_writer(
    path: Path,
    kind: Format,
    shape: tuple[int, ...],
    dtype: np.dtype,
    rate: Fraction,
    comment: str,
    source: Source | None = None,
) -> Iterator[Callable[[Any], None]]:
    """Give a function that writes one frame: an array, or `Planes` if the format is subsampled.

    The `source` lends its colour tags and its sound, and to a lossless format its range of values.
    """
    levels = _levels_to_restore(source, kind)
    restore = levels.restore if levels else lambda picture: picture
    dtype = levels.stored if levels else dtype
    audible = source is not None and source.reader.has_audio
    if audible and not (kind.audio_codec and source and rate == source.playback_fps):
        reason = "the result plays at another speed" if kind.audio_codec else "the format has none"
        notify(f"the audio is left out: {reason}")
        audible = False
    if kind.container == "npy":
        with _open_array(path, shape, dtype) as store:
            yield lambda picture: store(restore(picture))
        return
    options = {"movflags": "+faststart"} if kind.codec == "libx264" else {}
    container = av.open(f"file:{path}", "w", kind.container, container_options=options)
    with ExitStack() as cleanup:
        cleanup.callback(_close_quietly, container)
        container.metadata["comment"] = comment
        tags = source.reader.tags if source else ColourTags()
        if kind.codec == "gif" and tags.transfer in HDR_TRANSFERS:
            notify("a GIF cannot be marked as HDR, so it will look pale: write an MP4")
        stream, convert = _add_video(container, kind, shape, dtype, rate, tags)
        sound: Iterator[av.Packet | None] = iter(())
        if source and audible:
            track = soundtrack(source, container, kind)
            sound = cleanup.enter_context(closing(track))
            next(sound)
        container.start_encoding()
        numbers, heard = itertools.count(), Fraction(-1)

        def write(picture: np.ndarray | Planes) -> None:
            nonlocal heard
            if isinstance(picture, Planes):
                frame = from_planes(picture, tags, bool(source and source.reader.full_range))
            else:
                frame = convert(restore(picture))
            frame.pts, frame.time_base, frame.duration = next(numbers), 1 / rate, 1
            container.mux(stream.encode(frame))
            while heard < frame.pts / rate and (packet := next(sound, None)) is not None:
                heard = (packet.pts or 0) * packet.time_base
                container.mux(packet)

        yield write
        container.mux(stream.encode(None))
        for packet in sound:
            container.mux(packet or [])
        container.close()
    if kind.codec == "gif" and comment:
        _add_gif_comment(path, comment)


def _levels_to_restore(source: Source | None, kind: Format) -> Levels | None:
    levels = source.levels if source and kind.lossless else None
    if levels and kind.codec and levels.stored not in (np.uint8, np.uint16):
        notify(
            f"an MKV cannot hold the source's {levels.stored} values, so their range becomes 0 to "
            "65535: write a .npy to keep them"
        )
        return None
    return levels


def _close_quietly(container: av.container.OutputContainer) -> None:
    with suppress(av.FFmpegError):  # after a failure, a second error would hide the first
        container.close()


def _add_video(
    container: av.container.OutputContainer,
    kind: Format,
    shape: tuple[int, ...],
    dtype: np.dtype,
    rate: Fraction,
    tags: ColourTags,
) -> tuple[av.VideoStream, Callable[[np.ndarray], av.VideoFrame]]:
    """Add the video stream, and give it with the function that makes its frames."""
    width, height = kind.stored_size(shape)
    stream = container.add_stream(kind.codec, rate, dict(kind.options), width=width, height=height)
    assert isinstance(stream, av.VideoStream)
    codec = stream.codec_context
    codec.thread_type = "AUTO"
    codec.thread_count = 8 if (os.cpu_count() or 1) > 8 else 0  # each one holds frames; 0 chooses
    codec.color_primaries, codec.color_trc = tags.primaries, tags.transfer
    grey, deep = len(shape) == 2, dtype != np.uint8 and kind.codec == "ffv1"

    def subsampled(picture: np.ndarray) -> av.VideoFrame:
        picture = as_type(picture, np.uint8)
        if (height, width) != shape[:2]:
            margins = 0, height - shape[0], 0, width - shape[1]
            picture = cv2.copyMakeBorder(picture, *margins, cv2.BORDER_REPLICATE)
        return to_yuv420(cv2.cvtColor(picture, cv2.COLOR_GRAY2RGB) if grey else picture, tags)

    def unchanged(picture: np.ndarray) -> av.VideoFrame:
        layout = ("gray16le" if deep else "gray") if grey else ("rgb48le" if deep else "rgb24")
        picture = np.ascontiguousarray(as_type(picture, np.uint16 if deep else np.uint8))
        frame = av.VideoFrame.from_ndarray(picture, layout)
        frame.color_range = ColorRange.JPEG
        return frame

    if kind.subsampled:
        codec.pix_fmt, codec.colorspace, codec.color_range = "yuv420p", tags.matrix, ColorRange.MPEG
        return stream, subsampled
    codec.color_range = ColorRange.JPEG
    if kind.codec == "gif" and not grey:
        codec.pix_fmt = "pal8"
        palette = _palette_filter(width, height, rate)

        def paletted(picture: np.ndarray) -> av.VideoFrame:
            frame = unchanged(picture)
            frame.pts = next(numbers)
            palette.vpush(frame)
            return palette.vpull()

        numbers = itertools.count()
        return stream, paletted
    codec.pix_fmt = ("gray16le" if deep else "gray") if grey else ("gbrp16le" if deep else "bgr0")
    return stream, unchanged


def _palette_filter(width: int, height: int, rate: Fraction) -> av.filter.Graph:
    """Give each frame the 256 colours that suit it, undithered: dither would look like noise."""
    graph = av.filter.Graph()
    source = graph.add_buffer(width=width, height=height, format="rgb24", time_base=1 / rate)
    split = graph.add("split")
    choose = graph.add("palettegen", "stats_mode=single:reserve_transparent=0")
    use = graph.add("paletteuse", "new=1:dither=none")
    graph.link_nodes(source, split, use, graph.add("buffersink"))
    split.link_to(choose, 1)
    choose.link_to(use, 0, 1)
    graph.configure()
    return graph


def _add_gif_comment(path: Path, comment: str) -> None:
    """Insert a comment block before the first frame, since FFmpeg writes none."""
    text = comment.encode()
    pieces = (text[start : start + 255] for start in range(0, len(text), 255))
    block = b"!\xfe" + b"".join(bytes([len(piece)]) + piece for piece in pieces) + b"\0"
    with path.open("ab") as end:
        end.write(block)  # only to make room
    with path.open("r+b") as file, mmap.mmap(file.fileno(), 0) as data:
        place = data.find(b"NETSCAPE2.0") + 16  # the end of the block that makes it loop
        data.move(place + len(block), place, len(data) - place - len(block))
        data[place : place + len(block)] = block


@contextmanager
def _open_array(
    path: Path, shape: tuple[int, ...], dtype: np.dtype
) -> Iterator[Callable[[np.ndarray], None]]:
    """Stream frames into a `.npy` file, whose header has room for the count to grow."""
    count = 0
    with path.open("wb") as file:

        def write_header() -> None:
            header = {"descr": dtype.str, "fortran_order": False, "shape": (count, *shape)}
            file.seek(0)
            np.lib.format.write_array_header_1_0(file, header)

        def write(picture: np.ndarray) -> None:
            nonlocal count
            file.write(np.ascontiguousarray(picture).data)
            count += 1

        write_header()
        yield write
        write_header()

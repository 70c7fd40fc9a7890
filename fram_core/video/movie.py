"""Decoding of video files, through FFmpeg."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange, VideoReformatter

from fram_core.operators.planes import Planes
from fram_core.video.checks import check_size, notify
from fram_core.video.container import checksums_hold, open_container
from fram_core.video.contents import list_contents
from fram_core.video.pixel_formats import (
    PLANAR,
    ColourTags,
    is_full_range,
    to_array,
    to_luma,
    view_planes,
)
from fram_core.video.reader import Reader
from fram_core.video.timeline import Frame, find_rate, resample

RANGES = {True: ColorRange.JPEG, False: ColorRange.MPEG}  # by whether the range is full
MOST_NOTICES = 5  # while decoding; a badly damaged file would give one for every frame
LONGEST_FREEZE = 8  # frames at the end that may be filled in with the last good one


class Movie(Reader):
    """A video file as `count` upright frames, evenly spaced at `rate`.

    `fps` is the rate of a file that has no clock; without it, such a file is refused.
    """

    rate: Fraction
    _stamps: np.ndarray  # of the frames from the first that decodes
    _positions: np.ndarray  # of the same frames, on the even grid

    def __init__(self, path: Path, fps: Fraction | None = None) -> None:
        super().__init__(path)
        self._told: set[object] = set()
        self._contents = list_contents(path, fps)
        skipped, first = self._find_first()
        if first.interlaced_frame:
            self._contents = list_contents(path, fps, fields=True)
            skipped, first = self._find_first()
            self.notices.append(f"{path} is interlaced, so edges may comb: deinterlace it first")
        check_size(first.width, first.height, path)
        contents = self._contents
        self._stamps, self._size = self._stamps[skipped:], (first.width, first.height)
        if skipped > contents.leading:
            self.notices.append(
                f"{path} is damaged or cut at its start: the first {skipped} frames show nothing"
            )
        self.has_audio, self.lossy = contents.has_audio, contents.lossy
        self.tags = ColourTags.of(first)
        layout = first.format.name
        self.full_scale_known = not layout.startswith(("gray16", "gbrp16", "rgb48", "bayer"))
        self.has_planes = layout in ("yuv420p", "yuvj420p") and not (first.width | first.height) % 2
        self.has_luma = bool(PLANAR.fullmatch(layout))
        self._layout = "rgb24" if first.format.has_palette else layout
        self.full_range = is_full_range(first)
        self._transpose, self._flip = _orientation(first)
        self.pixel_aspect = contents.pixel_aspect ** (-1 if self._transpose else 1)
        like = (self._luma if self.has_luma else self._picture)(first, VideoReformatter())
        self._described = like.shape + (3,) * self.has_luma, like.dtype
        self.origin = int(self._stamps[0]) * contents.tick
        self._lay_grid()
        keys = np.isin(self._stamps, contents.key_stamps)
        self.key_frames = np.rint(self._positions[keys]).astype(int).tolist()
        nearest = np.searchsorted(self._positions, np.arange(self.count) + 0.5) - 1
        self.reordering = contents.reordering[skipped:][nearest]
        self.rate_origin = contents.rate_origin
        # Footage that plays in real time has the tag too, but its timestamps are more exact.
        if contents.tagged_rate and abs(contents.tagged_rate / self.rate - 1) > 0.05:
            self.capture_rate, self.rate_origin = contents.tagged_rate, "the phone's capture tag"

    @cached_property
    def first_frame(self) -> np.ndarray:  # type: ignore[override]
        """Decoded on demand: converting colour loads a kernel, which most readings never need."""
        return next(self.read(0, 1))

    def describe_frame(self) -> tuple[tuple[int, ...], np.dtype]:
        """Give the shape and the type of `first_frame`."""
        return self._described

    def read(self, first: int, stop: int) -> Iterator[np.ndarray]:
        """Yield the frames numbered `first` to `stop` - 1."""
        return resample(self._positioned(first, self._picture), first, stop)

    def read_luma(self, first: int, stop: int) -> Iterator[np.ndarray]:
        """Yield the luma planes of those frames."""
        return resample(self._positioned(first, self._luma), first, stop)

    def read_planes(self, first: int, stop: int) -> Iterator[Planes]:
        """Yield those frames as they are decoded."""
        return resample(self._positioned(first, self._planes), first, stop)

    def _picture(self, frame: av.VideoFrame, reformatter: VideoReformatter) -> np.ndarray:
        return self._upright(to_array(frame, reformatter))

    def _luma(self, frame: av.VideoFrame, _: VideoReformatter) -> np.ndarray:
        return self._upright(to_luma(frame))

    def _planes(self, frame: av.VideoFrame, _: VideoReformatter) -> Planes:
        return Planes(*map(self._upright, view_planes(frame)))

    def _find_first(self) -> tuple[int, av.VideoFrame]:
        """Give the first frame that decodes, with its number, and decide how strict to be."""
        self._stamps = self._contents.stamps
        # Some cameras bend the standard in every frame: strict decoding would lose them all.
        for strict in (True, False):
            self._strict = strict
            with closing(self._decode(0)) as frames:
                skipped, first = next(frames, (0, None))
            if first is not None and skipped <= self._contents.leading:
                break
        if first is None:
            raise ValueError(f"{self.path} is damaged from its start: no frame can be decoded")
        return skipped, first

    def _lay_grid(self) -> None:
        """Set the rate, the count, and the position of each stored frame on that grid."""
        contents = self._contents
        times = (self._stamps - self._stamps[0]) * float(contents.tick)
        end = float(contents.end * contents.tick - self.origin)
        self.rate, even = find_rate(times, float(contents.tick), contents.declared_rates)
        self._positions = np.arange(len(times)) if even else times * float(self.rate)
        self.count = round(self._positions[-1]) + 1
        if not even:
            self.count = max(self.count, round(end * self.rate))
            steps = np.diff(times)
            gap = f"the longest gap is {steps.max():.3f} s, at {times[steps.argmax()]:.2f} s"
            if self.count > 100 * len(times):
                raise ValueError(f"{self.path} has damaged timestamps ({gap}): export it again")
            self.notices.append(
                f"{self.path} has a variable frame rate, or dropped or damaged frames ({gap}): "
                f"{len(times)} frames are resampled to {self.count} at {float(self.rate):g} fps"
            )
        seconds = float(self.count / self.rate)
        promised = contents.promised_seconds - float(
            self.origin - int(contents.stamps[0]) * contents.tick
        )
        short = promised > max(seconds, end) + 1.5 / self.rate
        if short or contents.cut_short:
            cause = "truncated" if contents.cut_short else "truncated, or its header is wrong"
            self.notices.append(
                f"{self.path} is {cause}: it ends after {self.count} frames, at {seconds:.2f} s"
                + (f" instead of {promised:.2f} s" if short else "")
            )

    def _decode(self, seek: int) -> Generator[tuple[int, av.VideoFrame], None, None]:
        """Yield (number, frame) from the key frame before `seek`, leaving out damaged ones."""
        stamped, checked, count = self._contents.stamped, False, 0
        with open_container(self.path) as container, suppress(av.FFmpegError):
            stream = container.streams[self._contents.stream]
            assert isinstance(stream, av.VideoStream)
            stream.thread_type, codec = "AUTO", stream.codec_context.name
            if self._strict and codec != "h264":  # H.264 marks the frames that it had to patch
                stream.codec_context.options = {"err_detect": "crccheck+explode"}
            if seek:
                container.seek(int(self._stamps[seek]), stream=stream)
            patched = set()
            for packet in container.demux(stream):
                if codec == "ffv1":  # not every file has checksums: one that holds shows it
                    holds = checksums_hold(packet)
                    checked |= holds
                    patched |= {packet.pts} if checked and not holds else set()
                try:
                    frames = [] if packet.is_corrupt and stamped else stream.decode(packet)
                except av.FFmpegError:
                    if not stamped and count:  # there is no telling how many frames were lost
                        return
                    continue
                for frame in frames:
                    if stamped and frame.pts is not None:
                        count = int(np.searchsorted(self._stamps, frame.pts))
                    if count < len(self._stamps) and not (frame.is_corrupt or frame.pts in patched):
                        yield count, frame
                    count += 1

    def _positioned(
        self, first: int, convert: Callable[[av.VideoFrame, VideoReformatter], Frame]
    ) -> Iterator[tuple[float, Frame]]:
        """Yield (position on the grid, frame), from the last frame at or before `first`."""
        positions, reformatter = self._positions, VideoReformatter()
        expected = wanted = max(int(np.searchsorted(positions, first, "right")) - 1, 0)
        frames = self._decode(wanted if self._contents.stamped else 0)
        opening = list(islice(frames, 1))
        if wanted and (not opening or opening[0][0] > wanted):  # without an index, seeks land late
            opening, frames = [], self._decode(0)
        for number, frame in chain(opening, frames):
            if number < expected:
                continue
            if number > expected:
                self._tell(expected, self._damage(expected, number))
            yield positions[number], convert(self._conform(frame, reformatter, number), reformatter)
            expected = number + 1
        if expected == wanted or len(positions) - expected > LONGEST_FREEZE:
            good = 100 * (int(positions[max(expected - 1, 0)]) + 1 - first) // self.rate / 100
            cure = (
                f"use --duration {good:g} to stop before it"
                if expected > wanted
                else "copy it again"
            )
            raise ValueError(
                f"{self.path} is damaged from {self._when(expected)} to its end: {cure}"
            )
        if expected < len(positions):
            self._tell(expected, self._damage(expected, len(positions)))

    def _when(self, number: int) -> str:
        return f"{self._positions[number] / float(self.rate):.2f} s (frame {number})"

    def _damage(self, first: int, stop: int) -> str:
        return (
            f"{self.path} is damaged at {self._when(first)}: {stop - first} lost, and filled in "
            "from the frames around. The picture may jump; --start or --duration can avoid it"
        )

    def _tell(self, subject: object, message: str) -> None:
        """Give a notice once, however often the file is read."""
        if subject not in self._told and len(self._told) < MOST_NOTICES:
            self._told.add(subject)
            last = len(self._told) == MOST_NOTICES
            notify(message + (". Later faults are not listed" if last else ""))

    def _conform(
        self, frame: av.VideoFrame, reformatter: VideoReformatter, number: int
    ) -> av.VideoFrame:
        """Make a frame like the first in size, pixel format and range."""
        if (size := (frame.width, frame.height)) != self._size:
            self._tell(
                size,
                f"{self.path} changes size to {frame.width}x{frame.height} at "
                f"{self._when(number)}: it is scaled to its first size",
            )
        elif (frame.format.name, is_full_range(frame)) == (self._layout, self.full_range):
            return frame
        given, wanted = (RANGES[full] for full in (is_full_range(frame), self.full_range))
        return reformatter.reformat(
            frame, *self._size, self._layout, interpolation="AREA", src_color_range=given,
            dst_color_range=wanted,
        )  # fmt: skip

    def _upright(self, picture: np.ndarray) -> np.ndarray:
        if self._transpose:
            picture = cv2.transpose(picture)
        return picture if self._flip is None else cv2.flip(picture, self._flip)


def _orientation(frame: av.VideoFrame) -> tuple[bool, int | None]:
    """Read the display matrix as a transpose, then an OpenCV flip: all turns and mirrorings."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return False, None
    a, b, _, c, d = np.frombuffer(matrix, np.int32)[:5].tolist()  # x' = ax + cy, y' = bx + dy
    transpose = abs(b) > abs(a)
    mirrored = (c < 0, b < 0) if transpose else (a < 0, d < 0)
    return transpose, {(True, False): 1, (False, True): 0, (True, True): -1}.get(mirrored)

"""Decoding of video files, through FFmpeg."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.reformatter import VideoReformatter

from fram_core.video.checks import check_size, notify
from fram_core.video.colour import ColourTags, as_type, to_array
from fram_core.video.timeline import find_rate, resample

# Containers that hold their own data. Playlists and name patterns, which lead elsewhere, are left
# out; the sound formats are in so that such a file is refused for the right reason.
CONTAINERS = (
    "mov,matroska,avi,gif,apng,mpegts,mpeg,flv,asf,mxf,ogg,nut,ivf,dv,cine,ser,yuv4mpegpipe,"
    "h264,hevc,m4v,mpegvideo,wav,mp3,flac,aac,aiff"
)


def open_container(path: Path) -> InputContainer:
    """Open a local file, whatever its name looks like to FFmpeg."""
    options = {"protocol_whitelist": "file", "format_whitelist": CONTAINERS}
    try:
        return av.open(f"file:{path}", container_options=options, metadata_errors="replace")
    except av.FFmpegError as error:
        with path.open("rb") as file:
            head = file.read(4096)
        if head[4:8] == b"ftyp" or head.startswith((b"\x1aE\xdf\xa3", b"RIFF", b"GIF8")):
            problem = (
                f"is truncated or damaged: its {path.stat().st_size} bytes hold no readable "
                "index of frames. Copy or export it again"
            )
        elif b"\0" not in head and (b"://" in head or head.startswith((b"#EXTM3U", b"ffconcat"))):
            problem = "is a playlist or names a URL: give the local video file itself"
        else:
            problem = "is not a video in a known format, such as MP4, MOV, MKV, AVI, WebM or GIF"
        raise ValueError(f"{path} {problem}") from error


class Movie:
    """A video file as `count` upright frames, evenly spaced at `rate`.

    Opening it lists every packet without decoding, so neither number rests on the header.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.files = path, [path]
        self.notices: list[str] = []
        self._sizes: set[tuple[int, ...]] = set()
        with open_container(path) as container:
            stream = self._choose_stream(container)
            self.has_audio = bool(container.streams.audio)
            self._index, self._tick = stream.index, stream.time_base or Fraction(1, 25)
            self._stamps, end = self._list_frames(container, stream)
            declared = [rate for rate in (stream.guessed_rate, stream.average_rate) if rate]
            promised = _promised_seconds(container, stream)
            self.pixel_aspect = Fraction(stream.sample_aspect_ratio or 1)
        with open_container(path) as container:
            first = next(self._decode(container, 0), None)
        if first is None:
            raise ValueError(f"{path} is damaged from its start: no frame can be decoded")
        check_size(first.width, first.height, path)
        if self._stamped:  # a file cut between key frames opens with packets that show nothing
            self._stamps = self._stamps[min(self._number(first), len(self._stamps) - 1) :]
        self.tags = ColourTags.of(first)
        self._like = to_array(first, VideoReformatter())
        self._transpose, self._flip = _orientation(first)
        if self._transpose:
            self.pixel_aspect = 1 / self.pixel_aspect
        self.first_frame = self._upright(self._like)
        self.origin = int(self._stamps[0]) * self._tick
        self._lay_grid(declared, float(end * self._tick - self.origin), promised)
        if first.interlaced_frame:
            self.notices.append(f"{path} is interlaced, so edges may comb: deinterlace it first")

    def read(self, first: int, stop: int) -> Iterator[np.ndarray]:
        """Yield the frames numbered `first` to `stop` - 1."""
        return resample(self._positioned(first), first, stop)

    def _choose_stream(self, container: InputContainer) -> av.VideoStream:
        videos = [
            s for s in container.streams.video if Disposition.attached_pic not in s.disposition
        ]
        if not videos:
            holds = "only audio" if container.streams.audio else "nothing readable"
            raise ValueError(f"{self.path} has no video stream: it holds {holds}")
        stream = videos[0]
        if stream.codec_context is None:
            raise ValueError(f"{self.path} uses a codec that cannot be read: export it as H.264")
        check_size(stream.width, stream.height, self.path)
        return stream

    def _list_frames(
        self, container: InputContainer, stream: av.VideoStream
    ) -> tuple[np.ndarray, int]:
        """Give the sorted timestamps and the end of the last frame, in ticks."""
        stamps, end, clock, self._broken = [], 0, 0, None
        self._stamped = container.format.name != "avi"  # AVI stores only the order of decoding
        try:
            for packet in container.demux(stream):
                if not packet.size or packet.is_discard:
                    continue
                self._stamped &= packet.pts is not None
                stamp = packet.pts if self._stamped else packet.dts
                stamp = (
                    clock if stamp is None or (not self._stamped and stamp < clock - 1) else stamp
                )
                clock = stamp + (packet.duration or 1)
                self._broken = packet.pos if packet.is_corrupt else None
                stamps.append(stamp)
                end = max(end, clock)
        except av.FFmpegError:
            self._broken = -1
        if self._broken is not None:  # the file stops inside its last packet
            stamps = stamps[:-1]
        if not stamps:
            raise ValueError(f"{self.path} is empty or truncated: it has no whole frame")
        return np.sort(stamps), end

    def _lay_grid(self, declared: list[Fraction], end: float, promised: float) -> None:
        times = (self._stamps - self._stamps[0]) * float(self._tick)
        self.rate, even = find_rate(times, float(self._tick), declared)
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
        if self._broken is not None or promised > max(seconds, end) + 1.5 / self.rate:
            header = f", though its header says {promised:.2f} s" if promised > seconds else ""
            self.notices.append(
                f"{self.path} ends after {self.count} frames, at {seconds:.2f} s{header}: "
                "it is truncated, or the header is wrong. Every frame that is there is used"
            )

    def _number(self, frame: av.VideoFrame) -> int:
        return int(np.searchsorted(self._stamps, frame.pts or 0))

    def _decode(self, container: InputContainer, number: int) -> Iterator[av.VideoFrame]:
        """Yield frames from the key frame before `number`, up to the end or the first damage."""
        stream = container.streams[self._index]
        assert isinstance(stream, av.VideoStream)
        stream.thread_type = "AUTO"
        if stream.codec_context.name != "h264":  # H.264 marks the frames that it had to patch
            stream.codec_context.options = {"err_detect": "crccheck+explode"}
        try:
            if number:
                container.seek(int(self._stamps[number]), stream=stream)
            for packet in container.demux(stream):
                if packet.pos is None or packet.pos != self._broken:
                    yield from stream.decode(packet)
        except av.FFmpegError:
            return

    def _positioned(self, first: int) -> Iterator[tuple[float, np.ndarray]]:
        """Yield (position on the grid, frame), from the last frame at or before `first`."""
        wanted = max(int(np.searchsorted(self._positions, first, "right")) - 1, 0)
        reformatter = VideoReformatter()
        # Seeking can land late in a file without an index; then the only way is from the start.
        for seek in dict.fromkeys([wanted if self._stamped else 0, 0]):
            expected = wanted
            with open_container(self.path) as container:
                for number, frame in enumerate(self._decode(container, seek)):
                    number = (
                        self._number(frame) if self._stamped and frame.pts is not None else number
                    )
                    if number < wanted:
                        continue
                    if number > expected or frame.is_corrupt:
                        break
                    yield self._positions[expected], self._convert(frame, reformatter, expected)
                    expected += 1
                    if expected == len(self._positions):
                        return
            if expected > wanted:
                break
        lost = int(self._positions[expected])
        good = int(self._positions[expected - 1]) + 1 - first if expected > wanted else 0
        before = f"--duration {100 * good // self.rate / 100:g} to stop before it, or "
        raise ValueError(
            f"{self.path} is damaged at {float(lost / self.rate):.2f} s (frame {lost}): "
            f"use {before if good else ''}--start to begin after it"
        )

    def _convert(
        self, frame: av.VideoFrame, reformatter: VideoReformatter, number: int
    ) -> np.ndarray:
        picture = as_type(to_array(frame, reformatter), self._like.dtype)
        if picture.ndim != self._like.ndim:
            code = cv2.COLOR_RGB2GRAY if picture.ndim == 3 else cv2.COLOR_GRAY2RGB
            picture = cv2.cvtColor(picture, code)
        if picture.shape != self._like.shape:
            if picture.shape not in self._sizes:
                self._sizes.add(picture.shape)
                notify(
                    f"{self.path} changes size to {frame.width}x{frame.height} at "
                    f"{self._positions[number] / self.rate:.2f} s: it is scaled to its first size"
                )
            picture = cv2.resize(picture, self._like.shape[1::-1], interpolation=cv2.INTER_AREA)
        return self._upright(picture)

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


def _promised_seconds(container: InputContainer, stream: av.VideoStream) -> float:
    """Give the length of the video according to the header, or 0 if it does not say."""
    tick = stream.time_base or 0
    if container.format.name == "avi":
        return float(stream.frames * tick)
    if "matroska" not in container.format.name:
        return float((stream.duration or 0) * tick)
    start = float((stream.start_time or 0) * tick)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):  # the file's length is the video's, give or take the sound
        return (container.duration or 0) / av.time_base - start - 0.5 * (len(container.streams) > 1)
    return 3600 * hours + 60 * minutes + seconds - start

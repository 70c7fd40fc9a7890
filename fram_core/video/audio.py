"""Carrying a source's sound into the result, in step with the picture."""

from collections.abc import Generator, Iterator
from fractions import Fraction

import av
from av.container import InputContainer, OutputContainer

from fram_core.video.checks import notify
from fram_core.video.container import open_container
from fram_core.video.source import Source

SAMPLE_RATE = 48000  # of re-encoded sound: the one rate that AAC, Opus and FLAC all take


def soundtrack(
    source: Source, output: OutputContainer, copied: tuple[str, ...], codec: str
) -> Generator[av.Packet | None, None, None]:
    """Add the source's first audio track to `output`; yield None, then the packets to mux.

    A whole track in one of the `copied` codecs is copied. Anything else is cut to the sample and
    encoded with `codec`.
    """
    reader = source.reader
    begin = reader.origin + source.first / source.playback_fps
    with open_container(reader.path) as container:
        track = next((s for s in container.streams.audio if s.codec_context and s.rate), None)
        if track is None:
            notify(f"the audio of {reader.path} cannot be decoded, so the result is silent")
            yield None
            return
        whole = source.length == reader.count
        early = (track.start_time or 0) * (track.time_base or 0) < begin - Fraction(1, 20)
        if whole and not early and track.codec_context.codec.canonical_name in copied:
            stream = output.add_stream_from_template(track)
            packets = _copy(container, track, stream, begin)
        else:
            layout = "mono" if track.channels == 1 else "stereo"
            encoder = output.add_stream(codec, SAMPLE_RATE, layout=layout, bit_rate=160_000)
            assert isinstance(encoder, av.AudioStream)
            seconds = None if whole else source.length / source.playback_fps
            packets = _encode(_cut(container, track, layout, begin, seconds), encoder)
        yield None
        try:
            yield from packets
        except (av.FFmpegError, ValueError):
            notify(f"the audio of {reader.path} is damaged, and stops early in the result")


def _copy(
    container: InputContainer, track: av.AudioStream, stream: av.AudioStream, begin: Fraction
) -> Iterator[av.Packet]:
    last = None
    for packet in container.demux(track):
        if packet.size and packet.pts is not None and (last is None or packet.pts > last):
            last = packet.pts
            packet.pts = packet.dts = packet.pts - round(begin / packet.time_base)
            packet.stream = stream
            yield packet


def _cut(
    container: InputContainer,
    track: av.AudioStream,
    layout: str,
    begin: Fraction,
    seconds: Fraction | None,
) -> Iterator[av.AudioFrame]:
    """Yield the sound from `begin` on, with silence wherever its timestamps leave a gap."""
    frames = _decode(container, track)
    first = next(frames, None)
    if first is None:
        raise ValueError("no sound can be decoded")
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_abuffer(  # as decoded: the header of a transport stream may say otherwise
            None, first.rate, first.format, first.layout, time_base=track.time_base
        ),
        graph.add("atrim", f"start={float(begin):.6f}"),
        graph.add("asetpts", f"PTS-({float(begin):.6f})/TB"),
        graph.add("aresample", f"{SAMPLE_RATE}:async=1:min_hard_comp=0.01:first_pts=0"),
        graph.add("aformat", f"channel_layouts={layout}"),
        graph.add("anull") if seconds is None else graph.add("atrim", f"end={float(seconds):.6f}"),
        graph.add("abuffersink"),
    ).configure()
    graph.push(first)
    while True:
        try:
            yield graph.pull()  # type: ignore[misc]
        except av.BlockingIOError:
            graph.push(next(frames, None))
        except av.EOFError:
            return


def _decode(container: InputContainer, track: av.AudioStream) -> Iterator[av.AudioFrame]:
    for packet in container.demux(track):
        try:
            yield from track.decode(packet)
        except av.InvalidDataError:
            notify("part of the audio is damaged, and is replaced by silence")


def _encode(frames: Iterator[av.AudioFrame], stream: av.AudioStream) -> Iterator[av.Packet]:
    for frame in frames:
        yield from stream.encode(frame)
    yield from stream.encode(None)

"""Decoding, magnifying and encoding at once, each on its own thread."""

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from fram_core.engines.causal import Stream
from fram_core.engines.offline import magnify_frames
from fram_core.engines.parameters import Parameters
from fram_core.frontends.advice import clipped_share, clipped_share_of_planes
from fram_core.motion.shake import watched
from fram_core.operators.planes import Planes
from fram_core.plumbing.threads import sharing_cores
from fram_core.video import Source
from fram_core.video.overlap import DEPTH, read_ahead, write_behind

QUEUE_BYTES, LONGEST_QUEUE = 20_000_000, 16


def run_pipeline(
    video: Source,
    parameters: Parameters,
    write: Callable[[Any], None],
    *,
    takes_planes: bool,
    causal: bool,
    side_by_side: bool,
    scratch: Path,
    progress: bool,
    watch: bool,
) -> float:
    """Magnify every frame into `write`, and give the share of pixels that clip.

    The decoder's planes go straight to the encoder, if the source has them and both the method and
    `write` take them. Otherwise the frames are RGB or grey. With `watch`, a camera that shakes is
    warned of.
    """
    on_planes = takes_planes and video.has_planes and parameters.on_planes
    clipped = 0.0
    with (
        write_behind(write, _depth(video, on_planes)) as submit,
        tqdm(total=video.length, unit="frame", leave=False, disable=not progress) as bar,
        closing(_pairs(video, on_planes, watch, parameters, causal, scratch, bar)) as pairs,
        sharing_cores(),
    ):
        for original, magnified in pairs:
            submit(_beside(original, magnified) if side_by_side else magnified)
            if on_planes:
                clipped += clipped_share_of_planes(original, magnified, video)
            else:
                clipped += clipped_share(original, magnified)
            bar.update()
    return max(clipped / video.length, 0)


def _pairs(
    video: Source,
    on_planes: bool,
    watch: bool,
    parameters: Parameters,
    causal: bool,
    scratch: Path,
    bar: tqdm,
) -> Generator[tuple[Any, Any], None, None]:
    """Yield (original, magnified), and move the bar through the offline engine's first pass."""
    passes = itertools.count()
    with ExitStack() as readers:

        def read() -> Iterator[Any]:
            first = not next(passes)
            surveying = first and not causal
            bar.set_description("Surveying" if surveying else "Magnifying", refresh=False)
            bar.reset()
            given: Iterator[Any] = video.planes() if on_planes else video.frames()
            if watch and first and parameters.alpha and not parameters.stabilise:
                given = watched(given, scale=video.framing.region[2] / video.shape[1])
            depth = _depth(video, on_planes)
            for frame in readers.enter_context(closing(read_ahead(given, depth))):
                yield frame
                bar.update(surveying)

        if causal:
            stream = Stream(**asdict(parameters))
            yield from ((frame, stream.push(frame)) for frame in read())
        else:
            yield from magnify_frames(read, parameters, length=video.length, scratch=scratch)


def _depth(video: Source, on_planes: bool) -> int:
    """Give the frames to queue, so that the codecs have work while a whole block is filtered."""
    size = math.prod(video.shape) * video.dtype.itemsize // (2 if on_planes else 1)
    return min(max(QUEUE_BYTES // size, DEPTH), LONGEST_QUEUE)


def _beside(left: Any, right: Any) -> Any:
    if isinstance(left, Planes):
        return Planes(*map(_beside, left, right))
    return np.hstack([left, right])

"""The offline engine: zero phase, and a mask from the whole clip."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fram_core.engines.assembly import assemble, picture_of, reassembled
from fram_core.engines.blockwise import BlockFilter, block_length
from fram_core.engines.frames import checked_frame
from fram_core.engines.methods import Method
from fram_core.engines.parameters import Parameters
from fram_core.engines.shelf import check_memory, check_room, load, open_shelf, store
from fram_core.paper.bandpass import PADDING
from fram_core.plumbing.notices import notify

MIN_FRAMES = PADDING + 1

# A frame is an array, or `Planes`; the result is of the same kind.
Reader = Callable[[], Iterable[Any]]
Pairs = Iterator[tuple[Any, Any]]


def magnify(
    frames: ArrayLike,
    fps: float,
    band: tuple[float, float],
    *,
    alpha: float = 20,
    nu: float | tuple[float, ...] = 0.3,
    levels: int = 4,
    method: str = "fram",
    adaptive: bool = True,
    percentile: float = 75,
    saturation: float = 1,
    backend: str = "numba",
    stabilise: bool | tuple[int, int, int, int] = False,
    mask: np.ndarray | None = None,
    direction: float | None = None,
) -> np.ndarray:
    """Magnify the motion of a clip within a band of frequencies.

    Parameters
    ----------
    frames : array_like, shape (T, H, W) or (T, H, W, 3)
        At least 10 frames, grey or RGB: integers, or floats on a scale of 0 to 1.
    fps : float
        Capture rate, in frames per second.
    band : (float, float)
        Low and high edge, in Hz, below ``fps / 2``.
    alpha : float
        Gain; 0 changes nothing. With "warp" and "track", motion within the band becomes
        ``1 + alpha`` times as large, and -1 cancels it.
    nu : float or tuple of float
        Fractional order, from 0 to 1. Method "refined" also takes one for each band, finest first.
    levels : int
        Number of pyramid bands, without the residual.
    method : str
        "fram" is the paper's method, and "evm" its baseline, which ignores `nu` and `adaptive`.
        "refined", "riesz", "warp", "track" and "colour" go beyond the paper; only the first of
        these has an order `nu`.
    adaptive : bool
        Weight the gain by reliability; False applies `alpha` everywhere.
    percentile : float
        The percentile of a band's amplitude at which reliability is one half, from 0 to 100.
    saturation : float
        Factor on the chrominance.
    backend : {"numba", "numpy"}
        The compiled float32 path, or the plain float64 one that it is tested against.
    stabilise : bool or (x, y, width, height)
        Remove the camera's motion first, so that the result is in the first frame's coordinates.
        A region, in pixels, says which part of the scene is known to be still.
    mask : array_like, shape (H, W), optional
        A factor on the gain, from 0 to 1. Where it is 0, the picture is left alone.
    direction : float, optional
        Magnify along this axis only, in degrees: 0 is horizontal, 90 vertical, and 45 points to the
        lower right. It needs "warp" or "track".

    Returns
    -------
    ndarray
        With the shape and type of `frames`. Integers are rounded and clipped; floats are not.

    Raises
    ------
    ValueError
        If a parameter or a frame is invalid.
    MemoryError
        If the clip is too large to process in memory; `magnify_file` takes any length.

    References
    ----------
    Garnung Menéndez, A., "Fractional-Order Adaptive Motion Magnification", arXiv:2609.04502.

    Examples
    --------
    >>> t, x = np.arange(90)[:, None, None], np.arange(64) + np.zeros((64, 1))
    >>> clip = 0.5 + 0.3 * np.sin((x - 0.05 * np.sin(2 * np.pi * 2 * t / 30)) / 2)
    >>> result = magnify(clip, 30, (1.5, 2.5))
    >>> bool(result.std(axis=0).mean() > 3 * clip.std(axis=0).mean())
    True
    """
    parameters = Parameters(
        fps, band, alpha=alpha, nu=nu, levels=levels, method=method, adaptive=adaptive,
        percentile=percentile, saturation=saturation, backend=backend, stabilise=stabilise,
        mask=mask, direction=direction,
    )  # fmt: skip
    if isinstance(frames, list | tuple) and len(shapes := sorted({*map(np.shape, frames)})) > 1:
        raise ValueError(f"frames have shapes {shapes[0]} and {shapes[1]}; all must be alike")
    clip = np.asarray(frames)
    if clip.ndim < 3 or clip.shape[3:] not in [(), (3,)]:
        raise ValueError(
            f"frames has shape {clip.shape}; it must be (T, H, W) for grey or (T, H, W, 3) for RGB"
        )
    _check_length(len(clip))
    check_memory(clip.nbytes, f"the result for frames of shape {clip.shape}")
    result = np.empty(clip.shape, clip.dtype)
    pairs = magnify_frames(lambda: clip, parameters, length=len(clip))
    for index, (_, magnified) in enumerate(pairs):
        result[index] = magnified
    return result


def magnify_frames(
    read: Reader, parameters: Parameters, *, length: int, scratch: str | PathLike | None = None
) -> Pairs:
    """Magnify a clip as `magnify` does, without holding it in memory.

    The "numpy" backend is the exception: it filters the whole clip at once.

    Parameters
    ----------
    read : callable
        Returns the frames, each (H, W) or (H, W, 3), or `Planes` if ``parameters.on_planes``. It
        is called twice and must give the same frames both times, without reusing their memory.
    parameters : Parameters
    length : int
        The number of frames, or an estimate; it only sizes the check for room.
    scratch : path, optional
        A folder for nameless temporary files. Without one, their content is kept in memory,
        which then grows by a small fraction of the clip's size.

    Yields
    ------
    original, magnified : ndarray
        Each frame, from the second reading on.
    """
    method = assemble(parameters, causal=False)
    if not method.filters():
        yield from _retraced(read, method, length, scratch)
    elif parameters.backend == "numpy":
        yield from _at_once(read, method, length)
    else:
        yield from _in_blocks(read, method, length, scratch)
    for notice in method.report():
        notify(notice)


def _pair(method: Method, frame: Any, filtered: Iterable[np.ndarray]) -> tuple[Any, Any]:
    return frame, reassembled(method, frame, method.render(picture_of(frame), list(filtered)))


def _at_once(read: Reader, method: Method, length: int) -> Pairs:
    analysed: list[list[np.ndarray]] = []
    for _, signals in _first_reading(read, method):
        if not analysed:
            # SciPy's filters hold several copies of their input.
            check_memory(8 * length * sum(s.nbytes for s in signals), 'backend "numpy"')
        analysed.append(signals)
    stacks = map(np.stack, zip(*analysed, strict=True))
    filtered = [f.offline(stack) for f, stack in zip(method.filters(), stacks, strict=True)]
    for index, frame in enumerate(_second_reading(read, len(analysed))):
        yield _pair(method, frame, (signal[index] for signal in filtered))


def _in_blocks(read: Reader, method: Method, length: int, scratch: str | PathLike | None) -> Pairs:
    with ExitStack() as cleanup:
        filters: list[BlockFilter] = []
        for frame, signals in _first_reading(read, method):
            if not filters:
                size = block_length(sum(signal.size for signal in signals), frame.nbytes)
                filters = [
                    BlockFilter(design, signal, size, cleanup.enter_context(open_shelf(scratch)))
                    for design, signal in zip(method.filters(), signals, strict=True)
                ]
                check_memory(sum(f.memory_needed() for f in filters), "a frame of this size")
                check_room(scratch, sum(f.shelf_needed(length) for f in filters))
            for block_filter, signal in zip(filters, signals, strict=True):
                block_filter.survey(signal)
        for block_filter in filters:
            block_filter.turn_around()

        method.rewind()
        frames = _second_reading(read, filters[0].length)
        waiting: deque[Any] = deque()

        def take(count: int) -> None:
            for frame in islice(frames, count):
                waiting.append(frame)
                signals = method.analyse(picture_of(frame))
                for block_filter, signal in zip(filters, signals, strict=True):
                    block_filter.add(signal)

        take(size)
        while waiting:
            for filtered in zip(*(f.filter_block() for f in filters), strict=True):
                yield _pair(method, waiting.popleft(), filtered)
                # One in for each one out, so that a decoder and an encoder both stay busy.
                take(1)


def _retraced(read: Reader, method: Method, length: int, scratch: str | PathLike | None) -> Pairs:
    with open_shelf(scratch) as shelf:
        for last, (_, [signal]) in enumerate(_first_reading(read, method)):
            if not last:
                check_room(scratch, length * signal.nbytes)
            store(shelf, last * signal.nbytes, signal)
        for index in range(last, -1, -1):
            load(shelf, index * signal.nbytes, signal := np.empty_like(signal))
            method.retrace(signal)
            store(shelf, index * signal.nbytes, signal)
        for index, frame in enumerate(_second_reading(read, last + 1)):
            load(shelf, index * signal.nbytes, signal)
            yield _pair(method, frame, [signal])


def _first_reading(read: Reader, method: Method) -> Iterator[tuple[np.ndarray, list[np.ndarray]]]:
    """Check and observe each frame, and yield it with its signals."""
    count = 0
    for given in read():
        frame = checked_frame(picture_of(given), method.parameters, f"frame {count}")
        if not count:
            shape = frame.shape
        if frame.shape != shape:
            raise ValueError(f"frame {count} has shape {frame.shape}; all must have {shape}")
        yield frame, method.survey(frame)
        count += 1
    _check_length(count)


def _second_reading(read: Reader, expected: int) -> Iterator[Any]:
    count = 0
    for count, frame in enumerate(read(), 1):
        if count > expected:
            break
        yield frame
    if count != expected:
        raise ValueError(
            f"the clip had {expected} frames when first read, and changed before the second "
            "reading; run again once nothing is writing to it"
        )


def _check_length(count: int) -> None:
    if count < MIN_FRAMES:
        raise ValueError(
            f"the clip has {count} frames; zero-phase filtering needs at least {MIN_FRAMES}"
        )

"""A long series of readings, put aside on disk and analysed one segment at a time."""

from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np
import scipy

from fram_core.plumbing.storage import Tape

SEGMENT = 2048  # frames; a longer clip is cut into overlapping segments, whose spectra are averaged


def hann(size: int) -> np.ndarray:
    """Return a Hann window, scaled so that a sinusoid's bins add up to its squared amplitude."""
    window = np.sin(np.pi * np.arange(size, dtype=np.float32) / size) ** 2
    return window * np.float32(2 / np.sqrt(size * (window @ window)))


def segments(tape: Tape) -> Iterator[np.ndarray]:
    """Yield half-overlapping stretches of a tape, each without its trend and tapered by `hann`."""
    size = min(tape.length, SEGMENT)
    count = 1 + -(-2 * (tape.length - size) // size)
    lines = np.linalg.qr(np.vander(np.arange(size), 2))[0].astype(np.float32)
    for start in np.linspace(0, tape.length - size, count).round():
        block = tape.load(int(start), size).reshape(size, -1)
        block -= lines @ (lines.T @ block)
        block *= hann(size)[:, None]
        yield block.reshape(size, *tape.shape)


def tape_power(tape: Tape) -> np.ndarray:
    """Estimate power spectra by Welch's method.

    Returns
    -------
    ndarray, shape (F, ...)
        For 0, 1, 2, ... cycles in ``min(tape.length, SEGMENT)`` samples. The bins around a sinusoid
        add up to the square of its amplitude.
    """
    power, count = np.zeros(()), 0
    for segment in segments(tape):
        power, count = power + np.abs(scipy.fft.rfft(segment, axis=0)) ** 2, count + 1
    return power / count


def average_power(samples: Iterable[np.ndarray], length: int) -> np.ndarray:
    """Return the `tape_power` of the first `length` of some arrays of one shape."""
    with closing(Tape()) as tape:
        for _, sample in zip(range(length), samples, strict=False):
            tape.append(np.asarray(sample))
        return tape_power(tape)

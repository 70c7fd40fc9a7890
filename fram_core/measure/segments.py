"""A long series of readings, put aside on disk and analysed one segment at a time."""

from collections.abc import Iterator

import numpy as np

from fram_core.measure.fourier import BANDWIDTH, periodogram
from fram_core.plumbing.storage import Tape

SEGMENT = 2048  # frames; a longer clip is cut into overlapping segments, whose spectra are averaged


def blocks(tape: Tape) -> Iterator[np.ndarray]:
    """Yield all of a tape, a few hundred frames at a time."""
    return (tape.load(start, 256) for start in range(0, tape.length, 256))


def segment_starts(length: int) -> list[int]:
    """Return where the half-overlapping segments of `length` frames begin."""
    last = max(length - SEGMENT, 0)
    return np.linspace(0, last, 1 + -(-2 * last // SEGMENT)).round().astype(int).tolist()


def tape_power(tape: Tape) -> np.ndarray:
    """Estimate power spectra by Welch's method.

    Returns
    -------
    ndarray, shape (F, ...)
        For 0, 1, 2, ... cycles in ``min(tape.length, SEGMENT)`` samples. The bins around a sinusoid
        add up to the square of its amplitude.
    """
    starts = segment_starts(tape.length)
    total = sum((periodogram(tape.load(start, SEGMENT))[1] for start in starts), np.zeros(()))
    return total / (BANDWIDTH * len(starts))

"""Zero-phase filtering of a signal of any length, a block of frames at a time.

The backward pass over a block depends on the future only through the filter's state at the
block's end. The filter is linear, so that state is what the next block leaves when run from rest,
plus the decayed state from the block after. A first reading stores the former for every block,
`BlockFilter.turn_around` adds the latter, and a second reading then filters each block exactly as
if the whole signal were in memory.

The fractional sum is carried as a few exponentials. These never end, while the paper's sum stops
at lag K, so in a longer clip each sample is taken out again K frames later. Its weight is then
about 1e-4, so the mean of four neighbouring samples can stand in for it, which saves room.
"""

from collections import deque
from typing import BinaryIO

import numpy as np

from fram_core.engines.kernels.block import GROUP, Tail, filter_block, no_tail
from fram_core.engines.kernels.memory import aligned_zeros
from fram_core.engines.kernels.recursion import state_variable_form
from fram_core.engines.shelf import load, store
from fram_core.engines.temporal import TemporalFilter
from fram_core.operators.bandpass import PADDING
from fram_core.operators.fractional import exponential_tail, memory_length, weights


def block_length(samples: int) -> int:
    """Return the frames in a block, for `samples` values in each: longer blocks shelve less."""
    return 24 if samples < 1_500_000 else 16 if samples < 3_000_000 else 12


class BlockFilter:
    """The offline form of a `TemporalFilter`, in float32 and in bounded memory.

    Call `survey` with every sample, and `turn_around`. Then, for each block, `add` its samples and
    call `filter_block`.

    Parameters
    ----------
    design : TemporalFilter
    first : ndarray
        The first sample. It must still be passed to `survey`.
    size : int
        Samples in a block: more than the padding, and a multiple of 4.
    shelf : file
        Takes the backward state of each block, followed by a ring of recent group means.
    """

    def __init__(
        self, design: TemporalFilter, first: np.ndarray, size: int, shelf: BinaryIO
    ) -> None:
        self.nu, self.shelf, self.shape = design.nu, shelf, first.shape
        self.sections = state_variable_form(design.sections)
        # The band-pass ignores a constant, and float32 resolves small differences best.
        self.first = first.astype(np.float32).ravel()
        self.block = self._planes(size)
        self.forward = self._planes(2 * len(self.sections))
        self.backward = self._planes(2 * len(self.sections))
        self.latest: deque[np.ndarray] = deque(maxlen=PADDING + 1)
        self.tail = no_tail()
        self.length = self.filled = self.index = 0

    def memory_needed(self) -> int:
        """Return the bytes of the buffers, and of the frames that wait for a block, roughly."""
        return 4 * self.block.nbytes

    def shelf_needed(self, length: int) -> int:
        """Return the bytes shelved for `length` samples."""
        states = -(-length // len(self.block)) * self.backward.nbytes
        return states + self._ring_length(length) * self.first.nbytes

    def add(self, sample: np.ndarray) -> None:
        """Put a sample in the current block."""
        np.subtract(sample.ravel(), self.first, out=self.block[self.filled], dtype=np.float32)
        self.filled += 1

    def survey(self, sample: np.ndarray) -> None:
        """Take the next sample of the first reading."""
        self.add(sample)
        self.latest.append(sample)
        self.length += 1
        if self.filled == len(self.block):
            self._survey_block()

    def turn_around(self) -> None:
        """End the first reading: go back through the blocks and shelve each one's true state."""
        if self.filled:
            self._survey_block()
        last = self.latest.pop().ravel()
        for row in self.block[:PADDING]:
            row[:] = (last - self.first) + (last - self.latest.pop().ravel())
        self._run(self.block[:PADDING], last=True)

        from_rest = np.empty_like(self.backward)
        for index in reversed(range(self.index)):
            load(self.shelf, index * from_rest.nbytes, from_rest)
            store(self.shelf, index * from_rest.nbytes, self.backward)
            decay = self._decay(min(len(self.block), self.length - index * len(self.block)))
            np.add(np.einsum("ij,jn->in", decay, self.backward), from_rest, out=self.backward)
        self.ring_offset = self.index * from_rest.nbytes
        self.index = 0
        if self.nu:
            self.tail = self._new_tail()

    def filter_block(self) -> np.ndarray:
        """Return the added samples, filtered, as (n, ...); the next `add` overwrites them."""
        block = self._take_block()
        load(self.shelf, self.index * self.backward.nbytes, self.backward)
        start = self.index * len(self.block)
        for group, plane in enumerate(self.tail.expired, (start - self.tail.memory) // GROUP):
            if 0 <= group < start // GROUP:
                load(self.shelf, self._ring_place(group), plane)
        self._run(block, self.tail, start)
        for group, plane in enumerate(self.tail.means, start // GROUP):
            store(self.shelf, self._ring_place(group), plane)
        self.index += 1
        return block.reshape(-1, *self.shape)

    def _survey_block(self) -> None:
        block = self._take_block()
        self.backward[:] = 0
        self._run(block)
        store(self.shelf, self.index * self.backward.nbytes, self.backward)
        self.index += 1

    def _take_block(self) -> np.ndarray:
        """Return the filled rows; before the first block, run in over its mirror image."""
        block, self.filled = self.block[: self.filled], 0
        if self.index == 0:
            self._run(-block[PADDING:0:-1], first=True)
        return block

    def _run(
        self,
        block: np.ndarray,
        tail: Tail | None = None,
        start: int = 0,
        first: bool = False,
        last: bool = False,
    ) -> None:
        states = self.forward, self.backward
        filter_block(block, self.sections, *states, first, last, tail or no_tail(), start)

    def _decay(self, count: int) -> np.ndarray:
        """Return the matrix that carries the backward state through `count` samples of silence."""
        decay = np.eye(len(self.backward), dtype=np.float32)
        silence = np.zeros((count, len(decay)), np.float32)
        filter_block(silence, self.sections, 0 * decay, decay, False, False, no_tail(), 0)
        return decay

    def _new_tail(self) -> Tail:
        memory = min(memory_length(self.nu), self.length - 1)
        fit = exponential_tail(self.nu, memory)
        rates, sizes = (np.pad(part, (0, len(part) % 2)) for part in fit)
        groups = len(self.block) // GROUP if self._ring_length(self.length) else 0
        return Tail(
            memory=memory,
            total=float(weights(self.nu, memory).sum()),
            terms=np.stack([rates, sizes, sizes * rates**memory], axis=1).astype(np.float32),
            origin=self._planes(1),
            sums=self._planes(len(rates)),
            means=self._planes(groups),
            expired=self._planes(groups and groups + 1),
        )

    def _ring_length(self, length: int) -> int:
        """Return how many group means must be kept: none, unless a sample outlives the memory."""
        memory = memory_length(self.nu)
        return memory // GROUP + 1 if self.nu and memory < length - 1 else 0

    def _ring_place(self, group: int) -> int:
        return self.ring_offset + group % self._ring_length(self.length) * self.first.nbytes

    def _planes(self, count: int) -> np.ndarray:
        return aligned_zeros(count, self.first.size)

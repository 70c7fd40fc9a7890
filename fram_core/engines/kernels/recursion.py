"""The causal temporal filter in float32.

When the band is a small fraction of the frame rate, a biquad's coefficients crowd around -2 and 1,
and float32 loses the small differences that set its frequency. The kernels therefore run the same
transfer function as a state-variable filter: two trapezoidal integrators in a loop, whose
coefficients are those small numbers themselves.
"""

import numpy as np

from fram_core.engines.kernels.memory import aligned_zeros
from fram_core.engines.kernels.threads import in_stripes, kernel
from fram_core.engines.temporal import TemporalFilter
from fram_core.operators.fractional import weights

# A decaying state is flushed to zero here, before it turns subnormal and slows the processor.
NEGLIGIBLE = np.float32(1e-20)


def state_variable_form(sections: np.ndarray) -> np.ndarray:
    """Convert (S, 6) biquads to (S, 6): integrator gain, feedback, loop scale and output mix."""
    b0, b1, b2, _, a1, a2 = sections.T
    at_zero, at_nyquist = 1 + a1 + a2, 1 - a1 + a2
    middle = np.sqrt(at_zero * at_nyquist)
    gain, damping = middle / at_nyquist, 2 * (1 - a2) / middle
    mix = (b0 - b1 + b2) / at_nyquist, 2 * (b0 - b2) / middle, (b0 + b1 + b2) / at_zero
    return np.stack([gain, gain + damping, at_nyquist / 4, *mix], axis=1).astype(np.float32)


class Recursion:
    """Compiled twin of `fram_core.engines.temporal.Recursion`."""

    def __init__(self, design: TemporalFilter, first: np.ndarray, prime: bool) -> None:
        self.sections = state_variable_form(design.sections)
        self.taps = weights(design.nu, design.memory)
        rows = len(first)
        # All that one row needs lies together: the integrators, then the circular buffer.
        planes = 2 * len(self.sections) + design.memory
        self.state = aligned_zeros(rows, planes, first.size // rows)
        if prime:
            self.state[:, 1] = first.reshape(rows, -1)
        self.slot = -1

    def advance(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        """Move to the next slot of the circular buffer, and return what `filter_row` needs."""
        self.slot = (self.slot + 1) % max(len(self.taps) - 1, 1)
        return self.state, self.sections, self.taps, self.slot

    def step(self, sample: np.ndarray) -> np.ndarray:
        """Take the next sample and return the filtered one, with the same shape."""
        rows = np.ascontiguousarray(sample, np.float32).reshape(len(sample), -1)
        result = np.empty_like(rows)
        in_stripes(_filter_rows, len(rows), self.state.size, rows, self.advance(), result)
        return result.reshape(sample.shape)


@kernel
def section_row(
    section: np.ndarray, first: np.ndarray, second: np.ndarray, row: np.ndarray
) -> None:
    """Filter `row` in place by one sample of one section, whose two integrators it updates."""
    gain, feedback, scale = section[0], section[1], section[2]
    of_high, of_band, of_low = section[3], section[4], section[5]
    for x in range(len(row)):
        high = (row[x] - second[x] - feedback * first[x]) * scale
        high = high if abs(high) > NEGLIGIBLE else np.float32(0)
        band = first[x] + gain * high
        band = band if abs(band) > NEGLIGIBLE else np.float32(0)
        low = second[x] + gain * band
        first[x], second[x] = band + gain * high, low + gain * band
        row[x] = of_high * high + of_band * band + of_low * low


@kernel
def filter_row(sample: np.ndarray, recursion: tuple, y: int, out: np.ndarray) -> None:
    """Filter row `y` of a sample into `out`; `recursion` comes from `Recursion.advance`."""
    states, sections, taps, slot = recursion
    state, ring = states[y], states[y, 2 * len(sections) :]
    for x in range(len(out)):
        out[x] = sample[x]
    for index in range(len(sections)):
        section_row(sections[index], state[2 * index], state[2 * index + 1], out)
    memory = len(ring)
    if not memory:
        return
    # The newest sample takes the place of the oldest, which has just been read.
    oldest, weight = ring[slot], np.float32(taps[memory])
    for x in range(len(out)):
        newest = out[x]
        out[x], oldest[x] = newest + weight * oldest[x], newest
    # Four lags at a time keep more reads from memory in flight.
    for lag in range(1, memory if taps[1] else 1, 4):
        (a, row_a), (b, row_b) = _past(ring, taps, slot, lag), _past(ring, taps, slot, lag + 1)
        (c, row_c), (d, row_d) = _past(ring, taps, slot, lag + 2), _past(ring, taps, slot, lag + 3)
        for x in range(len(out)):
            out[x] += (a * row_a[x] + b * row_b[x]) + (c * row_c[x] + d * row_d[x])


@kernel
def _past(ring: np.ndarray, taps: np.ndarray, slot: int, lag: int) -> tuple[np.float32, np.ndarray]:
    """Return the weight and the row of a lag; past the end of the ring, a weight of zero."""
    if lag >= len(ring):
        return np.float32(0), ring[slot]
    return np.float32(taps[lag]), ring[(slot - lag) % len(ring)]


@kernel
def _filter_rows(
    sample: np.ndarray, recursion: tuple, result: np.ndarray, start: int, stop: int
) -> None:
    for y in range(start, stop):
        filter_row(sample[y], recursion, y, result[y])

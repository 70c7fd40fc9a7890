"""The filter that runs along time at every pixel, and its plain offline and causal forms."""

from dataclasses import dataclass

import numpy as np
import scipy

from fram_core.paper.bandpass import PADDING, biquad
from fram_core.paper.fractional import fractional_derivative, weights


@dataclass(frozen=True, eq=False)
class TemporalFilter:
    """A chain of biquads, followed by a Grünwald–Letnikov derivative.

    Attributes
    ----------
    sections : ndarray, shape (S, 6)
        Stable biquads in SciPy's ``sos`` layout; the first is the band-pass. Offline they run
        forwards and then backwards, so their magnitude counts twice and their phase cancels.
    nu : float
        Order of the derivative, which always runs forwards.
    memory : int
        Past frames in the causal form of the derivative.
    """

    sections: np.ndarray
    nu: float = 0
    memory: int = 0

    @classmethod
    def bandpass(
        cls, fps: float, band: tuple[float, float], nu: float = 0, memory: int = 0
    ) -> "TemporalFilter":
        """Return the paper's filter for `band` in Hz: one Butterworth biquad and the derivative."""
        return cls(np.concatenate(biquad(fps, band))[None], nu, memory)

    def offline(self, signal: np.ndarray) -> np.ndarray:
        """Filter a whole (T, ...) signal in float64, with no phase shift from the biquads."""
        passed = scipy.signal.sosfiltfilt(self.sections, signal, axis=0, padlen=PADDING)
        return fractional_derivative(passed, self.nu)


class Recursion:
    """The causal form of a `TemporalFilter`, in float64: one sample in, one sample out.

    Parameters
    ----------
    design : TemporalFilter
    first : ndarray
        The first sample, which sets the shape. It must still be passed to `step`.
    prime : bool
        Start as if `first` had always been the input, and not from rest.
    """

    def __init__(self, design: TemporalFilter, first: np.ndarray, prime: bool) -> None:
        self.sections = design.sections
        self.taps = weights(design.nu, design.memory)
        zero = np.zeros(first.shape)
        self.history = [(zero, zero, zero, zero) for _ in self.sections]
        if prime:
            # The band-pass answers a constant with zero, so all that follows it is at rest.
            self.history[0] = (first.astype(float), first.astype(float), zero, zero)
        self.ring = np.zeros((len(self.taps), *first.shape))
        self.slot = 0

    def step(self, sample: np.ndarray) -> np.ndarray:
        """Take the next sample and return the filtered one, with the same shape."""
        x = sample.astype(float)
        for index, (b0, b1, b2, _, a1, a2) in enumerate(self.sections):
            x1, x2, y1, y2 = self.history[index]
            y = b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2
            self.history[index] = (x, x1, y, y1)
            x = y
        self.ring[self.slot] = x
        lag_of_slot = (self.slot - np.arange(len(self.ring))) % len(self.ring)
        self.slot = (self.slot + 1) % len(self.ring)
        return np.einsum("k,k...->...", self.taps[lag_of_slot], self.ring)

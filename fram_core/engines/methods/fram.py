"""FrAM as published, and the EVM baseline: the same pipeline at order 0 with a constant gain."""

from functools import cached_property

import cv2
import numpy as np

from fram_core.engines.kernels.level import magnify_level, update_amplitude
from fram_core.engines.kernels.memory import aligned_zeros
from fram_core.engines.kernels.pyramid import gaussian_pyramid
from fram_core.engines.methods.base import Method
from fram_core.engines.settings import Settings
from fram_core.engines.temporal import TemporalFilter
from fram_core.paper.gain import effective_gain, reliability
from fram_core.paper.monogenic import amplitude, sobel_pair
from fram_core.paper.pyramid import collapse, laplacian_pyramid

# The causal mask: the share of the amplitude that a frame keeps (the paper's tau), the frames
# between refreshes of the threshold, and the share of the threshold that a refresh keeps.
AMPLITUDE_KEPT = 0.9
REFRESH_INTERVAL = 8
THRESHOLD_KEPT = 0.7


class Fram(Method):
    """Filter each Laplacian band along time, weight it by its reliability, and add it back."""

    takes = Method.takes | {"nu"}

    @classmethod
    def create(cls, parameters: Settings, causal: bool) -> Method:
        """Return the form for this engine and backend."""
        compiled = parameters.backend == "numba"
        if causal:
            return (CompiledCausal if compiled else Causal)(parameters, causal)
        return (CompiledOffline if compiled else Offline)(parameters, causal)

    @property
    def nu(self) -> float:
        """The order in force."""
        return 0.0 if self.parameters.method == "evm" else self.parameters.orders[0]

    @property
    def adaptive(self) -> bool:
        """Whether reliability weights the gain."""
        return self.parameters.adaptive and self.parameters.method != "evm"

    def gains(self) -> list[np.ndarray]:
        """Return the map of gains of each band."""
        raise NotImplementedError

    def gain(self, rho: np.ndarray) -> np.ndarray:
        """Return the map of gains for a map of reliability."""
        alpha = self.parameters.alpha
        return effective_gain(rho, alpha, self.nu) if self.adaptive else np.full_like(rho, alpha)

    def filters(self) -> list[TemporalFilter]:
        """Return the fractional band-pass, once for each band."""
        p = self.parameters
        return [TemporalFilter.bandpass(p.fps, p.band, self.nu, p.memory)] * p.levels

    def analyse(self, frame: np.ndarray) -> list[np.ndarray]:
        """Return the bands of the luminance, without the residual."""
        return laplacian_pyramid(self.backend.luminance(frame), self.parameters.levels)[:-1]

    def render(self, frame: np.ndarray, filtered: list[np.ndarray]) -> np.ndarray:
        """Collapse the weighted bands alone, as the pyramid is linear, and add them."""
        change = collapse([gain * band for gain, band in zip(self.gains(), filtered, strict=True)])
        return self.backend.add_luminance(frame, change, self.parameters.saturation)


class Evm(Fram):
    """The paper's baseline, which has no order and no mask."""

    takes = frozenset({"levels"})


class Offline(Fram):
    """The mask comes from the mean of the whole clip."""

    totals: list[np.ndarray]
    count = 0

    def survey(self, frame: np.ndarray) -> list[np.ndarray]:
        """Return the frame's signals, and add them to their means."""
        signals = self.analyse(frame)
        if not self.count:
            self.totals = [np.zeros(signal.shape) for signal in signals]
        for signal, total in zip(signals, self.totals, strict=True):
            cv2.accumulate(signal, total)
        self.count += 1
        return signals

    def mean_bands(self) -> list[np.ndarray]:
        """Return the mean of each band over the clip."""
        return [total / self.count for total in self.totals]

    def gains(self) -> list[np.ndarray]:
        """Return the gains, which hold for the whole clip."""
        return self._gains

    @cached_property
    def _gains(self) -> list[np.ndarray]:
        strengths = [amplitude(band) for band in self.mean_bands()]
        sigmas = [self.backend.threshold(a, self.parameters.percentile) for a in strengths]
        return [self.gain(rho) for rho in map(reliability, strengths, sigmas)]


class CompiledOffline(Offline):
    """The temporal filter commutes with the pyramid, so it runs once, on the luminance."""

    def filters(self) -> list[TemporalFilter]:
        """Return the fractional band-pass."""
        return super().filters()[:1]

    def analyse(self, frame: np.ndarray) -> list[np.ndarray]:
        """Return the luminance."""
        return [self.backend.luminance(frame)]

    def mean_bands(self) -> list[np.ndarray]:
        """Return the bands of the mean frame, which are the means of the bands."""
        bands = laplacian_pyramid(self.totals[0] / self.count, self.parameters.levels)[:-1]
        return [band.astype(np.float32) for band in bands]

    def render(self, frame: np.ndarray, filtered: list[np.ndarray]) -> np.ndarray:
        """Split the filtered luminance into bands, weight them and add them to the frame."""
        change = self.backend.weigh_bands(filtered[0], self.gains())
        return self.backend.add_luminance(frame, change, self.parameters.saturation)


class Causal(Fram):
    """The mask comes from a moving average of each frame's amplitude."""

    def __init__(self, parameters: Settings, causal: bool) -> None:
        super().__init__(parameters, causal)
        self.amplitudes: list[np.ndarray] = []
        self.sigmas = [0.0] * parameters.levels
        self.count = 0

    def survey(self, frame: np.ndarray) -> list[np.ndarray]:
        """Return the bands, and update their amplitudes and, when it is due, their thresholds."""
        bands = self.analyse(frame)
        latest = [amplitude(band, sobel_pair(band)) for band in bands]
        self.amplitudes = [
            AMPLITUDE_KEPT * old + (1 - AMPLITUDE_KEPT) * new
            for old, new in zip(self.amplitudes or latest, latest, strict=True)
        ]
        if self.count % REFRESH_INTERVAL == 0:
            for level in range(self.parameters.levels):
                self.refresh_threshold(level)
        self.count += 1
        return bands

    def refresh_threshold(self, level: int) -> None:
        """Move a band's threshold towards the percentile of its amplitude."""
        kept = THRESHOLD_KEPT if self.count else 0
        latest = self.backend.threshold(self.amplitudes[level], self.parameters.percentile)
        self.sigmas[level] = kept * self.sigmas[level] + (1 - kept) * latest

    def gains(self) -> list[np.ndarray]:
        """Return the gains for the current frame."""
        return [self.gain(rho) for rho in map(reliability, self.amplitudes, self.sigmas)]

    def mask(self) -> np.ndarray:
        """Return the reliability of the finest band."""
        return reliability(self.amplitudes[0], self.sigmas[0])


class CompiledCausal(Causal):
    """All of `Causal` in one pass over each level, so that the state is read once for a frame."""

    def filters(self) -> list[TemporalFilter]:
        """Return FrAM's filters even for EVM, so that a stream can switch between the two."""
        p = self.parameters
        return [TemporalFilter.bandpass(p.fps, p.band, p.orders[0], p.memory)] * p.levels

    def step(self, frame: np.ndarray) -> np.ndarray:
        """Magnify the next frame, from the coarsest band to the finest."""
        p = self.parameters
        images = gaussian_pyramid(self.backend.luminance(frame), p.levels, self.backend.empty)
        if not self.count:
            for design, image in zip(self.filters(), images, strict=False):
                self.recursions.append(self.backend.recursion(design, image, p.prime))
                self.amplitudes.append(aligned_zeros(*image.shape))
        change = np.zeros_like(images[-1])
        for level in reversed(range(p.levels)):
            fine, below = images[level], change
            step = self.recursions[level].advance(with_past=self.nu > 0)
            arrays = fine, images[level + 1], self.amplitudes[level]
            kept = AMPLITUDE_KEPT if self.count else 0
            if self.count % REFRESH_INTERVAL == 0:
                # The percentile needs the whole amplitude before any pixel gets its gain.
                update_amplitude(*arrays, kept, step)
                self.refresh_threshold(level)
                kept = 1
            gain = p.alpha, self.nu, self.sigmas[level] if self.adaptive else 0.0
            finished = fine is frame  # a grey float32 frame is its own luminance
            change = np.empty_like(frame) if finished else self.backend.empty(*fine.shape)
            magnify_level(*arrays, kept, step, gain, below, finished, change)
        self.count += 1
        return change if finished else self.backend.add_luminance(frame, change, p.saturation)

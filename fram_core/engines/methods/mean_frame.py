"""What our methods know about the scene at rest: its mean and its noise."""

from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import Any

import cv2
import numpy as np

from fram_core.engines.methods.base import Method
from fram_core.engines.settings import Settings
from fram_core.operators.noise import noise_floor
from fram_core.paper.gain import reliability

# In a stream: the time constant of the mean, and the time between uses of it, in frames.
MEMORY = 24
REFRESH_INTERVAL = 4


class TemporalNoise:
    """The noise that shows from frame to frame, in a clip or in a stream's last `MEMORY` frames."""

    def __init__(self, causal: bool) -> None:
        self._changes: deque[float] = deque(maxlen=MEMORY if causal else None)
        self._previous: np.ndarray | None = None

    def add(self, pixels: np.ndarray) -> None:
        """Take some pixels of the next frame, the same ones each time."""
        sample = pixels.copy()
        if self._previous is not None:
            self._changes.append(cv2.norm(sample, self._previous, cv2.NORM_L1) / sample.size)
        self._previous = sample

    def deviation(self) -> float:
        """Return that of one frame's noise; a median over time, so that a cut does not count."""
        # Two samples of Gaussian noise differ by 2 / sqrt(pi) deviations on average.
        return float(np.median(self._changes or [0]) * np.sqrt(np.pi) / 2)


class RestingScene(Method):
    """A method whose weights come from the mean frame and the noise.

    Offline both describe the whole clip. In a stream they describe about the last `MEMORY` frames.

    Attributes
    ----------
    mean : ndarray of float64
        The mean of what `view` gives.
    """

    mean: np.ndarray

    def __init__(self, parameters: Settings, causal: bool) -> None:
        super().__init__(parameters, causal)
        self.count = 0
        self._noise = TemporalNoise(causal)
        self._weights: Any = None

    def view(self, frame: np.ndarray) -> np.ndarray:
        """Return the image to learn from: by default, the luminance."""
        return self.backend.luminance(frame)

    def analyse(self, frame: np.ndarray) -> list[np.ndarray]:
        """Return the `view`."""
        return [self.view(frame)]

    @abstractmethod
    def weigh(self) -> Any:
        """Compute whatever `render` needs from the scene and the parameters."""

    @property
    def weights(self) -> Any:
        """The latest result of `weigh`."""
        if self._weights is None:
            self._weights = self.weigh()
        return self._weights

    @property
    def noise(self) -> float:
        """The deviation of one frame's noise."""
        return self._noise.deviation()

    def observe(self, frame: np.ndarray) -> None:
        """Add a frame to the mean and to the noise."""
        image = self.view(frame)
        self._noise.add(image[::3, ::3])
        self.count += 1
        if self.count == 1:
            self.mean = image.astype(float)
        else:
            share = 1 / (min(self.count, MEMORY) if self.causal else self.count)
            cv2.accumulateWeighted(image, self.mean, share)
        if self.count < REFRESH_INTERVAL or self.count % REFRESH_INTERVAL == 0:
            self._weights = None

    def retune(self, parameters: Settings) -> None:
        """Take new parameters from the next frame on."""
        super().retune(parameters)
        self._weights = None


class BandWeighted(RestingScene):
    """A method with a gain for each pixel of each band, from a threshold that knows the noise."""

    def amplitudes(self) -> list[np.ndarray]:
        """Return the local amplitude of each band of the mean frame, finest first."""
        backend, mean = self.backend, self.backend.empty(*self.mean.shape)
        mean[:] = self.mean
        return list(map(backend.pooled_amplitude, backend.bands(mean, self.parameters.levels)))

    def thresholds(self, amplitudes: list[np.ndarray]) -> list[float]:
        """Return, for each band, the amplitude at which reliability is one half."""
        percentile, noise = self.parameters.percentile, self.noise
        return [
            max(self.backend.threshold(a, percentile), noise_floor(noise, level))
            for level, a in enumerate(amplitudes)
        ]

    def reliabilities(self) -> list[np.ndarray]:
        """Return the reliability of each band."""
        amplitudes = self.amplitudes()
        return list(map(reliability, amplitudes, self.thresholds(amplitudes)))

    def gains(self, orders: Iterable[float]) -> list[np.ndarray]:
        """Return the paper's map of gains for each band, at that band's order."""
        alpha, amplitudes = self.parameters.alpha, self.amplitudes()
        if not self.parameters.adaptive:
            return [np.full_like(a, alpha) for a in amplitudes]
        bands = zip(amplitudes, self.thresholds(amplitudes), orders, strict=True)
        return [self.backend.gains(a, sigma, alpha, nu) for a, sigma, nu in bands]

    def mask(self) -> np.ndarray:
        """Return the reliability of the finest band."""
        return self.reliabilities()[0]

"""Estimate the in-band displacement of every pixel, and move the frame further along it."""

from collections import deque
from typing import Any

import numpy as np

from fram_core.engines.kernels import field as compiled
from fram_core.engines.kernels import halving
from fram_core.engines.methods.displacing import Moving
from fram_core.engines.methods.mean_frame import MEMORY, TemporalNoise
from fram_core.engines.parameters import Parameters
from fram_core.motion import dense
from fram_core.operators import flow
from fram_core.operators.luminance import luminance
from fram_core.paper.pyramid import expand

# The gain at which the floors have their plain size. The noise that a field shows grows with the
# square of the gain, and so do they; beyond the second gain the widest window decides in any case.
PLAIN_GAIN, HIGHEST_GAIN = 30, 1000
# Frames of a stream between new fits to its mean.
REFRESH_INTERVAL = 16
# Up to this many pixels the field has a sample every 2, and beyond it, for speed, every 4.
FINE_UP_TO = 1_000_000
# How far beside an outline, in pixels, a window holds only one of its two motions.
REACH = 12
# Compression smooths the grain away, and leaves blocks that flicker by about a grey level.
BLOCK_NOISE = 1 / 255


class Warp(Moving):
    """Fit the band-passed video to the slopes of the mean frame, and resample.

    The mean and the noise describe the whole clip, or about the last `MEMORY` frames of a stream.
    """

    cure = 'use stabilise if the camera moves, or method "track" if the subject travels'
    mean: np.ndarray

    def __init__(self, parameters: Parameters, causal: bool) -> None:
        super().__init__(parameters, causal)
        self.count = 0
        self._noise = TemporalNoise(causal)
        self._grains: deque[float] = deque(maxlen=3 if causal else None)
        self._fit: dense.DenseFit | None = None
        self._most_trust: np.ndarray | float = 1
        self._halving: Any = halving if self.compiled else dense
        self._keep_edges = (compiled if self.compiled else dense).keep_edges

    def analyse(self, frame: np.ndarray) -> list[np.ndarray]:
        """Return the view: the detail of the luminance, at half size."""
        return [dense.unshade(self._halving.halve(frame))]

    def survey(self, frame: np.ndarray) -> list[np.ndarray]:
        """Add a frame to the mean and to the noise, and return its view."""
        self.count += 1
        if self.count == 1:
            self.mean = np.zeros(frame.shape[:2], self.backend.dtype)
        share = 1 / (min(self.count, MEMORY) if self.causal else self.count)
        self._latest = dense.unshade(self._halving.halve(frame, self.mean, share))
        self._noise.add(self._latest[::5, ::3])
        if self.count in (1, 2, 4, 8) or self.count % REFRESH_INTERVAL == 0:
            self._grains.append(_grain(frame))
            self._glimpse, self._fit = frame.copy(), None
        return [self._latest]

    @property
    def fit(self) -> dense.DenseFit:
        """The fit to the mean frame."""
        if self._fit is None:
            p, noise = self.parameters, self._noise.deviation()
            # When the whole picture moves far, that measures the motion. The grain does not.
            excused = max(min(noise, float(np.median(self._grains)) / 2), BLOCK_NOISE)
            caution = p.adaptive * (min(p.alpha, HIGHEST_GAIN) / PLAIN_GAIN) ** 2
            glimpse = self.backend.luminance(self._glimpse)
            self._fit = dense.DenseFit(
                self.mean, glimpse, p.levels, noise, excused, caution, self._threshold
            )
        return self._fit

    def _threshold(self, strengths: np.ndarray) -> float:
        return self.backend.threshold(strengths, self.parameters.percentile)

    def render(self, frame: np.ndarray, filtered: list[np.ndarray]) -> np.ndarray:
        """Move the frame by alpha times the displacement that explains the filtered view."""
        fit, now = self.fit, self._latest if self.causal else self.analyse(frame)[0]
        change = fit.unlit(filtered[0])
        sums = self._halving.evidence(fit.slopes, fit.rest, now, change)
        field, trust = fit.field(sums, self._most_trust)
        # Lost trust returns over a cycle, and not each time that the swing passes through rest.
        self._most_trust = trust + max(self.parameters.band[0] / self.parameters.fps, 1 / MEMORY)
        # At a high gain the wider windows can outvote a small subject, which is lost gain too.
        lost = fit.overruled(sums, field) if self.parameters.alpha > PLAIN_GAIN else None
        if self.mean.size <= FINE_UP_TO:
            step, slopes, trust = 2, fit.slopes, expand(trust, now.shape)
            field = np.stack([expand(part, now.shape) for part in field])
            lost = None if lost is None else flow.enlarge(1.0 * lost, now.shape, 2) > 0.5
        else:
            step, slopes, change = 4, fit.coarse_slopes, change[::2, ::2].copy()
        field = self._keep_edges(field, slopes, change, max(fit.noise, BLOCK_NOISE), REACH // step)
        field *= 2  # from half-size pixels
        return self.move(frame, np.moveaxis(field, 0, -1), trust, step, lost)

    def retune(self, parameters: Parameters) -> None:
        """Take new parameters from the next frame on."""
        super().retune(parameters)
        self._fit = None

    def mask(self) -> np.ndarray:
        """Return the weight of the finest window against the wider ones."""
        return flow.enlarge(self.fit.reliability, self.mean.shape, 4)


def _grain(frame: np.ndarray) -> float:
    """Return the deviation of white noise in one frame, from a filter that most texture escapes."""
    gap = max(len(frame) // 32, 1)
    above, here, below = (luminance(frame[k : len(frame) - 2 + k : gap]) for k in range(3))
    rest = np.diff(above - 2 * here + below, 2)
    # The filter makes noise 6 times as large, and the median size of noise is 0.6745 deviations.
    return float(np.median(np.abs(rest))) / (6 * 0.6745) if rest.size else 0

"""What speed is measured against: `fram_core.paper`, given the `Parameters` of an engine."""

import cv2
import numpy as np

from fram_core import paper
from fram_core.engines.parameters import Parameters
from fram_core.paper.bandpass import fractional_bandpass


def baseline_offline(frames: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Magnify a (T, H, W) clip of floats with FrAM, in float64."""
    return paper.magnify(frames, **parameters.for_paper())


def baseline_filter(stack: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Return the fractional band-pass of a (T, H, W) band, in float64."""
    return fractional_bandpass(stack, parameters.fps, parameters.band, parameters.orders[0])


class BaselineStream:
    """Causal FrAM from rest, with the paper's treatment of colour."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self._stream = paper.Stream(**parameters.for_paper(), memory=parameters.memory)

    def push(self, frame: np.ndarray) -> np.ndarray:
        """Magnify the next frame: (H, W) float32, or (H, W, 3) uint8 RGB through YCrCb."""
        if frame.ndim == 2:
            return self._stream.push(frame)
        colour = cv2.cvtColor(frame, cv2.COLOR_RGB2YCrCb)
        luma = self._stream.push(colour[..., 0] * np.float32(1 / 255))
        colour[..., 0] = cv2.convertScaleAbs(np.maximum(luma, 0), alpha=255)
        return cv2.cvtColor(colour, cv2.COLOR_YCrCb2RGB)

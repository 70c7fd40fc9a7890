"""From a band to its gains: compiled twins of the steps in `fram_core.operators`."""

import cv2
import numpy as np

from fram_core.engines.kernels.memory import Empty
from fram_core.operators.noise import POOLING
from fram_core.plumbing.compiling import jit
from fram_core.plumbing.threads import in_stripes


def pooled_amplitude(band: np.ndarray, empty: Empty) -> np.ndarray:
    """Compiled twin of `fram_core.operators.noise.pooled_amplitude`."""
    power = empty(*band.shape)
    in_stripes(_power_rows, len(band), band.size, np.ascontiguousarray(band, np.float32), power)
    pooled = cv2.GaussianBlur(power, *POOLING, empty(*band.shape))
    return cv2.sqrt(pooled, pooled)


def gains(amplitude: np.ndarray, sigma: float, alpha: float, nu: float, empty: Empty) -> np.ndarray:
    """Compiled twin of `fram_core.engines.backends.gains`."""
    values, result = np.ascontiguousarray(amplitude, np.float32), empty(*amplitude.shape)
    knee = np.float32((1 + nu) * sigma**2)
    in_stripes(_gain_rows, len(values), values.size, values, np.float32(alpha), knee, result)
    return result


@jit
def _power_rows(band: np.ndarray, power: np.ndarray, start: int, stop: int) -> None:
    height, width = band.shape
    line = np.empty(width + 2, np.float32)
    for y in range(start, stop):
        up, here, down, out = band[max(y - 1, 0)], band[y], band[min(y + 1, height - 1)], power[y]
        for x in range(width):
            line[x + 1] = here[x]
        line[0], line[width + 1] = line[1], line[width]
        for x in range(width):
            along_x, along_y = line[x + 2] - line[x], down[x] - up[x]
            out[x] = here[x] * here[x] + (along_x * along_x + along_y * along_y) * np.float32(1 / 4)


@jit
def _gain_rows(
    amplitude: np.ndarray,
    alpha: np.float32,
    knee: np.float32,
    gain: np.ndarray,
    start: int,
    stop: int,
) -> None:
    for y in range(start, stop):
        row, out = amplitude[y], gain[y]
        for x in range(len(row)):
            power = row[x] * row[x]
            out[x] = alpha * (power / (power + knee))

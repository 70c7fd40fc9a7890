"""One level of causal FrAM in one pass: band, amplitude, filter, gain and collapse, row by row."""

import numpy as np

from fram_core.engines.kernels.memory import aligned_line
from fram_core.engines.kernels.pyramid import expand_row, mirror
from fram_core.engines.kernels.recursion import Step, filter_row
from fram_core.plumbing.compiling import inlined, jit
from fram_core.plumbing.threads import in_stripes

ONE, TWO = np.float32(1), np.float32(2)
# Keeps the amplitude of a blank region from decaying into slow subnormal numbers.
FLOOR = np.float32(1e-30)


def update_amplitude(
    fine: np.ndarray, coarse: np.ndarray, amplitude: np.ndarray, kept: float, step: Step
) -> None:
    """Do the first part of `magnify_level` alone, and leave the filter as it is."""
    nothing = np.empty((0, 0), np.float32)
    magnify_level(fine, coarse, amplitude, kept, step, (0.0, 0.0, 0.0), nothing, False, nothing)


def magnify_level(
    fine: np.ndarray,
    coarse: np.ndarray,
    amplitude: np.ndarray,
    kept: float,
    step: Step,
    gain: tuple[float, float, float],
    below: np.ndarray,
    add_fine: bool,
    change: np.ndarray,
) -> None:
    """Update a band's amplitude, then filter and weight the band, and add the levels below.

    Parameters
    ----------
    fine, coarse : ndarray of float32, shapes (H, W) and (h, w)
        Two neighbouring levels of the Gaussian pyramid.
    amplitude : ndarray of float32, shape (H, W)
        The moving average of the band's Sobel amplitude.
    kept : float
        Share of `amplitude` to keep; 1 leaves it alone.
    step : Step
        From `Recursion.advance`.
    gain : (float, float, float)
        Alpha, nu and sigma. A sigma of 0 makes the gain constant.
    below : ndarray of float32, shape (h, w)
        The change from all coarser bands.
    add_fine : bool
        Whether to add `fine` to the result, which spares a pass when that is the frame itself.
    change : ndarray of float32, shape (H, W)
        Takes the change from this band and all coarser ones.
    """
    # The effective gain, with reliability written out: alpha A² / (A² + (1 + nu) sigma²).
    alpha, nu, sigma = gain
    in_stripes(
        _magnify_rows, len(fine), 3 * fine.size + 8 * change.size, fine, coarse, amplitude,
        np.float32(kept), step, np.float32(alpha), np.float32((1 + nu) * sigma**2), below,
        np.float32(add_fine), change,
    )  # fmt: skip


@inlined
def _amplitude_row(
    up: np.ndarray, here: np.ndarray, down: np.ndarray, kept: np.float32, amplitude: np.ndarray
) -> None:
    for x in range(len(amplitude)):
        falling, rising = down[x + 2] - up[x], up[x + 2] - down[x]
        along_x = falling + rising + TWO * (here[x + 2] - here[x])
        along_y = falling - rising + TWO * (down[x + 1] - up[x + 1])
        pair = (along_x * along_x + along_y * along_y) * np.float32(1 / 16)
        latest = np.sqrt(here[x + 1] * here[x + 1] + pair + FLOOR)
        amplitude[x] = kept * amplitude[x] + (ONE - kept) * latest


@jit
def _magnify_rows(
    fine: np.ndarray,
    coarse: np.ndarray,
    amplitude: np.ndarray,
    kept: np.float32,
    step: Step,
    alpha: np.float32,
    knee: np.float32,
    below: np.ndarray,
    of_fine: np.float32,
    change: np.ndarray,
    start: int,
    stop: int,
) -> None:
    height, width = fine.shape
    line, smooth = aligned_line(width + 2), aligned_line(width + 2)
    # Three rows of the band, each with a mirrored pixel at both ends; the newest is one row ahead.
    up, here = aligned_line(width + 2), aligned_line(width + 2)
    down = aligned_line(width + 2)
    for y in range(start - 2, stop):
        up, here, down, ahead = here, down, up, mirror(y + 1, height)
        expand_row(coarse, ahead, line, smooth)
        row = fine[ahead]
        for x in range(width):
            down[x + 1] = row[x] - smooth[x]
        down[0], down[width + 1] = down[2], down[width - 1]
        if y >= start and kept < 1:
            _amplitude_row(up, here, down, kept, amplitude[y])
        if y >= start and len(change):
            row, strength, band, out = fine[y], amplitude[y], up[:width], change[y]
            for x in range(width):
                band[x] = here[x + 1]
            filter_row(band, step, y)
            expand_row(below, y, line, smooth)
            for x in range(width):
                power = strength[x] * strength[x]
                out[x] = alpha * (power / (power + knee)) * band[x] + smooth[x] + of_fine * row[x]

"""The last stage of the methods that move pixels: from a displacement to a new frame."""

import cv2
import numpy as np

from fram_core.engines.kernels import field as compiled_field
from fram_core.engines.methods.base import Method
from fram_core.engines.parameters import Parameters
from fram_core.operators import flow

# The steepest slope of the field, in pixels per pixel. At 1 the picture would fold.
STEEPEST = 0.6
# The share of its shift by which the field itself is moved along; the rest smooths the wake.
CARRY = 0.7
# Gain counts as lost where trust is below half, or the limit halves a shift of this many pixels.
VISIBLE = 0.5
# The user is told once that happens to these shares of the picture: on average, or in one frame.
WORTH_TELLING, WORTH_TELLING_ONCE = 0.01, 0.05


class Moving(Method):
    """A method that measures a displacement, and has `move` make it 1 + alpha times as large."""

    takes = Method.takes | {"mask", "direction"}
    lowest_alpha = -1
    # What the warning advises, besides a lower gain.
    cure = "or choose a narrower band"

    def __init__(self, parameters: Parameters, causal: bool) -> None:
        super().__init__(parameters, causal)
        self._shares: tuple[np.ndarray, np.ndarray] | None = None  # a mask, and its grid form
        self._moved, self._lost, self._most_lost = 0, 0.0, 0.0

    def move(
        self,
        frame: np.ndarray,
        field: np.ndarray,
        trust: np.ndarray | None = None,
        step: int = 4,
        lost: np.ndarray | None = None,
    ) -> np.ndarray:
        """Move a frame further along a field, as far as it can go without folding.

        Parameters
        ----------
        frame : ndarray, shape (H, W) or (H, W, 3)
        field : ndarray, shape (h, w, 2)
            The in-band displacement along x and y, in pixels of the frame.
        trust : ndarray, shape (h, w), optional
            A factor on the gain, from 0 to 1. What it takes away is reported as lost.
        step : {2, 4}
            Pixels between the samples of the field.
        lost : ndarray of bool, shape (h, w), optional
            Where the field is known to fall short, which is reported too.

        Returns
        -------
        ndarray
            A new frame like `frame`.
        """
        p = self.parameters
        parts: np.ndarray = np.moveaxis(field, -1, 0).astype(self.backend.dtype, copy=False)
        axes = np.eye(2, dtype=parts.dtype)
        if p.direction is not None:
            angle = np.radians(p.direction)
            axes = np.array([[np.cos(angle), np.sin(angle)]], parts.dtype)
            parts = _mixed(axes, parts)
        parts = parts * (p.alpha if trust is None else p.alpha * trust)

        # The field tells where content goes, and the warp asks where it comes from. At an outline
        # that matters: the subject's shift must hold at the place where it lands.
        ahead = np.stack([cv2.pyrDown(cv2.pyrDown(part)) for part in parts])
        ahead = np.moveaxis(_mixed(axes.T * (CARRY / step), ahead), 0, -1)
        wanted = [self.backend.warp(part, ahead, 4) for part in parts]
        shares = 1 if p.mask is None else self._mask_on_grid(p.mask, step)
        if p.mask is not None:
            wanted = [shares * part for part in wanted]

        shown = np.empty_like(parts, order="C")
        limit = compiled_field.limit_slope if self.compiled else flow.limit_slope
        for part, out in zip(wanted, shown, strict=True):
            out[:] = limit(part, step * STEEPEST)
        if trust is not None:
            lost = trust < 0.5 if lost is None else lost | (trust < 0.5)
        self._count_loss(wanted, shown, None if lost is None else lost & (shares * p.alpha != 0))
        self._field = np.moveaxis(shown if p.direction is None else _mixed(axes.T, shown), 0, -1)
        self._step = step
        return self.saturated(self.backend.warp(frame, self._field, step))

    def follow(self, plane: np.ndarray) -> np.ndarray:
        """Move a half-size chroma plane as the last frame was moved."""
        return self.backend.warp(plane, self._field / 2, self._step // 2)

    def report(self) -> list[str]:
        """Say how much of the picture lost gain, if that is worth saying."""
        if self._lost <= WORTH_TELLING * self._moved and self._most_lost < WORTH_TELLING_ONCE:
            return []
        return [
            f"the gain fell below half on {self._lost / self._moved:.1%} of the picture on average "
            f"({self._most_lost:.1%} in the worst frame), where the motion was too large to show "
            f"or could not be measured; lower alpha, {self.cure}"
        ]

    def _count_loss(self, wanted: list, shown: np.ndarray, doubted: np.ndarray | None) -> None:
        before, after = (sum(part[::3, ::3] ** 2 for part in parts) for parts in (wanted, shown))
        cut = before > np.maximum(4 * after, VISIBLE**2)
        lost = float(np.mean(cut if doubted is None else cut | doubted[::3, ::3]))
        self._moved += 1
        self._lost += lost
        self._most_lost = max(self._most_lost, lost)

    def _mask_on_grid(self, mask: np.ndarray, step: int) -> np.ndarray:
        """Sample the mask, with zero at every sample whose reach includes a pixel of zero."""
        if self._shares is None or self._shares[0] is not mask:
            clear = cv2.erode(mask, np.ones((2 * step + 1,) * 2, np.uint8)) > 0
            self._shares = mask, (mask * clear)[::step, ::step].copy()
        return self._shares[1]


def _mixed(matrix: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Multiply the (n,) vector at each pixel of an (n, h, w) array by an (m, n) matrix."""
    return np.einsum("mn,nhw->mhw", matrix, parts)

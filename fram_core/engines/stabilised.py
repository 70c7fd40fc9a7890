"""The `stabilise` option: every frame is moved back into the first one's coordinates."""

from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from fram_core.engines.kernels.warp import warp
from fram_core.motion.keyframe import carry
from fram_core.motion.shake import camera_for
from fram_core.operators.arguments import Region
from fram_core.operators.luminance import Planes
from fram_core.plumbing.notices import notify

STEP = 16  # pixels between the samples of a view's field
LARGEST_LOSS = 0.2  # of the picture; if more than this leaves the view, the user is told
# From the places of a half-size chroma plane to those of its luma.
_CHROMA = np.array([[2, 0, 0], [0, 2, 0.5], [0, 0, 1]])


class Canvas:
    """The first frame's field of view. What has left the camera's sight stays as last seen.

    Attributes
    ----------
    loss : float
        The largest share of it that was out of sight.
    """

    def __init__(self, warp: Callable[..., np.ndarray] = warp) -> None:
        self._warp, self.loss = warp, 0.0
        self._last: np.ndarray | None = None

    def draw(self, frame: np.ndarray, view: np.ndarray) -> np.ndarray:
        """Return a new frame: `frame`, taken with `view`, in the first frame's coordinates."""
        height, width = frame.shape[:2]
        if self._last is None or self._last.dtype != frame.dtype:
            self._last = frame
            self._y, self._x = np.ogrid[: height + STEP : STEP, : width + STEP : STEP]
        x, y, (a, b, c), (d, e, f), (g, h, i) = self._x, self._y, *view
        # The warp goes along y first, so that part is read at the source's column.
        column = (x * (h * y + i) - b * y - c) / (a - g * x)
        field = np.empty((*column.shape, 2), np.float32)
        field[..., 0] = x - (a * x + b * y + c) / (g * x + h * y + i)
        field[..., 1] = y - (d * column + e * y + f) / (g * column + h * y + i)
        result = self._warp(frame, field, STEP)
        for part in self._unseen(view, width, height):
            result[part] = self._last[part]
        self._last = result
        return result

    def _unseen(self, view: np.ndarray, width: int, height: int) -> list[tuple[slice, slice]]:
        """Return the four strips along the border that the frame does not cover."""
        last = np.array([width, height]) - 1
        ends = carry(np.linalg.inv(view), np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * last)
        gaps = [*ends[[[0, 2], [0, 1]], [[0], [1]]], *(last - ends)[[[1, 3], [2, 3]], [[0], [1]]]]
        # The outermost pixel has no neighbour to interpolate with, so it goes too.
        left, top, right, bottom = (int(gap) + 2 if gap > 0.3 else 0 for gap in map(max, gaps))
        kept = max(width - left - right, 0) * max(height - top - bottom, 0)
        self.loss = max(self.loss, 1 - kept / (width * height))
        right, bottom = max(width - right, 0), max(height - bottom, 0)
        return [np.s_[:, :left], np.s_[:top, :], np.s_[:, right:], np.s_[bottom:, :]]

    def report(self) -> list[str]:
        """Return a warning if much of the picture has left the view."""
        if self.loss <= LARGEST_LOSS:
            return []
        return [
            f"the camera turned so far that {self.loss:.0%} of the first frame left the view, and "
            "shows what was last seen there: work on a shorter part, with --start and --duration"
        ]


class Stabiliser:
    """Steady frames in turn.

    Parameters
    ----------
    still : bool or (x, y, width, height)
        A region of the first frame that is known to be still. With False, the frames stay as they
        are, and `report` says if they shook.
    warp : callable
        That of a backend.
    replays : bool
        Keep the camera's path, so that after `rewind` it need not be found again.
    scale : float
        The factor by which the frames have been made smaller, for the warnings.
    """

    def __init__(
        self, still: bool | Region, warp: Callable = warp, replays: bool = False, scale: float = 1
    ) -> None:
        self._camera, self._canvases = camera_for(still, scale), [Canvas(warp) for _ in "yuv"]
        self._path, self._still, self._replays = array("d"), still, replays
        self._known: Iterator[np.ndarray] | None = None

    def steady(self, frame: Any) -> Any:
        """Return the next frame, an array or `Planes`, in the first one's coordinates."""
        luma, *chroma = frame if isinstance(frame, Planes) else [frame]
        luma = np.ascontiguousarray(luma)
        view = next(self._known) if self._known else self._camera.locate(luma)
        if self._replays and not self._known:
            self._path.extend(view.ravel())
        if not self._still:
            return frame
        y, u, v = self._canvases
        if not chroma:
            return y.draw(luma, view)
        halved = np.linalg.solve(_CHROMA, view @ _CHROMA)
        return Planes(y.draw(luma, view), u.draw(chroma[0], halved), v.draw(chroma[1], halved))

    @property
    def path(self) -> np.ndarray:
        """The (T, 3, 3) views so far, if it `replays`."""
        return np.reshape(self._path, (-1, 3, 3))

    def rewind(self) -> None:
        """Start the clip again."""
        self._known = iter(self.path)

    def report(self) -> list[str]:
        """Return the warnings about the camera's path."""
        return self._camera.report() + self._canvases[0].report()


def steadied(frames: Iterable, still: bool | Region = True, scale: float = 1) -> Iterator:
    """Yield each frame as a `Stabiliser` gives it, and warn at the end of what went wrong."""
    stabiliser = Stabiliser(still, scale=scale)
    yield from map(stabiliser.steady, frames)
    for notice in stabiliser.report():
        notify(notice)

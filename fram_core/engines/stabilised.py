"""The `stabilise` option: every frame is moved back into the first one's coordinates."""

from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import cycle

import numpy as np

from fram_core.engines.backends import WARPS
from fram_core.engines.methods.base import Method
from fram_core.engines.wrappers import Wrapper
from fram_core.motion.camera import Camera
from fram_core.motion.keyframe import carry
from fram_core.operators.regions import Region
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

    def __init__(self, warp: Callable[..., np.ndarray] = WARPS["numba"]) -> None:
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


class Stabilised(Wrapper):
    """Give a method steadied frames. Offline, the views of the first reading serve the second."""

    def __init__(self, inner: Method) -> None:
        super().__init__(inner)
        self._camera = Camera(self.parameters.stabilise)
        self._warp = WARPS[self.parameters.backend]
        self._luma, self._chroma = Canvas(self._warp), cycle([Canvas(self._warp) for _ in "uv"])
        self._path = array("d")
        self._waiting: deque[tuple[np.ndarray, np.ndarray]] = deque()
        self._replayed = 0

    def survey(self, frame: np.ndarray) -> list[np.ndarray]:
        """Find the frame's view, and survey the steadied frame."""
        view = self._camera.locate(frame)
        self._path.extend(view.ravel())
        return self.inner.survey(self._luma.draw(frame, view))

    def analyse(self, frame: np.ndarray) -> list[np.ndarray]:
        """Analyse the steadied frame, and keep it until it is rendered."""
        self._waiting.append(self._replay(frame))
        return self.inner.analyse(self._waiting[-1][0])

    def render(self, frame: np.ndarray, filtered: list[np.ndarray]) -> np.ndarray:
        """Render the steadied frame."""
        steady, self._view = self._waiting.popleft() if self._waiting else self._replay(frame)
        return self.inner.render(steady, filtered)

    def step(self, frame: np.ndarray) -> np.ndarray:
        """Steady the next frame of a stream, and magnify it."""
        self._view = self._camera.locate(frame)
        return self.inner.step(self._luma.draw(frame, self._view))

    def follow(self, plane: np.ndarray) -> np.ndarray:
        """Steady a chroma plane, and move it as the method does; u and v come in turn."""
        view = np.linalg.solve(_CHROMA, self._view @ _CHROMA)
        return self.inner.follow(next(self._chroma).draw(plane, view))

    def report(self) -> list[str]:
        """Return the warnings about the camera's path, and those of the method."""
        return self._camera.report() + self._luma.report() + self.inner.report()

    def _replay(self, frame: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        view = np.reshape(self._path[9 * self._replayed : 9 * self._replayed + 9], (3, 3))
        self._replayed += 1
        return self._luma.draw(frame, view), view


def steadied(
    frames: Iterable[np.ndarray], still: bool | Region = True, scale: float = 1
) -> Iterator[np.ndarray]:
    """Yield each frame in the first one's coordinates, and warn at the end of what went wrong.

    Parameters
    ----------
    frames : iterable of ndarray, shape (H, W) or (H, W, 3)
    still : True or (x, y, width, height)
        A region of the first frame that is known to be still.
    scale : float
        The factor by which the frames have been made smaller, for the warnings.
    """
    camera, canvas = Camera(still, scale), Canvas()
    for frame in frames:
        yield canvas.draw(frame, camera.locate(frame)).copy()
    for notice in camera.report() + canvas.report():
        notify(notice)

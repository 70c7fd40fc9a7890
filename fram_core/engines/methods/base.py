"""What a method must say for both engines to run it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from fram_core.engines.backends import new_backend
from fram_core.engines.settings import Settings
from fram_core.engines.temporal import TemporalFilter
from fram_core.paper.fractional import weights


class Method(ABC):
    """A magnification in three steps: analyse a frame, filter along time, render.

    The engines own the middle step, so a method sees one frame at a time. Offline, every frame is
    observed before the first is rendered, and the clip may be analysed twice. In a stream, each
    frame is observed, analysed and rendered in turn.

    Frames arrive checked and contiguous, as (H, W) or (H, W, 3) in the caller's type. They belong
    to the caller, who may reuse them: never change one, and copy what must be kept.

    Parameters
    ----------
    parameters : Settings
        In a stream, alpha, percentile, adaptive, saturation, mask and direction may change
        between frames.
    causal : bool
        Whether it runs in a stream.

    Attributes
    ----------
    takes : frozenset of str
        Which of levels, nu, adaptive, percentile, direction and mask the method itself reads.
        Without "mask", the engines blend its result with the frame.
    takes_order_per_band : bool
        Whether `nu` may be a tuple.
    lowest_alpha : float
        -1 if the method can also make motion smaller.
    on_planes : bool
        Whether a luma plane, with `follow` for the chroma, can stand in for an RGB frame.
    """

    takes: ClassVar[frozenset[str]] = frozenset({"levels", "adaptive", "percentile"})
    takes_order_per_band: ClassVar[bool] = False
    lowest_alpha: ClassVar[float] = 0
    on_planes: ClassVar[bool] = True

    def __init__(self, parameters: Settings, causal: bool) -> None:
        self.parameters = parameters
        self.causal = causal
        self.backend = new_backend(parameters.backend)
        self.recursions: list[Any] = []

    @classmethod
    def create(cls, parameters: Settings, causal: bool) -> "Method":
        """Return an instance; a method with several forms picks one here."""
        return cls(parameters, causal)

    def filters(self) -> list[TemporalFilter]:
        """Return the filter of each signal of `analyse`: by default, one plain band-pass."""
        return [TemporalFilter.bandpass(self.parameters.fps, self.parameters.band)]

    def observe(self, frame: np.ndarray) -> None:  # noqa: B027
        """Learn about the scene, for example its mean or its noise."""

    def survey(self, frame: np.ndarray) -> list[np.ndarray]:
        """Observe a frame and analyse it; a method overrides this if the two can share work."""
        self.observe(frame)
        return self.analyse(frame)

    def rewind(self) -> None:  # noqa: B027
        """Forget what `analyse` carries from frame to frame: the clip starts again."""

    def analyse(self, frame: np.ndarray) -> list[np.ndarray]:
        """Return the signals to filter, as float arrays of any shape: by default, the luminance."""
        return [self.backend.luminance(frame)]

    @abstractmethod
    def render(self, frame: np.ndarray, filtered: list[np.ndarray]) -> np.ndarray:
        """Return a new, magnified frame like `frame`. `filtered` is valid during the call only."""

    def follow(self, plane: np.ndarray) -> np.ndarray:
        """Return a half-size chroma plane, moved as the last frame was rendered."""
        return plane

    def report(self) -> list[str]:
        """Return what the user should be warned of, about the frames so far. It must be cheap."""
        return []

    def retrace(self, signal: np.ndarray) -> None:  # noqa: B027
        """Finish one frame's signal in place, going from the last frame to the first.

        This is the offline filter of a method that has one signal and no `filters`.
        """

    def mask(self) -> np.ndarray | None:
        """Return the (H, W) reliability from 0 to 1, or None if the method has none."""
        return None

    def step(self, frame: np.ndarray) -> np.ndarray:
        """Magnify the next frame of a stream."""
        signals = self.survey(frame)
        if not self.recursions:
            self.recursions = [
                self.backend.recursion(design, signal, self.parameters.prime)
                for design, signal in zip(self.filters(), signals, strict=True)
            ]
        pairs = zip(self.recursions, signals, strict=True)
        return self.render(frame, [recursion.step(signal) for recursion, signal in pairs])

    def retune(self, parameters: Settings) -> None:
        """Take new parameters that leave the state of a stream valid."""
        self.parameters = parameters
        for recursion, design in zip(self.recursions, self.filters(), strict=False):
            recursion.taps = weights(design.nu, design.memory)

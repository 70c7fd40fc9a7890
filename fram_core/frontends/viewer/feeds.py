"""Endless supplies of frames: a generated scene, a looping file or a camera."""

import time
from collections.abc import Generator
from dataclasses import dataclass
from itertools import count

import cv2
import numpy as np

from fram_core.frontends.demo import demo_scene
from fram_core.video import Source

Frames = Generator[np.ndarray | None, None, None]


@dataclass
class Feed:
    """A supply of frames.

    Attributes
    ----------
    frames : generator
        Of grey or RGB frames, and None at a cut. Closing it releases the file or the device.
    fps : float
        The capture rate, to which frequencies refer.
    interval : float
        The seconds from one frame to the next on the screen; 0 if `frames` itself waits.
    notice : str
        What the user should know about it.
    paused : bool
        Set by the reader, to say that it has read nothing for a while.
    """

    frames: Frames
    fps: float = 0
    interval: float = 0
    notice: str = ""
    paused: bool = False


def scene() -> Feed:
    """Return the generated scene, which loops without a cut."""
    frames, fps, _ = demo_scene(seconds=3)
    return Feed((frames[n % len(frames)] for n in count()), fps, 1 / fps)


def recording(video: Source, notice: str = "") -> Feed:
    """Return a video that starts again, after a cut, when it ends."""

    def looped() -> Frames:
        while True:
            yield from video.frames()
            yield None

    # Images and arrays from a high-speed camera have no playback rate: slow them down.
    return Feed(looped(), float(video.fps), 1 / min(float(video.playback_fps), 60), notice)


class Camera(Feed):
    """A camera, whose rate is measured all the time. A pause or a stall makes a cut.

    Drivers report no rate or a wrong one, cameras slow down in dim light, and frames are dropped
    when magnifying falls behind. The filter needs the rate at which frames really arrive.
    """

    WARM_UP = 5  # frames; the first ones come late or in a burst, or are from before a pause
    WINDOW = 1.0  # seconds for each measurement
    TOLERANCE = 0.1

    def __init__(self, number: int) -> None:
        super().__init__(self._film(number))
        self._measured = False
        while not self._measured:
            next(self.frames)

    def _film(self, number: int) -> Frames:
        def grab() -> np.ndarray:
            delivered, frame = capture.read()
            if not delivered:
                raise OSError(f"camera {number} sends no frames. Reconnect it and start again")
            return cv2.cvtColor(frame, cv2.COLOR_BGR2RGB) if frame.ndim == 3 else frame

        capture = cv2.VideoCapture(number)
        try:
            if not capture.isOpened():
                raise OSError(
                    f"camera {number} cannot be opened. Check that it is connected to the computer "
                    "that runs Jupyter, that no other program uses it and that Python may use it; "
                    "or try another number"
                )
            self.fps = capture.get(cv2.CAP_PROP_FPS)
            while True:
                for _ in range(self.WARM_UP):
                    grab()
                self.paused, self._times = False, [time.monotonic()]
                yield None
                while not self.paused and time.monotonic() - self._times[-1] <= self.WINDOW / 2:
                    frame = grab()
                    self._count()
                    yield frame
        finally:
            capture.release()

    def _count(self) -> None:
        """Count a frame. Once a window is full, correct `fps` if need be."""
        self._times.append(time.monotonic())
        if (seconds := self._times[-1] - self._times[0]) >= self.WINDOW:
            rate, self._measured = (len(self._times) - 1) / seconds, True
            del self._times[:-1]
            if not abs(self.fps - rate) <= self.TOLERANCE * rate:  # Also true of NaN.
                self.fps, self.notice = rate, f"Using the camera's measured rate, {rate:.1f} fps."

"""What every kind of source provides to `open_video`."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from fram_core.operators.planes import Planes
from fram_core.video.pixel_formats import ColourTags


class Reader:
    """A recording as `count` upright frames, evenly spaced in time, in the values that it stores.

    Attributes
    ----------
    files : list of Path
        Everything that is read, so that no result replaces it.
    notices : list of str
        What the user is told on opening.
    first_frame : ndarray, shape (H, W) or (H, W, 3)
        All frames have its shape and type.
    rate : Fraction or None
        The frames per second at which it plays. None if the file does not say: it is never guessed.
    capture_rate : Fraction or None
        The frames per second at which it was filmed, if the file states that apart from `rate`.
    rate_origin : str
        Where the capture rate, or else `rate`, was found.
    channels : int
        How many channels the reader chose its frames from; 0 if it has no such axis.
    full_scale_known : bool
        Whether the format itself says which value is white.
    has_luma, has_planes : bool
        Whether `read_luma` and `read_planes` work. Their black is 0 if `full_range`, else 16.
    lossy, key_frames, reordering
        See `Source`.
    origin : Fraction
        The time of the first frame on the clock of the sound, in seconds.
    """

    count: int
    first_frame: np.ndarray
    rate: Fraction | None = None
    capture_rate: Fraction | None = None
    rate_origin = ""
    channels = 0
    full_scale_known = False
    has_luma = has_planes = full_range = False
    lossy = False
    watched = False  # whether a reading has looked for repeated frames
    reordering: np.ndarray | None = None
    key_frames: Sequence[int] = ()
    has_audio = False
    origin = Fraction(0)
    pixel_aspect = Fraction(1)
    tags = ColourTags()

    def __init__(self, path: Path) -> None:
        self.path, self.files = path, [path]
        self.notices: list[str] = []

    def describe_frame(self) -> tuple[tuple[int, ...], np.dtype]:
        """Give the shape and the type of `first_frame`."""
        return self.first_frame.shape, self.first_frame.dtype

    def read(self, first: int, stop: int) -> Iterator[np.ndarray]:
        """Yield the frames numbered `first` to `stop` - 1."""
        raise NotImplementedError

    def read_luma(self, first: int, stop: int) -> Iterator[np.ndarray]:
        """Yield the (H, W) luma of those frames, with no conversion of colour."""
        raise NotImplementedError

    def read_planes(self, first: int, stop: int) -> Iterator[Planes]:
        """Yield those frames as 8-bit 4:2:0, with no conversion of colour."""
        raise NotImplementedError

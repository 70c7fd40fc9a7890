"""The warning that carries every notice to the user."""

import warnings


class VideoWarning(UserWarning):
    """The work goes on, but there is something to know about the video or the result."""


def notify(message: str) -> None:
    """Issue a `VideoWarning`."""
    warnings.warn(message, VideoWarning, stacklevel=2)

"""The warning that carries every notice to the user."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class VideoWarning(UserWarning):
    """The work goes on, but there is something to know about the video or the result."""


def notify(message: str) -> None:
    """Issue a `VideoWarning`."""
    warnings.warn(message, VideoWarning, stacklevel=2)


@contextmanager
def listening(hear: Callable[[str], Any] = lambda message: None) -> Iterator[list[str]]:
    """Within the block, take warnings in place of Python: `hear` gets each once, as a sentence.

    Yields
    ------
    list of str
        Those so far. Deprecations, which one library addresses to another, are dropped.
    """
    heard: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in heard and not isinstance(message, DeprecationWarning):
            heard.append(str(message))
            hear(str(message))

    with warnings.catch_warnings(action="always", category=VideoWarning):
        warnings.showwarning = show
        yield heard

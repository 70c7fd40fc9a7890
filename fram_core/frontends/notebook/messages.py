"""Problems with a user's file or parameters, told in a sentence and not in a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager

from fram_core.plumbing.notices import listening


class InputError(Exception):
    """Stops a notebook, showing its message alone."""

    def _render_traceback_(self) -> list[str]:
        return [f"Stopped: {self}"]


def require(condition: object, message: str) -> None:
    """Stop the notebook with `message` alone, unless `condition` holds.

    The message should name the parameter, and the values that would work.
    """
    if not condition:
        raise InputError(message)


@contextmanager
def plain_messages(*, quiet: bool = False) -> Iterator[None]:
    """Within the block, print each warning as one line, and stop on bad input with one line.

    `quiet` drops the warnings, for a file about which they have been shown already.
    """
    with listening() if quiet else listening(lambda message: print(f"Warning: {message}")):
        try:
            yield
        except (OSError, ValueError, MemoryError) as error:
            raise InputError(str(error)) from error

"""The start of the command, as `fram` and as ``python -m fram_core``."""

import gc
import os
import signal
import sys


def main() -> int:
    """Load the command and run it."""
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        # An exception would surface from within some library's import, as a traceback.
        signal.signal(signal.SIGINT, _leave)
    from fram_core.frontends import cli

    status = cli.main()
    gc.freeze()  # or Python would search all of Numba for garbage on its way out
    return status


def _leave(number: int, _: object) -> None:
    os.write(2, b"fram: interrupted; no partial file is left\n")
    os._exit(128 + number)


if __name__ == "__main__":
    sys.exit(main())

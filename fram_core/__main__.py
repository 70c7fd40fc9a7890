"""Run the command as ``python -m fram_core``."""

import sys

from fram_core.frontends.cli import main

if __name__ == "__main__":
    sys.exit(main())

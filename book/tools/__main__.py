"""Execute the notebooks, build the book, and refresh or check the stored outputs."""

import argparse
import subprocess
import sys

from book.tools import notebooks, picture, site


def main() -> None:
    """Run the command named on the command line."""
    parser = argparse.ArgumentParser(prog="python -m book.tools", description=__doc__)
    parser.add_argument(
        "command",
        choices=["build", "refresh", "check", "picture"],
        help="build: execute and render; refresh: rewrite the stored outputs; "
        "check: compare them with a new run; picture: remake the front page's picture",
    )
    parser.add_argument("chapters", nargs="*", help="such as 03 or 03_grunwald_letnikov")
    arguments = parser.parse_args()
    names = arguments.chapters

    if arguments.command == "refresh":
        notebooks.run_all(notebooks.refresh, notebooks.select(names))
    elif arguments.command == "check":
        pytest = [sys.executable, "-m", "pytest", "-q", "--nbval"]
        sys.exit(subprocess.call([*pytest, *notebooks.select(names)]))
    elif arguments.command == "picture":
        picture.make_picture()
    elif names:
        site.preview(names)
    else:
        site.build()


main()

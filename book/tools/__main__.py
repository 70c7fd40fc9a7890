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
    paths = notebooks.select(arguments.chapters)

    if arguments.command == "refresh":
        notebooks.run_all(notebooks.refresh, paths)
    elif arguments.command == "check":
        sys.exit(subprocess.call([sys.executable, "-m", "pytest", "-q", "--nbval", *paths]))
    elif arguments.command == "picture":
        picture.make_picture()
    elif arguments.chapters:
        site.preview(paths)
    else:
        site.build(paths)


main()

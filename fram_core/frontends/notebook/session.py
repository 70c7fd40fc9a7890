"""Who a notebook is running for, and whether it has the clips."""

import os
from collections.abc import Iterable

from IPython import get_ipython

from fram_core.frontends.notebook.figures import use_book_style
from fram_core.operators.arguments import one_of
from fram_core.video.clips import find_clip, registry

MODE_VARIABLE = "FRAM_NOTEBOOK_MODE"
MODES = ("live", "book", "stored")
CLIPS_MARK = "# Needs the clips"
# A clip without a known hash is optional.
REQUIRED_CLIPS = tuple(name for name, digest in registry().items() if digest)

_running = {"needs clips": False}


def mode() -> str:
    """Return "live" in Jupyter, "book" for the built pages, "stored" for committed outputs."""
    return one_of(MODE_VARIABLE, os.environ.get(MODE_VARIABLE, "live"), MODES)


def have_clips() -> bool:
    """Tell whether every clip that the book requires is on this computer."""
    return all(find_clip(name) for name in REQUIRED_CLIPS)


def needs_clips(source: str) -> bool:
    """Tell whether a cell opens with the comment that marks it as needing the clips."""
    return source.lstrip().startswith(CLIPS_MARK)


def withholds_pictures() -> bool:
    """Tell whether the running cell uses a clip, and its outputs are going to be committed."""
    return mode() == "stored" and _running["needs clips"]


def _skip_without_clips(lines: Iterable[str]) -> list[str]:
    lines = list(lines)
    _running["needs clips"] = needs_clips("".join(lines))
    if _running["needs clips"] and not have_clips():
        return ['print("Skipped: this cell needs the clips. Run `fram fetch`, then try again.")\n']
    return lines


def setup() -> None:
    """Prepare a notebook: apply the book's figure style and honour ``# Needs the clips``.

    A cell that opens with that comment is skipped, with a notice, while the clips are absent.
    """
    shell = get_ipython()
    use_book_style(shell, dpi=100 if mode() == "stored" else 150, withhold=withholds_pictures)
    if shell and _skip_without_clips not in shell.input_transformers_post:
        shell.input_transformers_post.append(_skip_without_clips)

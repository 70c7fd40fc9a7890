"""Keep other people's footage out of the repository, and out of the published book."""

import re

from nbformat import NotebookNode
from nbformat.v4 import new_output

from fram_core.frontends.notebook import session
from fram_core.frontends.notebook.figures import WITHHELD
from fram_core.video.clips import redistributable

_CREDIT = (
    "<small>Footage: copyright (c) 2024 kevinvv, under the MIT licence of [its repository]"
    "(https://github.com/kevinvv/A-Novice-Video-Vibration-Analysis-Framework-with-Motion-"
    "Magnification).</small>"
)


def might_show_footage(output: NotebookNode) -> bool:
    """Tell whether an output holds anything but text, tables and plots that have no image."""
    for kind, content in output.get("data", {}).items():
        if kind == "image/png":  # A picture that bypassed the book's style might show anything.
            if output.metadata.get(kind, {}).get("shows_image", True):
                return True
        elif "text/" not in kind or re.search(r"<(img|video|iframe|svg)|;base64,", content):
            return True
    return False


def withheld(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Put a notice in the place of every output that might show footage."""
    notice = {"text/markdown": WITHHELD, "text/plain": "<Figure>"}
    return [new_output("display_data", notice) if might_show_footage(o) else o for o in outputs]


def for_publishing(cell: NotebookNode) -> list[NotebookNode]:
    """Return a clip cell's outputs: with footage only if its mark names clips that allow it."""
    named = set(re.findall(r"\w+", cell.source.split(session.CLIPS_MARK)[1].partition("\n")[0]))
    if not named or not named <= redistributable():
        return withheld(cell.outputs)
    if any(map(might_show_footage, cell.outputs)):
        return [*cell.outputs, new_output("display_data", {"text/markdown": _CREDIT})]
    return cell.outputs

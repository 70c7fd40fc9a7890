"""Keep other people's footage out of the repository, and out of the published book."""

import re

from nbformat import NotebookNode
from nbformat.v4 import new_output

from fram_core.frontends.notebook import session
from fram_core.frontends.notebook.figures import WITHHELD
from fram_core.video.clips import redistributable, registry

_HOME = "kevinvv/A-Novice-Video-Vibration-Analysis-Framework-with-Motion-Magnification"
# The licence asks that its notice go, in full, with every copy.
_CREDIT = f"""\
<details class="fram-licence"><summary>Footage by kevinvv, under the MIT licence</summary>
<p>From <a href="https://github.com/{_HOME}">its repository</a>.</p>
<p>MIT License</p>
<p>Copyright (c) 2024 kevinvv</p>
<p>Permission is hereby granted, free of charge, to any person obtaining a copy of this software and
associated documentation files (the "Software"), to deal in the Software without restriction,
including without limitation the rights to use, copy, modify, merge, publish, distribute,
sublicense, and/or sell copies of the Software, and to permit persons to whom the Software is
furnished to do so, subject to the following conditions:</p>
<p>The above copyright notice and this permission notice shall be included in all copies or
substantial portions of the Software.</p>
<p>THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR IMPLIED, INCLUDING BUT
NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY, FITNESS FOR A PARTICULAR PURPOSE AND
NONINFRINGEMENT. IN NO EVENT SHALL THE AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES
OR OTHER LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM, OUT OF OR IN
CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE SOFTWARE.</p>
</details>"""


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


def is_licensed(cell: NotebookNode) -> bool:
    """Tell whether a clip cell's mark names its clips, and all that it names may be published."""
    mark, _, code = cell.source.partition(session.CLIPS_MARK)[2].partition("\n")
    marked = set(re.findall(r"\w+", mark))
    in_code = set(re.findall(r"""["'](\w+)["']""", code)) & set(registry())
    return bool(marked) and marked | in_code <= redistributable()


def for_publishing(cell: NotebookNode) -> list[NotebookNode]:
    """Return a clip cell's outputs: with footage only if it is licensed, and then with credit."""
    if not is_licensed(cell):
        return withheld(cell.outputs)
    if any(map(might_show_footage, cell.outputs)):
        return [*cell.outputs, new_output("display_data", {"text/html": _CREDIT})]
    return cell.outputs

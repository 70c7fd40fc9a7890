"""Every chapter reads in full as it is stored, which is how JupyterLab and GitHub show it."""

import ast
import re

import pytest
from nbformat import read
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from book.tools.cells import lab_metadata
from book.tools.notebooks import ROOT, select
from book.tools.site import pages
from fram_core.frontends.notebook.figures import WITHHELD
from fram_core.frontends.notebook.session import needs_clips
from fram_core.frontends.notebook.text import CAPTION

RAW_MARK = r"(?m)\{[a-z:-]+\}`.*|^:::.*|^```\{.*|^\$\$ *\(.*|^\([\w-]+\)=$"


def markdown(output):
    return output.get("data", {}).get("text/markdown", "")


def code(cells):
    return [cell for cell in cells if cell.cell_type == "code"]


def prose(cells):
    written = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return "\n\n".join(written + [markdown(out) for cell in code(cells) for out in cell.outputs])


def raw_marks(cells):
    return re.findall(RAW_MARK, prose(cells))


def empty_folds(cells):
    in_words = re.findall(r"</summary>\s*</details>", prose(cells))
    # MyST-NB would show these two kinds as a fold that opens on no result.
    folded = [c for c in code(cells) if {"solution", "hide-cell"} & set(c.metadata.get("tags", []))]
    silent = [c for c in folded if all("scrapbook" in o.get("metadata", {}) for o in c.outputs)]
    return in_words + [cell.source for cell in silent]


def figures_without_caption(cells):
    return [
        cell.source
        for cell in code(cells)
        for position, output in enumerate(cell.outputs)
        if "image/png" in output.get("data", {}) or markdown(output) == WITHHELD
        if not any(markdown(later).startswith(CAPTION) for later in cell.outputs[position:])
    ]


def folds_unknown_to_jupyterlab(cells):
    return [cell.source for cell in cells if cell.metadata != lab_metadata(cell)]


def unmarked_uses_of_clips(cells):
    """Find names that only cells with the clips set, and that a cell without the mark reads."""
    from_clips, from_others, found = set(), set(), []
    for cell in code(cells):
        nodes = list(ast.walk(ast.parse(cell.source)))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        written = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        written |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        if needs_clips(cell.source):
            from_clips |= written
        else:
            from_others |= written
            arguments = {node.arg for node in nodes if isinstance(node, ast.arg)}
            found += {node.id for node in names} & from_clips - from_others - arguments
    return found


def folds_that_show_code(cells):
    """JupyterLab shows the first line of a folded cell, which should be a comment."""
    folded = [cell for cell in code(cells) if "jupyter" in cell.metadata]
    return [cell.source[:40] for cell in folded if not cell.source.startswith("#")]


FIGURE = new_output("display_data", {"image/png": "AAAA"})
FAULTS = [
    (raw_marks, [new_markdown_cell("It grows {glue:text}`gain` times.")]),
    (raw_marks, [new_markdown_cell("$$\nx\n$$ (eq-x)")]),
    (raw_marks, [new_markdown_cell(":::{dropdown} Solution\nNo.\n:::")]),
    (empty_folds, [new_markdown_cell("<details><summary>Solution</summary>\n\n</details>")]),
    (empty_folds, [new_code_cell("x = 1", metadata={"tags": ["solution"]})]),
    (figures_without_caption, [new_code_cell("plt.show()", outputs=[FIGURE])]),
    (folds_unknown_to_jupyterlab, [new_code_cell("x = 1", metadata={"tags": ["hide-input"]})]),
    (folds_that_show_code, [new_code_cell("say(x)", metadata={"jupyter": {}})]),
    (unmarked_uses_of_clips, [new_code_cell("# Needs the clips\nx = 1"), new_code_cell("x")]),
]


@pytest.mark.parametrize("path", select([]), ids=lambda path: path.stem)
def test_the_chapter_has_none_of_the_faults(path):
    cells = read(path, 4).cells
    assert {find.__name__: find(cells) for find, _ in FAULTS if find(cells)} == {}


@pytest.mark.parametrize(("find", "cells"), FAULTS)
def test_each_fault_would_be_found(find, cells):
    assert find(cells)


@pytest.mark.parametrize("page", pages())
def test_its_links_lead_to_files_and_to_pages_of_the_book(page):
    path = ROOT / f"{page}.ipynb"
    text = prose(read(path, 4).cells) if path.exists() else (ROOT / f"{page}.md").read_text("utf-8")
    text = re.sub(r"(?s)```.*?```|`[^`]*`", "", text)  # Code may quote a link.
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    targets = [(path.parent / link).resolve() for link in links]
    assert [target for target in targets if not target.exists()] == []
    # The build fails on a link to a document that is not in the table of contents.
    documents = {target.with_suffix("") for target in targets if target.suffix in (".md", ".ipynb")}
    assert documents - {ROOT / name for name in pages()} == set()

"""What is committed: complete, small, and free of videos, widgets and pictures of the clips."""

import json
import re

import nbformat
import pytest

from book.tools import wheel
from book.tools.notebooks import ROOT, clip_cells, select
from book.tools.site import pages

PATHS = select([])
each_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def test_the_notebooks_total_under_10_mb():
    assert 0 < sum(path.stat().st_size for path in PATHS) < 10_000_000


def test_at_least_five_chapters_have_sliders():
    assert sum(any("explore(" in cell.source for cell in code_cells(path)) for path in PATHS) >= 5


@each_notebook
def test_it_is_in_the_table_of_contents(path):
    assert path.relative_to(ROOT).with_suffix("").as_posix() in pages()


@each_notebook
def test_it_has_one_parameters_cell(path):
    tagged = [cell for cell in code_cells(path) if "parameters" in cell.metadata.get("tags", [])]
    assert len(tagged) == 1
    assert "=" in tagged[0].source


@each_notebook
def test_it_checks_for_the_library_before_it_needs_it(path):
    stored, checked = nbformat.read(path, 4), nbformat.read(path, 4)
    wheel.add_check(checked)
    assert [cell.source for cell in stored.cells] == [cell.source for cell in checked.cells]
    assert "find_spec" in next(cell.source for cell in code_cells(path) if "import " in cell.source)


@each_notebook
def test_nbval_has_something_to_compare(path):
    cells = code_cells(path)
    # nbval passes a cell that was never run without looking at it.
    assert all(cell.execution_count for cell in cells), "run `make refresh`"
    compared = [c for c in cells if "nbval-ignore-output" not in c.metadata.get("tags", [])]
    texts = [
        text
        for cell in compared
        for output in cell.outputs
        for kind, text in output.get("data", {"text": output.get("text", "")}).items()
        if kind
        in ("text", "text/plain", "text/markdown", "application/papermill.record/text/plain")
    ]
    assert any(re.search(r"\d", text) for text in texts)


@each_notebook
def test_it_stores_no_widget_video_error_or_local_path(path):
    notebook = nbformat.read(path, 4)
    assert set(notebook.metadata) == {"kernelspec", "language_info"}, "run `make refresh`"
    outputs = [output for cell in code_cells(path) for output in cell.outputs]
    for output in outputs:
        output.get("data", {}).pop("image/png", None)
    unwanted = r"jupyter\.widget|<video|;base64,|\"evalue\"|/(tmp|home|Users)/"
    assert not re.findall(unwanted, json.dumps(outputs))


@each_notebook
def test_it_stores_no_picture_of_a_clip(path):
    for cell in clip_cells(nbformat.read(path, 4)).values():
        for output in cell.outputs:
            if "image/png" in output.get("data", {}):
                assert output.metadata["image/png"]["shows_image"] is False

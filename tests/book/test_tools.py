"""The build tools, on a small notebook that uses the whole kit."""

import os
import subprocess
import sys

import nbformat
import pytest

from book.tools import cells, clip_pictures, notebooks
from book.tools.__main__ import main
from fram_core.frontends.notebook.session import REQUIRED_CLIPS

CELLS = [
    """import time
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from fram_core.frontends.notebook import play, quote, say, setup, show_table, volatile
from fram_core.video.clips import find_clip
setup()""",
    "print(6 * 7.11)",
    'quote("gain", 18.437, ".2f")\nquote("clock", time.time_ns(), volatile=True)',
    'show_table(pd.DataFrame({"noise": [0.0575], "ns": [time.time_ns()]}), volatile=["ns"])',
    'say(f"It is {7 / 8} after {volatile(time.time_ns())} ns.")',
    """# Needs the clips
print("subway:", "run" if find_clip("subway") else "not run")
quote("from_clip", 3.25)
plt.plot([1, 2])
plt.show()
plt.imshow([[1, 2]])
plt.show()
play({"clip": np.zeros((4, 8, 8))}, 30)""",
]


def clip_folder(folder, names):
    folder.mkdir()
    for name in names:
        (folder / f"{name}.mp4").touch()
    return folder


@pytest.fixture(scope="module")
def chapter(tmp_path_factory):
    """The notebook, refreshed on a computer that has every clip, even `subway`."""
    folder = tmp_path_factory.mktemp("chapter")
    path = folder / "chapter.ipynb"
    code = [nbformat.v4.new_code_cell(source) for source in CELLS]
    metadata = {"kernelspec": {"name": "python3", "display_name": "", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=code, metadata=metadata), path)
    with pytest.MonkeyPatch.context() as patch:
        clips = clip_folder(folder / "clips", [*REQUIRED_CLIPS, "subway"])
        patch.setenv("FRAM_DATA_DIR", str(clips))
        notebooks.refresh(path)
    return path


def nbval(path, clips):
    """Return the outcome of each cell, and the report."""
    command = [sys.executable, "-m", "pytest", "--nbval", "-p", "book.tools.nbval_plugin", "-vrs"]
    command += ["-p", "no:cacheprovider", "--color=no", str(path)]
    environment = os.environ | {"FRAM_DATA_DIR": str(clips), "COLUMNS": "200"}
    report = subprocess.run(
        command, cwd=notebooks.ROOT, env=environment, capture_output=True, text=True
    ).stdout
    lines = [line.split("::Cell ")[1] for line in report.splitlines() if line.endswith("%]")]
    return [line.split()[1] for line in lines], report


def test_nbval_passes_although_timings_differ_and_subway_is_present(chapter):
    outcomes, report = nbval(chapter, chapter.parent / "clips")
    assert outcomes == ["PASSED"] * 6, report


def test_a_changed_number_fails_nbval_and_cells_without_their_clips_skip(chapter, tmp_path):
    text = chapter.read_text()
    # One printed, one quoted, and one each in a table and a sentence that also hold a timing.
    changes = {"42.66": "42.67", "18.44": "18.45", ">0.0575<": ">0.0576<", "is 0.875": "is 0.876"}
    for stored, changed in changes.items():
        assert stored in text
        text = text.replace(stored, changed)
    (tmp_path / "changed.ipynb").write_text(text)
    outcomes, report = nbval(tmp_path / "changed.ipynb", tmp_path)
    assert outcomes == ["PASSED", *["FAILED"] * 4, "SKIPPED"], report
    assert "fram fetch" in report


def test_a_refresh_keeps_plots_of_clips_but_no_pictures_and_ignores_subway(chapter):
    printed, _, plot, picture, video = nbformat.read(chapter, 4).cells[-1].outputs
    assert printed.text == "subway: not run\n"
    assert "image/png" in plot.data
    assert set(picture.data) == set(video.data) == {"text/markdown", "text/plain"}


def test_a_refresh_folds_the_code_of_a_sentence_for_jupyterlab(chapter):
    folded = ["jupyter" in cell.metadata for cell in nbformat.read(chapter, 4).cells]
    assert folded == [False, False, False, False, True, False]


def test_a_refresh_without_clips_keeps_the_stored_results(chapter, tmp_path, monkeypatch):
    monkeypatch.setenv("FRAM_DATA_DIR", str(tmp_path))
    before = chapter.read_bytes()
    with pytest.raises(notebooks.ChapterError, match="fram fetch"):
        notebooks.refresh(chapter)
    assert chapter.read_bytes() == before


def test_the_book_shows_subway_and_pictures_when_it_has_the_clips(chapter, monkeypatch):
    monkeypatch.setenv("FRAM_DATA_DIR", str(chapter.parent / "clips"))
    printed, _, _, picture, video = notebooks.for_book(chapter).cells[-1].outputs
    assert printed.text == "subway: run\n"
    assert "image/png" in picture.data
    assert "<video" in video.data["text/html"]


def test_the_published_book_keeps_results_and_plots_but_no_footage(chapter, monkeypatch):
    monkeypatch.setenv("FRAM_DATA_DIR", str(chapter.parent / "clips"))
    printed, _, plot, picture, video = notebooks.for_book(chapter, publish=True).cells[-1].outputs
    assert printed.text == "subway: run\n"
    assert "image/png" in plot.data
    assert set(picture.data) == set(video.data) == {"text/markdown", "text/plain"}


@pytest.mark.parametrize(
    "data",
    [
        {"image/png": "AAAA"},
        {"image/jpeg": "AAAA"},
        {"text/html": '<div><img src="data:image/webp;base64,AAAA"></div>'},
        {"text/markdown": "![](data:image/png;base64,AAAA)"},
    ],
)
@pytest.mark.parametrize(
    ("names", "allowed"),
    [("", False), (": baby", False), (": fork, cat_toy", False), (": fork, compressor", True)],
)
def test_footage_is_published_only_under_a_licence_and_with_credit(data, names, allowed):
    output = nbformat.v4.new_output("display_data", data)
    cell = nbformat.v4.new_code_cell(f"# Needs the clips{names}\nfork", outputs=[output])
    published = str(clip_pictures.for_publishing(cell))
    assert ("AAAA" in published) == allowed
    for words in ("Copyright (c) 2024 kevinvv", "Permission is hereby", "DEALINGS IN THE SOFTWARE"):
        assert (words in published) == allowed


def test_a_cell_that_reads_another_clip_than_its_mark_names_is_not_published():
    output = nbformat.v4.new_output("display_data", {"image/jpeg": "AAAA"})
    cell = nbformat.v4.new_code_cell('# Needs the clips: fork\nshow("baby")', outputs=[output])
    assert "AAAA" not in str(clip_pictures.for_publishing(cell))


def test_the_clips_command_fails_and_names_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("FRAM_DATA_DIR", str(clip_folder(tmp_path / "clips", REQUIRED_CLIPS)))
    monkeypatch.setattr(sys, "argv", ["tools", "clips"])
    main()
    (tmp_path / "clips" / "baby.mp4").unlink()
    with pytest.raises(SystemExit, match=r": baby\. Run `fram fetch`"):
        main()


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ('# Note\nsay("a")', ""),
        ('if x:\n    say("a")\nelse:\n    say("b")', ""),
        ('plot()\ncaption("""\nb\n""")', "plot()"),
        ('if x:\n    y = 1\n    say("a")', 'if x:\n    y = 1\n    say("a")'),
    ],
)
def test_the_built_page_shows_prose_once(source, shown):
    assert cells.without_prose(source) == shown


def test_without_clips_the_book_shows_stored_results_and_says_so(chapter, tmp_path, monkeypatch):
    monkeypatch.setenv("FRAM_DATA_DIR", str(tmp_path))
    notice, *outputs = notebooks.for_book(chapter).cells[-1].outputs
    assert "Not re-run" in notice.data["text/html"]
    assert "fram fetch" in notice.data["text/html"]
    assert outputs == nbformat.read(chapter, 4).cells[-1].outputs


def test_a_failing_notebook_stops_the_build_and_is_named(chapter, tmp_path, capsys):
    notebook = nbformat.read(chapter, 4)
    notebook.cells = [nbformat.v4.new_code_cell('assert 1 > 2, "a claim broke"')]
    nbformat.write(notebook, tmp_path / "broken.ipynb")
    with pytest.raises(SystemExit, match="Failed: broken"):
        notebooks.run_all(notebooks.for_book, [tmp_path / "broken.ipynb"])
    assert "a claim broke" in capsys.readouterr().out

"""Chapters run with other values than their own."""

import json
import re

import nbformat
import numpy as np
import pytest

from book.tools import notebooks
from fram_core.video import read_video, write_video


def run(chapter, **parameters):
    (path,) = notebooks.select([chapter])
    options = ["--parameters_yaml", json.dumps(parameters)]
    return notebooks.execute(path, {"FRAM_NOTEBOOK_MODE": "stored"}, *options)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def quoted(notebook, name):
    (output,) = (
        output
        for output in outputs(notebook)
        if output.get("metadata", {}).get("scrapbook", {}).get("name") == name
    )
    return float(output.data["application/papermill.record/text/plain"].strip("'"))


def test_half_the_gain_gives_the_tour_half_the_magnification():
    stored = nbformat.read(notebooks.select(["01"])[0], 4)
    halved = run("01", evm_alpha=6)
    added = quoted(stored, "magnification") - 1
    assert quoted(halved, "magnification") - 1 == pytest.approx(added / 2, abs=0.75)


def test_your_own_video_magnifies_an_awkward_file_and_warns_in_one_line(tmp_path):
    shift = 0.1 * np.sin(2 * np.pi * 40 * np.arange(60) / 240)[:, None, None]
    frames = 0.5 + 0.2 * np.sin((np.arange(101) - shift) / 3) * np.ones((75, 1))
    source = tmp_path / "ventilador año.npy"
    np.save(source, frames)
    notebook = run("11", path=str(source), capture_fps=240, band=[4, 80], roi=[0, 0, 99, 73])
    result, _ = read_video(tmp_path / "ventilador año_magnified.mp4", grey=True)
    assert len(result) == 60
    assert (result / 255).std(axis=0).mean() > 5 * frames.std(axis=0).mean()
    assert any(output.get("text", "").startswith("Warning: ") for output in outputs(notebook))


def test_your_own_video_finds_the_band():
    printed = "".join(output.get("text", "") for output in outputs(run("11", band="auto")))
    frequency = re.search(r"strongest motion is at (\S+) Hz", printed)[1]
    assert float(frequency) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("name", "band", "cause"), [("notes.mp4", [1, 2], "video"), ("clip.mp4", [72, 92], "Nyquist")]
)
def test_your_own_video_stops_with_one_line_that_names_the_cause(tmp_path, name, band, cause):
    (tmp_path / "notes.mp4").write_text("not a film")
    write_video(tmp_path / "clip.mp4", np.zeros((30, 32, 32), np.uint8), 30)
    with pytest.raises(notebooks.ChapterError) as error:
        run("11", path=str(tmp_path / name), band=band)
    assert cause in str(error.value).partition("Stopped: ")[2].splitlines()[0]
    assert "Traceback" not in str(error.value)
    assert not list(tmp_path.glob("*magnified*"))

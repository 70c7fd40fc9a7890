"""Chapters in a real JupyterLab on the loopback address."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

from fram_core.frontends.presets import PRESETS

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
PATIENCE = 180_000  # milliseconds; the kernels may need compiling
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},  # Draw cells that are out of view.
}

# The mean difference, in grey levels, between the two halves of the viewer's picture.
DIFFERENCE = """picture => {
  const [width, height] = [picture.naturalWidth / 2, picture.naturalHeight];
  if (!picture.complete || !width) return NaN;
  const pen = new OffscreenCanvas(2 * width, height).getContext('2d');
  pen.drawImage(picture, 0, 0);
  const [left, right] = [0, width].map(x => pen.getImageData(x, 0, width, height).data);
  return left.reduce((sum, value, i) => sum + Math.abs(value - right[i]), 0) / left.length;
}"""


@pytest.fixture
def lab(tmp_path):
    """The address of a chapter, with {} for its name, on a server of this test's own."""
    shutil.copytree(NOTEBOOKS, tmp_path, dirs_exist_ok=True)
    for plugin, settings in SETTINGS.items():
        file = tmp_path / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(settings))
    token = secrets.token_hex()
    environment = os.environ | {
        "JUPYTER_TOKEN": token,
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime"),
        "JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "workspaces"),
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0"]
    command += [
        "--allow-root",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            deadline = time.monotonic() + 60
            # The server writes this page after the file that gives its port.
            while not list(tmp_path.glob("runtime/jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            (info,) = tmp_path.glob("runtime/jpserver-*.json")
            port = json.loads(info.read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/{{}}.ipynb?token={token}"
        finally:
            server.terminate()


def press(page, label, key):
    slider = page.locator(".widget-slider", has_text=label).locator(".noUi-handle")
    slider.press(key)


def run_all(page, address):
    page.set_default_timeout(PATIENCE)
    page.goto(address)
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    page.wait_for_function(f"{kernel}?.status == 'idle'")
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")


def drag(page, slider, share, moves):
    """Take the slider's handle to a share of its track, and keep hold of it."""
    slider.locator(".noUi-handle").last.hover()
    track = slider.locator(".noUi-base").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], track["y"], steps=moves)


def enter(slider, text):
    readout = slider.locator(".widget-readout")
    readout.fill(text)
    readout.press("Enter")


# Each draw is logged, and then waits for as long as the test keeps the file "busy".
SLIDER_NOTEBOOK = """
import time
from pathlib import Path
import numpy as np
from fram_core.frontends.notebook import Slider, Videos, explore, require, sliders

sliders.PROMPT_SECONDS = np.inf  # Follow the drag, however slow this computer is.

def draw(alpha=5):
    with open("drawn", "a") as log:
        print(alpha, file=log)
    while Path("busy").exists():
        time.sleep(0.02)
    require(alpha < 55, "the gain must be below 55")
    return Videos({f"at {alpha:g}": np.random.default_rng(0).random((30, 16, 64))}, 30)

explore(draw, alpha=Slider([5, 10], low=0, high=60))
"""


def test_a_slider_is_dragged_and_typed_into_without_a_backlog(lab, page, tmp_path):
    notebook = nbformat.read(tmp_path / "01_tour.ipynb", 4)
    notebook.cells = [nbformat.v4.new_code_cell(SLIDER_NOTEBOOK)]
    nbformat.write(notebook, tmp_path / "slider.ipynb")
    run_all(page, lab.format("slider"))
    slider, player = page.locator(".widget-slider"), page.locator(".fram-play")

    def shows(value):
        expect(player).to_have_text(f"at {value}", timeout=PATIENCE)
        expect(player).to_be_visible(timeout=PATIENCE)
        page.wait_for_function("document.querySelector('.fram-play video').currentTime > 0")

    shows(5)
    (tmp_path / "busy").touch()
    drag(page, slider, 0.8, moves=40)
    (tmp_path / "busy").unlink()
    held = slider.locator(".widget-readout").inner_text()
    assert float(held) == pytest.approx(48, abs=3)
    shows(held)  # Before the handle is let go.
    page.mouse.up()
    assert len((tmp_path / "drawn").read_text().split()) <= 4  # Not one for each move.

    enter(slider, "58")
    sentence = page.get_by_text("This setting cannot work: the gain must be below 55.")
    expect(sentence).to_be_visible(timeout=PATIENCE)
    expect(player).to_be_hidden(timeout=PATIENCE)
    enter(slider, "46.3")
    shows(46.3)
    expect(sentence).to_have_count(0, timeout=PATIENCE)


def test_the_viewer_plays_and_sliders_act(lab, page):
    run_all(page, lab.format("11_your_own_video"))
    page.get_by_role("button", name="Start", exact=True).click()
    expect(page.get_by_text("frames per second. Original")).to_be_visible(timeout=PATIENCE)
    picture = page.locator("img.fram-viewer-picture")
    for _ in range(3):
        expect(picture).not_to_have_attribute("src", picture.get_attribute("src"))
    handle = picture.element_handle()
    page.wait_for_function(f"picture => ({DIFFERENCE})(picture) > 1", arg=handle)
    page.locator(".widget-dropdown", has_text="preset").locator("select").select_option("pulse")
    for label, edge in zip(("from (Hz)", "to (Hz)"), PRESETS["pulse"].band, strict=True):
        readout = page.locator(".widget-slider", has_text=label).locator(".widget-readout")
        expect(readout).to_have_text(re.compile(f"^{edge:g}0*$"), timeout=30_000)
    press(page, "gain α", "Home")
    page.wait_for_function(f"picture => ({DIFFERENCE})(picture) < 0.2", arg=handle)

    # The kernel stays free: another cell's slider recomputes while the viewer plays.
    figure = page.locator(".widget-vbox", has_text="percent across").locator("img")
    before = figure.get_attribute("src")
    press(page, "percent across", "Home")
    expect(figure).not_to_have_attribute("src", before, timeout=30_000)

    page.get_by_role("button", name="Stop", exact=True).click()
    expect(page.get_by_text("Stopped.", exact=True)).to_be_visible(timeout=30_000)
    assert [problem for problem in page.problems if problem.startswith("requested")] == []


def test_a_chapter_reads_in_full_before_it_is_run(lab, page):
    page.set_default_timeout(PATIENCE)
    page.goto(lab.format("01_tour"))
    result = page.locator(".jp-OutputArea-output p", has_text="times the motion")
    expect(result).to_contain_text(re.compile(r"At \d+ times the motion"), timeout=PATIENCE)
    expect(page.locator(".jp-OutputArea-output img").first).to_be_visible()
    expect(page.locator(".jp-MarkdownCell mjx-container").first).to_be_attached(timeout=PATIENCE)
    assert page.locator(".cm-content:visible", has_text="say(").count() == 0
    assert page.locator(".cm-content:visible", has_text="def displacement").count() == 1
    page.get_by_role("link", name="chapter 3").first.click()
    expect(page.get_by_role("tab", name="03_grunwald")).to_be_visible(timeout=PATIENCE)

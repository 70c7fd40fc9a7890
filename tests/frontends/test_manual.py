"""The manual names what exists, all of it, and its examples run."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from fram_core.engines.offline import MIN_FRAMES
from fram_core.frontends import advice, cli
from fram_core.frontends.flags import joined
from fram_core.frontends.presets import PRESETS
from fram_core.video import checks, formats, open_video, write_video
from tests.media import grating

BOOK = Path(__file__).parents[2] / "book"
MANUAL = "".join((BOOK / name).read_text("utf-8") for name in ("manual.md", "measuring.md"))
FORMATS = (BOOK / "formats.md").read_text("utf-8")


def flags(text):
    return {flag.replace("--no-", "--") for flag in re.findall(r"--[a-z][a-z-]+", text)}


def test_the_options_are_the_commands(capsys):
    for command in set(re.findall(r"`fram (\w+)", MANUAL)):
        with pytest.raises(SystemExit, match="0"):
            cli.main([command, "--help"])
    offered = flags(capsys.readouterr().out)
    assert flags(re.sub(r"\$ pip .*", "", MANUAL)) == offered
    assert flags(FORMATS) <= offered


def test_the_safe_install_names_every_dependency_but_opencv():
    declared = tomllib.loads((BOOK.parent / "pyproject.toml").read_text())["project"]
    names = {re.match(r"[\w-]+", line)[0] for line in declared["dependencies"]}
    assert f"$ pip install {' '.join(sorted(names - {'opencv-python-headless'}))}\n" in MANUAL


def test_the_presets_are_the_librarys():
    rows = [
        f"| `{name}` | {p.subject} | {p.band[0]:g} to {p.band[1]:g} | {p.alpha:g} | `{p.method}` |"
        for name, p in PRESETS.items()
    ]
    section = MANUAL.split("### Presets")[1].split("###")[0]
    assert re.findall(r"^\| `.*", section, re.MULTILINE) == rows


def test_the_formats_and_limits_are_the_librarys():
    written = FORMATS.split("## What is written")[1].split("The first audio")[0]
    assert re.findall(r"`(\.\w+)`", written) == list(formats.FORMATS)
    for phrase in (
        f"{formats.GIF_MAX_FPS} fps at most",
        f"Fewer than {advice.MIN_CYCLES} cycles",
        f"More than {advice.HEAVY_CLIPPING:.0%} of pixels",
        f"Fewer than {MIN_FRAMES} frames",
        f"{checks.MAX_SIDE}×{checks.MAX_PIXELS // checks.MAX_SIDE}",
    ):
        assert phrase in FORMATS


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video("baby.mp4", grating(range(120), shift=0), 30)
    y, x = np.mgrid[:128, :480]
    sway = 0.3 * np.sin(2 * np.pi * 64 * np.arange(60) / 500)[:, None, None]
    write_video("fork.mp4", 0.5 + 0.2 * np.sin((x - sway) / 2) * np.sin(y / 3), 50)
    exec("\n".join(re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)), {})
    assert [open_video(f"{name}.mp4").length for name in ("out", "small", "live")] == [120] * 3
    lines = re.findall(r"^\$ fram (.*)", MANUAL, re.MULTILINE)
    assert lines
    for line in lines:
        cli.build_parser().parse_args(joined(line.split()))

"""The README's figures are those of the stored results."""

import re

import nbformat

from book.tools.bench import results
from book.tools.notebooks import ROOT, select

README = (ROOT / "README.md").read_text(encoding="utf-8")


def shown(chapter):
    outputs = [
        output.get("data", {})
        for cell in nbformat.read(select([chapter])[0], 4).cells
        for output in cell.get("outputs", [])
    ]
    return "\n".join(data.get("text/markdown") or data.get("text/plain", "") for data in outputs)


def row(chapter, name):
    return re.search(rf"(?m)^ *{name}((?: +[\d.]+)+)", shown(chapter))[1].split()


def test_the_tables_agree_as_closely_as_is_claimed():
    text = "\n".join(map(shown, ["06", "07", "08"]))
    exact = re.findall(r"Table (\w+): .*must agree to the last printed digit", text)
    assert exact == ["I", "II", "III", "VII", "VIII"]
    assert re.findall(r"Table (\w+): .*must agree within 2%", text) == ["IV", "V"]
    assert "not applicable" not in text
    assert "within 2% on three of its four clips" in README


def test_the_noise():
    said = " ".join(shown("10").split())
    papers, wus, frams = re.search(
        r"EVM adds (\d+%) to the flat noise.*?full rule to (\d+%), against FrAM's (\d+%)", said
    ).groups()
    assert f"the paper's EVM adds {papers} to the noise of flat regions" in README
    assert f"of Wu et al. {wus}, and FrAM {frams};" in README
    assert re.search(r"stripes FrAM has \d+% \*more\* noise", said)
    real = re.search(r"EVM with Wu's gains ([\d.]+ to [\d.]+) times", said)[1]
    assert f"leaves {real} times FrAM's background noise" in README


def test_the_scores():
    untouched, evm, fram, _, riesz, warp = row("19", "smooth motion, 10×")
    assert f"{warp} dB for `warp`, {riesz} for `riesz`, {fram} for FrAM and {evm} for EVM" in README
    assert f"The untouched input scores {untouched}." in README
    _, shaken, steadied, *_ = row("19", "hand-held")
    assert f"lifts `warp` from {shaken} to {steadied} dB" in README
    _, warp, _, track, _ = row("19", "travelling")
    assert f"`track` scores {track} dB and `warp` {warp}." in README


def test_the_speed():
    stream, file = (table["warp"] for table in results.load()["baby"]["tables"].values())
    assert f"in colour at {stream['fps']:.0f} fps" in README
    assert f"takes {file['time over transcode']:.1f} times as long" in README
    assert f"and {file['peak (MB)']:.0f} MB of memory" in README

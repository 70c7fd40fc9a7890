"""The page "Try it", playing in headless Chromium."""

from pathlib import Path

import pandas as pd

from book.tools.bench import footage
from book.tools.bench.run import Run, Tables
from book.tools.chromium import chromium

PAGE = Path(__file__).resolve().parents[2] / "try" / "index.html"
SIZE = (640, 360)
SETTLING = 45  # frames, in which the page compiles its loops and finds a file's rate

# Times the page's own `show`, which magnifies a frame and draws both panels.
_WATCH = """([settling, count]) => new Promise(done => {
  const original = show, times = [];
  show = frame => {
    const start = performance.now();
    original(frame);
    if (times.push([start, performance.now()]) > settling + count) done(times.slice(settling));
  };
})"""


def try_it(run: Run) -> Tables:
    """Play the generated scene and two files in the page, and count the frames that it shows."""
    count = run.frames(150)
    entries = {
        "scene, beside the input": (None, "input"),
        "scene, beside EVM": (None, "evm"),
        "640×360 file, beside the input": (SIZE, "input"),
        "640×360 file, beside EVM": (SIZE, "evm"),
        "1920×1080 file, beside the input": (footage.FULL_HD, "input"),
    }
    rows = {}
    with chromium() as browser:
        for name, (size, beside) in run.chosen(entries).items():
            clip = size and run.clip(run.frames(300), size)
            page = browser.new_page()
            page.goto(PAGE.as_uri())
            page.click(f"label:has([value={beside}])")
            if clip:
                page.set_input_files("#chooser", clip)
            times = pd.DataFrame(page.evaluate(_WATCH, [SETTLING, count]), columns=["start", "end"])
            rows[name] = {
                "ms per frame": (times.end - times.start).mean(),
                "fps shown": 1000 / times.start.diff().mean(),
                "dropped (%)": 100 * page.evaluate("source.dropped"),
            }
            page.close()
        title = f"640×360 in Chromium {browser.version.partition('.')[0]}"
    return {title: pd.DataFrame.from_dict(rows, orient="index")} if rows else {}

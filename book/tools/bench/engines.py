"""The engines on frames in memory, against the paper's method in plain NumPy."""

from functools import partial

import numpy as np
import pandas as pd

from book.tools.bench import footage
from book.tools.bench.footage import BAND, FPS
from book.tools.bench.run import Run, Tables
from fram_core import Stream, magnify
from fram_core.engines.methods import METHODS
from fram_core.engines.parameters import Parameters
from fram_core.operators.luminance import luminance
from fram_core.study.baseline import BaselineStream, baseline_offline
from fram_core.study.timing import interleaved, pushing

PLAIN = "plain, grey"


def streams(run: Run) -> Tables:
    """Race a stream of every method against the plain one, at two sizes."""
    tables = {}
    for size, rounds, calls in (footage.VGA, 7, 16), (footage.FULL_HD, 5, 8):
        # A whole cycle of the vibration, so that the loop has no jump.
        colour = np.stack(list(footage.frames(FPS // footage.FREQUENCY, size)))
        table = race_streams(run, colour, [*METHODS, "warp --stabilise"], rounds, calls)
        if not table.empty:
            tables["{}×{}".format(*size)] = table
    return tables


def race_streams(
    run: Run, colour: np.ndarray, names: list[str], rounds: int = 7, calls: int = 16
) -> pd.DataFrame:
    """Race the named methods on a loop of (T, H, W, 3) frames against the plain grey stream."""
    grey, stream = _grey(colour), partial(Stream, FPS, run.band, alpha=run.alpha)
    entries = {
        PLAIN: (partial(BaselineStream, Parameters(FPS, run.band, alpha=run.alpha)), grey),
        "fram, grey": (stream, grey),
    }
    for name in names:
        method, *stabilise = name.split()
        entries[name] = partial(stream, method=method, stabilise=bool(stabilise)), colour
    entries = run.chosen(entries, PLAIN, "fram")
    if not entries:
        return pd.DataFrame()
    jobs = {name: pushing(make(), frames) for name, (make, frames) in entries.items()}
    spent = interleaved(jobs, run.rounds(rounds), calls=calls, warm_up=False, lead_in=0.1)
    return pd.DataFrame(
        {
            "ms per frame": spent,
            "fps": 1000 / spent,
            "speed over plain": spent[PLAIN] / spent,
            "time over fram": spent / spent["fram"],
        }
    )


def arrays(run: Run) -> Tables:
    """Race `magnify` against the plain offline engine, and against a mere copy of the clip."""
    clip = _grey(np.stack(list(footage.frames(run.frames(120), footage.VGA))))
    magnify(clip[:30], FPS, BAND)  # loads the kernels
    results = {}
    jobs = {
        PLAIN: lambda: results.update(plain=baseline_offline(clip, Parameters(FPS, BAND))),
        "fram, grey": lambda: results.update(ours=magnify(clip, FPS, BAND)),
        "a copy of the clip": clip.copy,
    }
    spent = interleaved(jobs, run.rounds(3), warm_up=False) / len(clip)
    np.testing.assert_allclose(results["ours"], results["plain"], atol=1e-3)
    table = pd.DataFrame({"ms per frame": spent, "speed over plain": spent[PLAIN] / spent})
    return {f"640×480, {len(clip)} frames": table}


def _grey(colour: np.ndarray) -> np.ndarray:
    return np.stack([luminance(frame).astype(np.float32) for frame in colour])

"""A real clip, enlarged to full HD, at the default gain: streams and files."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from book.tools.bench import engines, files, footage
from book.tools.bench.run import Run, Tables
from fram_core.engines.parameters import Parameters
from fram_core.video import open_video, write_video
from fram_core.video.clips import find_clip

BAND = (0.5, 2)  # the paper's, for this clip


def baby(run: Run) -> Tables:
    """Race streams against the plain one, and files against a transcode, on a real clip."""
    if not find_clip("baby"):
        raise SystemExit("The section baby needs that clip: run `fram fetch baby`.")
    run = replace(run, band=BAND, alpha=Parameters.alpha)
    clip = _enlarged(run.folder, length := run.frames(300))
    # Forth and back, so that the loop has no jump.
    frames = np.stack(list(islice(open_video(clip).frames(), 60)))
    streams = engines.race_streams(run, np.concatenate([frames, frames[-2:0:-1]]), ["fram", "warp"])
    commands = {name: run.magnify(clip, name) for name in ("fram", "warp", "fram --causal")}
    files.compile_kernels(run, clip, commands)
    race = run.race({"transcode": files.transcode(run, clip)} | commands, run.rounds(3))
    file = files.times(race, "transcode", length).join(race["peak (MB)"])
    return {"a stream": streams, f"a file of {length} frames": file}


def _enlarged(folder: Path, length: int) -> Path:
    """Return the clip at twice its size, less the eight rows that full HD lacks."""
    if not (path := folder / f"baby-{length}.mp4").exists():
        video = open_video(find_clip("baby"), roi=(0, 2, 960, 540), scale=2)
        write_video(path, islice(video.frames(), length), footage.FPS, crf=footage.CRF)
    return path

"""Other people's tools on the same work. They are installed in an environment of their own."""

import os
import subprocess
import venv
from pathlib import Path

import numpy as np
import pandas as pd

from book.tools.bench import footage
from book.tools.bench.files import compile_kernels
from book.tools.bench.run import Run, Tables
from fram_core import Stream
from fram_core.study.timing import interleaved, pushing

PEERS = ("vidmag==0.2.0", "pyidi==1.4.0")


def peer_program(run: Run) -> Path:
    """Return the Python of the peers' environment, which is installed at its first use."""
    home = run.folder / "peers"
    programs, record = home / ("Scripts" if os.name == "nt" else "bin"), home / "peers.txt"
    if not record.exists() or record.read_text().split() != list(PEERS):
        print(f"Installing {' and '.join(PEERS)} in {home}", flush=True)
        venv.create(home, with_pip=True, clear=True)
        # Processors are compared with processors, so vidmag's CUDA extension is not built.
        variables = os.environ | {"SKBUILD_CMAKE_DEFINE": "CMAKE_CUDA_COMPILER=NOTFOUND"}
        install = [programs / "python", "-m", "pip", "install", "--quiet", *PEERS]
        subprocess.run(install, env=variables, check=True)
        record.write_text("\n".join(PEERS))
    return programs / "python"


def vidmag(run: Run) -> Tables:
    """Race vidmag's Eulerian magnification against ours, from file to file and in a stream."""
    worker = [peer_program(run), "-P", Path(__file__).with_name("vidmag_worker.py")]
    methods = ["evm", "fram", "warp"]

    # vidmag holds several copies of a whole file in float64, so a larger one would not fit.
    clip = run.clip(length := 45 if run.quick else 60, footage.VGA)
    compile_kernels(run, clip, methods)
    commands = {"vidmag": [*worker, clip, run.output / "vidmag.mp4"]}
    commands |= {method: run.magnify(clip, method) for method in methods}
    file = run.race(commands)[["seconds", "peak (MB)"]]
    file["speed over vidmag"] = file.loc["vidmag", "seconds"] / file["seconds"]

    frames = np.stack(list(footage.frames(3 if run.quick else 8, footage.FULL_HD)))
    np.save(saved := run.output / "frames.npy", frames)
    theirs = float(subprocess.check_output([*worker, saved]))
    streams = {name: Stream(footage.FPS, footage.BAND, alpha=10, method=name) for name in methods}
    jobs = {name: pushing(stream, frames) for name, stream in streams.items()}
    spent = pd.Series({"vidmag": theirs, **interleaved(jobs, run.rounds(3), calls=8)})
    # Our own times stand in the table of streams, and only there.
    live = pd.DataFrame({"speed over vidmag": theirs / spent})
    return {f"a 640×480 file of {length} frames": file, "a 1920×1080 stream": live}

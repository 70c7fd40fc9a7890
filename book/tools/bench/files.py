"""The commands on full HD files: time, memory, scratch space and the first call."""

import json
import sys
import warnings
from collections.abc import Iterable
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import pandas as pd

from book.tools.bench import codec, footage
from book.tools.bench.run import Command, Run, Tables, fram
from fram_core.frontends import cli
from fram_core.video.formats import H264

# These run round after round. The others run once, or the benchmark would take too long.
REPEATED = ("transcode", "fram", "warp")
ONCE = ("fram --causal", "refined", "riesz", "colour")
MOVING = ("warp", "warp --stabilise", "track", "track --stabilise")


def files(run: Run) -> Tables:
    """Race `fram magnify` against a transcode, on footage from a tripod."""
    length = run.frames(300)
    clip = run.clip(length)
    commands = {name: run.magnify(clip, name) for name in (*REPEATED[1:], *ONCE)}
    commands = run.chosen({"transcode": transcode(run, clip)} | commands, "transcode")
    if not commands:
        return {}
    compile_kernels(run, clip, commands.keys() - {"transcode"})
    races = [
        run.race({name: commands[name] for name in names if name in commands}, rounds)
        for names, rounds in ((REPEATED, run.rounds(3)), (ONCE, 1))
        if commands.keys() & names
    ]
    return _time_and_space(run, pd.concat(races), "transcode", clip, length)


def moving(run: Run) -> Tables:
    """Race `stabilise` and `track` against `warp`, on hand-held footage."""
    length = run.frames(150)
    clip = run.clip(length, hand_held=True)
    commands = run.chosen({name: run.magnify(clip, name) for name in MOVING}, "warp")
    if not commands:
        return {}
    compile_kernels(run, clip, commands)
    return _time_and_space(run, run.race(commands), "warp", clip, length)


def spectrum(run: Run) -> Tables:
    """Race `fram spectrum` against decoding alone."""
    length = run.frames(300)
    clip = run.clip(length)
    _in_this_process(fram("spectrum", clip, "--duration", 2))
    commands = {
        "decode": [sys.executable, codec.__file__, clip],
        "spectrum": fram("spectrum", clip),
    }
    return {f"{length} frames": times(run.race(commands, run.rounds(3)), "decode", length)}


def length(run: Run) -> Tables:
    """Follow the memory of `fram` beyond the end of its fractional sum, which takes 500 frames."""
    small = run.clip(300, (320, 240))
    clips = {f"320×240, {300 * n} frames": footage.looped(small, n) for n in (1, 2, 8)}
    compile_kernels(run, footage.looped(small, 2), ["fram"], seconds=20)
    if not run.quick:
        compile_kernels(run, run.clip(300), ["fram"])
        clips["1920×1080, 600 frames"] = footage.looped(run.clip(300), 2)
    commands = {name: run.magnify(clip, "fram") for name, clip in clips.items()}
    return {"fram": run.race(commands).drop(columns="CPU seconds")}


def first_call(run: Run) -> Tables:
    """Time a tiny clip with an empty cache of compiled kernels, as after installing, then again."""
    clip, rows = run.clip(60, footage.TINY), {}
    for number, name in enumerate(run.chosen(dict.fromkeys(["fram", "fram --causal", "warp"]))):
        cache = str(run.output / f"kernels{number}")
        calls = dict.fromkeys(["first call", "second call"], run.magnify(clip, name))
        rows[name] = run.race(calls, NUMBA_CACHE_DIR=cache)["seconds"]
    return {"seconds": pd.DataFrame(rows).T} if rows else {}


def transcode(run: Run, clip: Path) -> Command:
    """Return the command that decodes a clip, and encodes it with the settings of `fram`."""
    return [sys.executable, codec.__file__, clip, run.output / "copy.mp4", json.dumps(H264)]


def compile_kernels(run: Run, clip: Path, options: Iterable[str], seconds: float = 0.5) -> None:
    """Magnify the start of a clip with each of `options`, so that no timed command must compile."""
    # A tiny clip would not do: large frames take other kernels.
    for option in options:
        _in_this_process([*run.magnify(clip, option), "--duration", seconds])


def _in_this_process(command: Command) -> None:
    with (
        StringIO() as said,
        redirect_stdout(said),
        redirect_stderr(said),
        warnings.catch_warnings(),
    ):
        if cli.main(list(map(str, command[len(fram()) :]))):
            raise RuntimeError(said.getvalue())


def times(race: pd.DataFrame, reference: str, length: int) -> pd.DataFrame:
    """Tabulate the times of a race on `length` frames, beside that of the row `reference`."""
    seconds = race["seconds"]
    return race[["seconds", "CPU seconds"]].assign(
        **{"fps": length / seconds, f"time over {reference}": seconds / seconds[reference]}
    )


def _time_and_space(
    run: Run, race: pd.DataFrame, reference: str, clip: Path, length: int
) -> Tables:
    """Tabulate a race, and run its contestants on a third of the clip to see what length costs."""
    ours, peak = race.drop("transcode", errors="ignore"), f"peak (MB), {length} frames"
    space = pd.DataFrame({peak: ours["peak (MB)"]})
    if not run.quick:
        part = ["--duration", length // 3 / footage.FPS]
        short = run.race({name: [*run.magnify(clip, name), *part] for name in ours.index})
        space.insert(0, f"peak (MB), {length // 3} frames", short["peak (MB)"])
        space["growth"] = space[peak] / short["peak (MB)"]
    space["scratch (GB a minute)"] = ours["scratch (MB)"] / 1000 * 60 * footage.FPS / length
    return {f"time for {length} frames": times(race, reference, length), "space": space}

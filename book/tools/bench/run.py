"""What the sections of the benchmark share: the settings of a run, and racing commands."""

import os
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from book.tools.bench import footage
from fram_core.study.timing import peak_memory

Tables = dict[str, pd.DataFrame]
Command = Sequence[Any]


@dataclass(frozen=True)
class Run:
    """One run of the benchmark.

    Attributes
    ----------
    folder : Path
        Keeps the footage and the peers from one run to the next.
    output : Path
        A folder for what the contestants write, which is removed afterwards.
    quick : bool
        Whether to use shorter clips and fewer rounds.
    only : tuple of str
        If not empty, the contestants to keep beside those that the ratios refer to.
    band, alpha
        What to magnify, and by how much.
    """

    folder: Path
    output: Path
    quick: bool = False
    only: tuple[str, ...] = ()
    band: tuple[float, float] = footage.BAND
    alpha: float = 10

    def rounds(self, full: int) -> int:
        """Return the number of rounds, for a race that has `full` in a whole run."""
        return max(1, full // 3) if self.quick else full

    def frames(self, full: int) -> int:
        """Return the length of a clip that has `full` frames in a whole run."""
        return max(30, full // 3) if self.quick else full

    def chosen(self, contestants: Mapping[str, Any], *references: str) -> dict[str, Any]:
        """Return the contestants that were asked for, with the `references` if there are any."""
        asked = [name for name in contestants if not self.only or name in self.only]
        kept = {*asked, *references} if asked else ()
        return {name: value for name, value in contestants.items() if name in kept}

    def clip(
        self, frames: int, size: tuple[int, int] = footage.FULL_HD, *, hand_held: bool = False
    ) -> Path:
        """Return an H.264 file of the footage, which is made at its first use."""
        return footage.clip(self.folder, frames, size, hand_held)

    def magnify(self, clip: Path, options: str) -> Command:
        """Return the command `fram magnify`, with `options` such as "warp --stabilise"."""
        target = self.output / "magnified.mp4"
        settings = ["--band", *self.band, "--alpha", self.alpha, "--method", *options.split()]
        return fram("magnify", clip, target, "--overwrite", *settings)

    def race(
        self, commands: Mapping[str, Command], rounds: int = 1, **variables: str
    ) -> pd.DataFrame:
        """Run commands in turn, each in a new process with `variables` in its environment.

        Returns
        -------
        DataFrame
            For each command, the median of "seconds" and "CPU seconds", and the largest
            "peak (MB)" of resident memory and "scratch (MB)".
        """
        turns = [(name, command) for _ in range(rounds) for name, command in commands.items()]
        costs = [self._cost(command, variables) for _, command in turns]
        by_name = pd.DataFrame(costs, [name for name, _ in turns]).groupby(level=0, sort=False)
        times, sizes = ["seconds", "CPU seconds"], ["peak (MB)", "scratch (MB)"]
        return by_name[times].median().join(by_name[sizes].max())

    def _cost(self, command: Command, variables: Mapping[str, str]) -> dict[str, float]:
        scratch = [0]
        start, before = time.perf_counter(), os.times()
        peak = peak_memory(
            command,
            {**os.environ, **variables},
            watch=lambda process: scratch.append(unnamed_bytes(process, self.output)),
        )
        seconds, after = time.perf_counter() - start, os.times()
        return {
            "seconds": seconds,
            "CPU seconds": sum(after[2:4]) - sum(before[2:4]),  # the children's user and system
            "peak (MB)": peak / 1e6,
            "scratch (MB)": max(scratch) / 1e6 if psutil.LINUX else float("nan"),
        }


def fram(*arguments: Any) -> Command:
    """Return the command `fram` with `arguments`, for the Python that is running."""
    return [sys.executable, "-m", "fram_core", *arguments]


def unnamed_bytes(process: psutil.Process, folder: Path) -> int:
    """Return the size of the nameless files that a process has open in `folder`, on Linux."""
    total = 0
    with suppress(OSError):  # it has closed a file meanwhile, or this is not Linux
        for link in Path(f"/proc/{process.pid}/fd").iterdir():
            if link.readlink().is_relative_to(folder.resolve()) and not link.stat().st_nlink:
                total += link.stat().st_size
    return total

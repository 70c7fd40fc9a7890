"""Measuring time and memory on a machine that has other things to do."""

import cProfile
import pstats
import subprocess
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import psutil

from fram_core.plumbing.threads import in_stripes

Job = Callable[[], Any]

# The thread pools of BLAS and OpenCV spin for a while after a call, and would slow the next job.
SETTLE_SECONDS = 0.12


def interleaved(
    jobs: Mapping[Any, Job],
    rounds: int,
    *,
    calls: int = 1,
    warm_up: bool = True,
    lead_in: float = 0,
) -> pd.Series:
    """Time jobs in turn, round after round, so that a busy spell slows them all alike.

    Parameters
    ----------
    jobs : mapping of name to callable
    rounds : int
    calls : int
        Calls of a job in each of its turns.
    warm_up : bool
        Whether to begin with a round that does not count.
    lead_in : float
        Seconds for which a job runs untimed before each turn, so that the cores are up to speed.

    Returns
    -------
    Series
        The median over the rounds of each job's time for one call, in milliseconds.
    """
    times: dict[Hashable, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + warm_up):
        for name, job in jobs.items():
            time.sleep(max(SETTLE_SECONDS - lead_in, 0))
            ready = time.perf_counter() + lead_in
            while time.perf_counter() < ready:
                job()
            start = time.perf_counter()
            for _ in range(calls):
                job()
            times[name].append((time.perf_counter() - start) / calls * 1e3)
    return pd.Series({name: np.median(spent[warm_up:]) for name, spent in times.items()})


def pushing(stream: Any, frames: np.ndarray) -> Job:
    """Return a job that pushes the next of the (T, ...) `frames` into `stream`, in a loop.

    The stream's circular buffer is filled first, since memory is slow at its first use.
    """
    loop = cycle(frames)
    for _ in range(getattr(stream, "parameters", stream).memory + 1):
        stream.push(next(loop))
    return lambda: stream.push(next(loop))


def one_pass(size: int) -> Job:
    """Return a job that only reads `size` bytes of memory, on as many threads as a kernel uses."""
    values = np.ones(size // 4, np.float32)
    return lambda: in_stripes(lambda start, stop: values[start:stop].max(), len(values), size)


def stage_times(job: Job, calls: int, stages: Mapping[str, Sequence[str]]) -> pd.Series:
    """Profile a job.

    Parameters
    ----------
    job : callable
    calls : int
    stages : mapping of label to function names
        None of the functions may call another of them.

    Returns
    -------
    Series
        Milliseconds for each call of the job in each stage, and in "the rest".
    """
    with cProfile.Profile() as profile:
        for _ in range(calls):
            job()
    summary = pstats.Stats(profile).get_stats_profile()
    spent = {
        label: sum(summary.func_profiles[name].cumtime for name in names)
        for label, names in stages.items()
    }
    spent["the rest"] = max(summary.total_tt - sum(spent.values()), 0)
    return pd.Series(spent) / calls * 1e3


def peak_memory(
    command: Sequence[Any],
    environment: Mapping[str, str] | None = None,
    *,
    watch: Callable[[psutil.Process], None] = lambda process: None,
) -> float:
    """Run a command, and return its largest resident memory in bytes, sampled every 20 ms.

    `watch` is called with the process at each sample.
    """
    peak = 0
    with psutil.Popen(list(map(str, command)), env=environment, stdout=subprocess.DEVNULL) as child:
        while (status := child.poll()) is None:
            with suppress(psutil.Error):  # it has just ended
                peak = max(peak, child.memory_info().rss)
                watch(child)
            time.sleep(0.02)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return peak

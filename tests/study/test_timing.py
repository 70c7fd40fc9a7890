import subprocess
import sys
from types import SimpleNamespace

import pytest

from fram_core.study import timing


def test_jobs_take_turns_and_neither_warm_up_nor_an_outlier_counts(monkeypatch):
    clock, order = SimpleNamespace(now=0.0), []
    costs = {"a": iter([99, 1, 50, 2]), "b": iter([99, 7, 7, 7])}
    fake = SimpleNamespace(sleep=lambda _: None, perf_counter=lambda: clock.now)
    monkeypatch.setattr(timing, "time", fake)

    def job(name):
        order.append(name)
        clock.now += next(costs[name])

    result = timing.interleaved({name: lambda name=name: job(name) for name in "ab"}, rounds=3)
    assert result.to_dict() == {"a": 2000, "b": 7000}
    assert "".join(order) == "abababab"


def test_peak_memory_sees_a_known_allocation():
    code = "import time; data = b'x' * 200_000_000; time.sleep(1)"
    assert 200e6 < timing.peak_memory([sys.executable, "-c", code]) < 260e6


def test_a_failed_command_gives_no_measurement():
    with pytest.raises(subprocess.CalledProcessError):
        timing.peak_memory([sys.executable, "-c", "raise SystemExit(3)"])

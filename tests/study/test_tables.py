"""The paper's synthetic tables, to their printed digits, on both backends."""

import numpy as np
import pytest

from fram_core import Stream, magnify
from fram_core.paper.calibration import exact_alpha, one_probe_alpha
from fram_core.paper.synthetic import BAND, FPS, STREAM_LENGTH, STREAM_SKIP, synthetic_sequence
from fram_core.study.published import compare, published

pytestmark = pytest.mark.parametrize("backend", ["numba", "numpy"])


def offline(backend, **scene):
    sequence = synthetic_sequence(**scene)

    def run(alpha=20, **options):
        video = magnify(sequence.frames, FPS, BAND, alpha=alpha, backend=backend, **options)
        return {"alpha": alpha, **sequence.score(video)}

    return run, sequence.score(sequence.frames)


def causal(backend):
    sequence = synthetic_sequence(length=STREAM_LENGTH)

    def run(alpha=20, memory=31, **options):
        stream = Stream(
            FPS, BAND, alpha=alpha, memory=memory, prime=False, backend=backend, **options
        )
        video = np.stack([stream.push(frame) for frame in sequence.frames])
        return {"alpha": alpha, **sequence.score(video, STREAM_SKIP)}

    return run, sequence.score(sequence.frames)


def calibrated(run, evm, nu, calibrate=one_probe_alpha):
    alpha = calibrate(lambda alpha: run(alpha, nu=nu)["amplification"], evm["amplification"])
    return run(alpha, nu=nu)


def assert_reproduced(name, rows):
    comparison = compare(name, rows)
    comparison.check()
    assert comparison.compared == published(name).count().sum()


@pytest.mark.parametrize(
    ("name", "engine", "orders"),
    [("I", offline, (0, 0.3, 0.5, 0.7)), ("VII", causal, (0, 0.15, 0.3, 0.5))],
    ids=["I", "VII"],
)
def test_calibrated_table(backend, name, engine, orders):
    run, unprocessed = engine(backend)
    rows = {"input": unprocessed, "EVM": run(method="evm")}
    rows |= {f"FrAM ν={nu}": calibrated(run, rows["EVM"], nu) for nu in orders}
    assert_reproduced(name, rows)


def test_table_ii(backend):
    run, _ = offline(backend)
    rows = {
        f"{gain} ν={nu}": run(nu=nu, adaptive=gain == "adaptive")
        for nu in (0, 0.5, 0.7)
        for gain in ("constant", "adaptive")
    }
    assert_reproduced("II", rows)


def test_table_iii(backend):
    rows = {}
    for noise in (0.01, 0.02, 0.04, 0.08):
        run, _ = offline(backend, noise=noise)
        rows[f"EVM {noise}"] = evm = run(method="evm")
        rows[f"FrAM {noise}"] = calibrated(run, evm, 0.3)
    assert_reproduced("III", rows)


def test_table_viii(backend):
    run, _ = causal(backend)
    assert_reproduced("VIII", {f"K={k}": run(memory=k) for k in (4, 8, 16, 24, 31)})


def test_exact_calibration_reaches_evm(backend):
    run, _ = offline(backend)
    result = calibrated(run, run(method="evm"), 0.3, exact_alpha)
    assert result["amplification"] == pytest.approx(18.44, abs=0.01)
    assert result["alpha"] == pytest.approx(74.3, abs=0.05)

import numpy as np
import pytest
import scipy

from fram_core import Stream, magnify, magnify_file

FPS, BAND = 30, (0.8, 1.25)
TINT = np.array([0.001, -0.002, 0.0005])
BACKENDS = ["numba", "numpy"]


def blushing(frequency=1.0, length=600):
    wave = np.sin(2 * np.pi * frequency * np.arange(length) / FPS)
    picture = np.random.default_rng(0).uniform(0.3, 0.7, (19, 27, 3))
    return picture + wave[:, None, None, None] * TINT


def run(frames, causal, **options):
    options = {"method": "colour", "levels": 3} | options
    if not causal:
        return magnify(frames, FPS, BAND, **options)
    return np.stack(list(map(Stream(FPS, BAND, **options).push, frames)))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("frequency", [1.0, 3.0])
@pytest.mark.parametrize("grey", [False, True])
def test_each_channel_gains_what_the_filter_predicts(backend, causal, frequency, grey):
    frames, tint = blushing(frequency), TINT
    if grey:
        frames, tint = frames[..., 1], TINT[1]
    result = run(frames, causal, alpha=50, backend=backend)[240:360].mean(axis=(1, 2))
    measured = 2j * np.exp(-2j * np.pi * frequency * np.arange(120) / FPS) @ result / 120
    design = scipy.signal.butter(1, BAND, "bandpass", fs=FPS)
    response = scipy.signal.freqz(*design, [frequency], fs=FPS)[1][0]
    gain = 1 + 50 * (response if causal else abs(response) ** 2)
    np.testing.assert_allclose(measured, gain * tint, rtol=2e-3)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float16", "float32", "float64"])
@pytest.mark.parametrize("shape", [(9, 13), (9, 13, 3)])
def test_a_constant_video_is_unchanged(backend, causal, dtype, shape):
    picture = np.random.default_rng(1).random(shape) * (1 if "float" in dtype else 255)
    frames = np.stack([picture.astype(dtype)] * 12)
    result = run(frames, causal, backend=backend)
    assert result.dtype == frames.dtype
    np.testing.assert_allclose(result, frames, rtol=0, atol=1e-12)


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("alpha", [20, 1e6])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(2, 2), (4, 3, 3), (21, 34, 3)])
def test_backends_round_and_clip_alike(causal, alpha, dtype, shape):
    top = np.iinfo(dtype).max
    frames = np.random.default_rng(2).integers(0, top, (30, *shape), dtype)
    fast, plain = (run(frames, causal, alpha=alpha, levels=1, backend=b) / top for b in BACKENDS)
    assert np.mean(np.abs(fast - plain) > 1.01 / 255) < 0.001


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_saturation_leaves_grey(backend):
    result = run(blushing(length=30), False, saturation=0, backend=backend)
    assert np.ptp(result, axis=-1).max() < 1e-6


@pytest.mark.parametrize("causal", [False, True])
def test_a_file_gives_what_the_array_gives(tmp_path, causal):
    frames = (blushing(length=90) * 65535).astype(np.uint16)
    np.save(tmp_path / "in.npy", frames)
    options = {"method": "colour", "levels": 3, "fps": FPS, "causal": causal}
    magnify_file(tmp_path / "in.npy", tmp_path / "out.npy", BAND, **options)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), run(frames, causal))

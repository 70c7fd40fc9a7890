"""The ground truth, its scores, and the targets that our methods must reach on it."""

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio

from fram_core import Stream, magnify
from fram_core.paper import synthetic
from fram_core.paper.calibration import exact_alpha
from fram_core.study.benchmark import SCORED, Take, psnr
from fram_core.study.clip_trials import Trial
from fram_core.study.ground_truth import CONDITIONS, MOTIONS, WALL, make_scene


@pytest.mark.parametrize("motion", MOTIONS)
def test_the_ideal_video_measures_its_own_factor_and_lead(motion):
    take = Take(make_scene(motion))
    for factor in 1, 7.3, 30:
        assert take.response(take.scene.ideal(factor)) == pytest.approx(factor, rel=0.02)
    early = take.score(np.roll(take.scene.ideal(10), -1, axis=0), 10)
    assert early["lead (°)"] == pytest.approx(360 / 15, abs=0.5)
    assert np.ptp(take.scene.ideal(30)[WALL]) < 1e-4


def test_sliding_by_whole_pixels_is_a_roll():
    scene = make_scene("sliding", colour=True)
    rolled = np.roll(scene.pose(0, 0), (3, 4), axis=(0, 1))
    np.testing.assert_allclose(scene.pose(5, 0)[3:, 4:], rolled[3:, 4:], atol=1e-6)


def test_psnr_is_that_of_scikit_image():
    take = Take(make_scene("bulge"))
    ideal = take.scene.ideal(10)
    wanted = peak_signal_noise_ratio(ideal, take.frames, data_range=1)
    assert psnr(take.frames, ideal) == pytest.approx(wanted)
    assert take.score(take.frames, 1)["PSNR (dB)"] == pytest.approx(40, abs=0.05)


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("colour", [False, True])
def test_each_condition_disturbs_the_recording_a_little(condition, colour):
    scene = make_scene("sliding", colour=colour)
    frames = scene.record(**CONDITIONS[condition])
    assert 27 < psnr(frames, scene.ideal()) < 54
    if len(CONDITIONS[condition]) > 1:
        assert psnr(frames, scene.record(CONDITIONS[condition]["noise"])) < 60


def test_an_unknown_scene_is_refused():
    with pytest.raises(ValueError, match="bending"):
        make_scene("wobble")


# The windows flatten a motion as narrow as the bulge.
@pytest.mark.parametrize(("motion", "swing"), [("sliding", 10), ("bending", 10), ("bulge", 9.1)])
def test_warp_nears_the_noise_floor_and_beats_fram_at_its_best(motion, swing):
    take = Take(make_scene(motion), seed=7)
    ours = take.score(take.run(9, method="warp"), 10)
    published = take.score(take.run(take.best_alpha(10)), 10)
    assert ours["PSNR (dB)"] >= max(38.5, published["PSNR (dB)"] + 4)
    assert ours["amplification"] == pytest.approx(swing, rel=0.05)


def test_warp_trusts_small_windows_less_at_a_high_gain():
    take = Take(make_scene("sliding", amplitude=0.02), seed=7)
    assert take.score(take.run(99, method="warp"), 100)["PSNR (dB)"] > 36


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("adaptive", [False, True])
def test_riesz_beats_evm_at_the_same_amplification(causal, adaptive):
    take, scores = Take(make_scene("sliding")), {}
    for method in "evm", "riesz":
        options = {"method": method, "causal": causal, "adaptive": adaptive}
        video = take.run(4 * take.unit_alpha(**options), **options)
        scores[method] = psnr(video[SCORED], take.scene.ideal(5)[SCORED])
    assert scores["riesz"] > scores["evm"] + 2


def refined_at_evms_amplification(sequence, causal=False, **options):
    def run(**options):
        if not causal:
            return magnify(sequence.frames, synthetic.FPS, synthetic.BAND, **options)
        stream = Stream(synthetic.FPS, synthetic.BAND, **options)
        return np.stack([stream.push(frame) for frame in sequence.frames])

    def score(video):
        return sequence.score(video, skip=synthetic.STREAM_SKIP * causal)

    added = run(method="refined", alpha=1, **options) - sequence.frames
    target = score(run(method="evm"))["amplification"]
    alpha = exact_alpha(lambda a: score(sequence.frames + a * added)["amplification"], target)
    result = score(run(method="refined", alpha=alpha, **options))
    return result["flat noise"] / score(sequence.frames)["flat noise"], result["lead (°)"]


@pytest.mark.parametrize("columns", [8, 16, 64, 112])
@pytest.mark.parametrize(("causal", "allowed"), [(False, 0.03), (True, 0.1)])
def test_refined_keeps_flat_noise_at_the_input(columns, causal, allowed):
    sequence = synthetic.synthetic_sequence(columns=columns, length=140 if causal else 96)
    assert refined_at_evms_amplification(sequence, causal)[0] == pytest.approx(1, abs=allowed)


@pytest.mark.parametrize("nu", [0, 0.3, 0.7, 1, (0, 0.3, 0.6, 1)])
def test_refined_has_no_lead(nu):
    assert abs(refined_at_evms_amplification(synthetic.synthetic_sequence(), nu=nu)[1]) < 3


@pytest.mark.parametrize("causal", [False, True])
@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_orders_that_nearly_agree_give_the_result_of_one_order(causal, backend):
    take, options = Take(make_scene("bulge")), {"method": "refined", "causal": causal}
    several = take.run(20, nu=(0.5, 0.5, 0.5, 0.5001), backend=backend, **options)
    np.testing.assert_allclose(several, take.run(20, nu=0.5, **options), atol=1e-3)


@pytest.mark.parametrize("name", ["face", "face2", "baby"])
def test_refined_is_no_noisier_than_fram_on_real_video(clips, name):
    trial = Trial.of_clip(name)
    target = trial.enhancement(trial.evm())[0]

    def background(method):
        added = trial.run(1, method=method) - trial.frames
        alpha = exact_alpha(lambda a: trial.enhancement(trial.frames + a * added)[0], target)
        return trial.noise(trial.frames + alpha * added)[1]

    assert background("refined") <= background("fram")


def test_warp_leaves_a_passing_object_alone():
    take = Take(make_scene("sliding", amplitude=0))
    for index, frame in enumerate(take.frames):
        frame[40:80, max(4 * index - 140, 0) : max(4 * index - 110, 0)] = 0.9
    moved = take.run(9, method="warp") - take.frames
    added = take.run(9, method="evm") - take.frames
    assert np.abs(moved).mean() < np.abs(added).mean() / 3

"""Smooth rigid parts that swing by pixels keep their shape, and get the gain that was asked."""

import warnings
from dataclasses import replace

import cv2
import numpy as np
import pytest

from fram_core import Stream, magnify
from fram_core.plumbing.notices import VideoWarning
from fram_core.study.benchmark import SCORED, Take, psnr
from fram_core.study.ground_truth import RIGID, make_scene
from fram_core.video import read_video
from fram_core.video.clips import find_clip

WEIGHT = np.s_[110:235, 115:205]  # the right-hand one of `steel`, right of column 500


def best_copy(frame, other):
    """Return the rms misfit of the weight's best affine copy in `other`, and its shift along x."""
    part, other = frame[WEIGHT].astype(np.float32), other.astype(np.float32)
    corner = cv2.minMaxLoc(cv2.matchTemplate(other, part, cv2.TM_SQDIFF))[2]
    matrix = cv2.findTransformECC(part, other, np.c_[np.eye(2), corner].astype(np.float32))[1]
    flags = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
    copy = cv2.warpAffine(other, matrix, part.shape[::-1], flags=flags)
    return np.sqrt(np.mean((copy - part) ** 2)), matrix[0] @ [45, 62.5, 1]


@pytest.mark.filterwarnings("ignore:the gain fell")
@pytest.mark.parametrize(("method", "causal"), [("warp", False), ("warp", True), ("track", False)])
def test_steel_keeps_its_shape(clips, method, causal):
    frames = read_video(find_clip("steel"), grey=True, duration=1.2)[0][:, :, 500:]
    options = {"fps": 250, "band": (58, 70), "alpha": 4, "method": method}
    video = list(map(Stream(**options).push, frames)) if causal else magnify(frames, **options)
    misfits, shown = np.transpose([best_copy(frames[t], video[t]) for t in range(28, 40)])
    true = [best_copy(frames[0], frames[t])[1] for t in range(28, 40)]
    # The copy is found from a frame that has moved already, so it shows what was added.
    assert 1 + np.polyfit(true, shown, 1)[0] == pytest.approx(5, rel=0.1)
    assert np.sqrt(np.mean(misfits**2)) < 4


@pytest.mark.parametrize("part", RIGID)
def test_generated_parts_come_near_the_ideal(part):
    take = Take(make_scene(part, amplitude=RIGID[part]))
    scores = take.score(take.run(4, method="warp"), 5)
    assert scores["PSNR (dB)"] > 33
    assert scores["amplification"] == pytest.approx(5, rel=0.1)


@pytest.mark.filterwarnings("ignore:the gain fell")
def test_a_part_that_drifts_as_it_swings_does_not_melt():
    swinging = make_scene("weight", amplitude=1)
    take = Take(replace(swinging, drift=6))
    ideal = take.scene.ideal(5)[SCORED]
    assert psnr(take.run(4, method="warp")[SCORED], ideal) > psnr(take.frames[SCORED], ideal) + 6


def test_track_tells_of_a_swing_that_it_takes_for_jolts():
    with pytest.warns(VideoWarning, match="the gain fell"):
        Take(make_scene("sliding", amplitude=6)).run(1, method="track")
    with warnings.catch_warnings(action="error"):
        Take(make_scene("sliding", amplitude=2)).run(1, method="track")


@pytest.mark.parametrize("stabilise", [False, True])
def test_the_warning_does_not_advise_what_is_done(stabilise):
    with pytest.warns(VideoWarning) as told:
        Take(make_scene("occlusion", amplitude=2)).run(60, method="warp", stabilise=stabilise)
    [message] = [str(w.message) for w in told if "the gain fell" in str(w.message)]
    assert ("stabilise" in message) != stabilise

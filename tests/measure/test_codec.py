"""Peaks that H.264 adds, and amplitudes that it lowers."""

import numpy as np
import pytest

from fram_core import motion_spectrum
from fram_core.measure import grey_clip
from fram_core.measure.codec import Rhythm
from fram_core.plumbing.notices import VideoWarning
from fram_core.study import compressed_trials as trials

TIME = np.arange(trials.LENGTH) / trials.FPS
WITH_B_FRAMES = {"bf": 3, "b_strategy": 0, "preset": "veryfast"}


def sway(frequency, amplitude):
    return amplitude * np.sin(2 * np.pi * frequency * TIME)


@pytest.fixture
def compressed(tmp_path):
    def write(dx, dy=0 * TIME, picture=0, **options):
        rng = np.random.default_rng(0)
        frames = trials.shifted(trials.photograph(picture, "tuning"), np.stack([dx, dy], axis=1))
        frames += 0.01 * rng.standard_normal(frames.shape, np.float32)
        trials.compress(tmp_path / "clip.mp4", frames, **options)
        return tmp_path / "clip.mp4"

    return write


def test_a_rhythm_of_four_frames_beats_at_a_quarter_and_a_half_of_the_rate():
    rhythm = Rhythm(np.array([0]), np.tile([2, 0, 1, -3], 60))
    assert min(rhythm.depth(60), rhythm.depth(120), rhythm.depth(-60)) >= 0.99
    assert max(map(rhythm.depth, [17.3, 58, 59, 80])) < 0.05


@pytest.mark.filterwarnings("ignore:compression")
def test_side_bands_are_left_out_and_a_weak_peak_is_kept(compressed):
    path = compressed(sway(1.7, 0.4), sway(3.3, 0.05), crf=20, **WITH_B_FRAMES)
    spectrum = motion_spectrum(path)
    listed = [peak.frequency for peak in spectrum.peaks if not peak.harmonic]
    assert listed == pytest.approx([1.7, 3.3], abs=spectrum.frequencies[1] / 2)
    assert pytest.approx(7.5 - 1.7, abs=0.05) in spectrum.artefacts
    assert "Left out as compression" in str(spectrum)


@pytest.mark.filterwarnings("ignore:compression")
@pytest.mark.parametrize("frequency", [2, 5, 7.5])
def test_true_motion_on_the_codecs_rhythm_is_kept(compressed, frequency):
    spectrum = motion_spectrum(compressed(sway(frequency, 0.1), crf=16, g=30, **WITH_B_FRAMES))
    assert spectrum.peaks[0].frequency == pytest.approx(frequency, abs=0.03)


def test_restoring_halves_the_error_of_small_amplitudes_and_warns(compressed):
    decoded, listed = [], []
    for picture, frequency in (0, 2.1), (0, 4.4), (2, 3.2), (3, 2.1), (3, 4.4):
        path = compressed(sway(frequency, 0.06), picture=picture, crf=18, bf=0, preset="veryfast")
        with pytest.warns(VideoWarning, match="compression has lowered"):
            peak = motion_spectrum(path).peaks[0]
        moving = peak.where > 0
        ratios = np.linalg.norm(peak.deflection[moving], axis=-1) / peak.where[moving]
        assert np.nanmedian(ratios) == pytest.approx(1, abs=0.15)
        decoded.append(peak.amplitude / peak.restored / 0.06 - 1)
        listed.append(peak.amplitude / 0.06 - 1)
    assert np.mean(decoded) < -0.25
    assert np.abs(listed).mean() < np.abs(decoded).mean() / 2


@pytest.mark.parametrize(("amplitude", "crf"), [(0.5, 18), (0.05, 4)])
def test_an_amplitude_that_was_not_lowered_is_left_alone(compressed, amplitude, crf):
    peak = motion_spectrum(compressed(sway(4.4, amplitude), crf=crf, bf=0)).peaks[0]
    assert peak.restored == 1
    assert peak.amplitude == pytest.approx(amplitude, rel=0.05)


def test_a_wandering_scene_is_not_taken_for_smoothing(compressed):
    wander = np.random.default_rng(1).normal(0, 0.02, (2, len(TIME))).cumsum(axis=1)
    path = compressed(sway(6.2, 0.1) + wander[0], wander[1], crf=18, bf=0)
    with pytest.warns(VideoWarning, match="may have lowered"):
        assert motion_spectrum(path).peaks[0].restored == 1


def test_decoding_twice_gives_what_the_scratch_file_gives(compressed, monkeypatch):
    path = compressed(sway(3, 0.3), crf=10, preset="ultrafast")
    once = motion_spectrum(path)
    monkeypatch.setattr(grey_clip, "MOST_SCRATCH", 0)
    np.testing.assert_array_equal(motion_spectrum(path).displacement, once.displacement)

"""The registry of sample clips."""

from fram_core.video import clips


def test_each_clip_has_its_own_address():
    assert clips.clip_url("baby") == "https://people.csail.mit.edu/mrub/evm/video/baby.mp4"
    assert clips.clip_url("fork").endswith("/tuning_hz64_fps500_50-1_640x420.mp4")
    assert len({clips.clip_url(name) for name in clips.registry()}) == len(clips.registry())


def test_only_clips_with_a_licence_may_be_redistributed():
    assert clips.redistributable() == {"fork", "compressor", "steel"}

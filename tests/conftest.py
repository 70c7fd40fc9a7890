import pytest


@pytest.fixture(scope="session")
def clips():
    """The folder that holds the five clips with known hashes."""
    from fram_core.video.clips import find_clip

    paths = [find_clip(name) for name in ("face", "face2", "baby", "wrist", "guitar")]
    if not all(paths):
        pytest.skip("needs the clips: run `fram fetch`, or set FRAM_DATA_DIR to their folder")
    return paths[0].parent

import numpy as np
import pytest


@pytest.fixture(scope="session")
def scene():
    """Make a clip whose left half is a swaying pattern and whose right half is flat."""

    def make(length=40, shape=(33, 45), fps=30, hz=1.5, sway=0.3, noise=0.01, seed=0):
        y, x = np.mgrid[: shape[0], : shape[1]]
        shift = sway * np.sin(2 * np.pi * hz * np.arange(length) / fps + 1)[:, None, None]
        clip = 0.5 + 0.35 * np.sin(0.7 * (x - shift) + 0.3 * y) * (x < shape[1] / 2)
        if len(shape) == 3:
            clip = clip[..., None] * [1, 0.8, 0.6]
        return clip + np.random.default_rng(seed).normal(0, noise, clip.shape)

    return make

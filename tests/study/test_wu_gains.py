"""The gains of Wu et al., against values worked out by hand from their rule."""

import numpy as np
import pytest

from fram_core import paper
from fram_core.study.wu_gains import wu_gains


def test_the_gains_for_their_own_settings_of_baby():
    # 960×544 has seven bands. The residual stands for 367.8 px, so the second band for 5.747 px.
    delta = 16 / 8 / (1 + 10)
    second = 2 * (5.747 / delta / 8 - 1)
    assert wu_gains(10, (544, 960)) == pytest.approx([0, second, 10, 10, 10, 10, 10], abs=1e-3)


@pytest.mark.parametrize(("side", "bands"), [(5, 1), (9, 1), (10, 2), (79, 4), (80, 5), (128, 5)])
def test_the_shorter_side_is_halved_while_five_taps_fit(side, bands):
    assert len(wu_gains(20, (side, 300))) == len(wu_gains(20, (300, side))) == bands


def test_a_long_cutoff_gives_no_negative_gain_and_the_paper_takes_them():
    gains = wu_gains(5, (40, 40), cutoff=48)
    assert gains[:3] == [0, 0, 0] and gains[3] == pytest.approx(2 * (6 * 9.428 / 48 - 1), abs=1e-3)
    frames = np.random.default_rng(0).random((12, 40, 40))
    assert paper.magnify(frames, 30, (1, 3), alpha=gains, levels=len(gains)).shape == frames.shape

"""The ground truth of hand-held and travelling footage."""

import numpy as np
import pytest
import scipy

from fram_core.study.benchmark import Take
from fram_core.study.field_scenes import Stripes, make_footage


@pytest.mark.parametrize(
    "scene", [make_footage("travelling"), make_footage("exposure step"), Stripes(3.3)]
)
def test_the_ideal_video_measures_its_own_factor(scene):
    assert Take(scene).response(scene.ideal(10)) == pytest.approx(10, rel=0.02)


def test_the_path_leads_from_the_first_frame_to_what_the_camera_sees():
    scene = make_footage("pan")
    y, x = np.mgrid[10:110, 10:120]
    places = np.tensordot(scene.path()[60], [x, y, np.ones_like(x)], 1)
    steadied = scipy.ndimage.map_coordinates(scene.seen()[60], places[::-1])
    assert np.std(steadied - scene.ideal()[60, y, x]) < 0.004
    assert np.std(scene.seen()[60] - scene.ideal()[60]) > 0.1


def test_a_direction_magnifies_only_the_swing_along_it():
    scene = make_footage("tripod")
    along = np.degrees(np.arctan2(0.6, 0.8))
    np.testing.assert_allclose(scene.ideal(10, along), scene.ideal(10), atol=1e-6)
    np.testing.assert_allclose(scene.ideal(10, along + 90), scene.ideal(), atol=1e-6)
    assert not np.ptp(scene.ideal(0), axis=0).any()


def test_unknown_footage_is_refused():
    with pytest.raises(ValueError, match="hand-held"):
        make_footage("drone")

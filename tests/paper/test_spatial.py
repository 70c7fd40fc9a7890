import cv2
import numpy as np
import pytest
from scipy import ndimage

from fram_core.operators.luminance import add_luminance, from_unit, luminance
from fram_core.paper.gain import effective_gain, reliability, threshold
from fram_core.paper.monogenic import amplitude, phase, riesz_pair, sobel_pair
from fram_core.paper.pyramid import collapse, laplacian_pyramid


@pytest.mark.parametrize("shape", [(2, 2), (3, 9), (75, 101), (220, 440), (17, 16)])
def test_pyramid_collapses_to_the_image_at_any_size(shape):
    image = np.random.default_rng(0).random(shape)
    pyramid = laplacian_pyramid(image, int(np.log2(min(shape))))
    np.testing.assert_allclose(collapse(pyramid), image, atol=1e-14)


def test_residual_is_the_binomial_blur_at_every_other_pixel():
    image = np.random.default_rng(0).random((21, 30))
    taps = np.array([1, 4, 6, 4, 1]) / 16
    blurred = ndimage.convolve(image, np.outer(taps, taps), mode="mirror")
    np.testing.assert_allclose(laplacian_pyramid(image, 1)[1], blurred[::2, ::2], atol=1e-14)


def test_pyramid_refuses_integers_which_would_wrap_around():
    with pytest.raises(ValueError, match="uint8"):
        laplacian_pyramid(np.zeros((8, 8), np.uint8), 1)


def test_pairs_match_scipy_with_their_borders():
    band = np.random.default_rng(0).normal(size=(9, 12))
    for axis, riesz, sobel in zip((1, 0), riesz_pair(band), sobel_pair(band), strict=True):
        np.testing.assert_allclose(riesz, ndimage.correlate1d(band, [-0.5, 0, 0.5], axis))
        np.testing.assert_allclose(sobel, ndimage.sobel(band, axis, mode="mirror") / 4, atol=1e-14)


def test_amplitude_and_phase_of_a_grating_with_four_pixels_to_a_period():
    # At this period the central difference is an exact quadrature filter.
    angle = np.pi / 2 * np.arange(20) + 0.3 + np.zeros((5, 1))
    band = 0.2 * np.cos(angle)
    np.testing.assert_allclose(amplitude(band)[:, 1:-1], 0.2)
    np.testing.assert_allclose(phase(band)[:, 1:-1], np.arccos(np.cos(angle))[:, 1:-1])


def test_gain_at_known_points():
    assert threshold(np.arange(101.0), 75) == 75 + 1e-8
    rho = reliability(np.array([0, 2, 6.0]), 2)
    np.testing.assert_allclose(rho, [0, 0.5, 0.9])
    np.testing.assert_allclose(effective_gain(rho, 20, 0.5), [0, 8, 18 / 1.05])


def test_adding_luminance_is_a_trip_through_ycrcb():
    rng = np.random.default_rng(0)
    frame, change = rng.random((6, 7, 3), np.float32), rng.normal(0, 0.1, (6, 7))
    planes = cv2.cvtColor(frame, cv2.COLOR_RGB2YCrCb)
    np.testing.assert_allclose(luminance(frame), planes[..., 0], atol=1e-6)
    planes[..., 0] += change
    planes[..., 1:] = 0.5 + 1.5 * (planes[..., 1:] - 0.5)
    expected = cv2.cvtColor(planes, cv2.COLOR_YCrCb2RGB)
    np.testing.assert_allclose(add_luminance(frame, change, 1.5), expected, atol=1e-3)


def test_integers_are_rounded_and_clipped_and_never_wrap():
    assert from_unit(np.array([-1, 0.6 / 255, 2]), np.uint8).tolist() == [0, 1, 255]
    assert from_unit(np.array([1e30]), np.int64)[0] > 2**62

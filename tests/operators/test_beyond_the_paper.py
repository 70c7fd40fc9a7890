"""The operators behind "refined", "riesz" and "warp", against closed forms and SciPy."""

import numpy as np
import pytest
import scipy

from fram_core.engines.kernels import warp as compiled
from fram_core.operators import flow, noise, riesz
from fram_core.operators.neutral import centre, neutral_order
from fram_core.paper.bandpass import biquad
from fram_core.paper.fractional import frequency_response
from fram_core.paper.pyramid import laplacian_pyramid

BANDS = [(30, (1.5, 2.5)), (30, (0.1, 10)), (30, (12, 14.9)), (600, (72, 92)), (2000, (1, 2))]
Y, X = np.mgrid[:48, :48].astype(float)
INSIDE = np.s_[..., 8:-8, 8:-8]


@pytest.mark.parametrize(("fps", "band"), BANDS)
def test_the_bandpass_is_one_at_the_centre(fps, band):
    response = scipy.signal.freqz(*biquad(fps, band), [centre(fps, band)], fs=fps)[1]
    assert response[0] == pytest.approx(1)


@pytest.mark.parametrize(("fps", "band"), BANDS)
@pytest.mark.parametrize("nu", [0.001, 0.3, 0.7, 1])
@pytest.mark.parametrize("causal", [False, True])
def test_the_neutral_order_has_the_magnitude_of_the_derivative(fps, band, nu, causal):
    frequencies = np.array([centre(fps, band), *np.geomspace(*band, 30)])
    sections = neutral_order(fps, band, nu, causal)
    response = scipy.signal.sosfreqz(sections, frequencies, fs=fps)[1]
    response = response if causal else abs(response) ** 2
    wanted = abs(frequency_response(nu, 2 * np.pi * frequencies / fps))
    assert response[0] == pytest.approx(1)
    np.testing.assert_allclose(abs(response), wanted / wanted[0], rtol=0.03)
    assert abs(scipy.signal.sos2zpk(sections)[1]).max() < 1


def test_the_noise_floor_is_the_amplitude_of_white_noise():
    image = np.random.default_rng(5).normal(0, 0.1, (768, 768))
    for level, band in enumerate(laplacian_pyramid(image, 5)[:-1]):
        measured = np.sqrt(np.mean(noise.pooled_amplitude(band) ** 2))
        assert noise.noise_floor(0.1, level) == pytest.approx(noise.MARGIN * measured, rel=0.08)


def wave(wavelength, angle, phase=0):
    return 2 * np.pi * (X * np.cos(angle) + Y * np.sin(angle)) / wavelength + phase


@pytest.mark.parametrize("wavelength", [3, 4, 6, 8])
@pytest.mark.parametrize("angle", [0, 0.5, np.pi / 4, 2])
def test_the_riesz_pair_is_in_quadrature(wavelength, angle):
    triple = riesz.riesz_triple(np.cos(wave(wavelength, angle)))
    wanted = np.multiply.outer([np.cos(angle), np.sin(angle)], np.sin(wave(wavelength, angle)))
    np.testing.assert_allclose(triple[1:][INSIDE], wanted[INSIDE], atol=0.07)


@pytest.mark.parametrize("angle", [0, 1, 2.5])
def test_a_phase_change_is_measured_and_can_be_continued(angle):
    before, after = (riesz.riesz_triple(np.cos(wave(6, angle, phase))) for phase in (0, 0.1))
    change = riesz.weighted_blur(riesz.phase_change(before, after), after, 1.5)
    wanted = 0.1 * np.array([np.cos(angle), np.sin(angle)])
    np.testing.assert_allclose(change[INSIDE].mean(axis=(1, 2)), wanted, atol=0.005)
    shifted = riesz.shift_phase(after, 9 * change)
    np.testing.assert_allclose(shifted[INSIDE], np.cos(wave(6, angle, 1))[INSIDE], atol=0.08)


def test_the_gradient_of_a_wave():
    x, y = flow.gradient(np.sin(wave(6, 0.6)))
    slope = 2 * np.pi / 6 * np.cos(wave(6, 0.6))
    np.testing.assert_allclose(x[INSIDE], np.cos(0.6) * slope[INSIDE], atol=0.01)
    np.testing.assert_allclose(y[INSIDE], np.sin(0.6) * slope[INSIDE], atol=0.01)


def test_the_regularised_inverse():
    xx, xy, yy = flow.regularised_inverse(np.array([[[3.0, -1, 2]]]), 0.5)[:, 0, 0]
    np.testing.assert_allclose([[xx, xy], [xy, yy]], np.linalg.inv([[3.5, -1], [-1, 2.5]]))


@pytest.mark.parametrize("warp", [flow.warp, compiled.warp])
@pytest.mark.parametrize("shift", [(0.003, -0.01), (0.5, 0.25), (-3.7, 2)])
def test_a_warp_moves_a_quadratic_exactly(warp, shift):
    def surface(x, y):
        return (x * x + 0.5 * x * y - y * y) / 4000

    moved = warp(surface(X, Y), np.broadcast_to(shift, (48, 48, 2)))
    np.testing.assert_allclose(
        moved[INSIDE], surface(X - shift[0], Y - shift[1])[INSIDE], atol=1e-6
    )


@pytest.mark.parametrize("shape", [(2, 2), (31, 17, 3), (300, 301)])
@pytest.mark.parametrize("reach", [0.5, 20, 1e12])
def test_the_compiled_warp_equals_the_plain_one(shape, reach):
    rng = np.random.default_rng(0)
    frame = rng.integers(0, 256, shape, np.uint8)
    field = rng.normal(0, reach, (*shape[:2], 2)).astype(np.float32)
    assert abs(compiled.warp(frame, field).astype(int) - flow.warp(frame, field)).max() <= 1

import numpy as np
import pytest
from scipy import signal, special

from fram_core.operators.exponentials import exponential_tail
from fram_core.paper.bandpass import bandpass, biquad, fractional_bandpass
from fram_core.paper.fractional import (
    fractional_derivative,
    frequency_response,
    memory_length,
    weights,
)


@pytest.mark.parametrize("nu", [0, 0.2, 0.5, 0.9, 1, 2])
def test_weights_are_signed_binomial_coefficients(nu):
    lag = np.arange(100)
    np.testing.assert_allclose(weights(nu, 99), (-1.0) ** lag * special.binom(nu, lag), atol=1e-14)


@pytest.mark.parametrize(("nu", "length"), [(0.2, 503), (0.9, 124), (0, 1), (1, 2)])
def test_memory_length_has_the_published_values(nu, length):
    assert memory_length(nu) == length


def test_frequency_response_is_that_of_the_weights():
    omega, response = signal.freqz(weights(0.5, 20000), worN=np.linspace(0.1, 3, 9))
    np.testing.assert_allclose(frequency_response(0.5, omega), response, atol=1e-5)


def test_half_derivative_of_a_ramp_has_its_closed_form():
    t = np.arange(2001.0)
    result = fractional_derivative(t, 0.5, memory=2000)
    np.testing.assert_allclose(result[500:], 2 * np.sqrt(t[500:] / np.pi), rtol=3e-4)


def test_first_sample_is_held_before_the_start():
    x = np.random.default_rng(0).normal(size=(40, 3))
    held = np.concatenate([np.repeat(x[:1], 39, axis=0), x])
    expected = signal.lfilter(weights(0.3, 39), 1, held, axis=0)[39:]
    np.testing.assert_allclose(fractional_derivative(x, 0.3), expected, atol=1e-12)


@pytest.mark.parametrize("nu", [1e-4, 0.002, *np.linspace(0.01, 1, 12), 0.98, 0.999])
def test_a_few_exponentials_reproduce_the_weights(nu):
    for memory in {1, 9, 95, memory_length(nu)}:
        rates, sizes = exponential_tail(nu, memory)
        fitted = rates ** np.arange(memory)[:, None] @ sizes
        assert np.abs(fitted - weights(nu, memory)[1:]).sum() < 5e-5
        assert len(rates) <= 12
        assert np.all(np.abs(rates) < 1)


@pytest.mark.parametrize(("fps", "band"), [(30, (1.5, 2.5)), (2000, (1, 2)), (30, (0.1, 14.9))])
def test_biquad_is_scipys_butterworth(fps, band):
    expected = signal.butter(1, band, "bandpass", fs=fps)
    np.testing.assert_allclose(biquad(fps, band), expected, atol=1e-13)
    x = np.random.default_rng(1).normal(size=(50, 2))
    np.testing.assert_allclose(
        bandpass(x, fps, band), signal.filtfilt(*expected, x, axis=0), atol=1e-10
    )


def test_fractional_bandpass_scales_and_advances_a_tone():
    omega, t = 2 * np.pi * 2 / 30, np.arange(1500)
    _, (passed,) = signal.freqz(*biquad(30, (1.5, 2.5)), worN=[omega])
    size, lead = abs(passed) ** 2 * (2 * np.sin(omega / 2)) ** 0.3, 0.3 * (np.pi - omega) / 2
    result = fractional_bandpass(np.sin(omega * t), 30, (1.5, 2.5), 0.3)
    np.testing.assert_allclose(
        result[700:1300], size * np.sin(omega * t + lead)[700:1300], atol=1e-3
    )

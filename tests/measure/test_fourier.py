import numpy as np
import pytest
import scipy

from fram_core.measure.fourier import demodulate, periodogram


@pytest.mark.parametrize("fine", [1, 8])
def test_the_periodogram_matches_scipy(fine):
    series = np.random.default_rng(0).normal(size=(90, 2)) + np.arange(90)[:, None]
    hertz, power = periodogram(series, 30, fine)
    expected = scipy.signal.periodogram(
        series, 30, "hann", 90 * fine, "linear", True, "spectrum", 0
    )
    np.testing.assert_allclose(hertz, expected[0])
    np.testing.assert_allclose(power[1:-1], 2 * expected[1][1:-1])


def test_demodulating_gives_the_amplitude_and_the_phase_at_the_first_sample():
    time = np.arange(200) / 30
    series = 0.3 * np.cos(2 * np.pi * 4.1 * time + 0.7) + 5 + 0.2 * time
    assert demodulate(series, 4.1, 30) == pytest.approx(0.3 * np.exp(0.7j), abs=1e-4)
    both = demodulate(np.stack([series, -series], axis=1), np.array([4.1, 9]), 30)
    np.testing.assert_allclose(both, np.outer([0.3 * np.exp(0.7j), 0], [1, -1]), atol=1e-4)

import numpy as np
import pytest

import trimap_helpers as tm

T = np.geomspace(1, 1000, 61)


def test_only_the_window_counts():
    fit = tm.fit_power_law(T, np.where(T < 9, 0, 7 * T**-1.5), window=(10, 1000))
    assert (fit.exponent, fit.prefactor, fit(100)) == pytest.approx((-1.5, 7, 0.007))
    assert fit.error < 1e-7


@pytest.mark.parametrize("memory", [0, 0.8])
def test_the_uncertainty_covers_noise_even_when_it_is_correlated(memory):
    rng, misses, plain = np.random.default_rng(0), [], []
    for _ in range(300):
        noise = rng.normal(size=T.size)
        for k in range(1, T.size):
            noise[k] += memory * noise[k - 1]
        fit = tm.fit_power_law(T, T**2 * np.exp(0.1 * noise), window=(1, 1000))
        misses.append(abs(fit.exponent - 2) / fit.error)
        plain.append(abs(fit.exponent - 2) / fit.stderr)
    assert np.mean(np.array(misses) < 2) > 0.93 and np.median(misses) > 0.15
    assert (np.mean(np.array(plain) < 2) < 0.7) == (memory > 0)


def test_the_uncertainty_covers_a_slow_approach():
    fit = tm.fit_power_law(T, T**3 * (1 + 5 / T), window=(30, 1000))
    assert 5 * fit.stderr < abs(fit.exponent - 3) < 2 * fit.error


def test_binned_rms_recovers_the_envelope_of_an_oscillation():
    t = np.arange(10**4)
    centres, size = tm.binned_rms(t, np.cos(t) * (t + 1e-9) ** -1.5)
    assert tm.fit_power_law(centres, size, (100, 10**4)).exponent == pytest.approx(-1.5, abs=0.01)

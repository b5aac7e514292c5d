"""The bootstrap, against the cases in which its error is known in closed form."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy.stats import binom

import trimap_helpers as tm

X, Y = np.random.default_rng(1).normal(size=(2, 60))
NOISE = 0.016  # of the error, as the manual states it
near = partial(pytest.approx, rel=4 * NOISE, abs=0)


def error_of_mean(x):
    """What infinitely many draws would give."""
    return np.std(x, axis=0) / np.sqrt(len(x))


def difference(x, y):
    return x.mean() - y.mean()


@pytest.mark.parametrize("x", [X, X[:3], [0, 1] * 20, np.exp(X)])
def test_the_error_of_a_mean(x):
    value, error = tm.bootstrap(np.mean, x)
    assert (value, error) == (np.mean(x), near(error_of_mean(x)))
    assert type(value) is type(error) is float


def test_the_error_of_a_median():
    x = np.sort(X[:15])
    # The median of a draw is at most x[k] if 8 of its 15 picks are.
    chance = np.diff(binom.sf(7, 15, np.arange(16) / 15))
    exact = np.sqrt(chance @ x**2 - (chance @ x) ** 2)
    assert tm.bootstrap(np.median, x) == (x[7], near(exact))


def test_the_noise_of_the_draws_is_as_stated():
    errors = [tm.bootstrap(np.ndarray.sum, X, seed=seed)[1] for seed in range(40)]
    ratios = np.array(errors) / (len(X) * error_of_mean(X))
    assert ratios.mean() == pytest.approx(1, abs=4 * NOISE / np.sqrt(40))
    assert ratios.std(ddof=1) == pytest.approx(NOISE, rel=0.35)


def test_a_seed_gives_the_same_draws():
    assert tm.bootstrap(np.mean, X) == tm.bootstrap(np.mean, X, seed=0)


def test_rows_stay_whole_and_the_error_has_the_shape_of_the_statistic():
    rows = X[:, None, None] * np.arange(6).reshape(2, 3)
    value, error = tm.bootstrap(partial(np.mean, axis=0), rows)
    np.testing.assert_array_equal(value, rows.mean(axis=0))
    assert error == near(error_of_mean(rows))
    np.testing.assert_allclose(error, error[0, 1] * np.arange(6).reshape(2, 3))


def test_samples_are_independent_unless_they_are_paired():
    y = X + 0.1 * Y
    assert tm.bootstrap(difference, X, y)[1] == near(np.hypot(error_of_mean(X), error_of_mean(y)))
    assert tm.bootstrap(difference, X, y, paired=True)[1] == near(error_of_mean(X - y))
    short = np.column_stack([Y[:9], Y[:9]])
    expected = np.hypot(error_of_mean(X), error_of_mean(Y[:9]))
    assert tm.bootstrap(difference, X, short)[1] == near(expected)


def test_a_data_frame_is_resampled_by_rows():
    frame = pytest.importorskip("pandas").DataFrame({"x": X, "y": Y}, index=range(60, 0, -1))
    assert tm.bootstrap(lambda rows: rows[:, 1].mean(), frame) == tm.bootstrap(np.mean, Y)


def test_tiny_values_keep_their_error():
    assert tm.bootstrap(np.mean, 1e-200 * X)[1] == near(1e-200 * error_of_mean(X))


def test_a_statistic_that_sorts_in_place_leaves_the_sample_alone():
    def smallest(x):
        x.sort()
        return x[0]

    x = X.copy()
    tm.bootstrap(smallest, x)
    np.testing.assert_array_equal(x, X)


def test_memory_does_not_grow_with_the_draws():
    rows = np.random.default_rng(0).random((10_000, 2))  # all the draws would take 320 MB
    tm.bootstrap(np.mean, X)  # imports SciPy's statistics
    tracemalloc.start()
    tm.bootstrap(lambda x: x[0, 0], rows)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("statistic", "samples", "options", "message"),
    [
        (np.mean, [], {}, "at least one sample"),
        (np.mean, [[1]], {}, r"samples\[0\] must have at least two rows"),
        (np.mean, [X, 7], {}, r"samples\[1\] must have at least two rows"),
        (np.mean, [(X, Y)], {}, "looks like 2 samples in one tuple"),
        (np.mean, [[X, Y]], {}, "looks like 2 samples in one list"),
        (np.mean, [[[1, 2], [3]]], {}, "different lengths"),
        (np.mean, [np.ma.masked_less(X, 0)], {}, "masked"),
        (np.mean, [[1, np.nan]], {}, "not finite for the samples as given"),
        (np.mean, [1j * X], {}, "real numbers"),
        (np.mean, [X], {"seed": -1}, "seed"),
        (difference, [X, Y[:5]], {"paired": True}, "equally many rows"),
        (lambda x: np.ptp(x) or np.inf, [[1, 2]], {}, "not finite for a resample"),
        (lambda x: None, [X], {}, "the statistic"),
        (np.unique, [X], {}, "changes shape"),
    ],
)
def test_bad_input_is_refused(statistic, samples, options, message):
    with pytest.raises(ValueError, match=message):
        tm.bootstrap(statistic, *samples, **options)


def test_scipys_order_of_arguments_is_refused():
    with pytest.raises(TypeError, match="statistic must be a function"):
        tm.bootstrap((X,), np.mean)


def test_a_statistic_too_large_to_keep_is_refused(monkeypatch):
    monkeypatch.setattr("trimap_helpers.runtime.resources.available_memory", lambda: 10**9)
    with pytest.raises(ValueError, match="the size of the statistic = 100000 needs"):
        tm.bootstrap(lambda x: np.zeros(10**5), X)


def test_a_fit_to_points_that_share_their_sample_has_the_scatter_of_fresh_samples():
    t = np.arange(1, 41)

    def fit(seed):
        walks = np.random.default_rng(seed).normal(size=(100, 40)).cumsum(axis=1)
        return walks, tm.fit_power_law(t, (walks**2).mean(axis=0), (4, 40))

    scatter = np.std([fit(seed)[1].exponent for seed in range(400)])
    walks, plain = fit(400)
    shared = tm.bootstrap_fit(t, lambda rows: rows.mean(axis=0), walks**2, window=(4, 40))
    assert shared.exponent == plain.exponent and plain.stderr < scatter / 3
    assert shared.stderr == pytest.approx(scatter, rel=0.25)


def test_a_fitted_line_keeps_a_real_bend_in_its_error_and_leaves_out_masked_points():
    x = np.arange(9.0)
    slopes = np.random.default_rng(0).normal(size=50)
    rows = slopes[:, None] * x + x**2
    rows[:, 0] = 1e6

    def curve(rows):
        return np.ma.masked_where(x == 0, rows.mean(axis=0))

    line = tm.bootstrap_fit(x, curve, rows, window=(0, 8), log=False)
    assert line.slope == pytest.approx(slopes.mean() + 9) and line.drift == pytest.approx(4)
    assert line.stderr == pytest.approx(slopes.std() / np.sqrt(50), rel=0.06)

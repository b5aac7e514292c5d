"""An estimate's arithmetic, against the scatter of simulated values."""

import numpy as np
import pytest

import trimap_helpers as tm


@pytest.mark.parametrize(
    "f",
    [
        lambda a, b: a + b,
        lambda a, b: 1 - a - b,
        lambda a, b: -a * b / 3,
        lambda a, b: a / b + np.float64(2),
        lambda a, b: np.float64(2) / a - np.int64(3) * b,
    ],
)
def test_errors_propagate_as_independent_noise_does(f):
    a, b = tm.Estimate(-3, 0.03), tm.Estimate(0.5, 0.01)
    rng = np.random.default_rng(0)
    simulated = f(*(rng.normal(*x, size=10**5) for x in (a, b)))
    assert tuple(f(a, b)) == pytest.approx((simulated.mean(), simulated.std()), rel=0.01)


def test_it_is_still_a_pair():
    x = tm.bootstrap(np.mean, [0, 1] * 50)
    assert ("a",) + x == ("a", *x) and x + ("a",) == (*x, "a") and f"{x}".startswith("0.500 ± 0.05")


@pytest.mark.parametrize("sample", [[1], [[1, 2], [3, 4]]])
def test_a_mean_needs_a_flat_sample_of_two(sample):
    with pytest.raises(ValueError, match="at least two"):
        tm.Estimate.of_mean(sample)

"""The one solver of the NumPy fits."""

import numpy as np
import pytest

from rdexplore.engine.estimation import solver


def gram_of(values, size):
    powers = np.vander(values, size, increasing=True)
    return powers.T @ powers


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
def test_a_polynomial_is_singular_exactly_when_it_has_too_few_distinct_values(size):
    rng = np.random.default_rng(size)
    counts = [size - 1, size, size + 3] * 20
    values = [(np.arange(count) + rng.uniform(0, 0.5, count)) / size for count in counts]
    grams = np.array([gram_of(np.repeat(each, 7), size) for each in values])
    inverse = solver.inverse(grams)
    regular = np.array(counts) >= size
    assert (np.isfinite(inverse).all(axis=(1, 2)) == regular).all()
    assert inverse[regular] == pytest.approx(np.linalg.inv(grams[regular]), rel=1e-6)


def test_the_leading_block_whitens_the_lower_order():
    values = np.random.default_rng(0).random(50)
    leading = solver.whitening(gram_of(values, 4))[0][:3, :3]
    assert leading @ gram_of(values, 3) @ leading.T == pytest.approx(np.eye(3), abs=1e-10)

from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401  (its own BLAS must be loaded before the limit is set)
from threadpoolctl import threadpool_info, threadpool_limits

import rdexplore as rd
from rdexplore.base.threads import serial_blas


def fewest_blas_threads():
    counts = [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]
    if not counts:
        pytest.skip("this NumPy's linear algebra has no thread setting")
    return min(counts)


@pytest.fixture(autouse=True)
def two_blas_threads():
    with threadpool_limits(2):
        yield


def test_overlapping_fits_hand_the_blas_threads_back_when_the_last_one_ends():
    first, second = serial_blas(), serial_blas()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert fewest_blas_threads() == 1
    second.__exit__(None, None, None)
    assert fewest_blas_threads() == 2


def test_a_fit_on_another_thread_can_be_the_last_to_end():
    with serial_blas():  # takes the setting over from the fixture
        pass
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        for starts, ends in ((one, other), (other, one)):
            first, second = serial_blas(), serial_blas()
            starts.submit(first.__enter__).result()
            ends.submit(second.__enter__).result()
            starts.submit(first.__exit__, None, None, None).result()
            assert fewest_blas_threads() == 1
            ends.submit(second.__exit__, None, None, None).result()
            assert fewest_blas_threads() == 2


def test_a_cancelled_fit_hands_the_blas_threads_back():
    drawn = rd.simulate_data("2", 2_000)
    with pytest.raises(rd.Cancelled):
        rd.fit_tree(drawn.data, drawn.design, progress=lambda *_: False)
    assert fewest_blas_threads() == 2


def test_a_large_fit_has_the_same_digits_on_any_number_of_blas_threads():
    drawn = rd.simulate_data("interaction", 200_000, useless_features=0)
    options = rd.TreeOptions(bandwidth=0.8, folds=2)
    on_two = rd.fit_tree(drawn.data, drawn.design, options).nodes()
    with threadpool_limits(1):
        on_one = rd.fit_tree(drawn.data, drawn.design, options).nodes()
    assert on_two.equals(on_one)

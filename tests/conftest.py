import os

# Before NumPy loads: the tests' workers already fill the cores, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests start many Pythons, and each would otherwise compile our modules anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest
from helpers import make_design, make_rows

import rdexplore as rd

pytest.register_assert_rewrite("decisions.by_hand")


@pytest.fixture(scope="session")
def data():
    return make_rows()


@pytest.fixture(scope="session")
def fit(data):
    fitted = rd.fit_tree(data, make_design())
    assert fitted.n_leaves >= 3
    return fitted


@pytest.fixture(scope="session")
def fuzzy_data():
    return make_rows(n=12_000, fuzzy=True)


@pytest.fixture(scope="session")
def fuzzy_fit(fuzzy_data):
    fitted = rd.fit_tree(fuzzy_data, make_design(treatment="t"))
    assert fitted.n_leaves >= 2
    return fitted


@pytest.fixture(scope="session")
def forest(data):
    return rd.fit_forest(data, make_design(), rd.ForestOptions(n_trees=100))

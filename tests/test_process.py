"""A fit leaves the user's process as it found it, and survives a poor cache."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from helpers import make_design

import rdexplore as rd
from rdexplore.bridges import to_numba, to_rdrobust

FIT = "import rdexplore as rd; rd.fit_tree(*rd.load_sample('senate')).summary();"
DOUBLE = """
from rdexplore.engine.compiled.jit import compiled
@compiled
def double(value):
    return 2 * value
print(double(21), sum(double.stats.cache_hits.values()))
"""


def python(*arguments, folder, **variables):
    command, environment = [sys.executable, *arguments], os.environ | variables
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def test_rdrobust_imports_as_usual_after_a_fit(tmp_path):
    code = (
        "import sys; assert not [name for name in sys.modules if name.startswith('rdrobust')];"
        "import rdrobust.funs; rdrobust.funs.rdrobust_kweight;"
        "data = rd.load_sample('senate')[0];"
        "rdrobust.rdrobust(data['vote'], data['margin'].round())"
    )
    assert "Mass points detected" in python("-c", FIT + code, folder=tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_numbas_settings_are_never_written(tmp_path):
    watch = """
import numba, types
class Watched(types.ModuleType):
    def __setattr__(self, name, value):
        print(name)
numba.config.__class__ = Watched
"""
    assert python("-c", watch + FIT, folder=tmp_path) == ""


def test_the_public_rdrobust_stands_in_if_the_private_copy_cannot_be_loaded(data, monkeypatch):
    import rdrobust

    expected = rd.fit_tree(data, make_design(features=[])).bandwidth

    def laid_out_anew(name):
        raise FileNotFoundError(name)

    monkeypatch.setattr(to_rdrobust.PACKAGE, "_functions", {})
    monkeypatch.setattr(to_rdrobust.PACKAGE, "_module", laid_out_anew)
    assert rd.fit_tree(data, make_design(features=[])).bandwidth == expected
    assert to_rdrobust.rdrobust_function("rdbwselect") is rdrobust.rdbwselect


@pytest.mark.usefixtures("fit", "forest")
def test_the_caches_key_covers_every_compiled_function():
    files = {
        os.path.realpath(value.py_func.__code__.co_filename)
        for name, module in list(sys.modules.items())
        if name.startswith("rdexplore.") and "to_rdrobust" not in name
        for value in vars(module).values()
        if isinstance(value, numba.core.dispatcher.Dispatcher)
    }
    assert len(files) > 5
    assert files <= set(map(str, to_numba.compiled_sources()))


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt_and_a_missing_one_is_done_without(tmp_path):
    (tmp_path / "double.py").write_text(DOUBLE)

    def run(cache):
        return python("double.py", folder=tmp_path, NUMBA_CACHE_DIR=str(cache)).split()

    assert run(tmp_path / "cache") == ["42", "0"]
    (index,) = (tmp_path / "cache").rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:9])
    assert [run(tmp_path / "cache") for _ in range(2)] == [["42", "0"], ["42", "1"]]
    assert run(tmp_path / "double.py" / "not a folder") == ["42", "0"]


def test_streamlit_is_kept_from_looking_up_this_machines_address(monkeypatch):
    from streamlit import net_util

    from rdexplore.dashboard.launcher import stay_offline

    monkeypatch.setattr(net_util, "get_external_ip", lambda: "looked up")  # fails if it has moved
    stay_offline()
    assert net_util.get_external_ip() is None


def test_a_plain_streamlit_run_on_every_address_looks_nothing_up(tmp_path):
    """Only the greeting is run, with both look-ups replaced: no server starts."""
    code = """
from streamlit import config, net_util
from streamlit.web import bootstrap
net_util.get_external_ip = net_util.get_internal_ip = lambda: print("looked up")
bootstrap.load_config_options({"server_address": "0.0.0.0", "server_headless": True})
bootstrap._print_url(False)
"""
    assert "looked up" in python("-c", code, folder=tmp_path)
    assert "looked up" not in python("-c", code, folder=Path(__file__).parents[1])


def test_importing_the_figures_package_takes_no_lock_on_its_modules(tmp_path):
    """Otherwise the first page, importing a module, can deadlock with a thread importing it."""
    code = (
        "import sys, rdexplore.figures;"
        "print([name for name in sys.modules if name.startswith('rdexplore.figures.')])"
    )
    assert python("-c", code, folder=tmp_path).strip() == "[]"


def test_the_overall_effect_and_the_scan_tree_can_do_without_numba(tmp_path):
    """With an empty cache, anything compiled would be written there."""
    code = (
        "import rdexplore as rd, rdexplore.analysis.whole;"
        "from rdexplore.bridges.to_rdrobust import sparing_numba; sparing_numba.set();"
        "fit = rd.fit_scan_tree(*rd.load_sample()); fit.split(1, 'female').summary();"
        "rd.figures.tree_diagram(fit); rd.figures.rd_plot(fit, 1); rd.run_checks(fit);"
        "fit = rd.fit_scan_tree(*rd.load_sample('senate')); print(fit.overall_effect().se.hex())"
    )
    printed = python("-W", "ignore", "-c", code, folder=tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    assert list(tmp_path.rglob("*.nb?")) == []
    assert float.fromhex(printed) == rd.overall_effect(*rd.load_sample("senate")).se


def test_the_checks_import_nothing_slow_and_leave_the_users_warning_filters_alone():
    program = """
import sys, warnings, rdexplore as rd
rd.run_checks(rd.fit_scan_tree(*rd.load_sample("senate")))
assert ("ignore", None, FutureWarning, None, 0) not in warnings.filters
assert not {"scipy.stats", "plotnine", "sympy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=300)

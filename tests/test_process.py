"""What forecastkit does to, and needs from, the process that it runs in."""

import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import forecastkit as fk
from forecastkit._utils import kernels
from forecastkit._utils.warning_filters import handling
from tests.examples import AIR


def run(code, folder):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done


def test_a_new_process_is_silent_and_keeps_its_global_state(tmp_path):
    fk.Forecaster().fit(AIR).forecast(3)  # the kernels are in the cache after this
    code = """
import gc, sys, warnings, numpy as np
filters, seed = list(warnings.filters), np.random.get_state()[1].copy()
import forecastkit as fk
assert "statsmodels" not in sys.modules
f = fk.Forecaster().fit(fk.datasets.air_passengers())
f.summary(), f.simulate(3)
assert warnings.filters == filters and (np.random.get_state()[1] == seed).all()
assert gc.isenabled() and "matplotlib.pyplot" not in sys.modules
"""
    done = run(code, tmp_path)
    assert (done.stdout, done.stderr) == ("", "")


def test_compiling_is_announced_in_one_line(tmp_path):
    code = f"""
import os; os.environ["NUMBA_CACHE_DIR"] = {str(tmp_path)!r}
import numpy as np
from forecastkit.models.families.arima import kernel
kernel.roots_beyond(np.ones(2), 1.0)
"""
    assert run(code, tmp_path).stderr.count("compiling") == 1
    assert run(code, tmp_path).stderr == ""


def test_kernels_work_where_nothing_can_be_cached(monkeypatch):
    njit = numba.njit

    def read_only(function, cache=False, **options):
        if cache:
            raise RuntimeError("cannot cache function: no locator available")
        return njit(function, **options)

    monkeypatch.setattr(numba, "njit", read_only)
    monkeypatch.setattr(kernels, "_announcer", kernels._Announcer())
    assert kernels.kernel(lambda x: x + 1)(1) == 2
    assert "NUMBA_CACHE_DIR" in kernels._announcer.outlook


@pytest.mark.parametrize("name", fk.datasets.__all__)
@pytest.mark.filterwarnings("ignore:Filled 59")
def test_each_example_series_can_be_forecast(name):
    assert fk.Forecaster().fit(getattr(fk.datasets, name)()).forecast(5).mean.notna().all()


def test_fits_in_threads_leave_the_warning_filters_alone():
    def work(k):
        model = ("exponential_smoothing", "arima", "ets", "auto")[k % 4]
        return fk.Forecaster(model).fit(AIR[-60:] + k).forecast(3).mean

    work(0), work(1)
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(48)))
    assert warnings.filters == filters


def test_one_threads_silence_is_not_anothers():
    with handling("ignore"), ThreadPoolExecutor(1) as pool:
        warnings.warn("unheard", stacklevel=1)
        with pytest.raises(UserWarning, match="heard"):  # the tests make each warning an error
            pool.submit(warnings.warn, "heard").result()


def test_a_cache_that_is_stale_damaged_or_full_fails_nothing(tmp_path):
    head = "from forecastkit._utils.kernels import kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{head}from inner import g\n@kernel\ndef f(x): return g(x) + 1"
    )
    code = "import sys; sys.dont_write_bytecode = True; import outer; print(outer.f(1))"
    for factor in (2, 3):
        (tmp_path / "inner.py").write_text(f"{head}@kernel\ndef g(x): return {factor} * x")
        assert run(code, tmp_path).stdout == f"{factor + 1}\n"
    for path in (files := list(tmp_path.rglob("*.nb?"))):
        path.write_bytes(path.read_bytes()[:40])
    assert files
    assert run(code, tmp_path).stdout == "4\n"
    for path in tmp_path.rglob("*.nb?"):
        path.unlink()
    full = "import os\ndef full(*_): raise OSError(28, 'full')\nos.replace = full\n"
    assert run(full + code, tmp_path).stdout == "4\n"


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_callers_exception_passes_through_a_kernel_and_leaves_the_cache(monkeypatch):
    def stop(*_):
        raise TimeoutError

    a, b = np.random.default_rng(0).normal(size=(2, 3000))
    fk.clustering.dtw_path(a[:9], b[:9])
    monkeypatch.setattr(kernels, "_clear_cache", lambda: pytest.fail("The cache was cleared."))
    usual = signal.signal(signal.SIGALRM, stop)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(TimeoutError):
            [fk.clustering.dtw_path(a, b) for _ in range(2000)]
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)

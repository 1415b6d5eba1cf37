"""Each stated limit is refused before memory runs out."""

import subprocess
import sys

import numpy as np
import pytest

import forecastkit as fk
from forecastkit._utils import limits as _limits

_CAPPED = """
import os, resource, numpy as np, openpyxl, pandas as pd, forecastkit as fk
f = fk.Forecaster("naive", intervals="bootstrap").fit(fk.datasets.air_passengers().to_period())
with open("huge.csv", "wb") as file:
    file.truncate(2 * 10**9)
open("cells.csv", "w").write("a," * 9999 + "a" + "\\n" * 10_000)
pd.DataFrame({"ds": range(9000), "unique_id": range(9000), "y": 1}).to_csv("sparse.csv")
book = openpyxl.Workbook()
book.active["A1"], book.active["XFD1000000"] = 1, 1
book.save("stray.xlsx")
many = dict.fromkeys(range(20_001), pd.Series([1.0, 2.0]))
fk.read, fk.clustering, fk.read(os.path.dirname(fk.datasets.__file__) + "/series_f.csv")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 400_000_000,) * 2)
for attempt in (
    lambda: fk.read("huge.csv"),
    lambda: fk.load("huge.csv"),
    lambda: fk.read("cells.csv"),
    lambda: fk.read("sparse.csv"),
    lambda: fk.read("stray.xlsx"),
    lambda: fk.Forecaster().fit(np.ones(2_000_001)),
    lambda: f.forecast(10**9),
    lambda: f.forecast(20_000),
    lambda: f.simulate(100, 10**9),
    lambda: fk.clustering.Hierarchical(3).fit(many),
):
    try:
        attempt()
    except fk.DataError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_each_limit_is_refused_under_a_memory_cap(tmp_path):
    command = [sys.executable, "-c", _CAPPED]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert ["limit" in line for line in done.stdout.splitlines()] == [True] * 10


def test_limits_hold_through_updates_regressors_and_panels(monkeypatch):
    f = fk.Forecaster("naive", period=1).fit(np.arange(1_500_000.0) % 7)
    with pytest.raises(fk.DataError, match="above the limit"):
        f.update(np.ones(600_000))
    monkeypatch.setattr(_limits, "CELLS", 200)
    y, X = np.arange(90.0) % 7, np.random.default_rng(0).normal(size=(90, 3))
    with pytest.raises(fk.DataError, match="dates times regressors"):
        fk.Forecaster().fit(y, X)
    with pytest.raises(fk.DataError, match="series times steps"):
        fk.forecast_many({"a": y, "b": y}, 101)

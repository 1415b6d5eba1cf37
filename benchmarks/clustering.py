"""The DTW matrix beside dtaidistance's C code, and the memory of a large Ward clustering."""

import timeit

import numpy as np
import pandas as pd
from dtaidistance import dtw

import forecastkit as fk
from benchmarks import Sources
from benchmarks.scale import in_new_process

_WARD = """
import time, numpy as np, pandas as pd, forecastkit as fk
rng = np.random.default_rng(0)
data, places = pd.DataFrame(rng.normal(size=(150, 5000)).cumsum(axis=0)), rng.random((5000, 2))
model = fk.clustering.{model}
start = time.perf_counter()
model.fit(data, *[places] * ("alpha" in model.get_params()))
print([time.perf_counter() - start, peak_megabytes()])
"""


def run(sources: Sources) -> dict[str, pd.DataFrame]:
    models = ("Hierarchical(8)", "Hierarchical('auto')", "SpatialWard(8, alpha=0.3)")
    ward = {model: in_new_process(_WARD.format(model=model)) for model in models}
    return {
        "The DTW matrix of 300 series of 150 points": _dtw(),
        "Ward on 5,000 series of 150 points": pd.DataFrame(
            ward, ["seconds", "MB, whole process"]
        ).T.round(1),
    }


def _dtw() -> pd.DataFrame:
    rows = np.random.default_rng(0).normal(size=(300, 150)).cumsum(axis=1)
    data = pd.DataFrame(rows.T)
    runs = {
        "dtaidistance, one core": lambda: dtw.distance_matrix_fast(rows, parallel=False),
        "forecastkit, one core": lambda: fk.clustering.distance_matrix(
            data, metric="dtw", n_jobs=1
        ),
        "forecastkit, two cores": lambda: fk.clustering.distance_matrix(
            data, metric="dtw", n_jobs=2
        ),
    }
    theirs, *ours = (matrix() for matrix in runs.values())
    np.testing.assert_allclose(ours, [theirs, theirs])
    seconds = pd.Series(
        {name: min(timeit.repeat(one, number=1, repeat=5)) for name, one in runs.items()}
    )
    return pd.DataFrame(
        {"seconds": seconds.round(3), "times as fast": (seconds.iloc[0] / seconds).round(1)}
    )

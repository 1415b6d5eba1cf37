"""Copies, products that never sold, and dates that differ."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit import clustering
from tests.examples import dated, noise, wave

LIVE = pd.DataFrame({i: dated(5 * wave(60, (12, 30, 7)[i % 3]) + noise(60, i)) for i in range(30)})
KINDS = ["Hierarchical", "KMeans", "KMedoids", "DBSCAN", "Wishart"]


PAIRS = sorted({*product(KINDS, ["euclidean", "correlation", "dtw"])} - {("KMeans", "correlation")})


@pytest.mark.parametrize(("kind", "metric"), PAIRS)
def test_identical_series_get_one_label(kind, metric):
    copies = {f"dead {i}": 0.0 for i in range(12)} | {f"twin {i}": LIVE[0] for i in range(3)}
    options = {"n_clusters": 4} if kind == "KMeans" else {}
    labels = getattr(clustering, kind)(metric=metric, **options).fit(LIVE.assign(**copies)).labels_
    assert labels.iloc[30:42].nunique() == labels.iloc[[0, 42, 43, 44]].nunique() == 1


@pytest.mark.parametrize("kind", KINDS)
def test_dead_products_leave_the_shapes_apart(kind):
    data = (LIVE + 50).assign(**{f"dead {i}": 50.0 for i in range(60)})
    labels = getattr(clustering, kind)().fit(data).labels_.to_numpy()[:30].reshape(10, 3)
    assert (labels == labels[0]).mean() > 0.9
    assert len(set(np.median(labels, axis=0)) - {-1}) == 3


def test_a_tree_is_not_cut_between_copies():
    with pytest.warns(fk.ForecastKitWarning, match="Only 2 of 3"):
        labels = clustering.Hierarchical(3).fit(LIVE[[0, 1]].assign(a=LIVE[0], b=LIVE[1])).labels_
    assert labels.tolist() == [0, 1, 0, 1]


def test_other_dates_and_absent_rows_are_told():
    with pytest.warns(fk.ForecastKitWarning, match="start at 2015-07-01"):
        clustering.KMeans(3).fit(LIVE[:54]).predict(LIVE[6:])
    data = {"a": LIVE[0], "b": LIVE[1].drop(LIVE.index[10:20])}
    for metric in ("dtw", "features"):
        with pytest.warns(fk.ForecastKitWarning, match="'b' has no row for 10 dates"):
            clustering.distance_matrix(data, metric=metric)


@pytest.mark.parametrize("alpha", [0, 0.5, 0.9, "auto"])
def test_spatial_ward_takes_identical_series_as_one_at_their_centroid(alpha):
    rng = np.random.default_rng(0)
    data, places = pd.DataFrame(rng.normal(size=(20, 12))), rng.uniform(0, 9, (12, 2))
    data[[9, 10, 11]] = 0.0
    labels = fk.clustering.SpatialWard(6, alpha=alpha).fit_predict(data, places)
    assert labels[9:].nunique() == 1
    if alpha != "auto":
        merged, weights = np.vstack([places[:9], places[9:].mean(axis=0)]), [1] * 9 + [3]
        expected = fk.clustering.SpatialWard(6, alpha=alpha).fit(data.iloc[:, :10], merged, weights)
        assert labels[:10].tolist() == expected.labels_.tolist()

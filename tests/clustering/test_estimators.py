import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist, pdist
from sklearn import datasets, metrics
from sklearn.base import clone

import forecastkit as fk
from forecastkit import clustering
from forecastkit.clustering import (
    DBSCAN,
    Hierarchical,
    KMeans,
    KMedoids,
    SpatialWard,
    Wishart,
    distances,
    trees,
)
from forecastkit.data import places
from tests.examples import REFERENCE, arma, dated, noise, wave

R = json.loads((REFERENCE / "clustering.json").read_text())
SITES = pd.DataFrame(np.transpose(R["series"])).add_prefix("site ")
XY = pd.DataFrame(R["coordinates"], SITES.columns, ["x", "y"])
SHAPES = [3 * wave(48, 12), 3 * wave(48, 24), np.linspace(-4, 4, 48)]
TRUTH = np.arange(45) % 3
PLANTED = pd.DataFrame(
    {f"s{i}": dated(10 + SHAPES[k] + 0.4 * noise(48, i)) for i, k in enumerate(TRUTH)}
)
ODD = pd.DataFrame({f"odd{i}": dated(10 + 4 * noise(48, 100 + i)) for i in range(4)})
COUNTED = [
    *(
        Hierarchical(linkage=name)
        for name in ("single", "complete", "average", "centroid", "ward", "divisive")
    ),
    *(Hierarchical(metric=name) for name in ("correlation", "dtw", "features")),
    *(kind(metric=name) for kind in (KMeans, KMedoids) for name in ("euclidean", "dtw")),
]
DENSITY = [kind(metric=name) for kind in (DBSCAN, Wishart) for name in ("euclidean", "dtw")]


def same(labels, expected):
    return metrics.adjusted_rand_score(labels, expected) == 1


@pytest.mark.parametrize(("linkage", "expected"), R["linkage_labels"].items())
def test_linkages_equal_r(linkage, expected):
    assert (Hierarchical(4, linkage=linkage).fit_predict(SITES) + 1).tolist() == expected


@pytest.mark.parametrize("i", range(len(R["alphas"])))
def test_spatial_ward_equals_clustgeo(i):
    model = SpatialWard(4, alpha=R["alphas"][i])
    assert (model.fit_predict(SITES, XY) + 1).tolist() == R["spatial_labels"][i]
    assert (model.fit_predict(SITES, XY, R["weights"]) + 1).tolist() == R[
        "spatial_labels_weighted"
    ][i]


def test_the_inertia_curves_equal_clustgeo():
    table = SpatialWard(4, alpha=0.3).fit(SITES, coordinates=XY).explained_inertia(R["alphas"])
    np.testing.assert_allclose(table["series"], R["explained_feature_inertia"], atol=1e-7)
    np.testing.assert_allclose(table["places"], R["explained_spatial_inertia"], atol=1e-7)


@given(st.integers(0, 1000), st.lists(st.integers(1, 4), min_size=3, max_size=12))
def test_a_weight_is_the_same_as_repeating_a_series(seed, weights):
    points = noise((len(weights), 3), seed)
    tree = trees.ward(pdist(points), np.array(weights, float))
    repeated = hierarchy.linkage(np.repeat(points, weights, axis=0), "ward")
    assert hierarchy.is_valid_linkage(tree)
    np.testing.assert_allclose(tree[:, 2] * np.sqrt(np.mean(weights)), repeated[-len(tree) :, 2])


@given(
    st.lists(st.integers(0, 4), min_size=2, max_size=14),
    st.sampled_from(["divisive", "centroid", "ward"]),
)
def test_ties_still_give_exactly_the_clusters_asked_for(values, linkage):
    for k in range(1, len(set(values)) + 1):
        model = Hierarchical(k, linkage=linkage).fit(pd.DataFrame([values]))
        assert model.labels_.nunique() == k
        assert hierarchy.is_valid_linkage(model.tree_)


@pytest.mark.parametrize(
    "where",
    [
        {"coordinates": XY[::-1]},
        {"coordinates": XY.to_numpy()},
        {"coordinates": (XY / 1e4).set_axis(["Lon", "Lat"], axis=1)[["Lat", "Lon"]]},
        {"distances": pd.DataFrame(cdist(XY, XY), XY.index, XY.index).iloc[::-1]},
        {"distances": cdist(XY, XY)},
    ],
)
def test_places_in_any_form(where):
    assert (SpatialWard(4, alpha=0.8).fit_predict(SITES, **where) + 1).tolist() == R[
        "spatial_labels"
    ][4]


def test_adjacency_alone_gives_the_connected_blocks():
    blocks = np.arange(40) // 10
    touching = sparse.csr_array(blocks[:, None] == blocks)
    assert same(SpatialWard(4, alpha=1).fit_predict(SITES, adjacency=touching), blocks)


def test_great_circles():
    ends = pd.DataFrame({"longitude": [179, -179, 179], "latitude": [0, 0, 90]})
    np.testing.assert_allclose(
        places.distances_between(ends), [222.39, 10007.56, 10007.56], atol=0.01
    )


def test_the_suggested_alpha_mends_a_noisy_map():
    region = np.arange(60) // 30
    xy = np.column_stack([region * 3 + noise(60, 1), noise(60, 2)])
    data = pd.DataFrame(0.8 * region + noise((10, 60), 3))
    model = SpatialWard(2).fit(data, xy)
    assert 0 < model.alpha_ == model.suggested_alpha_ < 1
    plain = Hierarchical(2).fit_predict(data)
    assert metrics.adjusted_rand_score(model.labels_, region) > metrics.adjusted_rand_score(
        plain, region
    )


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({}, "exactly one way"),
        ({"coordinates": XY, "distances": cdist(XY, XY)}, "exactly one way"),
        ({"coordinates": XY[1:]}, "site 0"),
        ({"coordinates": XY.to_numpy()[1:]}, "39 rows for 40"),
        ({"coordinates": XY.replace(51.18, np.nan)}, "missing or infinite for site 0"),
        ({"coordinates": XY.set_axis(["lon", "lat"], axis=1)}, "not in degrees"),
        ({"coordinates": XY, "weights": np.arange(40)}, "positive"),
    ],
)
def test_bad_places(where, message):
    with pytest.raises(fk.DataError, match=message):
        SpatialWard(3).fit(SITES, **where)


@pytest.mark.parametrize("model", COUNTED, ids=repr)
def test_planted_clusters_and_their_number_are_recovered(model):
    model = clone(model).set_params(
        n_clusters=range(3, 6) if model.metric == "features" else "auto"
    )
    assert model.fit_predict(PLANTED).tolist() == TRUTH.tolist()
    assert model.scores_["silhouette"].idxmax() == model.n_clusters_ == 3


@pytest.mark.parametrize("model", DENSITY, ids=repr)
def test_planted_clusters_and_noise_are_recovered(model):
    model = clone(model).fit(PLANTED.join(ODD))
    assert model.labels_.tolist() == [*TRUTH, -1, -1, -1, -1]
    new = {"like": dated(10 + SHAPES[1] + 0.3 * noise(48, 999)), "unlike": dated(50 + SHAPES[1])}
    assert model.predict(new).to_dict() == {"like": 1, "unlike": -1}


@pytest.mark.parametrize("seed", range(5))
def test_wishart_finds_tight_and_loose_clusters_side_by_side(seed):
    centres, spreads = [[0, 0], [2, 0], [14, 0]], [0.1, 0.2, 2]
    points, truth = datasets.make_blobs(
        450, centers=centres, cluster_std=spreads, random_state=seed
    )
    labels = Wishart().fit_predict(pd.DataFrame(points.T))
    assert labels.max() == 2
    assert metrics.adjusted_rand_score(labels, truth) > 0.93


def test_dtw_groups_shapes_of_any_length_and_timing():
    rng, data = np.random.default_rng(0), {}
    for i in range(24):
        t = np.arange(rng.integers(40, 60))
        data[i] = (-1) ** i * 5 * np.exp(-(((t - rng.uniform(10, 30)) / 3) ** 2)) + 0.1 * noise(
            len(t), i
        )
    for model in (KMeans(2, metric="dtw"), Hierarchical(2, metric="dtw")):
        assert same(model.fit_predict(data), np.arange(24) % 2)
        assert model.centres_[0].max() == pytest.approx(5, abs=0.3)  # a plain mean would reach 1.5


def test_features_group_by_behaviour_and_not_by_values():
    data = {i: dated(10**i * arma(150 + i, [0.9 if i % 2 else -0.5], seed=i)) for i in range(12)}
    assert same(KMeans(2, metric="features").fit_predict(data), np.arange(12) % 2)


def test_medoids_are_the_best_of_all_choices():
    matrix = clustering.distance_matrix(SITES.iloc[:, :14])
    best = min(
        itertools.combinations(matrix, 3), key=lambda names: matrix[list(names)].min(axis=1).sum()
    )
    assert set(KMedoids(3, metric="precomputed").fit(matrix).medoids_) == set(best)


@pytest.mark.parametrize(
    "model", [KMeans(3), KMedoids(3), KMeans(3, metric="dtw", window=2), Hierarchical(3)], ids=repr
)
def test_centres_are_in_the_datas_units_even_when_standardised(model):
    centres = clone(model).set_params(standardize=True).fit(PLANTED).centres_
    assert centres.index.equals(PLANTED.index)
    assert np.abs(centres - 10 - np.transpose(SHAPES)).mean().max() < 0.45


@pytest.mark.parametrize(
    "model", [KMeans(3), KMedoids(3, metric="correlation"), KMeans(3, metric="dtw")], ids=repr
)
def test_new_series_join_the_nearest_centre(model):
    model = clone(model).fit(PLANTED.iloc[:, :30])
    assert model.predict(PLANTED.iloc[:, 30:]).tolist() == TRUTH[30:].tolist()


def test_scores_equal_scikit_learn_and_a_hand_count():
    labels = Hierarchical(4).fit_predict(SITES)
    found = clustering.scores(SITES, labels[::-1])
    assert found["silhouette"] == pytest.approx(metrics.silhouette_score(SITES.T, labels))
    assert found["calinski_harabasz"] == pytest.approx(
        metrics.calinski_harabasz_score(SITES.T, labels)
    )
    line = pd.DataFrame([[0, 1, 5, 7, 100]])
    assert clustering.scores(line, ["a", "a", "b", "b", -1])["dunn"] == 4 / 2


@pytest.mark.parametrize("kind", [Hierarchical, KMedoids])
def test_distances_are_computed_once_for_a_range(kind, monkeypatch):
    calls, real = [], distances.cross_distances
    monkeypatch.setattr(distances, "cross_distances", lambda *args: calls.append(1) or real(*args))
    model = kind(range(2, 7), metric="dtw", criterion="dunn").fit(PLANTED)
    assert (model.scores_.index.tolist(), len(model.medoids_), len(calls)) == (
        [2, 3, 4, 5, 6],
        3,
        1,
    )


def test_too_many_series_are_refused_with_the_memory_needed(monkeypatch):
    monkeypatch.setattr(distances, "MOST_SERIES", 40)
    with pytest.raises(fk.DataError, match=r"45 series need about .* GB"):
        Hierarchical(3).fit(PLANTED)
    assert same(KMeans(3).fit_predict(PLANTED), TRUTH)


@pytest.mark.parametrize("model", [KMeans(3), KMedoids(3), KMeans(3, metric="dtw")], ids=repr)
def test_identical_series_cannot_fill_every_cluster(model):
    with pytest.warns(fk.ForecastKitWarning, match="Only 2 of 3"):
        model.fit(pd.DataFrame([[1, 1, 1, 5, 5]]))


@pytest.mark.parametrize(
    "model", [Hierarchical(3), KMeans(3), KMedoids(3), DBSCAN(), Wishart()], ids=repr
)
def test_scikit_learn_conventions(model):
    assert not hasattr(clone(model), "labels_")
    data = PLANTED.copy()
    twin = pickle.loads(pickle.dumps(clone(model).fit(data)))
    pd.testing.assert_frame_equal(data, PLANTED)
    assert twin.labels_.index.equals(PLANTED.columns)
    assert twin.centres_.shape == (48, 3)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Hierarchical(46), "each column is a series"),
        (Hierarchical(0), "at least 1"),
        (Hierarchical(linkage="centroid", metric="dtw"), "average"),
        (KMeans(metric="correlation"), "KMedoids"),
        (Wishart(45), "Lower neighbours"),
        (DBSCAN(-1), "eps"),
    ],
)
def test_bad_options(model, message):
    with pytest.raises(fk.DataError, match=message):
        model.fit(PLANTED)


@pytest.mark.parametrize("copies", [1, 6])
def test_every_plot_renders_with_names_as_text(copies):
    data = pd.concat([SITES.add_prefix(f"$x_$ {i} ") + 0.01 * i for i in range(copies)], axis=1)
    xy = np.tile(XY, (copies, 1))
    model = SpatialWard(range(2, 6), alpha=0.35).fit(data, xy)
    drawn = [
        model.plot(),
        model.plot_dendrogram(),
        model.plot_map(xy),
        model.plot_scores(),
        model.plot_alpha(),
    ]
    assert [np.size(axes) for axes in drawn] == [model.n_clusters_, 1, 1, 3, 1]
    for axes in drawn:
        np.ravel(axes)[0].figure.canvas.draw()
    assert DBSCAN().fit(PLANTED.join(ODD)).plot()[-1].get_title("left") == "Noise: 4 series"


@pytest.mark.parametrize("metric", ["euclidean", "dtw"])
def test_shapes_are_drawn_without_their_sizes(metric):
    sized = PLANTED * np.geomspace(1, 1000, PLANTED.shape[1])
    model = KMedoids(3, metric=metric, standardize=True).fit(sized)
    assert max(np.abs(line.get_ydata()).max() for ax in model.plot() for line in ax.lines) < 4
    assert model.centres_.abs().max().max() > 4

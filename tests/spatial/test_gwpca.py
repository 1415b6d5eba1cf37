import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

import forecastkit as fk
from forecastkit.spatial import GWPCA

RNG = np.random.default_rng(0)
PLACES = pd.DataFrame(RNG.uniform(0, 10, (150, 2)), columns=["x", "y"])
MONTHS = np.arange(12)[:, None]


def climate(seed=0):
    """Each site's yearly peak comes later, the further east it lies."""
    rng = np.random.default_rng(seed)
    waves = np.cos(2 * np.pi * MONTHS / 12 - 0.4 * PLACES["x"].to_numpy())
    return pd.DataFrame(waves * rng.normal(5, 0.4, 150) + rng.normal(0, 0.3, (12, 150)))


@pytest.mark.parametrize(("kernel", "bandwidth"), [("bisquare", 1e7), ("gaussian", np.inf)])
def test_with_a_very_wide_bandwidth_it_is_pca(kernel, bandwidth):
    data = climate()
    local, pca = GWPCA(3, bandwidth=bandwidth, kernel=kernel).fit(data, PLACES), PCA(3).fit(data.T)
    np.testing.assert_allclose(local.explained_, np.tile(pca.explained_variance_ratio_, (150, 1)))
    np.testing.assert_allclose(np.abs(pca.components_ @ local.components(7)), np.eye(3), atol=1e-7)
    others, own = PCA(3).fit(data.drop(columns=7).T), data[[7]].T
    scores = others.transform(own)
    error = np.sqrt(((own - others.inverse_transform(scores)) ** 2).mean(axis=None))
    distance = np.sqrt(np.sum(scores**2 / others.explained_variance_))
    np.testing.assert_allclose(
        local.sites_.loc[7, ["distance", "error"]].tolist(), [distance, error]
    )


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian"])
def test_it_finds_a_local_outlier_that_pca_misses(kernel):
    data, west, east = climate(), (PLACES["x"] - 2).abs().idxmin(), (PLACES["x"] - 8).abs().idxmin()
    data[west] = data[east]
    assert not fk.cleaning.find_unusual_series(data)["unusual"].any()
    model = GWPCA(kernel=kernel).fit(data, PLACES)
    assert model.sites_.query("unusual").index.tolist() == [west]
    assert model.bandwidth_ == model.bandwidth_scores_.idxmin() < 5
    assert [text.get_text() for text in model.plot_map().texts] == [str(west)]


def test_clean_sites_are_left_alone():
    counts = [GWPCA(bandwidth=3).fit(climate(s), PLACES).sites_["unusual"].sum() for s in range(10)]
    assert sum(counts) <= 2


def test_a_distance_is_unusual_only_if_it_is_far():
    angles, months = np.linspace(0, 2 * np.pi, len(PLACES)), np.arange(12)[:, None]
    noise = np.random.default_rng(0).normal(0, 0.05, (12, len(PLACES)))
    ring = pd.DataFrame(5 * np.cos(np.pi * months / 6 - angles) + noise, columns=PLACES.index)
    ring.iloc[:, 0] *= 1.3
    ring.iloc[:, 1] *= 4
    found = GWPCA(bandwidth=np.inf).fit(ring, PLACES).sites_["unusual"]
    assert found[found].index.tolist() == [ring.columns[1]]


def test_where_place_does_not_matter_the_bandwidth_is_wide():
    assert GWPCA().fit(climate(), PLACES.sample(frac=1, random_state=0).to_numpy()).bandwidth_ > 7


def test_degrees_give_kilometres_and_the_units_do_not_matter():
    degrees = (PLACES / 100).set_axis(["lon", "lat"], axis=1)
    plain, scaled = GWPCA().fit(climate(), PLACES), GWPCA().fit(1e-8 * climate(), degrees)
    assert scaled.bandwidth_ == pytest.approx(1.11195 * plain.bandwidth_, rel=1e-4)
    np.testing.assert_allclose(scaled.sites_["distance"], plain.sites_["distance"], rtol=1e-3)


def test_few_identical_or_remote_sites():
    assert not GWPCA().fit(climate() * 0 + 1, PLACES).sites_["unusual"].any()
    assert GWPCA().fit(climate().iloc[:, :4], PLACES[:4]).explained_.notna().all(axis=None)
    assert np.isfinite(GWPCA(bandwidth=1e-6).fit(climate(), PLACES).sites_["error"]).all()


@pytest.mark.parametrize(
    ("model", "places", "message"),
    [
        (GWPCA(12), PLACES, "at most 11"),
        (GWPCA(bandwidth=0), PLACES, "above 0"),
        (GWPCA(kernel="gauss"), PLACES, "Did you mean 'gaussian'"),
        (GWPCA(), PLACES * 0, "one place"),
        (GWPCA(), PLACES[:9], "9 rows for 150"),
    ],
)
def test_bad_input(model, places, message):
    with pytest.raises(fk.DataError, match=message):
        model.fit(climate(), places)

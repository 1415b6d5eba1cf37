"""Pretrained models against the bare package, and against simulations whose truth is known."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.cli import main
from forecastkit.models.families.pretrained import batching, inference, weights
from tests.examples import AIR, ROOT, dated, noise, quietly, wave

NAME = "amazon/chronos-bolt-small"
SMALL, BLEND = fk.models.Pretrained(NAME), fk.models.Pretrained(NAME, blend=True)
RNG, MONTHS = np.random.default_rng(0), pd.date_range("2019", periods=60, freq="MS")
WIDE = pd.DataFrame(RNG.poisson(np.outer(2 + np.sin(np.arange(60) / 1.91), range(5, 37))), MONTHS)


@pytest.fixture
def batches(monkeypatch):
    sizes, usual = [], inference._quantiles
    monkeypatch.setattr(inference, "_quantiles", lambda x: sizes.append(len(x)) or usual(x))
    return sizes


@pytest.mark.parametrize("model", [SMALL, fk.models.Pretrained()], ids=["bolt", "2"])
def test_its_quantiles_are_the_packages_also_with_gaps(model):
    import torch

    y, levels = AIR.mask(np.arange(144) % 50 == 30), [0.1, 0.5, 0.9]
    with quietly():
        forecast = fk.Forecaster(model).fit(y).forecast(12)
    bare = model.weights().pipeline.predict_quantiles([torch.tensor(y.to_numpy())], 12, levels)[0]
    np.testing.assert_allclose(forecast.quantile(levels), bare[0].reshape(12, 3), rtol=1e-3)
    assert (np.diff(forecast.quantile([1e-4, 1e-3, 0.01, 0.99, 0.999, 0.9999])) > 0).all()


@pytest.mark.parametrize("model", [SMALL, fk.models.Pretrained()], ids=["bolt", "2"])
def test_the_mean_of_lognormal_noise_is_not_its_median(model):
    wide = pd.DataFrame(np.random.default_rng(1).lognormal(0, 1, (500, 4)))
    table = fk.forecast_many(wide, 8, forecaster=model)
    assert table["mean"].mean() == pytest.approx(np.exp(0.5), rel=0.12)
    assert table["median"].mean() == pytest.approx(1, rel=0.12)


def test_sparse_sales_are_never_negative_and_have_orders():
    y = dated(np.random.default_rng(0).poisson(0.4, 120))
    f = fk.Forecaster(SMALL).fit(y)
    assert f.simulate(6, 500).min().min() == 0
    assert f.forecast(6).total()["mean"].item() == pytest.approx(6 * 0.4, rel=0.4)
    assert f.forecast(6).orders(0, lead_time=1, service=0.9)["order"].item() in (1, 2)


def test_regressors_do_what_they_do_in_the_package():
    x = noise(75, seed=9)
    y, model = dated(100 + 5 * x[:72] + noise(72)), fk.models.Pretrained()
    inputs = {"target": y.to_numpy(), "past_covariates": {"x": x[:72]}}
    bare = model.weights().pipeline.predict_quantiles(
        [inputs | {"future_covariates": {"x": x[72:]}}], 3, [0.5]
    )
    median = fk.Forecaster(model).fit(y, x[:72]).forecast(3, x[72:]).median
    np.testing.assert_allclose(median, bare[0][0].ravel(), rtol=1e-4)
    np.testing.assert_allclose(median, 100 + 5 * x[72:], atol=1.5)


def test_a_label_is_one_column_as_in_the_package():
    X = pd.DataFrame({"sky": np.random.default_rng(2).choice(["sun", "rain", "mist"], 203)})
    y = 100 + X["sky"].map({"sun": 20, "rain": -15, "mist": 0})[:200] + noise(200)
    past, future = np.split(X["sky"].to_numpy(str), [200])
    inputs = {"target": y.to_numpy(), "past_covariates": {"sky": past}}
    pipeline = fk.models.Pretrained().weights().pipeline
    bare = pipeline.predict_quantiles([inputs | {"future_covariates": {"sky": future}}], 3, [0.5])
    median = fk.Forecaster("pretrained").fit(y, X).forecast(3, X).median
    np.testing.assert_allclose(median, bare[0][0].ravel(), atol=0.05)


def test_a_past_only_column_leads_and_its_future_is_never_read():
    x = dated(noise(301, 3), "D").rename("searches")
    y = (50 + 10 * x.shift(1))[1:300] + noise(299)
    f = fk.Forecaster("pretrained", past_only="searches").fit(y, x)
    frame = f.forecast(1).to_frame()
    pd.testing.assert_frame_equal(f.forecast(1, x * 0 + 99).to_frame(), frame)
    other = fk.Forecaster("pretrained", past_only="searches").fit(y, x[::-1].set_axis(x.index))
    assert not other.forecast(1).to_frame().equals(frame)
    assert f.update(y[-1:].shift(1, "D"), x).forecast(2).components().notna().all(axis=None)


def test_holidays_and_closed_days_reach_it():
    y = dated(100 + noise(300), "D")
    fairs = pd.DatetimeIndex([*y.index[np.cumsum([9, 30, 17, 41, 23, 35, 19, 44, 26, 31])]])
    future = pd.date_range(y.index[-1], periods=8)[1:]
    day = future[future.day_of_week == 2]
    y[fairs] += 50
    y[y.index.day_of_week == 6] = 0
    f = fk.Forecaster("pretrained", holidays={"fair": [*fairs, *day]}).fit(y)
    mean = f.forecast(7).mean
    assert mean[future.day_of_week == 6].item() == 0
    assert mean[day].item() > 125 > mean.drop(day).max()
    with pytest.warns(fk.ForecastKitWarning, match="no coefficients"):
        assert f.effects_[["effect", "used"]].isna().all(axis=None)
    with pytest.raises(fk.DataError, match="no coefficients"):
        f.plot_effects()


def test_residuals_wait_until_they_are_asked_for(batches):
    f = fk.Forecaster(SMALL).fit(AIR)
    assert batches == []
    f.forecast(6).total()
    fk.PanelForecaster(SMALL, hierarchy=[]).fit(WIDE.iloc[:, :3], 3).simulate()
    assert batches == [1, 3, 1]
    assert f.residuals_.count() == 100


def test_a_panel_goes_in_batches_whose_make_up_does_not_matter(batches):
    wide = WIDE.mask(np.arange(60)[:, None] < np.arange(32))
    table = fk.forecast_many(wide, 4, forecaster=SMALL).set_index(["unique_id", "ds"])
    assert batches == [20, 12]
    other = fk.forecast_many(wide.iloc[:, ::-3], 4, forecaster=SMALL).set_index(["unique_id", "ds"])
    pd.testing.assert_frame_equal(other, table.loc[other.index], rtol=1e-4)
    alone = fk.Forecaster(SMALL).fit(wide[7].dropna()).forecast(4).mean
    np.testing.assert_allclose(table.loc[7, "mean"], alone, rtol=1e-4)


def test_an_interrupt_in_a_batch_ends_every_thread(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    before = set(threading.enumerate())
    monkeypatch.setattr(batching, "answered", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fk.forecast_many(WIDE, 2, forecaster=SMALL, progress=False)
    for thread in (left := [x for x in set(threading.enumerate()) - before if "run" in x.name]):
        thread.join(5)
    assert not any(thread.is_alive() for thread in left)


def test_a_hierarchy_adds_up_and_a_backtest_scores_it(batches):
    table = fk.forecast_many(WIDE.iloc[:, :4], 3, forecaster=SMALL, hierarchy=[])
    sums = table.groupby(["hierarchy_level", "ds"])["mean"].sum()
    np.testing.assert_allclose(sums["Total"], sums["series"])
    batches.clear()
    scores = fk.backtest(SMALL, WIDE.iloc[:, :4], 3, folds=2).scores
    assert batches == [4, 4]
    assert scores["mase"].iloc[0] < 1.5


def test_the_blend_of_one_series_lies_between_its_parts_by_its_weight(tmp_path):
    f = fk.Forecaster(BLEND).fit(AIR[:-1]).update(AIR[-1:])
    own, other = (
        fk.Forecaster(x).fit(AIR[:-1]).update(AIR[-1:]).forecast(6).to_frame()
        for x in ("auto", SMALL)
    )
    weight = f._state.partner.weight
    assert f"it weighs {weight:.0%}" in " ".join(f.summary().split())
    np.testing.assert_allclose(f.forecast(6).to_frame(), own + weight * (other - own), rtol=1e-3)
    f.save(tmp_path / "a.json")
    assert fk.load(tmp_path / "a.json").forecast(6).to_frame().equals(f.forecast(6).to_frame())


def test_held_out_errors_favour_the_better_part():
    t = np.arange(60)
    line = dated(100 + 3 * t + 20 * wave(60, 12) + noise(60) / 10)
    assert fk.Forecaster(BLEND).fit(line)._state.partner.weight == 0.25


def test_a_pooled_panel_has_one_weight_and_is_saved_and_updated(tmp_path, batches):
    fit = fk.PanelForecaster(BLEND).fit(WIDE[:-1], 4)
    table = fit.forecast().to_frame()
    weight = table.attrs["forecastkit_pool"]["weights"]["pretrained"]
    assert table["model"].str.endswith(f"with the pretrained model ({weight:.0%})").all()
    assert sum(batches) == 4 * 32  # the forecast, and three held-out windows
    assert not np.allclose(table["mean"], fk.forecast_many(WIDE[:-1], 4, n_jobs=1)["mean"])
    fit.save(tmp_path / "a.fit")
    with quietly():
        both = [
            x.update(WIDE[-1:]).forecast().to_frame() for x in (fit, fk.load(tmp_path / "a.fit"))
        ]
    pd.testing.assert_frame_equal(*both)


def test_a_saved_fit_names_its_weights_and_does_not_hold_them(tmp_path):
    fk.Forecaster(SMALL).fit(AIR).save(path := tmp_path / "a.json")
    assert len(revision := SMALL.weights().revision) == 40
    assert revision in path.read_text()
    assert path.stat().st_size < 20_000


@pytest.mark.parametrize("name", ["alone", "blend"])
def test_a_file_of_format_3_opens(name):
    folder = ROOT / "tests" / "saved" / "pretrained"
    expected = json.loads((folder / "expected.txt").read_text())[name]
    np.testing.assert_allclose(fk.load(folder / f"{name}.json").forecast(3).mean, expected, 1e-3)


def without_a_hub(code, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        hub = f"http://127.0.0.1:{closed.getsockname()[1]}"
        env = os.environ | {"HF_ENDPOINT": hub, "HF_HUB_CACHE": str(tmp_path), "NO_PROXY": "*"}
        command = [sys.executable, "-c", f"import sys, forecastkit as fk\n{code}"]
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=200)


def test_without_a_network_a_folder_works_and_a_name_says_so(tmp_path):
    shutil.copytree(weights._cached(NAME, None, "config.json"), folder := tmp_path / "mine")
    code = f"""
y = fk.datasets.air_passengers()
fk.Forecaster().fit(y).forecast(1)
print("torch" in sys.modules)
print(fk.Forecaster(fk.models.Pretrained({str(folder)!r})).fit(y).forecast(1).mean.item())
fk.forecast_many({{"a": y}}, 1, forecaster="pretrained")
"""
    done = without_a_hub(code, tmp_path)
    imported, mean = done.stdout.split()
    assert imported == "False"
    assert float(mean) == pytest.approx(fk.Forecaster(SMALL).fit(AIR).forecast(1).mean.item())
    assert "huggingface.co cannot be reached" in done.stderr.splitlines()[-1]
    assert "Pretrained('weights')" in done.stderr.splitlines()[-1]


def test_a_folders_own_code_is_never_run(tmp_path):
    (tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = {"model_type": "mine", "auto_map": {"AutoConfig": "mine.Config"}, "chronos_config": {}}
    (tmp_path / "config.json").write_text(json.dumps(config))
    with pytest.raises(fk.DataError, match="cannot be loaded as a Chronos model"):
        fk.Forecaster(fk.models.Pretrained(tmp_path)).fit(AIR)
    assert not (tmp_path / "ran").exists()


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    AIR.to_csv("air.csv")
    for name, model in (("pretrained", SMALL), ("auto+pretrained", BLEND)):
        assert main(f"forecast air.csv --horizon 2 -q --model {name} --weights {NAME}".split()) == 0
        mean = float(capsys.readouterr().out.splitlines()[1].split(",")[1])
        assert mean == pytest.approx(fk.Forecaster(model).fit(AIR).forecast(2).mean.iloc[0])


def test_the_code_of_its_page_runs():
    (code,) = re.findall(
        r"```py\n(.*?)```", (ROOT / "docs" / "pretrained.md").read_text(), re.DOTALL
    )
    exec(code, namespace := {})
    assert namespace["small"].name == NAME

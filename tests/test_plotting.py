import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from tests.examples import AIR, noise

NAME = "$x_$ <b>"
PLOTS = {
    "forecast": (1, lambda y, ax: fk.Forecaster("drift").fit(y).forecast(12).plot(ax=ax)),
    "one step": (1, lambda y, ax: fk.Forecaster("drift").fit(y).forecast(1).plot(ax=ax)),
    "diagnostics": (4, lambda y, ax: fk.Forecaster("drift").fit(y).plot_diagnostics(ax=ax)),
    "correlogram": (2, lambda y, ax: fk.analysis.correlogram(y).plot(ax=ax)),
    "decomposition": (4, lambda y, ax: fk.analysis.stl(y, period=12).plot(ax=ax)),
    "season": (1, lambda y, ax: fk.analysis.plot_season(y, period=12, ax=ax)),
    "subseries": (1, lambda y, ax: fk.analysis.plot_subseries(y, period=12, ax=ax)),
    "lags": (2, lambda y, ax: fk.analysis.plot_lags(y, [1, 12], ax=ax)),
    "rolling": (2, lambda y, ax: fk.analysis.plot_rolling(y, ax=ax)),
    "spectrum": (1, lambda y, ax: fk.analysis.plot_spectrum(y, ax=ax)),
    "spectrogram": (1, lambda y, ax: fk.analysis.plot_spectrogram(y, ax=ax)),
    "backtest": (2, lambda y, ax: fk.backtest({NAME: "drift"}, y, 12).plot(ax=ax)),
}


@pytest.mark.parametrize(("n", "draw"), PLOTS.values(), ids=PLOTS)
@pytest.mark.parametrize(
    "y",
    [AIR, AIR.to_period(), AIR.tz_localize("Asia/Tokyo"), AIR.reset_index(drop=True)],
    ids=["dates", "periods", "zoned", "range"],
)
def test_each_plot_renders_on_the_given_axes_and_changes_no_setting(n, draw, y):
    settings = dict(mpl.rcParams)
    figure, axes = plt.subplots(n)
    assert list(np.ravel(draw(y.rename(NAME), axes))) == list(np.ravel(axes))
    figure.canvas.draw()  # fails if the name is taken for mathematics
    assert plt.get_fignums() == [figure.number]
    assert dict(mpl.rcParams) == settings


@pytest.mark.parametrize("y", [AIR, AIR.to_period()])
def test_the_fan_shows_the_forecast_at_real_dates(y):
    forecast = fk.Forecaster().fit(y).forecast(24)
    ax = forecast.plot(actual=y[-3:], history=36)
    ax.figure.canvas.draw()
    history, mean, actual = ax.lines
    assert (len(history.get_ydata()), len(actual.get_ydata()), len(ax.collections)) == (36, 3, 2)
    np.testing.assert_array_equal(mean.get_ydata(), forecast.mean)
    assert "1962" in [label.get_text() for label in ax.get_xticklabels()]


def test_seasons_follow_the_calendar_wherever_the_series_starts():
    y = AIR["1949-04":]
    ax = fk.analysis.plot_subseries(y)
    assert ax.get_xticklabels()[0].get_text() == "Jan"
    means = [segment[0, 1] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(means, y.groupby(y.index.month).mean())
    lines = fk.analysis.plot_season(y).collections[0].get_segments()
    np.testing.assert_array_equal(lines[-1][:, 1], AIR["1960"])


def test_the_wrong_number_of_axes():
    with pytest.raises(fk.DataError, match="needs 4 axes"):
        fk.Forecaster("naive").fit(AIR).plot_diagnostics(ax=plt.gca())


def test_actual_values_share_the_forecasts_time_axis():
    forecast = fk.Forecaster("naive").fit(AIR[:-3]).forecast(3)
    ax = forecast.plot(actual=AIR[-3:].rename(lambda date: str(date.date())))
    np.testing.assert_array_equal(ax.lines[-1].get_xdata(), AIR.index[-3:])
    with pytest.raises(fk.DataError, match="indexed as the forecast is"):
        forecast.plot(actual=AIR[-3:].reset_index(drop=True))


INDEXES = {
    "months": pd.date_range("2019", periods=40, freq="MS"),
    "month ends": pd.date_range("2019", periods=40, freq="ME"),
    "weeks": pd.date_range("2019", periods=40, freq="W-FRI"),
    "business days": pd.bdate_range("2019", periods=40),
    "zoned hours": pd.date_range("2019-03-30", periods=40, freq="h", tz="Europe/Berlin"),
    "half-hours": pd.date_range("2019", periods=40, freq="30min"),
    "periods": pd.period_range("2019", periods=40, freq="Q"),
    "numbers": pd.RangeIndex(1980, 2020),
}


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:Converting to PeriodArray")
@pytest.mark.filterwarnings("ignore:This axis already has")  # pandas, after any line of dates
@pytest.mark.parametrize("ours_first", [False, True])
@pytest.mark.parametrize("library", ["pandas", "matplotlib"])
@pytest.mark.parametrize("name", INDEXES)
def test_a_forecast_shares_axes_with_other_lines(name, library, ours_first):
    y, ax = pd.Series(noise(40), INDEXES[name]), plt.subplots()[1]
    dates = y.index.to_timestamp() if name == "periods" else y.index
    steps = [
        lambda: y.plot(ax=ax, label="y") if library == "pandas" else ax.plot(dates, y, label="y"),
        lambda: fk.Forecaster("naive", period=1).fit(y[:-6]).forecast(6).plot(ax=ax),
    ]
    for step in steps[:: -1 if ours_first else 1]:
        step()
    ax.figure.canvas.draw()
    x = {line.get_label(): line.get_xydata()[:, 0] for line in ax.lines}
    np.testing.assert_allclose([*x["history"], *x["forecast"]], x["y"], rtol=1e-12)
    assert ax.get_xlim()[0] <= x["y"][0] < x["y"][-1] <= ax.get_xlim()[1]


def test_periods_before_1677_are_drawn():
    y = pd.Series(noise(30), pd.period_range("1659-01", periods=30, freq="M"))
    line = fk.Forecaster("naive", period=1).fit(y).forecast(3).plot().lines[0]
    assert line.get_xdata()[0] == np.datetime64("1659-01-01")

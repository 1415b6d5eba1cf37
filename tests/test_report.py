import base64
import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from tests.examples import AIR, dated, demand, noise, quietly, wave


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


def test_the_page_is_whole_and_self_contained(tmp_path):
    y = AIR.drop(AIR.index[30])
    with quietly():
        f = fk.Forecaster("arima").fit(y)
        scores = fk.backtest(f, y, 12).scores["mae"]
    page = Page(fk.report(f, 12, tmp_path / "page.html"))
    first = f.forecast(12).to_frame().iloc[0].round().astype(int)
    for phrase in (
        "Forecast of passengers",
        f"Jan 1961 {first['mean']} {first['lower_80']} to {first['upper_80']}",
        f"against {AIR[-12:].mean():.0f} for Jan 1960 to Dec 1960",
        f"{1 - scores.iloc[0] / scores.iloc[1]:.0%} less than by simply repeating the last season",
        f.model_.name,
        "Ljung-Box",
        "Filled 1 missing value",
    ):
        assert phrase in page.text
    assert len(page.links) == 8
    assert all(base64.b64decode(link.split(",")[1])[1:4] == b"PNG" for link in page.links)
    assert plt.get_fignums() == []


def test_a_loss_to_the_naive_forecast_is_told(tmp_path):
    page = Page(fk.report(fk.Forecaster("mean").fit(AIR), 6, tmp_path / "page.html"))
    assert "treat it with care" in page.text


def test_names_stay_text(tmp_path):
    name = "<script>alert(1)</script> $x_$ =1+1 {{ 7*7 }} 売上"
    X = pd.DataFrame({"<img src=x>": dated(noise(63, 1))})
    f = fk.Forecaster().fit((X.iloc[:60, 0] + noise(60)).rename(name), X)
    page = Page(fk.report(f, 3, tmp_path / "page.html", X=X))
    assert name in page.text
    assert "<img src=x>" in page.text
    assert "script" not in page.tags
    assert all(link.startswith("data:") for link in page.links)


@pytest.mark.parametrize(
    "y",
    [
        AIR[:1],
        AIR[:5],
        AIR * 0 + 42,
        demand(),
        AIR.to_numpy() * 1e-9,
        dated(9 + wave(400, 24) + wave(400, 168) + 0.1 * noise(400), "h"),
    ],
    ids=["one", "five", "constant", "intermittent", "tiny array", "hourly"],
)
def test_awkward_series_get_a_page(y, tmp_path):
    with quietly():
        f = fk.Forecaster().fit(y)
    page = Page(fk.report(f, 4, tmp_path / "page.html", level=None if np.size(y) == 5 else 90))
    assert page.tags.count("h2") == 5
    assert not re.search(r"\b(nan|inf)\b", page.text.split("}")[-1])

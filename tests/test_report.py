import base64
import html
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import forecastkit as fk
from forecastkit.reporting import panel_track_record
from tests.examples import AIR, dated, demand, noise, quietly, seasonal, wave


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
        rows = fk.backtest(f, y, 12, baseline=False).forecasts
    page = Page(fk.report(f, 12, tmp_path / "page.html"))
    forecast, last_year = f.forecast(12), AIR[-12:].sum()
    first = forecast.to_frame().iloc[0].round().astype(int)
    low, high = f.simulate(12, 20_000).sum().quantile([0.1, 0.9])
    gain = 1 - (rows["actual"] - rows["mean"]).abs().mean() / AIR.diff(12)[-60:].abs().mean()
    top, statistics = page.text.split("The statistics")[:2]
    for phrase in (
        "Forecast of passengers",
        f"The next 12 months {forecast.mean.sum():,.0f}",
        f"Against last year {forecast.mean.sum() / last_year - 1:+.1%} from {last_year:,.0f}",
        f"Likely range {low:,.0f} to {high:,.0f}",
        f"Jan 1961 {first['mean']} {first['lower_80']} to {first['upper_80']}",
        f"{first['upper_95']} 417 ",
        f"{gain:.0%} less than repeating last year",
        "Filled 1 missing value",
    ):
        assert phrase in top
    assert f.model_.name in statistics
    assert "Ljung-Box" in statistics
    assert len(page.links) == 8
    assert all(base64.b64decode(link.split(",")[1])[1:4] == b"PNG" for link in page.links)
    assert plt.get_fignums() == []


def test_the_rival_is_the_last_value_where_that_beats_last_year(tmp_path):
    y = dated(1e6 * (20 + np.arange(72.0) + 2 * wave(72, 12) + 0.2 * noise(72)))
    page = Page(fk.report(fk.Forecaster("theta").fit(y), 2, tmp_path / "page.html"))
    assert "less than repeating the last value" in page.text
    assert re.search(r"The next 2 months 18\dM", page.text)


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
    assert "Track record" in page.text
    assert not re.search(r"\b(nan|inf)\b", page.text.split("}")[-1])


LONG_NAME = "<script>" + "W" * 90


def shops():
    wide = pd.DataFrame({f"s{i}": seasonal(48, i) * 1e4 * (i + 1) for i in range(15)})
    wide.iloc[-1, 14] /= 10
    wide.iloc[-6:, 13] = np.nan
    return wide.rename(columns={"s12": LONG_NAME}).assign(broken=np.nan)


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder, wide = tmp_path_factory.mktemp("pages"), shops()
    labels = pd.Series([*"NS" * 8], wide.columns, name="side")
    with quietly():
        f = fk.Forecaster().fit(wide[LONG_NAME] * 1e3)
        return (
            fk.report_many(wide, 6, folder / "many.html", hierarchy=labels, n_jobs=1),
            fk.report(f, 12, folder / "one.html"),
            fk.forecast_many(wide, 6, hierarchy=labels, n_jobs=1),
        )


def test_a_panels_page_has_its_totals_and_the_series_that_need_a_look(pages):
    page, means = Page(pages[0]), pages[2].groupby("unique_id")["mean"].sum()
    last_year = shops()[-12:-6].sum().sum()
    for phrase in (
        f"The next 6 months {means['Total'] / 1e6:.3g}M",
        f"from {last_year / 1e6:.3g}M",
        f"N {means['side=N'] / 1e6:.3g}M",
        "1 series got no forecast",
        "1 series ended early",
        "Not shown: 4 more",
        LONG_NAME,
    ):
        assert phrase in page.text
    assert re.search(r"need a look.*volume\)\. s14 .* is .*, where about", page.text)
    assert re.search(r"Level Tried .* Total 1 .* Side 2 .* Series 14 ", page.text)
    assert "script" not in page.tags
    assert not re.search(
        r"\b(nan|inf)\b", pages[0].read_text().split("</style>")[1].split("base64")[-1]
    )


@pytest.mark.parametrize("most", [2, 1000])
def test_without_a_hierarchy_the_total_is_the_sum(tmp_path, monkeypatch, most):
    monkeypatch.setattr(panel_track_record, "_MOST_TRIED", most)
    wide = pd.DataFrame({name: seasonal(36, i) for i, name in enumerate("abc")})
    page = Page(fk.report_many(wide, 2, tmp_path / "page.html", forecaster="naive"))
    assert f"The next 2 months {2 * wide.iloc[-1].sum():.0f}" in page.text
    miss = (wide[-2:] - wide.iloc[-3]).sum(axis=1).abs().sum() / wide[-2:].sum().sum()
    assert f"Total 1 {miss:.1%}" in page.text
    assert ("leaves out all but the 2 largest" in page.text) == (most == 2)


_MEASURE = """<script>onload = () => document.body.textContent =
[...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument;
  page.querySelector("details").open = true;
  const boxes = [page.documentElement, ...page.querySelectorAll(".scroll, .cards > div")];
  const drawn = [...page.images].every(image => image.naturalWidth);
  return drawn ? Math.max(...boxes.map(box => box.scrollWidth - box.clientWidth)) : "blank";
}).join()</script>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_nothing_overflows_in_a_browser(pages, tmp_path):
    with quietly():
        beyond_a_year = fk.report_many(
            shops(), 18, tmp_path / "far.html", forecaster="naive", n_jobs=1
        )
    frames = (
        f'<iframe width="{width}" srcdoc="{html.escape(page.read_text("utf-8"))}"></iframe>'
        for page in (*pages[:2], beyond_a_year)
        for width in (360, 1280)
    )
    (tmp_path / "frames.html").write_text(
        f"<meta charset=utf-8>{_MEASURE}{''.join(frames)}", "utf-8"
    )
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --dump-dom"
    flags += " --disable-component-update --disable-sync --disable-quic"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path}", tmp_path / "frames.html"]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert re.search("<body>(.*?)</body>", shown)[1] == "0,0,0,0,0,0"

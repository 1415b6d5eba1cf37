"""Forecast the airline series, print the summary and save a plot."""

from pathlib import Path

import forecastkit as fk

forecaster = fk.Forecaster().fit(fk.datasets.air_passengers())
forecast = forecaster.forecast(24)
print(forecaster.summary(), forecast.to_frame().head(6).round(1).to_string(), sep="\n\n")

path = Path("output/forecast.png")
path.parent.mkdir(exist_ok=True)
forecast.plot().figure.savefig(path, dpi=110)
print(f"\nThe plot is in {path}")

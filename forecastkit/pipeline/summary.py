"""The summary: what was chosen and why, as a colleague would put it."""

import numpy as np

from forecastkit._utils.display import Rows, Summary, count, listing
from forecastkit.analysis.components import split, strength
from forecastkit.pipeline.prepare import Prepared
from forecastkit.pipeline.state import OUTLOOK, State

_INTERVALS = {
    "model": "the model's textbook intervals",
    "calibrated": "intervals calibrated to the series' length and its own past errors",
    "bootstrap": "intervals from resampled residuals",
    "conformal": "conformal intervals, from errors on held-out values",
}


def summarise(state: State) -> Summary:
    """A fit's summary, as text and as a card."""
    name = state.data.observed.name
    return Summary.of(
        "Forecaster" if name is None else f"Forecaster of {name}", summary_rows(state)
    )


def summary_rows(state: State) -> Rows:
    """One row for each stage, then the notes."""
    model, searched = state.model, len(state.stationarity.sample)
    account = model.account()
    stationarize = [state.stationarity.explain_transform(), account.differencing]
    chosen = state.identification.explain()
    if searched != len(model.sample):
        chosen += f"\nchosen on {count(searched, 'value')}, and updated since"
    if partner := state.partner:
        other = partner.fit(state.data)[0].account().choice
        chosen += f"\nblended with {other}; by held-out errors it weighs {partner.weight:.0%}"
    effects = state.explanation.lines() if state.data.regressors.names else ""
    return [
        ("Data", _describe(state.data)),
        ("Stationarize", ";\n".join(filter(None, stationarize))),
        ("Identify", chosen),
        ("Fit", account.estimates),
        *([("Effects", effects)] if effects else []),
        ("Diagnose", state.diagnostics.verdict),
        ("Forecast", _outlook(state, account.spread)),
        *(("Note", note.text) for note in state.notes),
    ]


def _describe(data: Prepared) -> str:
    calendar, observed = data.calendar, data.observed
    values = count(len(observed.values), f"{calendar.adjective} value".strip())
    parts = [f"{values}, {observed.date(0)} to {observed.date(-1)}", _seasons(data)]
    if origins := dict.fromkeys(map(data.regressors.origin, data.regressors.names)):
        parts.append(f"regressors: {listing(origins, limit=8)}")
    return "; ".join(parts)


def _seasons(data: Prepared) -> str:
    names, n = data.history.series.calendar.seasons, len(data.values)
    if not data.periods:
        return "no season found" if any(n >= 2 * period for period in names) else "no season"
    seasons = [
        f"{names[p]} season" if p in names else f"season of {p:g} steps" for p in data.periods
    ]
    if n < 2 * round(data.periods[-1]):
        return listing(seasons)
    parts = split(data.sample.values, [round(period) for period in data.periods])
    return "; ".join(
        f"{season}, strength {strength(row, parts.remainder):.2f}"
        for season, row in zip(seasons, parts.seasons, strict=True)
    )


def _flatness(state: State) -> str:
    """How flat the forecast is beside its interval; empty if it is not."""
    if state.data.periods or state.data.regressors.names or len(state.outlook) < OUTLOOK:
        return ""
    median = state.outlook["median"].to_numpy()
    spread = (state.outlook["upper_95"] - state.outlook["lower_95"]).iloc[-1]
    if np.ptp(median) <= 0.1 * spread:
        return "flat" if np.ptp(median) <= 1e-9 * spread else "nearly flat"
    return "soon flat" if np.ptp(median[len(median) // 2 :]) <= 0.02 * spread else ""


def _outlook(state: State, own_spread: str) -> str:
    options = state.options
    spread = own_spread if options.intervals == "model" else ""
    spread = "intervals from past demands" if state.is_empirical else spread
    parts = [spread or _INTERVALS[options.intervals]]
    if shape := _flatness(state):
        parts.insert(0, f"{shape}, because the model finds no clear trend or season to continue")
    if state.stationarity.scale:
        parts.append(
            "the mean is bias-adjusted" if options.bias_adjust else "the mean is the median"
        )
    low, high = state.bounds
    parts += [
        f"nothing {side} {x:g}" for side, x in (("below", low), ("above", high)) if np.isfinite(x)
    ]
    return "; ".join(parts)

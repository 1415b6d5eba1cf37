"""What a panel's fit chose, changed and pooled, in words."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import pandas as pd

from forecastkit._utils.display import Summary, count, listing
from forecastkit._utils.estimator import state_of
from forecastkit.data.levels import LEVEL
from forecastkit.errors import warn
from forecastkit.notes import Kind
from forecastkit.panel.fit import PanelFit
from forecastkit.panel.pooling.steps import SEES_ALL
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.stowage import unstowed
from forecastkit.pipeline.explanation import OPAQUE

_EFFECTS = {"name": str} | dict.fromkeys(["effect", "lower", "upper", "used"], float)
_EFFECTS |= dict.fromkeys(["unit", "per", "shape"], str)
_MOST_LISTED = 5
_FATES = {
    Kind.FAILED: "got no forecast",
    Kind.FELL_BACK: "fell back on a simpler model",
    Kind.PLAN: "lacked values of a regressor",
    Kind.NEW: "are new",
    Kind.REVISED: "had past values corrected",
    Kind.LATE: "got no new values",
    Kind.LAST_VALUE: "had an odd last value",
    Kind.OUTLIERS: "had unusual values replaced",
    Kind.UNSEEN: "had demand that was not seen",
    Kind.GAPS: "had gaps filled",
    Kind.SEASON: "had too few values for a season",
    Kind.ADVICE: "have a caution on their forecast",
}
_OTHER = "had their data or model changed"


def summarise(fit: PanelFit) -> Summary:
    """The data, and all that ``notes`` says."""
    calendar, title = fit.panel.calendar, f"Panel of {len(fit.panel):,} series"
    span = f", from {calendar.label(0)} to {calendar.label(-1)}" if calendar else ""
    ahead = count(fit.spec.h, calendar.unit if calendar else "step")
    rows = {"Data": [f"{len(fit.panel):,} series{span}, fitted for up to {ahead} ahead."]}
    rows |= _rows(fit, _regressors(fit))
    return Summary.of(title, [(label, "\n".join(lines)) for label, lines in rows.items() if lines])


def notes(fit: PanelFit) -> list[str]:
    """What was chosen, pooled and changed."""
    return [line for lines in _rows(fit, []).values() for line in lines]


def effects(fit: PanelFit) -> pd.DataFrame:
    """Every series' table of effects, under its id."""
    if (tables := _effects(fit)) and _is_opaque(fit):
        warn(OPAQUE)
    empty = pd.DataFrame(columns=list(_EFFECTS)).astype(_EFFECTS)
    found = pd.concat(tables.values(), ignore_index=True) if tables else empty
    labels = fit.layout.labels(list(tables), [len(table) for table in tables.values()])
    labels = labels.drop(columns=LEVEL) if fit.hierarchy else labels
    found = found.rename(columns={key: f"{key}_" for key in labels})
    return pd.concat([labels, found], axis=1)


def changes(forecasts: Sequence[SeriesForecast]) -> str:
    """All the series that have a note, each counted by its gravest; empty if none has."""
    names: dict[str, list[str]] = {fate: [] for fate in (*_FATES.values(), _OTHER)}
    for one in forecasts:
        if kinds := {note.kind for note in one.notes}:
            gravest = next((fate for kind, fate in _FATES.items() if kind in kinds), _OTHER)
            names[gravest].append(repr(one.name))
    parts = [f"{len(who):,} {fate} ({listing(who, 3)})" for fate, who in names.items() if who]
    if not parts:
        return ""
    all_failed = len(names[_FATES[Kind.FAILED]]) == len(forecasts)
    why = forecasts[0].notes[0].text if all_failed else "The note column says more."
    if cautions := [x.text for one in forecasts for x in one.notes if x.kind is Kind.ADVICE]:
        why = f"The first caution: {cautions[0]} {why}"
    return f"Of {len(forecasts):,} series, {listing(parts, len(parts))}. {why}"


def warned_of(
    forecasts: list[SeriesForecast], told: Sequence[SeriesForecast] = ()
) -> list[SeriesForecast]:
    """Warn once of all the forecasts' notes but those ``told``, and return the forecasts."""
    known = {one.name: (*one.notes, SEES_ALL) for one in told}
    news = [
        tuple(
            n
            for n in x.notes
            if n not in known.get(x.name, ()) and (n.changed or n.kind is not Kind.NEW)
        )
        for x in forecasts
    ]
    if text := changes([x._replace(notes=new) for x, new in zip(forecasts, news, strict=True)]):
        warn(text)
    return forecasts


def as_fitted(fit: PanelFit) -> list[SeriesForecast]:
    """The local forecasts, with only the notes that hold whatever the plan."""
    fits = (*(fit.totals.fits if fit.totals else ()), *fit.fits)
    return [one.forecast._replace(notes=one.notes) for one in fits]


def pooling(record: dict[str, Any]) -> list[str]:
    """The pooled model's record, in sentences."""
    weights, scores = record["weights"], record["scores"]
    errors = listing(f"{name} {score['mae']:.3f}" for name, score in scores.items())
    inputs = [
        f"{name} ({gain:+.0%})" for name, gain in record["importance"].items() if gain >= 0.005
    ]
    weighs = f"the pooled model weighs {weights['mean']:.0%}"
    if "pretrained" in weights:
        weighs += f", and against that blend the pretrained one {weights['pretrained']:.0%}"
    return [
        f"Pooled over {record['series']:,} series: {weighs}.",
        f"Scaled errors from {' to '.join(record['held_out'])}, held out: {errors}.",
        f"Inputs that mattered, by the error added without them: {listing(inputs) or 'none'}.",
    ]


def _rows(fit: PanelFit, regressors: list[str]) -> dict[str, list[str]]:
    awaited = listing(map(repr, fit.spec.awaited))
    return {
        "Models": [_models(fit)],
        "Effects": regressors
        + [f"A forecast needs the future of {awaited}, as X."] * bool(awaited),
        "Pooling": pooling(fit.pool.record)
        if fit.pool
        else ["No pooling: each series on its own."],
        "Totals": _totals(fit),
        "Changes": [*fit.warnings, *filter(None, [changes(as_fitted(fit))])],
    }


def _models(fit: PanelFit) -> str:
    """The models counted by family, as their orders differ from series to series."""
    names = (one.forecast.model or "nothing" for one in fit.fits)
    families = Counter(re.sub(r" ?\([^()]*\)| ?\[.*?\]", "", name) for name in names)
    lines = [f"- {name} for {n:,}" for name, n in families.most_common(_MOST_LISTED)]
    if more := sum(n for _, n in families.most_common()[_MOST_LISTED:]):
        lines.append(f"- others for {more:,}")
    return "\n".join(["Each series' own model:", *lines])


def _totals(fit: PanelFit) -> list[str]:
    if not (hierarchy := fit.hierarchy):
        return []
    levels = hierarchy.labels[LEVEL][: len(hierarchy.totals)].value_counts(sort=False)
    parts = listing((f"{n:,} by {level}" for level, n in levels[1:].items()), 8)
    return [
        f"The grand total{' and ' * bool(parts)}{parts}. "
        f"The means are made to add up by reconcile={hierarchy.method!r}."
    ]


def _effects(fit: PanelFit) -> dict[Hashable, pd.DataFrame]:
    tables = {}
    for one in (one for one in fit.fits if one.forecaster is not None):
        data = (state := state_of(unstowed(one.forecaster))).data  # type: ignore[arg-type]
        if data.regressors.names or data.history.readings.availability:
            tables[one.forecast.name] = state.explanation.table().reset_index()
    return {name: table for name, table in tables.items() if len(table)}


def _is_opaque(fit: PanelFit) -> bool:
    return fit.spec.options.pretrained is fit.spec.options.model


def _regressors(fit: PanelFit) -> list[str]:
    """The most used, each with its median effect in its commonest unit."""
    if not (tables := _effects(fit)):
        return []
    if _is_opaque(fit):
        return [OPAQUE]
    used = pd.concat(tables.values()).query("used != 0")
    lines = []
    for name, n in used["name"].value_counts().head(_MOST_LISTED).items():
        rows = used[used["name"] == name]
        unit, per = rows.value_counts(["unit", "per"]).index[0]
        size = rows.loc[(rows["unit"] == unit) & (rows["per"] == per), "used"].median()
        unit = unit if unit.startswith("%") else f" {unit}"
        lines.append(f"- {name}: used in {n:,} series, typically {size:+.3g}{unit} per {per}")
    return lines or ["No series' own model uses a regressor."]

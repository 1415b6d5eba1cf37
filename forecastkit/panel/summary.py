"""What a panel's fit chose, changed and pooled, in words."""

from collections.abc import Sequence
from typing import Any

from forecastkit._display import listing
from forecastkit.errors import warn
from forecastkit.notes import Kind
from forecastkit.panel.series import SeriesForecast

_FATES = {
    Kind.FAILED: "got no forecast",
    Kind.FELL_BACK: "fell back on a simpler model",
    Kind.PLAN: "lacked values of a regressor",
    Kind.LAST_VALUE: "had an odd last value",
    Kind.OUTLIERS: "had unusual values replaced",
    Kind.UNSEEN: "had demand that was not seen",
    Kind.GAPS: "had gaps filled",
    Kind.SEASON: "had too few values for a season",
}
_OTHER = "had their data or model changed"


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
    return f"Of {len(forecasts):,} series, {listing(parts, len(parts))}. {why}"


def warned_of(forecasts: list[SeriesForecast]) -> list[SeriesForecast]:
    """The same forecasts, after one warning for all their notes."""
    if text := changes(forecasts):
        warn(text)
    return forecasts


def pooling(record: dict[str, Any]) -> list[str]:
    """What ``Pool.record`` holds."""
    weights, scores = record["weights"], record["scores"]
    errors = listing(f"{name} {score['mae']:.3f}" for name, score in scores.items())
    inputs = [
        f"{name} ({gain:+.0%})" for name, gain in record["importance"].items() if gain >= 0.005
    ]
    return [
        f"Pooled over {record['series']:,} series: the pooled model weighs "
        f"{weights['mean']:.0%} in the mean and {weights['median']:.0%} in the median.",
        f"Scaled errors from {' to '.join(record['held_out'])}, held out: {errors}.",
        f"Inputs that mattered, by the error added without them: {listing(inputs) or 'none'}.",
    ]

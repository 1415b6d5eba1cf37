"""The pooled model's two steps in a panel: training it on the local fits, and blending it in."""

import heapq
from collections.abc import Sequence

import numpy as np

from forecastkit._utils.algebra import one_thread
from forecastkit._utils.arrays import Floats
from forecastkit.errors import reason_for, warn
from forecastkit.notes import Kind, Note
from forecastkit.panel.local import NEWCOMER, LocalFit
from forecastkit.panel.pooling import holdout
from forecastkit.panel.pooling.encoding import Dates
from forecastkit.panel.pooling.history import History
from forecastkit.panel.pooling.newcomers import borrowed, peers_of
from forecastkit.panel.pooling.pool import Pool
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import Specification
from forecastkit.pipeline.allowances import DOUBT

SEES_ALL = Note(Kind.REGRESSORS, "The pooled model still sees every regressor.")
_AT_ONCE = 10_000  # rows of the pooled model's table


def sampled(fits: Sequence[LocalFit]) -> list[LocalFit]:
    """The fits that train the pooled model, in an order that is not the caller's."""
    first = heapq.nsmallest(
        holdout.MOST_SAMPLED, fits, key=lambda x: holdout.rank_of(x.forecast.name)
    )
    return [fit for fit in first if fit.history and len(fit.history.values)]


def train_pool(fits: Sequence[LocalFit], spec: Specification) -> Pool | None:
    """The pooled model and its blend, if the series are pooled. A failure only warns."""
    if spec.holdout is None:
        return None
    sample = sampled(fits)
    each, held_out = [x.history for x in sample if x.history], [x.held_out for x in sample]
    try:
        with one_thread():
            dates = Dates.of(spec.holdout, spec.options.holidays)
            return Pool.trained(each, held_out, spec.holdout, dates)
    except Exception as error:  # even a fault of ours must not cost the series their own forecasts
        warn(f"Pooling failed, so each series has its own forecast: {reason_for(error)}")
        return None


def blended(
    fits: Sequence[LocalFit],
    pool: Pool | None,
    spec: Specification,
    sample: Sequence[LocalFit] = (),
) -> list[SeriesForecast]:
    """Each series' forecast, with the pooled one blended in. Newcomers borrow from a sample."""
    forecasts = [fit.forecast for fit in fits]
    if pool is None or spec.holdout is None:
        return list(map(_averaged, forecasts))
    dates = Dates.of(spec.holdout, spec.options.holidays)
    histories = {i: fit.history for i, fit in enumerate(fits) if fit.history}
    places = [i for i, one in histories.items() if len(one.values)]
    size = max(_AT_ONCE // spec.h, 1)
    with one_thread():
        for part in (places[start : start + size] for start in range(0, len(places), size)):
            local = [histories.pop(i) for i in part], [forecasts[i] for i in part]
            found = pool.forecast(*local, spec.probabilities, dates)
            for i, values, weight in zip(part, *found, strict=True):
                one = forecasts[i]
                values = _with_doubt(values, one, spec.probabilities)
                model = f"Blend of the pooled network ({weight:.0%}) and {one.model}"
                model = _named(model, pool.blend.pretrained * (one.pretrained is not None))
                more = (SEES_ALL,) * any(note.kind is Kind.REGRESSORS for note in one.notes)
                forecasts[i] = one._replace(
                    values=values, model=model, notes=one.notes + more, pretrained=None
                )
        others = [x.history for x in sample or sampled(fits) if x.history] if histories else []
        for i, history in histories.items():
            forecasts[i] = _newcomer(forecasts[i], history, others, pool, spec, dates)
    return list(map(_averaged, forecasts))


def _with_doubt(blend: Floats, local: SeriesForecast, probabilities: list[float]) -> Floats:
    """The blend with the local tails, if those allow for odd last values or a new level.

    The network sees only the mended history, and would hide that doubt.
    """
    if not any(note.kind in (Kind.LAST_VALUE, Kind.STEP) for note in local.notes):
        return blend
    p = np.array([0.5, *probabilities])  # the mean comes first
    own = local.values.round() if local.is_count else local.values
    blend = np.where(p < DOUBT, np.minimum(blend, own), blend)
    return np.where(p > 1 - DOUBT, np.maximum(blend, own), blend)


def _averaged(one: SeriesForecast) -> SeriesForecast:
    """A forecast averaged with any pretrained one that the pool has not taken in."""
    if one.pretrained is None:
        return one
    values = (one.values + one.pretrained) / 2
    return one._replace(values=values, model=_named(one.model, 0.5), pretrained=None)


def _named(model: str, pretrained: float) -> str:
    return f"{model}, with the pretrained model ({pretrained:.0%})" if pretrained else model


def _newcomer(
    empty: SeriesForecast,
    history: History,
    others: list[History],
    pool: Pool,
    spec: Specification,
    dates: Dates,
) -> SeriesForecast:
    if not (peers := peers_of(history, others, pool)):
        return empty
    values = borrowed(history, peers, pool, spec.h, spec.probabilities, dates)
    alike = (
        "the most like it in their attributes"
        if history.attributes
        else "taken at random, as it has no attributes"
    )
    text = f"Its forecast is that of {len(peers)} other series, {alike}."
    return empty._replace(
        values=values * empty.available[:, None],
        model="The pooled network, on like series",
        notes=(NEWCOMER, Note(Kind.NEW, text)),
        is_count=all(one.is_count for one in peers),
    )

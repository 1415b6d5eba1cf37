"""Making the forecasts of a hierarchy's series and totals add up."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import special

from forecastkit._arrays import Floats
from forecastkit._display import listing
from forecastkit.calendars.calendar import Calendar
from forecastkit.notes import Kind, Note
from forecastkit.panel.hierarchy.reconciler import Reconciler
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.local import ENDED, LocalFit
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import GAUGE, Specification

_RATIOS, _FARTHEST = (0.7, 3), 2
_CLIPPED = "At some steps the series could be kept within their bounds only by clipping them."


def reconciled(
    hierarchy: Hierarchy,
    forecasts: Sequence[SeriesForecast],
    fits: Sequence[LocalFit],
    spec: Specification,
    calendar: Calendar,
) -> list[SeriesForecast]:
    """All totals that have one of these series, and then the series."""
    found = {one.name: one for one in forecasts}
    series = [name for name in found if not hierarchy.is_total(name)]
    live = {name: fit for name, fit in zip(found, fits, strict=True) if fit.filled is not None}
    if live:
        found |= _coherent(hierarchy, [found[name] for name in live], list(live.values()), spec)
    equals, totals = hierarchy.equals([name for name in series if name in live]), []
    for total, own in hierarchy.members(series).items():
        one = found.get(equals.get(total))
        one = one or SeriesForecast.failed(total, spec.shape, "none of its series has one.")
        notes = one.notes if one.name == total else ()
        if failed := listing(repr(series[j]) for j in own if series[j] not in live):
            notes += (Note(Kind.SPAN, f"It leaves out {failed}, which got no forecast.", True),)
        totals.append(one._replace(name=total, notes=notes))
    dates, every = calendar.future(spec.h), (*totals, *map(found.__getitem__, series))
    return [
        x._replace(dates=dates, values=x.values[:, : spec.shape[1] - len(GAUGE)]) for x in every
    ]


def _coherent(
    hierarchy: Hierarchy, forecasts: list[SeriesForecast], fits: list[LocalFit], spec: Specification
) -> dict[Hashable, SeriesForecast]:
    base, names = np.array([one.values for one in forecasts]), [one.name for one in forecasts]
    m, errors = sum(map(hierarchy.is_total, names)), np.array([fit.residuals for fit in fits])
    sums = hierarchy.over(names[m:], names[:m])
    reconciler = Reconciler(hierarchy.method, sums, base[..., 0], errors)

    certain = np.array([one.certain for one in forecasts[m:]])
    low, high = np.array([_bounds(fit, *spec.options.bounds) for fit in fits[m:]]).T
    means, clipped = reconciler.means(certain, low, high)
    ratios = reconciler.error_ratios(np.asarray(certain.all(axis=1)))
    tables = _moved(base, reconciler.summed(means), ratios, *map(reconciler.summed, (low, high)))
    is_certain = reconciler.summed(1.0 * ~certain) == 0
    tables[is_certain] = tables[is_certain][:, :1]
    if clipped.any():
        notes = (*forecasts[0].notes, Note(Kind.MODEL, _CLIPPED, changed=True))
        forecasts[0] = forecasts[0]._replace(notes=notes)
    return {
        one.name: one._replace(values=table, unreconciled=one.values[:, : table.shape[1]])
        for one, table in zip(forecasts, tables, strict=True)
    }


def _bounds(fit: LocalFit, low: float, high: float) -> tuple[float, float]:
    """The user's; without a lower one, zero for a series that has never been negative."""
    if fit.filled is None or fit.forecast.model == ENDED:
        return 0.0, 0.0
    return 0.0 if low == -np.inf and np.nanmin(fit.filled) >= 0 else low, high


def _moved(base: Floats, means: Floats, ratios: Floats, low: Floats, high: Floats) -> Floats:
    """Tables of the new mean and its quantiles, from those of the base, which end with GAUGE.

    Each keeps the shape of its own distribution. Its width changes as reconciling changes its past
    errors, by ``ratios``, and grows with the distance that its mean has moved.
    """
    mean, quantiles, means = base[..., :1], base[..., 1 : -len(GAUGE)], means[..., None]
    low, high = low[:, None, None], high[:, None, None]
    sd = np.diff(base[..., -len(GAUGE) :]) / np.ptp(special.ndtri(GAUGE))
    distance = np.divide(np.abs(means - mean), sd, out=np.zeros(sd.shape), where=sd > 0)
    width = np.hypot(ratios.clip(*_RATIOS)[:, None, None], np.minimum(distance, _FARTHEST))
    median = quantiles[..., :1] + means - mean
    found = median + (quantiles - quantiles[..., :1]) * width
    # The chance of no sale does not go away, and counts stay whole.
    found = np.where(quantiles <= low, low, found)
    is_count = (base[..., 1:] % 1 == 0).all(axis=(1, 2)) & (mean % 1 != 0).any(axis=(1, 2))
    found[is_count] = found[is_count].round()
    return np.concatenate([means, found.clip(low, high)], axis=-1)

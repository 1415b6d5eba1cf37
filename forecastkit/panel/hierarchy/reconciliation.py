"""Making the forecasts of a hierarchy's series and totals add up."""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse, special

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import listing
from forecastkit.calendars.calendar import Calendar
from forecastkit.notes import Kind, Note
from forecastkit.panel.hierarchy.reconciler import Reconciler
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.totals import going_on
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
    """Coherent forecasts: of each total that has one of these series, and of the series."""
    found = {one.name: one for one in forecasts}
    series = [name for name in found if not hierarchy.is_total(name)]
    live = {name: fit for name, fit in zip(found, fits, strict=True) if fit.filled is not None}
    if live:
        found |= _coherent(hierarchy, [found[name] for name in live], list(live.values()), spec)
    equals, totals = hierarchy.equals([name for name in series if name in live]), []
    for total, own in hierarchy.members(series).items():
        one, parts = found.get(equals.get(total)), [series[j] for j in own]
        fitted = [live[name] for name in parts if name in live]
        notes = (*one.notes, *_like_for_like(fitted)) if one and one.name == total else ()
        one = _with_newcomers(one, [found[x] for x in parts if x not in live and found[x].model])
        if one is None:
            one = SeriesForecast.failed(total, spec.shape, "none of its series has one.")
            notes = one.notes
        if failed := listing(repr(name) for name in parts if not found[name].model):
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
    # A total was fitted without its series that have stopped. They keep their own forecasts.
    apart = sums - going_on(hierarchy, names[:m], fits[m:])
    base[:m] = _with_added(base[:m], base[m:], apart)
    reconciler = Reconciler(hierarchy.method, sums, base[..., 0], errors)
    certain = np.array([one.certain for one in forecasts[m:]])
    is_fixed = certain | np.array([[fit.has_stopped] for fit in fits[m:]])
    low, high = np.array([_bounds(fit, *spec.options.bounds) for fit in fits[m:]]).T
    means, clipped = reconciler.means(is_fixed, low, high)
    ratios = reconciler.error_ratios(np.asarray(is_fixed.all(axis=1)))
    tables = _moved(base, reconciler.summed(means), ratios, *map(reconciler.summed, (low, high)))
    # Counts stay whole.
    is_whole = np.array([one.is_count for one in forecasts])
    is_whole &= (base[..., [1, *range(-len(GAUGE), 0)]] % 1 == 0).all(axis=(1, 2))
    tables[is_whole, :, 1:] = tables[is_whole, :, 1:].round()
    is_certain = reconciler.summed(1.0 * ~certain) == 0
    tables[is_certain] = tables[is_certain][:, :1]
    if clipped.any():
        notes = (*forecasts[0].notes, Note(Kind.MODEL, _CLIPPED, changed=True))
        forecasts[0] = forecasts[0]._replace(notes=notes)
    return {
        one.name: one._replace(values=table, unreconciled=own[:, : table.shape[1]])
        for one, table, own in zip(forecasts, tables, base, strict=True)
    }


def _with_newcomers(
    total: SeriesForecast | None, new: list[SeriesForecast]
) -> SeriesForecast | None:
    """A total plus its newcomers, which have no history and whose errors go together."""
    if not new:
        return total
    added = np.sum([one.values for one in new], axis=0)[None]
    if total is None:
        return new[0]._replace(values=added[0])
    added, one = added[..., : total.values.shape[1]], sparse.csr_array([[1.0]])
    base = total.values if total.unreconciled is None else total.unreconciled
    values, base = (_with_added(x[None], added, one)[0] for x in (total.values, base))
    return total._replace(values=values, unreconciled=base)


def _with_added(totals: Floats, series: Floats, sums: sparse.csr_array) -> Floats:
    """The totals' tables, with these sums of the series' added as independent errors."""
    if not sums.count_nonzero():
        return totals
    own, more = (x[..., 1:] - x[..., 1:2] for x in (totals, series))
    squares = (sums @ more.reshape(len(more), -1) ** 2).reshape(own.shape)
    totals = totals + (sums @ series[..., 0])[..., None]
    totals[..., 1:] += np.sign(own) * np.sqrt(own**2 + squares) - own
    return totals


def _like_for_like(fits: Sequence[LocalFit]) -> tuple[Note, ...]:
    """A note on a total of these series, if they did not all run from its start to its end."""
    going = [fit for fit in fits if not fit.has_stopped] or fits
    starts = [int(np.isnan(fit.filled).argmin()) for fit in going if fit.filled is not None]
    parts = {
        "leaves out {} that stopped": len(fits) - len(going),
        "is scaled up before {} began": len(starts) - starts.count(min(starts, default=0)),
    }
    told = listing(text.format(f"{n:,} series") for text, n in parts.items() if n)
    return (Note(Kind.SPAN, f"Its history is like for like: it {told}.", True),) if told else ()


def _bounds(fit: LocalFit, low: float, high: float) -> tuple[float, float]:
    """The user's bounds; without a lower one, zero if the series was never negative."""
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
    found = np.where(quantiles <= low, low, found)  # the chance of no sale does not go away
    return np.concatenate([means, found.clip(low, high)], axis=-1)

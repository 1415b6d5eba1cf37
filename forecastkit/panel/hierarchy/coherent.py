"""A hierarchy's forecasts: the series', then the totals', and then made to add up."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forecastkit._arrays import Floats
from forecastkit._display import listing
from forecastkit.notes import Kind, Note
from forecastkit.panel.engines import Engine, Series
from forecastkit.panel.hierarchy.methods import Reconciler
from forecastkit.panel.hierarchy.spread import GAUGE, moved
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.totals import Member, require_sums, totals_of
from forecastkit.panel.one import Job, Outcome, Track
from forecastkit.panel.together import Forecasts, forecast_all


def forecast_hierarchy(
    job: Job, items: Series, pool: Any, engine: Engine, hierarchy: Hierarchy
) -> Forecasts:
    """The totals that have a series among the items, and those series."""
    job = replace(job, more_shares=(*job.more_shares, *GAUGE), tracked=True)
    given = [Member.of(item, job.options) for item in items]
    members = [one for one in given if not hierarchy.is_total(one.item.name)]
    require_sums(hierarchy, [one for one in given if hierarchy.is_total(one.item.name)], members)
    calendar = given[0].calendar

    series, learned = _forecast_series(job, members, pool, engine)
    parts = [_as_fitted(*pair) for pair in zip(members, series, strict=True) if pair[1].track]
    live = [one for one in series if one.track]
    stand_ins = _stand_ins(hierarchy, [one.name for one in live])
    rows = [hierarchy.places[name] for name, other in stand_ins.items() if name == other]
    items = totals_of(hierarchy, rows, parts, job.h, job.options.available) if rows else []
    totals = forecast_all(job.for_totals(), items, "auto" if pool else False, engine).outcomes

    found = {one.name: one for one in (*totals, *series)}
    if live:
        found |= _reconciled(job, hierarchy, [one for one in totals if one.track], live)
    outcomes = []
    for total, own in hierarchy.members([one.name for one in series]).items():
        outcome = found.get(stand_ins.get(total)) or job.failure(
            total, "none of its series has one."
        )
        notes = outcome.notes if outcome.name == total else ()
        outcomes.append(outcome._replace(name=total, notes=(*notes, *_left_out(series, own))))
    outcomes += [found[one.name] for one in series]
    dates, width = calendar.future(job.h), 1 + len(job.shares) - len(GAUGE)
    return Forecasts(
        [x._replace(dates=dates, values=x.values[:, :width]) for x in outcomes], learned
    )


def _forecast_series(job: Job, members: list[Member], pool: Any, engine: Engine) -> Forecasts:
    """One that has ended is not fitted."""
    ended = {
        one.item.name: _zeros(job, one, last) for one in members if (last := one.ended) is not None
    }
    going = [one.item for one in members if one.item.name not in ended]
    outcomes, learned = forecast_all(job, going, pool, engine)
    found = ended | {one.name: one for one in outcomes}
    return Forecasts([found[one.item.name] for one in members], learned)


def _zeros(job: Job, member: Member, last: int) -> Outcome:
    assert member.values is not None
    calendar = member.calendar
    text = (
        f"It has no value after {calendar.label(last)}, so it is taken as ended, and counts as 0. "
        "Add its later values if it goes on."
    )
    values = np.append(member.values[: last + 1], np.zeros(len(member.values) - last - 1))
    track = Track(values, np.empty(0), np.ones(job.h, dtype=bool))
    note = Note(Kind.SPAN, text, True, calendar.index[[last]])
    zeros = np.zeros((job.h, 1 + len(job.shares)))
    return Outcome(member.item.name, None, zeros, "Ended", (note,), track=track)


def _as_fitted(member: Member, outcome: Outcome) -> Member:
    """With its gaps filled, so that they make no dips in its totals."""
    assert outcome.track is not None
    return member._replace(values=_padded(outcome.track.values, len(member.calendar.index)))


def _padded(values: Floats, size: int) -> Floats:
    return np.append(np.full(max(size - len(values), 0), np.nan), values[-size:])


def _stand_ins(hierarchy: Hierarchy, series: list[Hashable]) -> dict[Hashable, Hashable]:
    """For each total of these series, the one series or the first total that it equals."""
    firsts: dict[bytes, Hashable] = {}
    return {
        total: firsts.setdefault(own.tobytes(), total) if len(own) > 1 else series[own[0]]
        for total, own in hierarchy.members(series).items()
    }


def _reconciled(
    job: Job, hierarchy: Hierarchy, totals: list[Outcome], series: list[Outcome]
) -> dict[Hashable, Outcome]:
    outcomes = [*totals, *series]
    tracks = [one.track for one in outcomes if one.track]
    base = np.array([one.values for one in outcomes])
    longest = max(len(track.errors) for track in tracks)
    errors = np.array([_padded(track.errors, max(longest, 1)) for track in tracks])
    sums = hierarchy.over([one.name for one in series])[[hierarchy.places[t.name] for t in totals]]
    reconciler = Reconciler(hierarchy.method, sums, base[..., 0], errors)

    certain = np.array([track.certain for track in tracks[len(totals) :]])
    low, high = _bounds(job, tracks[len(totals) :])
    means, clipped = reconciler.means(certain, low, high)
    ratios = reconciler.error_ratios(np.asarray(certain.all(axis=1)))
    tables = moved(base, reconciler.summed(means), ratios, *map(reconciler.summed, (low, high)))
    is_certain = reconciler.summed(1.0 * ~certain) == 0
    tables[is_certain] = tables[is_certain][:, :1]
    found = {
        one.name: one._replace(values=table, base=one.values[:, : table.shape[1]])
        for one, table in zip(outcomes, tables, strict=True)
    }
    if clipped.any():
        text = "At some steps the series could be kept within their bounds only by clipping them."
        top = found[outcomes[0].name]
        found[top.name] = top._replace(notes=(*top.notes, Note(Kind.MODEL, text, changed=True)))
    return found


def _bounds(job: Job, tracks: Sequence[Track]) -> tuple[Floats, Floats]:
    """The user's; without a lower one, zero for a series that has never been negative."""
    low, high = job.options.bounds
    floors = [0 if low == -np.inf and np.nanmin(track.values) >= 0 else low for track in tracks]
    is_ended = np.array([not len(track.errors) for track in tracks])
    return np.where(is_ended, 0.0, floors), np.where(is_ended, 0.0, high)


def _left_out(series: list[Outcome], own: np.ndarray) -> tuple[Note, ...]:
    """A note of those of a total's series that it cannot count."""
    failed = listing(repr(series[j].name) for j in own if not series[j].track)
    text = f"It leaves out {failed}, which got no forecast."
    return (Note(Kind.SPAN, text, changed=True),) if failed else ()

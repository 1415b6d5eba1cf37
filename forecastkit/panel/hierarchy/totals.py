"""A hierarchy's totals, as a panel of their own."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from forecastkit._arrays import Floats
from forecastkit.data.levels import LEVEL
from forecastkit.errors import DataError
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.sums import averaged, summed
from forecastkit.panel.local import LocalFit
from forecastkit.panel.reading import Panel
from forecastkit.panel.series import NamedSeries
from forecastkit.panel.specification import Specification

_ROUNDING = 0.01  # how far a total in the data may be from the sum of its series


def without_parents(panel: Panel, hierarchy: Hierarchy) -> Panel:
    """A parent that the data hold too gives way to the sum of its series, so it must be that."""
    series = replace(panel, names=[name for name in panel.names if not hierarchy.is_total(name)])
    parents = list(filter(hierarchy.is_total, panel.names))
    for total in recorded_totals(hierarchy, parents, series) if parents else ():
        own, true = panel.series(total.name).recorded(), total.recorded()
        if panel.calendar and (wrong := abs(own - true) > _ROUNDING * abs(true)).any():
            at = int(wrong.argmax())
            raise DataError(
                f"{total.name!r} is {own[at]:g} at {panel.calendar.label(at)}, but its series "
                f"sum to {true[at]:g}. Add the difference as a series, or leave {total.name!r} "
                "out of the data."
            )
    return series


def recorded_totals(hierarchy: Hierarchy, names: list[Hashable], panel: Panel) -> Panel:
    """These totals of the panel's series. An absent value counts as 0, unless all are absent."""
    return _totals(hierarchy, names, panel, map(NamedSeries.recorded, panel))


def totals_to_fit(
    hierarchy: Hierarchy, panel: Panel, fits: Sequence[LocalFit], spec: Specification
) -> Panel:
    """The distinct totals, with regressors. Gaps are filled, so that they make no dips."""
    filled = {fit.forecast.name: fit.filled for fit in fits if fit.filled is not None}
    panel, values = replace(panel, names=list(filled)), filled.values()
    names = [name for name, other in hierarchy.equals(panel.names).items() if name == other]
    totals = _totals(hierarchy, names, panel, values)
    if not (names and panel.regressors and panel.calendar):
        return totals
    sums, sizes = hierarchy.over(panel.names, names), [np.nanmean(np.abs(x)) for x in values]
    dates = panel.calendar.index.append(panel.calendar.future(spec.h))
    frames = [one.X for one in panel]
    found = averaged(sums.tocsc(), frames, np.array(sizes), dates, spec.options.available)
    return replace(totals, regressors=[(dict(zip(names, found, strict=True)), None)])


def _totals(
    hierarchy: Hierarchy, names: list[Hashable], panel: Panel, values: Iterable[Floats]
) -> Panel:
    assert panel.calendar is not None
    dates = panel.calendar.index
    table = summed(hierarchy.over(panel.names, names).tocsc(), values, len(dates))[0]
    found = {
        name: pd.Series(own, dates, name=name).iloc[np.isnan(own).argmin() :]
        for name, own in zip(names, table, strict=True)
    }
    keys = hierarchy.labels_of(names, 1).iloc[:, 1:].astype(object).rename(columns={LEVEL: "level"})
    attributes = dict(zip(names, keys.to_dict("records"), strict=True))
    return Panel(None, panel.columns, panel.calendar, names, found, [], [], attributes, [])

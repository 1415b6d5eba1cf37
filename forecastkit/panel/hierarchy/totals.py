"""A hierarchy's totals, as a panel of their own."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from forecastkit._utils.arrays import Floats
from forecastkit.data.levels import LEVEL
from forecastkit.errors import DataError
from forecastkit.panel.hierarchy.structure import Hierarchy
from forecastkit.panel.hierarchy.sums import averaged, chain_linked, summed
from forecastkit.panel.local import LocalFit
from forecastkit.panel.reading import Panel, Plan
from forecastkit.panel.series import NamedSeries
from forecastkit.panel.specification import Specification

_ROUNDING = 0.01  # how far a total in the data may be from the sum of its series
_FEWEST_LINKING = 6  # steps, over which a new series is compared with the older ones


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
    """The history of these totals. An absent value counts as 0, unless all are absent."""
    assert panel.calendar is not None
    sums, values = hierarchy.over(panel.names, names).tocsc(), map(NamedSeries.recorded, panel)
    return _as_panel(hierarchy, names, summed(sums, values, len(panel.calendar.index))[0], panel)


def totals_to_fit(
    hierarchy: Hierarchy, panel: Panel, fits: Sequence[LocalFit], spec: Specification
) -> Panel:
    """The distinct totals, like for like: an opening or a closing must not pass for a trend."""
    assert panel.calendar is not None
    live = [fit for fit in fits if fit.filled is not None]
    equals = hierarchy.equals([fit.forecast.name for fit in live])
    if not (names := [name for name, other in equals.items() if name == other]):
        return _as_panel(hierarchy, [], np.empty((0, 0)), panel)
    window = max(panel.calendar.lag, _FEWEST_LINKING)
    filled = [fit.filled for fit in fits if fit.filled is not None]
    values = chain_linked(going_on(hierarchy, names, live).tocsc(), filled, window)
    totals = _as_panel(hierarchy, names, values, panel)
    return totals.with_plan(plan_of_totals(hierarchy, names, panel, fits, spec))


def plan_of_totals(
    hierarchy: Hierarchy,
    names: list[Hashable],
    panel: Panel,
    fits: Sequence[LocalFit],
    spec: Specification,
) -> Plan:
    """For each of these totals, the average of its series' regressors."""
    if not (names and panel.regressors and panel.calendar):
        return {}
    live, past = [fit for fit in fits if fit.filled is not None], panel.calendar.index
    frames = [panel.series(fit.forecast.name).X for fit in live]
    sizes = np.array([np.nanmean(np.abs(fit.filled)) for fit in fits if fit.filled is not None])
    sums, dates = (
        going_on(hierarchy, names, live),
        past.append(panel.calendar.future(spec.h)),
    )
    found = averaged(sums.tocsc(), frames, sizes, dates, len(past), spec.options)
    return dict(zip(names, found, strict=True))


def going_on(
    hierarchy: Hierarchy, names: list[Hashable], fits: Sequence[LocalFit]
) -> sparse.csr_array:
    """These totals' sums without the series that have stopped, unless a total has no other."""
    sums = hierarchy.over([fit.forecast.name for fit in fits], names)
    going = sparse.csr_array(sums.multiply([[not fit.has_stopped for fit in fits]]))
    found = sparse.csr_array(going + sums.multiply((going.sum(axis=1) == 0)[:, None]))
    found.eliminate_zeros()
    return found


def _as_panel(hierarchy: Hierarchy, names: list[Hashable], table: Floats, panel: Panel) -> Panel:
    assert panel.calendar is not None
    values = {
        name: pd.Series(own, panel.calendar.index, name=name).iloc[np.isnan(own).argmin() :]
        for name, own in zip(names, table, strict=True)
    }
    keys = hierarchy.labels_of(names, 1).iloc[:, 1:].astype(object).rename(columns={LEVEL: "level"})
    attributes = dict(zip(names, keys.to_dict("records"), strict=True))
    return Panel(None, panel.columns, panel.calendar, names, values, [], [], attributes, [])

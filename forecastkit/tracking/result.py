"""``track``, and what it returns."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from forecastkit._utils.display import Printable, Rows, count, listing
from forecastkit.data.ids import matching
from forecastkit.data.levels import LEVEL, SERIES, bounds_in
from forecastkit.data.panel import USUAL_COLUMNS
from forecastkit.errors import DataError, UnknownSeriesError, warn
from forecastkit.plotting import fan
from forecastkit.tracking import scoring
from forecastkit.tracking.actuals import Actuals, beside
from forecastkit.tracking.alerts import alerts
from forecastkit.tracking.pairing import origin_of, paired
from forecastkit.tracking.plans import read_plans
from forecastkit.tracking.remarks import remarks, unfinished

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LISTED, _MOST_DRAWN, _FEWEST_DRAWN = 5, 12, 24


def track(forecasts: Any, actuals: Any) -> "Tracking":
    """Score earlier forecasts against what came, and name the series that need a look.

    Parameters
    ----------
    forecasts : table, path, or a list of those
        As ``to_frame``, ``forecast_many`` or the command gave them, in any order. The latest plan
        may be among them, for its revisions.
    actuals : Series, long or wide frame, dict or path
        What came, on the plans' steps. With the history before, the naive forecast is scored too.

    Examples
    --------
    >>> y = fk.datasets.air_passengers()
    >>> plans = [fk.Forecaster().fit(y[:-k]).forecast(12).to_frame() for k in (2, 1)]
    >>> fk.track(plans, y).by_lag["n"].to_dict()
    {1: 2, 2: 1}
    """
    plans = read_plans(forecasts)
    values, plans = beside(actuals, plans)
    rows = paired(plans, values)
    if note := unfinished(rows, values):
        values = values.before(values.last)
        rows = paired(plans, values)
    if rows["actual"].isna().all() and not note:
        start, end, last = map(values.label, (rows["at"].min(), rows["at"].max(), values.last))
        raise DataError(
            f"No forecast has an actual value yet: the plans run from {start} to {end}, and "
            f"actuals end at {last}. Pass later values, or earlier plans."
        )
    notes = [*filter(None, [note]), *remarks(rows, values)]
    if changes := [one.text for one in notes if one.changed]:
        warn(" ".join(changes))
    return Tracking(rows, values, plans[-1].ids, [one.text for one in notes])


class Tracking(Printable):
    """How earlier forecasts did, as ``track`` returns it.

    Attributes
    ----------
    scores, by_lag, by_series : DataFrame
        For the series and each level of totals; by steps ahead; and by id. Each has ``n``, ``mae``,
        ``rmse``, ``me``, ``wape``, ``bias``, ``quantile_loss`` and each interval's ``coverage``;
        the ``relative_mae`` to the naive forecast; and that one's measures, after ``naive_``.
        ``me`` is positive when the plan was too low, and ``bias`` is that in percent.
    revisions : DataFrame
        Each series' ``change`` from the ``previous`` plan to the ``current`` one, over the steps
        that they share. The latest plan comes first, and in it the largest changes.
    alerts : DataFrame
        A row for each series that has left its forecast, with a ``message``; the largest first.
    notes : list of str
        What was left out or treated apart.
    """

    def __init__(
        self, rows: pd.DataFrame, actuals: Actuals, ids: list[Hashable], notes: list[str]
    ) -> None:
        self._paired, self._actuals, self.notes = rows, actuals, notes
        self.title, self.unit = _scope(rows, actuals), actuals.unit
        are_tuples = all(isinstance(name, tuple) for name in rows["name"].unique())
        self._ids = ids if len(ids) == 1 or (ids and are_tuples) else [USUAL_COLUMNS.id]
        series = rows[rows["level"] == SERIES]
        by_level = scoring.scores(pd.concat([series, rows.drop(series.index)]), "level")
        self.scores = by_level.rename_axis(LEVEL)
        self.by_lag = scoring.scores(series, "lag").sort_index()
        self.by_series = self._labelled(scoring.scores(rows, "name").reset_index())
        self.by_series = self.by_series.set_index(self._ids)
        self.revisions = self._labelled(scoring.revisions(rows), "origin")
        self.alerts = self._labelled(alerts(rows, actuals), "since")

    def plot(self, series: Hashable = None, *, ax: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """Draw the plans over what came above, and the errors by lag below: two axes.

        Parameters
        ----------
        series : its id, optional
            By default the sum of all series.
        ax : two Axes, optional
        """
        rows, dates = self._rows_of(series), self._actuals.dates
        names, plans = rows["name"].unique(), _lines(rows)
        actual = pd.DataFrame(self._actuals.of_series(names)).sum(min_count=1)
        if len(names) == 1:  # it may be a total, which only the plans' rows have
            actual = actual.fillna(rows.groupby("at")["actual"].last())
        first, last = min(own.index[0] for own in plans), max(own.index[-1] for own in plans)
        actual = actual[max(first - max(2 * (last - first), _FEWEST_DRAWN), 0) :]
        errors = scoring.scores(rows, "lag").sort_index()[["mae", "naive_mae"]].dropna(axis=1)
        return fan.backtest(
            actual.set_axis(dates[actual.index]).dropna().rename(None),
            [own.set_axis(dates[own.index]) for own in plans],
            errors.rename(columns={"mae": "the plans", "naive_mae": "naive"}),
            title=f"Plans and what came: {names[0] if len(names) == 1 else 'all series'}",
            ax=ax,
        )

    def _rows_of(self, series: Hashable) -> pd.DataFrame:
        rows = self._paired
        if series is None:
            return rows[rows["level"] == SERIES]
        names = rows["name"].unique().tolist()
        if (name := matching([series], names)[series]) not in names:
            known = listing(map(repr, names))
            raise UnknownSeriesError(f"No plan has a series {series!r}. Pick one of {known}.")
        return rows[rows["name"].isin([name])]

    def _labelled(self, table: pd.DataFrame, date: str = "") -> pd.DataFrame:
        """A table with the plans' id columns for the name, and dates for positions."""
        names = table.pop("name").tolist()
        if date:
            at = table[date].to_numpy(int)
            table[date] = self._actuals.dates[at].where(at >= 0)
        ids = pd.DataFrame(names if self._ids[1:] else {self._ids[0]: names}, columns=self._ids)
        return pd.concat([ids, table.rename(columns={key: f"{key}_" for key in ids})], axis=1)

    def _title(self) -> str:
        return self.title

    def _rows(self) -> Rows:
        named = zip(self.alerts[self._ids].to_numpy().tolist(), self.alerts["message"], strict=True)
        lines = [f"- {' / '.join(map(str, name))}: {text}" for name, text in named]
        more = len(lines[_MOST_LISTED:])
        lines[_MOST_LISTED:] = [f"And {more:,} more."] * bool(more)
        rows = [*verdicts(self.scores).items(), ("Alerts", "\n".join(lines) or "None.")]
        return rows + [("Notes", "\n".join(self.notes))] * bool(self.notes)


def verdicts(scores: pd.DataFrame) -> dict[str, str]:
    """The series' scores in words."""
    if SERIES not in scores.index:
        return {}
    row = scores.loc[SERIES]
    miss = f"{row['mae']:.3g}" if pd.isna(row["wape"]) else f"{row['wape']:.1f}% of the values"
    found = {"Error": f"The plans missed by {miss}"}
    if pd.notna(ratio := row["relative_mae"]):
        side = "less" if ratio <= 1 else "more"
        found["Error"] += f", {abs(1 - ratio):.0%} {side} than repeating the last value would have"
    if pd.notna(row["bias"]):
        side = "low" if row["bias"] > 0 else "high"
        found["Bias"] = f"Added up, they were too {side} by {abs(row['bias']):.1f}% of what came"
    covers = row.filter(regex="^coverage_").dropna().items()
    if held := [f"the {name[9:]}% interval held {x:.0%}" for name, x in covers]:
        found["Coverage"] = f"Of the values, {listing(held)}"
    return {name: f"{text}." for name, text in found.items()}


def _scope(rows: pd.DataFrame, actuals: Actuals) -> str:
    if (rows := rows.dropna(subset="actual")).empty:
        return "No finished step to score yet"
    span = " to ".join(dict.fromkeys(map(actuals.label, rows["at"].agg(["min", "max"]))))
    return f"{count(rows['plan'].nunique(), 'plan')} against what came in {span}"


def _lines(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """The latest plans' means, summed by date. First comes the last one that has been scored.

    For one series that has its intervals too; more fans would hide one another.
    """
    plans = {n: own[own["at"] > origin_of(own)] for n, own in rows.groupby("plan")}
    checked = rows["plan"].where(rows["actual"].notna(), rows["plan"].min()).max()
    bounds = [name for pair in bounds_in(rows).values() for name in pair]
    columns = ["mean", *bounds * (rows["name"].nunique() == 1)]
    first = plans.pop(checked).groupby("at")[columns].sum(min_count=1).dropna(axis=1)
    return [first, *(own.groupby("at")[["mean"]].sum() for own in [*plans.values()][-_MOST_DRAWN:])]

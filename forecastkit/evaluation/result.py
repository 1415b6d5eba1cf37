"""What a backtest found."""

import html
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, special

from forecastkit._utils.arrays import is_flat
from forecastkit._utils.checks import check_choice
from forecastkit._utils.display import count
from forecastkit.data.levels import LEVEL, forecast_columns
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError, collected_warnings, warn
from forecastkit.metrics.table import measures
from forecastkit.plotting import fan

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes

_KEYS = ["forecaster", "cutoff", "horizon", "date"]
_HEADLINES = "^(mase|mae|rmse|me|wape|crps|coverage_.*)$"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The forecasts of every fold, and their scores.

    Attributes
    ----------
    scores : DataFrame
        A row for each forecaster, and a column for each measure of ``metrics.accuracy``.
    by_horizon : DataFrame
        The same for each forecaster and number of steps ahead.
    by_series : DataFrame
        For many series, the same for each series and forecaster.
    by_level : DataFrame
        For a hierarchy, the same for each level and forecaster.
    forecasts : DataFrame
        A row for each forecaster, cutoff and step, with the ``actual`` value and the forecast.
    notes : tuple of str
        What was changed in any fold.
    """

    _rows: pd.DataFrame
    _series: dict[Hashable, TimeSeries]
    _ids: list[Hashable]  # the columns of the series' names; none for a single series
    _overlap: int  # how many folds share a date
    notes: tuple[str, ...]
    _labels: "Sequence[Hashable]" = ()  # the columns of a hierarchy's keys and level

    @property
    def forecasts(self) -> pd.DataFrame:
        return self._rows[[*self._keys, "actual", *forecast_columns(self._rows)]]

    @property
    def scores(self) -> pd.DataFrame:
        return _told(*self._overall)

    @property
    def by_horizon(self) -> pd.DataFrame:
        return _told(*self._by_horizon)

    @property
    def by_series(self) -> pd.DataFrame:
        if not self._ids:
            raise DataError("This backtest is of one series. Its measures are in scores.")
        return _told(*self._by_series)

    @property
    def by_level(self) -> pd.DataFrame:
        if not self._labels:
            raise DataError("This backtest has no levels. Run it with hierarchy=.")
        return _told(*self._measured([LEVEL, "forecaster"]))

    def compare(
        self, against: str | None = None, *, loss: str = "absolute", horizon: int | None = None
    ) -> pd.DataFrame:
        """Diebold-Mariano tests of "each forecaster is as accurate as this one".

        Each fold's average loss is one observation of a t test. Folds that overlap count for less
        (Lazarus, Lewis, Stock and Watson, 2018). With many series, the test is also made across
        their average scaled losses, and the larger p-value stands. With under three folds only that
        one can be made, and errors that the series share make its p-value too small.

        Parameters
        ----------
        against : str, optional
            By default the last forecaster, which is the baseline.
        loss : {"absolute", "squared"}
            Of the median, or of the mean.
        horizon : int, optional
            Test only the forecasts this many steps ahead.

        Returns
        -------
        DataFrame
            By forecaster: the ``difference`` in loss, negative when it did better, the
            ``statistic`` and the two-sided ``p_value``.
        """
        against = self._names[-1] if against is None else against
        check_choice("against", against, self._names)
        check_choice("loss", loss, ("absolute", "squared"))
        rows = self._scored
        if horizon is not None:
            check_choice("horizon", horizon, sorted(set(rows["horizon"])))
            rows = rows[rows["horizon"] == horizon]
        errors = rows["actual"] - rows["median" if loss == "absolute" else "mean"]
        if self._ids:
            errors = errors / rows["naive_mae"]
        losses = errors.abs() if loss == "absolute" else errors**2
        samples = self._samples(losses, rows)
        tests = {}
        for name in self._names:
            if name != against:
                own = [_test(table[name], table[against], overlap) for table, overlap in samples]
                weakest = max(own, key=lambda test: test.p_value)
                tests[name] = weakest._replace(difference=own[0].difference)
        table = pd.DataFrame.from_dict(tests, "index", columns=_Test._fields)
        return table.rename_axis("forecaster")

    def plot(
        self,
        forecaster: str | None = None,
        *,
        series: Hashable = None,
        ax: "Sequence[Axes] | None" = None,
    ) -> "Sequence[Axes]":
        """Draw one forecaster's folds, by default the first's, and everyone's error by horizon.

        Of folds that overlap, only some are drawn. Of many series, ``series`` picks one, by
        default the first. It takes two axes.
        """
        name = self._names[0] if forecaster is None else forecaster
        check_choice("forecaster", name, self._names)
        series = next(iter(self._series)) if series is None else series
        series = series if series in self._series or not self._labels else str(series)
        if series not in self._series:
            raise DataError(f"The backtest has no series {series!r}. Pick one of by_series.")
        rows = (
            self._rows.groupby(self._ids).get_group(series if self._ids[1:] else (series,))
            if self._ids
            else self._rows
        )
        own = rows[rows["forecaster"] == name].set_index("date")
        folds = [fold for _, fold in own.groupby("cutoff")][:: -self._overlap][::-1]
        actual = self._series[series].wrap(self._series[series].values, series)
        tested = int((actual.index >= own.index.min()).sum())
        errors = (
            (rows["actual"] - rows["median"]).abs().groupby([rows["horizon"], rows["forecaster"]])
        )
        return fan.backtest(
            actual.tail(tested + max(tested // 2, 12)),
            folds,
            errors.mean().unstack()[self._names],
            title=f"Backtest: {name}",
            ax=ax,
        )

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._headlines().to_string()}"

    def _repr_html_(self) -> str:
        return f"<b>{html.escape(self._title())}</b>{self._headlines()._repr_html_()}"

    @property
    def _names(self) -> list[Any]:
        return list(self._rows["forecaster"].unique())

    @property
    def _keys(self) -> list[Hashable]:
        return [*self._ids, *self._labels, *_KEYS]

    @cached_property
    def _by_series(self) -> tuple[pd.DataFrame, list[str]]:
        return self._measured([*self._ids, "forecaster"])

    @property
    def _scored(self) -> pd.DataFrame:
        return self._rows.dropna(subset="actual")

    @cached_property
    def _overall(self) -> tuple[pd.DataFrame, list[str]]:
        return self._measured(["forecaster"])

    @cached_property
    def _by_horizon(self) -> tuple[pd.DataFrame, list[str]]:
        return self._measured(["forecaster", "horizon"])

    def _measured(self, keys: list[Hashable]) -> tuple[pd.DataFrame, list[str]]:
        """The measures of each group, and why any is undefined."""
        groups = self._scored.groupby(keys, sort=False)
        with collected_warnings() as reasons:
            table = groups[list(self._rows.columns.drop(self._keys))].apply(measures)
        return table, list(dict.fromkeys(reasons))

    def _samples(self, losses: pd.Series, rows: pd.DataFrame) -> list[tuple[pd.DataFrame, int]]:
        """Mean losses by series and by fold, where there are enough, and how far they overlap."""
        ids = [rows[key] for key in self._ids]
        # Series may end on different dates, so their folds are counted from the last.
        cutoffs = rows["cutoff"].groupby(ids, dropna=False) if ids else rows["cutoff"]
        folds = -cutoffs.rank(method="dense", ascending=False)
        units = {"series": (ids, 1)} if ids else {}
        units["folds"] = ([folds], self._overlap)
        found = {
            what: (losses.groupby([*keys, rows["forecaster"]]).mean().unstack().dropna(), overlap)
            for what, (keys, overlap) in units.items()
        }
        if enough := [(table, n) for table, n in found.values() if len(table) >= n + 2]:
            return enough
        what, (table, overlap) = next(iter(found.items()))
        raise DataError(
            f"The test needs at least {overlap + 2} {what}, and the backtest has "
            f"{len(table)}. Run it with more {what}."
        )

    def _title(self) -> str:
        steps = count(
            int(self._rows["horizon"].max()), next(iter(self._series.values())).calendar.unit
        )
        if not self._ids:
            return f"Backtest: {count(self._rows['cutoff'].nunique(), 'fold')} of {steps}"
        return f"Backtest: {len(self._series):,} series, {steps} ahead"

    def _headlines(self) -> pd.DataFrame:
        return self._overall[0].filter(regex=_HEADLINES).map(lambda x: float(f"{x:.4g}"))


class _Test(NamedTuple):
    difference: float
    statistic: float = np.nan
    p_value: float = np.nan


def _test(ours: pd.Series, theirs: pd.Series, overlap: int) -> _Test:
    """A t test of the mean difference in loss, with an equal-weighted cosine variance."""
    difference = (ours - theirs).to_numpy()
    if is_flat(difference, theirs.to_numpy()):
        return _Test(float(difference.mean()))
    # Cosines this slow see the errors' whole memory, and each gives one degree of freedom.
    n = len(difference)
    df = n - 1 if overlap == 1 else max(round(n / (2 * overlap)), 1)
    waves = fft.dct(difference / np.abs(difference).max(), norm="ortho")
    with np.errstate(divide="ignore"):
        statistic = float(waves[0] / np.sqrt(np.mean(waves[1 : df + 1] ** 2)))
    return _Test(float(difference.mean()), statistic, float(2 * special.stdtr(df, -abs(statistic))))


def _told(table: pd.DataFrame, reasons: list[str]) -> pd.DataFrame:
    if reasons:
        warn(" ".join(reasons))
    return table.copy()

"""The series whose latest values have left their forecast distribution.

Each value becomes a normal score in its forecast. A series is tested on the mean of its last few
scores, and Benjamini and Hochberg's (1995) procedure holds the false alarms over all series.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special, stats

from forecastkit._utils.arrays import Floats
from forecastkit._utils.display import compact, count
from forecastkit.data.levels import SERIES
from forecastkit.tracking.actuals import Actuals
from forecastkit.tracking.pairing import quantiles_in

_COLUMNS = ["name", "since", "steps", "actual", "forecast", "p_value", "message"]
_FALSE_DISCOVERIES = 0.1
_WINDOWS = (1, 2, 3, 6, 12)
# These were tuned on simulated panels. The correlation of a plan's errors is at least the first,
# and the second unless more series than the third show otherwise.
_LEAST_CORRELATION, _USUAL_CORRELATION, _FEW_SERIES = 0.2, 0.7, 10
_DEGREES = 60  # of freedom, as the widths are estimates
_MOST_WIDENED = 1.5  # or a shock to all series would excuse each one
_FARTHEST, _FARTHEST_SPARSE = 5, 2.5  # a score, beside others; and where most values are 0


def alerts(rows: pd.DataFrame, actuals: Actuals) -> pd.DataFrame:
    """The series that have left their plans, the largest first."""
    rows = rows[(rows["level"] == SERIES) & rows["actual"].notna()]
    rows = rows.assign(z=np.nan)
    for _, own in rows.groupby("plan"):
        rows.loc[own.index, "z"] = _scores(own)
    # A short plan ends before a change has shown, so each date's latest forecast is one more run.
    latest = rows.drop_duplicates(["name", "at"], keep="last")
    runs = [own for _, own in rows.groupby("plan")] + [latest]
    tests = [test for run in runs for test in _tests(run.dropna(subset="z"), rows["at"].max())]
    if not tests:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(tests, ignore_index=True)
    table["p_value"] = table.groupby("name", sort=False)["p_value"].transform("min")
    table = table.sort_values("strength", ascending=False, kind="stable").drop_duplicates("name")
    table = table[stats.false_discovery_control(table["p_value"]) <= _FALSE_DISCOVERIES]
    volume = table[["actual", "forecast"]].abs().max(axis=1) / table["steps"]
    table = table.iloc[np.argsort(-volume.to_numpy(), kind="stable")]
    table = table.assign(message=[_message(row, actuals) for _, row in table.iterrows()])
    return table[_COLUMNS].reset_index(drop=True)


def _scores(rows: pd.DataFrame) -> Floats:
    """Each actual's z, interpolated among the plan's quantiles. A tie gets the mildest."""
    columns = quantiles_in(rows.dropna(axis=1, how="all"))
    if len(columns) < 3:
        return np.full(len(rows), np.nan)
    table, actual = rows[list(columns.values())].to_numpy(), rows["actual"].to_numpy()
    z, middle = special.ndtri(list(columns))[len(columns) // 2 :], rows["median"].to_numpy()
    sides = np.where((actual < middle)[:, None], table[:, ::-1], table)[:, len(columns) // 2 :]
    reach, away = np.abs(sides - middle[:, None]), np.abs(actual - middle)
    stretch = np.clip(np.sum(reach < away[:, None], axis=1) - 1, 0, len(z) - 2)
    near, far = (reach[np.arange(len(rows)), stretch + k] for k in (0, 1))
    # Whole bounds may coincide, though the count can vary.
    is_count = (actual % 1 == 0) & (table % 1 == 0).all(axis=1)
    usual = reach[:, -1] / z[-1] / np.where(actual < middle, 2, 1)  # a lower tail may be shorter
    least = np.maximum(usual, np.where(is_count, 1, 1e-6 * away + 1e-300))
    slope = np.where(away > far, np.maximum((far - near) / np.diff(z)[stretch], least), np.nan)
    inside = (away - near) / np.maximum(far - near, 1e-300) * np.diff(z)[stretch] + z[stretch]
    found = np.where(away > far, z[-1] + (away - far - is_count / 2) / slope, inside)
    return np.sign(actual - middle) * np.minimum(found, np.where(middle, np.inf, _FARTHEST_SPARSE))


def _tests(run: pd.DataFrame, last: int) -> Iterator[pd.DataFrame]:
    """For each window that ends at the ``last`` date, a row for each series that fills it."""
    for steps in _WINDOWS:
        own = run[run["at"] > last - steps]
        limit = _FARTHEST if steps > 1 else np.inf  # or a spike would alarm long after it
        own = own.assign(forecast=own["mean"], held=own["z"].clip(-limit, limit), steps=1)
        sums = own.groupby("name", sort=False)[["steps", "z", "held", "actual", "forecast"]].sum()
        if len(sums := sums[sums["steps"] == steps]):
            sd = steps * _null_sd(sums["held"].to_numpy() / steps, steps)
            yield sums.reset_index().assign(
                p_value=2 * special.stdtr(_DEGREES, -sums["held"].abs().to_numpy() / sd),
                strength=sums["z"].abs().to_numpy() / sd,
                since=last - steps + 1,
            )


def _null_sd(means: Floats, steps: int) -> float:
    """The null sd of a mean z: by theory, and by the bulk of the panel (Efron, 2004)."""
    least, usual = (r + (1 - r) / steps for r in (_LEAST_CORRELATION, _USUAL_CORRELATION))
    seen = (np.median(np.abs(means)) / special.ndtri(0.75)) ** 2
    share = (len(means) - 1) / (len(means) - 1 + _FEW_SERIES)
    return float(np.sqrt(np.clip(usual + share * (seen - usual), least, _MOST_WIDENED**2 * least)))


def _message(row: pd.Series, actuals: Actuals) -> str:
    actual, forecast, since = row["actual"], row["forecast"], actuals.label(int(row["since"]))
    when = f"In the {count(int(row['steps']), actuals.unit)} from {since}"
    size = f"{abs(actual / forecast - 1):.0%} " if 0 <= actual < 10 * forecast else ""
    return (
        f"{when if row['steps'] > 1 else f'In {since}'} it came to {compact(actual)}, {size}"
        f"{'below' if actual < forecast else 'above'} the plan's {compact(forecast)}."
    )

"""How earlier plans did, what has changed since, and which series need a look."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from forecastkit._utils.display import compact, count
from forecastkit.data.levels import SERIES
from forecastkit.errors import collected_warnings
from forecastkit.files.disk import as_path
from forecastkit.reporting import prose
from forecastkit.reporting.page import Table, write_page
from forecastkit.reporting.pictures import picture
from forecastkit.tracking import Tracking, track, verdicts

_MOST_LAGS, _MOST_MOVES, _MOST_ALERTS = 12, 10, 25


class Tracked(NamedTuple):
    """The texts, tables and chart of that part of a page."""

    scope: str
    verdict: str
    chart: dict[str, str]
    tables: list[Table]
    revised: str
    moves: Table
    alarm: str
    alerts: list[tuple[str, str]]
    notes: list[str]

    @classmethod
    def of(cls, tracking: Tracking) -> "Tracked":
        """The page's part of a tracking: only its largest moves and alerts."""
        lags = tracking.by_lag.head(_MOST_LAGS).rename(index=lambda k: count(k, tracking.unit))
        tables = [_scores("Steps ahead", lags), _scores("Level", tracking.scores)]
        alerts = list(
            zip(_names(tracking.alerts, "since"), tracking.alerts["message"], strict=True)
        )
        alarm = "No series has left its plan by more than chance explains."
        if alerts:
            alarm = f"{len(alerts):,} series left the plan by more than chance explains."
            alarm += f" These are the {_MOST_ALERTS} largest." * (len(alerts) > _MOST_ALERTS)
        return cls(
            f"{tracking.title}.",
            " ".join(verdicts(tracking.scores).values()),
            picture(lambda axes: tracking.plot(ax=axes), [[0], [0], [0], [1], [1]], 6),
            [table for table in tables if len(table.rows) > 1],
            *_moves(tracking.revisions, tracking.unit),
            alarm,
            alerts[:_MOST_ALERTS],
            tracking.notes,
        )


def since(previous: Any, plan: pd.DataFrame, actuals: Any) -> Tracked | None:
    """How ``previous`` plans did, for the page of a new ``plan``; None without any."""
    if previous is None:
        return None
    earlier = list(previous) if isinstance(previous, list | tuple) else [previous]
    with collected_warnings():  # the page has the notes
        return Tracked.of(track([*earlier, plan], actuals))


def report_tracking(tracking: Tracking, path: Any) -> Path:
    """Write a page of a tracking alone."""
    part = Tracked.of(tracking)
    return write_page(
        as_path(path), "tracked.html", title="How the plans did", scope="", tracked=part
    )


def _scores(heading: str, scores: pd.DataFrame) -> Table:
    covers = scores.filter(regex="^coverage_").columns[-1:]
    head = [heading, "Miss", "Repeating the last value", "Plan against what came"]
    rows = [
        [
            str(name).capitalize() if name == SERIES else str(name),
            *(prose.percent(row[x] / 100) for x in ("wape", "naive_wape")),
            prose.change(100 - row["bias"], 100),
            *(prose.percent(row[x]) for x in covers),
        ]
        for name, row in scores.iterrows()
    ]
    return Table([*head, *(f"In the {x.removeprefix('coverage_')}% range" for x in covers)], rows)


def _moves(revisions: pd.DataFrame, unit: str) -> tuple[str, Table]:
    """The largest revisions of the latest plan."""
    head = ["Series", "Before", "Now", "Difference", "Change"]
    if revisions.empty:
        return "No two plans share a date, so there is nothing to compare.", Table(head, [])
    ids = list(revisions.columns[: revisions.columns.get_loc("origin")])
    is_latest = (revisions["origin"] == revisions["origin"].iloc[0]) & ~revisions.duplicated(ids)
    latest = revisions[is_latest] if is_latest.any() else revisions.drop_duplicates(ids)
    before, now = latest[["previous", "current"]].sum()
    text = (
        f"For the {count(latest['steps'].max(), unit)} that both cover, the latest plan has "
        f"{compact(now)}, where the one before had {compact(before)} ({prose.change(now, before)})."
    )
    moved = latest[latest["change"] != 0].head(_MOST_MOVES if len(latest) > 1 else 0)
    rows = [
        [name, compact(old), compact(new), prose.signed(new - old), prose.change(new, old)]
        for name, old, new in zip(
            _names(moved, "origin"), moved["previous"], moved["current"], strict=True
        )
    ]
    return text + " These moved the most." * bool(rows), Table(head, rows, ["Difference"])


def _names(table: pd.DataFrame, after: str) -> list[str]:
    """The series' names, from the id columns that stand before the column ``after``."""
    ids = table.iloc[:, : table.columns.get_loc(after)]
    return [" / ".join(map(str, row)) for row in ids.itertuples(index=False)]

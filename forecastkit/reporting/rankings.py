"""The few series of a panel that its page names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from forecastkit._utils.display import compact, count, listing
from forecastkit.data.levels import SERIES, TOTAL
from forecastkit.notes import Kind
from forecastkit.panel.local import ENDED
from forecastkit.reporting import prose
from forecastkit.reporting.ledger import Ledger
from forecastkit.reporting.page import Table
from forecastkit.reporting.pictures import spark

Chart = dict[str, str]
_MOST_ROWS, _MOST_CHARTS, _MOST_LEVELS, _MOST_LETTERS = 12, 12, 8, 300
_MOST_LOOKS = 25
# Each reason to look at a series, and how much it counts beside the series' volume.
_OTHER_DATES, _POOR = "ended early", "did poorly in the trial"
_REASONS = {
    Kind.FAILED: ("got no forecast", 8),
    Kind.LAST_VALUE: ("had an odd last value", 4),
    Kind.FELL_BACK: ("fell back on a simpler model", 3),
}


class Largest(NamedTuple):
    """A table of series, a word on those that it leaves out, and their charts."""

    table: Table
    rest: str
    charts: list[tuple[str, Chart]]


class Looks(NamedTuple):
    """The series that need a look, each with its name, size, reasons and chart."""

    summary: str
    rows: list[tuple[str, str, str, Chart]]
    caveats: list[str]


def levels(ledger: Ledger) -> list[tuple[str, Table, str]]:
    """Each level between the total and the series: its name, its largest totals, and the rest."""
    names = [level for level in dict.fromkeys(ledger.levels) if level not in (TOTAL, SERIES)]
    found: list[tuple[str, Table, str]] = []
    for name in names[:_MOST_LEVELS]:
        rows = ledger.largest(name)
        more = names[_MOST_LEVELS:] * (len(found) == _MOST_LEVELS - 1)
        rest = _rest(ledger, rows) + f" Not shown: {listing(more)}." * bool(more)
        found.append((name, _table(ledger, rows[:_MOST_ROWS]), rest))
    return found


def largest(ledger: Ledger) -> Largest:
    """The series with the most volume."""
    rows = ledger.largest(SERIES)
    charts = [(_label(ledger, row), _chart(ledger, row)) for row in rows[:_MOST_CHARTS]]
    rest = "They are ranked by their forecast, or by their latest values if those are larger. "
    rest += _rest(ledger, rows)
    return Largest(_table(ledger, rows[:_MOST_ROWS]), rest.strip(), charts)


def changes(ledger: Ledger) -> Table:
    """The series that rise and fall the most, in amounts. A few series need no second list."""
    sums = ledger.sums[(ledger.levels == SERIES) & ledger.sums["forecast"].notna()]
    moves = (sums["now"] - sums["before"]).sort_values(ascending=False, kind="stable")
    half = _MOST_ROWS // 2 * (len(sums) > _MOST_ROWS and ledger.earlier.steps > 0)
    rows = [*moves[moves > 0].index[:half], *moves[moves < 0].index[::-1][:half][::-1]]
    return _table(ledger, rows, as_amounts=True)


def looks(ledger: Ledger, poor: dict[int, str]) -> Looks:
    """The series that need a look, ranked by volume times the weight of the reasons."""
    found: dict[int, dict[str, tuple[int, str]]] = {}
    for row in np.flatnonzero(ledger.levels == SERIES).tolist():
        forecast, own = ledger.by_name[ledger.names[row]], {}
        for note in forecast.notes:
            if note.kind in _REASONS:
                reason, weight = _REASONS[note.kind]
                own[reason] = weight, prose.for_a_manager(note)
        if forecast.model == ENDED or (forecast.model and np.isnan(ledger.forecasts[row, 0, 0])):
            own[_OTHER_DATES] = 2, "Its values stop before the others', so the total leaves it out."
        if own := own | ({_POOR: (1, poor[row])} if row in poor else {}):
            found[row] = own
    if not found:
        return Looks("None: no series failed, ended, had an odd last value or did poorly.", [], [])
    weights = {row: sum(weight for weight, _ in own.values()) for row, own in found.items()}
    ranked = sorted(found, key=lambda row: (-weights[row] * ledger.volumes[row], -weights[row]))
    whole = ledger.volumes[ledger.levels == SERIES].sum() or 1
    reasons = [*(reason for reason, _ in _REASONS.values()), _OTHER_DATES, _POOR]
    groups = {why: rows for why in reasons if (rows := [r for r in found if why in found[r]])}
    shares = {
        why: _share(float(ledger.volumes[rows].sum() / whole)) for why, rows in groups.items()
    }
    phrases = {
        why: f"{len(groups[why]):,} series {why} ({share} of the volume)"
        for why, share in shares.items()
    }
    summary = f"{listing(phrases.values())}."
    if len(found) > _MOST_LOOKS:
        summary += f" These {_MOST_LOOKS} matter most; {len(found) - _MOST_LOOKS:,} are not shown."
    shown = [
        (
            _label(ledger, row),
            f"{_share(ledger.volumes[row] / whole)} of the volume",
            " ".join(text[:_MOST_LETTERS] for _, text in found[row].values()),
            _chart(ledger, row),
        )
        for row in ranked[:_MOST_LOOKS]
    ]
    grave = [text for why, text in phrases.items() if why != _POOR]
    return Looks(summary, shown, [f"{listing(grave)}. See below."] * bool(grave))


def _table(ledger: Ledger, rows: Sequence[int] | np.ndarray, as_amounts: bool = False) -> Table:
    """Each row's forecast against last year: as a percentage, or ``as_amounts``."""
    sums, earlier = ledger.sums.iloc[list(rows)], ledger.earlier
    shares = sums["forecast"] / (ledger.sums["forecast"][0] or np.nan)
    columns = {
        "": [_label(ledger, row) for row in rows],
        "Forecast": [prose.DASH if np.isnan(x) else compact(x) for x in sums["forecast"]],
        "Share": [_share(share) if share >= 0 else prose.DASH for share in shares],
    }
    spare = ["Share"]
    if 0 < earlier.steps < earlier.h:
        compared = f"First {count(earlier.steps, ledger.calendar.unit)}"
        columns[compared] = list(map(compact, sums["now"]))
        spare += [compared, earlier.name]
    if earlier.steps:
        columns[earlier.name] = list(map(compact, sums["before"]))
        if as_amounts:
            columns["Difference"] = list(map(prose.signed, sums["now"] - sums["before"]))
        else:
            columns["Change"] = list(map(prose.change, sums["now"], sums["before"]))
    return Table.of(columns, spare)


def _rest(ledger: Ledger, rows: np.ndarray) -> str:
    if not len(rest := rows[_MOST_ROWS:]):
        return ""
    together = compact(ledger.sums["forecast"][rest].sum())
    return f"Not shown: {len(rest):,} more, with {together} together."


def _chart(ledger: Ledger, row: int) -> Chart:
    table = ledger.forecasts[row]
    bounds = table[:, 2:4] if table.shape[1] > 2 else table[:, [0, 0]]
    return spark(ledger.values[row, -max(2 * len(table), 12) :], table[:, 0], *bounds.T)


def _label(ledger: Ledger, row: int) -> str:
    return ledger.label(row)[:_MOST_LETTERS]


def _share(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.{1 if share < 0.1 else 0}%}"

"""A reading without the file's own totals, and with a word on blanks that no total explains."""

import numpy as np
import pandas as pd

from forecastkit._utils.display import listing
from forecastkit.files.across import ROW
from forecastkit.files.reading import Reading
from forecastkit.files.table import told
from forecastkit.files.totals.finding import find_totals
from forecastkit.notes import Note

_MANY_BLANKS, _FEWEST_GAPS = 0.2, 3


def without_totals(reading: Reading, keep: set[str]) -> Reading:
    """The names to ``keep`` may ask for the groups that the totals make."""
    if len(names := reading.series.columns) < 2:
        return reading
    totals = find_totals(reading.series)
    reading.notes.extend(totals.notes)
    if not totals.members:
        return reading
    last = max(totals.members, key=lambda j: (bool(totals.members[j]), j))
    way = _asking_for(names[last], reading.ids)
    reading.notes.append(told(f"To read a total alone, give {way}.", changed=False))

    is_part = ~np.isin(np.arange(len(names)), list(totals.members))
    groups = totals.groups(list(names))
    kept = {key: x[:, is_part] if x.shape[1] > 1 else x for key, x in reading.kept.items()}
    for key in groups.keys() & keep:
        kept[key] = np.array([[groups[key][name] for name in names[is_part]]], dtype=object)
    frame = pd.DataFrame(totals.values, reading.series.index, _named_by_group(names, groups))
    if all(len(x) == 1 for x in kept.values()):  # a report's empty future has totals of 0
        frame = frame.loc[: frame.loc[:, is_part].last_valid_index()]
    return reading._replace(series=frame.loc[:, is_part], kept=kept, totals=frame.loc[:, ~is_part])


def blank_notes(frame: pd.DataFrame) -> list[Note]:
    """A note of series that are often empty and never 0, as a blank may be no sale."""
    values = frame.to_numpy()
    is_known = ~np.isnan(values)
    is_within = np.maximum.accumulate(is_known) & np.maximum.accumulate(is_known[::-1])[::-1]
    is_often = (is_within & ~is_known).sum(axis=0) >= _MANY_BLANKS * is_within.sum(axis=0)
    gaps = (is_known[1:] & ~is_known[:-1] & is_within[:-1]).sum(axis=0)  # one long one is an outage
    gappy = frame.columns[is_often & (gaps >= _FEWEST_GAPS)]
    if not gappy.size or (values <= 0).any():
        return []
    text = (
        f"{listing(map(repr, gappy), 3)} {'are' if gappy.size > 1 else 'is'} often empty, and no "
        "value is 0. If an empty cell means no sale, forecast with missing='zero'."
    )
    return [told(text)]


def _named_by_group(names: pd.Index, groups: dict[str, dict[str, str]]) -> pd.Index:
    """A name that needed its row's number to be told apart gets its group in place of that."""
    if not groups:
        return names
    finest = list(groups.values())[-1]
    found = pd.Index(
        f"{finest[name].removesuffix(f' / {name}')} / {ROW.sub('', name)}"
        if ROW.search(name) and finest.get(name, name) != name
        else name
        for name in names
    )
    return found if found.is_unique else names


def _asking_for(name: str, ids: tuple[str, ...]) -> str:
    if not ids:
        return f"target_col={name!r}"
    parts = name.split(" / ", len(ids) - 1)
    return f"where={ {key: [part] for key, part in zip(ids, parts, strict=False)}!r}"

"""Regressors that hold text or categories, as a column of zeros and ones for each value."""

import pandas as pd
from pandas.api.types import is_numeric_dtype

from forecastkit._utils.display import listing
from forecastkit.data.regressors import rows_on

Categories = dict[str, tuple[str, ...]]  # by column, its values from the commonest down
_NONE = "(none)"
MOST_CATEGORIES = 50


def categories_in(frame: pd.DataFrame, dates: pd.Index) -> Categories:
    """The categories that a frame's text columns hold on these dates."""
    found = {}
    for name, column in frame.items():
        if is_category(column):
            counts = labels_of(rows_on(frame[[name]], dates)[name]).value_counts().sort_index()
            found[name] = tuple(counts.sort_values(ascending=False, kind="stable").index)
    return found


def dummy_names(name: str, categories: Categories) -> list[str]:
    """A column's names as numbers. The commonest value is what the others are compared with."""
    if name not in categories:
        return [name]
    return [f"{name}: {value}" for value in categories[name][1:MOST_CATEGORIES]]


def as_numbers(frame: pd.DataFrame, categories: Categories) -> pd.DataFrame:
    """The frame with dummies in place of each column of categories that it has."""
    for name in filter(frame.__contains__, categories):
        labels = labels_of(frame[name]).to_numpy()
        pairs = zip(dummy_names(name, categories), categories[name][1:], strict=False)
        dummies = pd.DataFrame({dummy: labels == value for dummy, value in pairs}, frame.index)
        frame = pd.concat([frame.drop(columns=name), dummies], axis=1)
    return frame


def unseen(frame: pd.DataFrame, categories: Categories) -> str:
    """Which values are new; empty if none is."""
    return " ".join(
        f"{name!r} was never {listing(map(repr, new))} in the fit, so that has no effect."
        for name in filter(frame.__contains__, categories)
        if (new := sorted(set(labels_of(frame[name])) - set(categories[name])))
    )


def is_category(column: pd.Series) -> bool:
    """Whether a column holds labels. Text that is mostly numbers does not, and is refused later."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if is_numeric_dtype(column) or column.dtype.kind in "mM":
        return False
    values = column.dropna().astype(object)
    is_word = values.map(lambda x: isinstance(x, str)) & pd.to_numeric(values, "coerce").isna()
    return bool(len(values)) and values[is_word].nunique() >= values[~is_word].nunique()


def labels_of(column: pd.Series) -> pd.Series:
    """An empty cell is a value too: no event."""
    return column.astype(object).where(column.notna(), _NONE).map(str)

"""What a cell looks like."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from forecastkit.files.date_forms import is_date
from forecastkit.files.numbers import is_missing, is_number

_SUM = (
    r"\b((sub-?|grand |sous-)?tota+l[est]?|sum|summe|somme|suma|(ins)?gesamt\w*)\b|合计|合計|итого"
)
SUM = re.compile(_SUM, re.I)
SUMMARY = re.compile(rf"{_SUM}|\b(average|avg|mean|ytd)\b", re.I)


@lru_cache(maxsize=100_000)
def kind_of(text: str) -> str:
    """What a cell looks like: "missing", "number", "date" or "text". A year is a number."""
    if is_missing(text):
        return "missing"
    if is_date(text) and not re.fullmatch(r"\d+(\.\d+)?", text):
        return "date"
    return "number" if is_number(text) else "text"


def kind_of_column(cells: Iterable[str]) -> str:
    """What most of the cells that hold something look like."""
    kinds = Counter(map(kind_of, cells))
    return (
        max(("date", "number", "text"), key=kinds.__getitem__)
        if set(kinds) - {"missing"}
        else "missing"
    )

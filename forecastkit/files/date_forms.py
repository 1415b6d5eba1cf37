"""One date or time of day, in the many ways that it is written."""

import datetime
import re
import unicodedata

ORDERS = ("dmy", "mdy", "ymd")
CLOCK = (
    r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AaPp]\.?[Mm]\.?)?"
    r" ?(?:Z|UTC|GMT)? ?(?:[-+]\d\d(?::?\d\d)?)?"
)
# A year, or a financial one such as 2021/22 or FY22.
YEAR = r"(?:fy ?)?(?:19|20)\d\d(?: ?[-/–] ?(?:19|20)?\d\d)?|fy ?\d\d(?: ?[-/–] ?\d\d)?"

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any start of three letters or
# more names its month, if only one month starts so.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_STARTS = {
    (name[:n], i + 1)
    for i, names in enumerate(_MONTHS)
    for name in names.split()
    for n in range(3, len(name) + 1)
}
_MONTH_NUMBERS = {start: month for start, month in _STARTS if start != "jui"}

_Y, _YY, _N, _NAME = (
    r"(?P<y>[12]\d{3})",
    r"(?P<y>[12]\d{3}|\d\d)",
    r"\d{1,2}",
    r"(?P<name>[a-z]{3,})",
)
_DAY, _GAP = rf"(?P<d>{_N})(?:st|nd|rd|th|er)?", r"[-/., ']{0,2}"
_FORMS = [
    re.compile(form)
    for form in (
        # 2024.1 may be a January, or an October that a spreadsheet took for a number.
        rf"{_Y}(?!\.\d$)[-/.年] ?(?P<m>{_N})(?:[-/.月] ?(?P<d>{_N})[日.]?|月)?",
        rf"(?P<a>{_N})(?P<sep>[-/.]) ?(?P<b>{_N})(?P=sep) ?{_YY}",
        rf"{_Y}(?:(?P<m>\d\d)(?P<d>\d\d)?)?",
        rf"(?P<m>{_N})[-/.]{_Y}",
        rf"{_Y}[- ]?m(?P<m>{_N})",
        rf"{_Y}[-/: ]?q(?P<q>\d)",
        rf"q(?P<q>\d){_GAP}{_YY}",
        rf"(?P<q>\d)q{_GAP}{_YY}",
        rf"{_Y}[- ]?w(?P<w>{_N})(?:-(?P<wd>\d))?",
        rf"{_NAME}{_GAP}{_YY}",
        rf"{_YY}{_GAP}{_NAME}",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YY}",
        rf"{_NAME}{_GAP}{_DAY}[-/, ]+{_YY}",
        rf"{_Y}{_GAP}{_NAME}{_GAP}{_DAY}",
    )
]
_ERAS = {
    "r": 2018,
    "令和": 2018,
    "h": 1988,
    "平成": 1988,
    "s": 1925,
    "昭和": 1925,
}  # Japan's year 0
_ERA = re.compile(rf"^({'|'.join(_ERAS)})(\d\d?)(?=[./年]\d\d?[./月])")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_CLOCK = re.compile(
    r"(\d+):(\d+)(?::(\d+(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?"
)
# Two digits name the latest year that is at most this far ahead.
_YEARS_AHEAD = 10


def month_number(text: str) -> int | None:
    """The month that a name or its abbreviation stands for."""
    return _MONTH_NUMBERS.get(_folded(text).rstrip("."))


def fields_of(text: str) -> dict[str, str] | None:
    """The parts of something that is shaped like a date, without any time of day."""
    if len(text) > 60:
        return None
    folded = _WEEKDAY.sub("", _folded(text)).replace(" de ", " ")
    folded = _ERA.sub(lambda found: str(_ERAS[found[1]] + int(found[2])), folded)
    for form in _FORMS:
        if found := form.fullmatch(folded):
            fields = {key: value for key, value in found.groupdict().items() if value}
            if "name" not in fields or fields["name"] in _MONTH_NUMBERS:
                return fields
    return None


def date_of(fields: dict[str, str], order: str) -> datetime.date | None:
    """The first day that the parts name, with three numbers taken in ``order``; None if no such."""
    parts = dict(fields)
    if "a" in parts:
        if order == "ymd" and (len(parts["y"]) > 2 or len(parts["a"]) < 2):
            return None
        parts |= dict(zip(order, (parts["a"], parts["b"], parts["y"]), strict=True))
    year = int(parts["y"])
    if year < 100:
        latest = datetime.date.today().year + _YEARS_AHEAD
        year = latest - (latest - year) % 100
    try:
        if "w" in parts:
            return datetime.date.fromisocalendar(year, int(parts["w"]), int(parts.get("wd", 1)))
        month = 3 * int(parts["q"]) - 2 if "q" in parts else int(parts.get("m", 1))
        return datetime.date(
            year, _MONTH_NUMBERS.get(parts.get("name", ""), month), int(parts.get("d", 1))
        )
    except ValueError:
        return None


def time_of(text: str) -> tuple[float, float] | None:
    """A time of day in microseconds, and its offset from UTC in minutes or NaN; None if no such."""
    found = _CLOCK.fullmatch(text.lower().replace(",", ".").strip() or "0:00")
    if not found:
        return None
    hour, minute, second = (float(part or 0) for part in found.group(1, 2, 3))
    if found[4] and hour > 12:
        return None
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    offset = 0.0 if found[5] else float("nan")
    if found[6]:
        offset = int(f"{found[6]}1") * (60 * int(found[7]) + int(found[8] or 0))
    is_valid = minute < 60 and second < 60 and seconds <= 86_400 and not abs(offset) >= 1440
    return (round(seconds * 1e6), offset) if is_valid else None


def is_date(text: str) -> bool:
    """Whether a cell is shaped like a date, with or without a time."""
    return fields_of(re.sub(f"(?:T|,? +){CLOCK}$", "", text[:100])) is not None


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", re.sub("[\u2010-\u2015\u2212]", "-", text.lower()))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))

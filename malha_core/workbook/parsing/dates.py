"""Dates, months and lengths of time, as cells or as text. The day comes before the month."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta

from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, quoted

EPOCH_1900 = datetime(1899, 12, 30)
EPOCH_1904 = datetime(1904, 1, 1)
YEARS = range(1950, 2200)
SECONDS_A_DAY = 86_400
_CENTURY_PIVOT = 70
"""A year of two digits below this is in the 2000s."""

_PORTUGUESE = "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro"
_ENGLISH = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for language in (_PORTUGUESE, _ENGLISH)
    for number, name in enumerate(language.split(), 1)
    for spelling in (name, name[:3])
}
_GAP = r"(?:\.? de |\.? ?[-/.] ?| )"
_CLOCK = (
    r"(?:(?:,? |t| as | - )(?P<hour>\d{1,2})(?:h|[:h](?P<minute>\d\d)(?:h|min|:(?P<second>\d\d(?:[.,]\d+)?))?)"
    r" ?(?P<half>[ap]m)?)?"
)
_DAYS = [
    re.compile(pattern + _CLOCK, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        rf"(?P<day>\d{{1,2}})[o°]?{_GAP}(?P<month>\d{{1,2}}|[a-z]+){_GAP}(?P<year>\d{{4}}|\d\d)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    )
]
_MONTH_FORMS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"(?P<month>[a-z]+){_GAP}?(?P<year>\d{{4}}|\d\d)",
        rf"0?(?P<month>\d{{1,2}}){_GAP}(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}}){_GAP}0?(?P<month>\d{{1,2}}|[a-z]+)",
        r"(?P<year>(?:19|20)\d\d)0?(?P<month>\d\d)",
    )
]
"""SAP gives a period three digits, as in `007.2025` and `2025007`."""
_SERIALS = (25_000, 80_000)
"""A bare number is a date that lost its format only if it falls between about 1968 and 2119."""
_DAY = timedelta(days=1)
_LONGEST_DURATION = timedelta(days=10_000)
"""A date this soon after the epoch is a count of days that was formatted as a date."""
_LEAP_DAY_BUG = datetime(1900, 3, 1)
"""Excel counts a 29 February 1900, so the earlier dates are a day further from the epoch than their serial numbers."""
_DURATION = re.compile(
    r"(?:(?P<days>\d{1,5}) ?(?:d|dias?),? ?(?:e )?)?(?P<hours>\d{1,6})"
    r"(?::(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))? ?h?"
    r"| ?(?:h|horas?) ?(?:e )?(?:(?P<more>[0-5]?\d) ?(?:min|minutos)?)?)",
    re.ASCII,
)


def parse_moment(value: object, epoch: datetime = EPOCH_1900) -> datetime:
    """Read a date with its time, or raise `Unreadable`. Serial numbers count from `epoch`."""
    moment = _moment(value, epoch)
    if moment is None or moment.year not in YEARS:
        raise Unreadable(f"{quoted(value)} não é uma data válida.", "Digite dia, mês e ano, como 13/08/2026.")
    return moment


def parse_day(value: object, epoch: datetime = EPOCH_1900) -> date:
    """Read a date and drop its time, or raise `Unreadable`."""
    return parse_moment(value, epoch).date()


def parse_month(value: object, epoch: datetime = EPOCH_1900) -> date:
    """Read a month as its first day, or raise `Unreadable`. Any date stands for its month."""
    moment = _first_match(_as_typed(value, epoch), _MONTH_FORMS) or _moment(value, epoch)
    if moment is None or moment.year not in YEARS:
        raise Unreadable(f"{quoted(value)} não é um mês válido.", "Digite mês e ano, como ago/2026.")
    return date(moment.year, moment.month, 1)


def _as_typed(value: object, epoch: datetime) -> object:
    """Give back the digits of a month such as 202507, which a cell formatted for dates shows as a day in 2454."""
    if isinstance(value, date) and value.year >= YEARS.stop:
        return str(value.toordinal() - epoch.toordinal())
    number = whole_number(value)
    return value if number is None else str(number)


def month_number(words: str) -> int | None:
    """Return the month that a name without a year stands for."""
    return _MONTHS.get(fold(words).rstrip("."))


def bare_month(value: object) -> int | None:
    """Return the month that a name or a number from 1 to 12 stands for, where something else gives the year."""
    number = whole_number(value)
    if number is not None:
        return number if 1 <= number <= 12 else None
    return month_number(value) if isinstance(value, str) else None


def year_number(value: object, *, short: bool = False) -> int | None:
    """Return the year that a cell holds, if it holds only that. With `short`, 26 is 2026."""
    if isinstance(value, str):  # A year may come with a thousands separator.
        value = re.sub(r"^\s*([12])[., ](\d{3})\s*$", r"\1\2", value)
    number = whole_number(value)
    if short and number is not None and 10 <= number < _CENTURY_PIVOT:
        return 2000 + number
    return number if number in YEARS else None


def whole_number(value: object) -> int | None:
    """Return the whole number of up to eight digits that a cell holds, also as text such as `'07` or `7,0`."""
    if isinstance(value, str):
        found = re.fullmatch(r"'?([0-9]{1,8})(?:[.,]0+)?", fold(value))
        return int(found[1]) if found else None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return int(value) if value % 1 == 0 and 0 <= value < 10**8 else None


def from_serial(serial: float, epoch: datetime) -> datetime:
    """Turn a spreadsheet's count of days into a moment, to the millisecond."""
    return epoch + timedelta(milliseconds=round(serial * (1000 * SECONDS_A_DAY)))


def _moment(value: object, epoch: datetime) -> datetime | None:
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, int | float):
        return from_serial(value, epoch) if _SERIALS[0] <= value <= _SERIALS[1] else None
    return _first_match(value, _DAYS)


def _first_match(value: object, patterns: list[re.Pattern[str]]) -> datetime | None:
    if not isinstance(value, str):
        return None
    words = fold(value).removeprefix("'")
    for pattern in patterns:
        if match := pattern.fullmatch(words):
            try:
                return _assemble(match.groupdict())
            except ValueError:
                return None
    return None


def _assemble(parts: dict[str, str | None]) -> datetime:
    """Build a moment from a pattern's groups, or raise `ValueError` if there is no such moment."""
    year, day = int(parts["year"] or 0), int(parts.get("day") or 1)
    month = _MONTHS.get(parts["month"] or "") or int(parts["month"] or 0)
    hour, minute = int(parts.get("hour") or 0), int(parts.get("minute") or 0)
    second = float((parts.get("second") or "0").replace(",", "."))
    if second >= 60 or (parts.get("half") and not 1 <= hour <= 12):
        raise ValueError(parts)
    if half := parts.get("half"):
        hour = hour % 12 + (12 if half == "pm" else 0)
    if len(parts["year"] or "") == 2:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    return datetime(year, month, day, hour, minute) + timedelta(seconds=second)


def duration_in_days(value: object, epoch: datetime = EPOCH_1900) -> float | None:
    """Read a cell formatted in hours, or text such as `36:00`, `36h30` or `1 dia e 12 horas`. Else return None."""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    elif isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        since = moment - epoch - (_DAY if moment < _LEAP_DAY_BUG else timedelta())
        value = since if timedelta() <= since < _LONGEST_DURATION else None
    elif isinstance(value, str) and (match := _DURATION.fullmatch(fold(value))):
        part = {name: int(digits or 0) for name, digits in match.groupdict().items()}
        minutes = part["minutes"] + part["more"]
        value = timedelta(days=part["days"], hours=part["hours"], minutes=minutes, seconds=part["seconds"])
    return value / _DAY if isinstance(value, timedelta) else None

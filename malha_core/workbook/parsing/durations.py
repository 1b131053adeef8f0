"""Lengths of time, as a cell formatted in hours or as text: `36:00`, `36h30`, `1 dia e 12 horas`."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta

from malha_core.workbook.parsing.dates import EPOCH_1900
from malha_core.workbook.parsing.words import fold

_DAY = timedelta(days=1)
_LONGEST = timedelta(days=10_000)
"""A date this soon after the epoch is a count of days that was formatted as a date."""
_LEAP_DAY_BUG = datetime(1900, 3, 1)
"""Excel counts a 29 February 1900, so the earlier dates are a day further from the epoch than their serial numbers."""
_TEXT = re.compile(
    r"(?:(?P<days>\d{1,5}) ?(?:d|dias?),? ?(?:e )?)?(?P<hours>\d{1,6})"
    r"(?::(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))? ?h?"
    r"| ?(?:h|horas?) ?(?:e )?(?:(?P<more>[0-5]?\d) ?(?:min|minutos)?)?)",
    re.ASCII,
)


def duration_in_days(value: object, epoch: datetime = EPOCH_1900) -> float | None:
    """None if the value is not written as a length of time. Text is in hours and minutes."""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    elif isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        since = moment - epoch - (_DAY if moment < _LEAP_DAY_BUG else timedelta())
        value = since if timedelta() <= since < _LONGEST else None
    elif isinstance(value, str) and (match := _TEXT.fullmatch(fold(value))):
        part = {name: int(digits or 0) for name, digits in match.groupdict().items()}
        value = timedelta(part["days"], part["seconds"], minutes=part["minutes"] + part["more"], hours=part["hours"])
    return value / _DAY if isinstance(value, timedelta) else None

"""The planning calendar. Time is a float: days since 00:00 of the first day."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

TIME_TOLERANCE = 2 / 86400
"""Instants closer than two seconds are the same, which absorbs a spreadsheet's rounding of dates."""


def day_of(moment: float) -> int:
    """The day that holds `moment`. What happens at 00:00 belongs to the day that begins."""
    return math.floor(moment + TIME_TOLERANCE)


def add_months(month: date, count: int) -> date:
    """The first day of the month `count` months after the month of `month`."""
    year, index = divmod(month.year * 12 + month.month - 1 + count, 12)
    return date(year, index + 1, 1)


def month_length(month: date) -> int:
    return (add_months(month, 1) - add_months(month, 0)).days


@dataclass(frozen=True)
class Horizon:
    """The days that are planned.

    Attributes:
        start: The plan begins at 00:00 of this day.
        periods: The plan ends with this many calendar months, counting that of `start`.
    """

    start: date
    periods: int

    @cached_property
    def days(self) -> int:
        return (add_months(self.start, self.periods) - self.start).days

    @cached_property
    def dates(self) -> tuple[date, ...]:
        return tuple(self.date_of(day) for day in range(self.days))

    @cached_property
    def months(self) -> tuple[date, ...]:
        """The first day of each period's month."""
        return tuple(add_months(self.start, period) for period in range(self.periods))

    @cached_property
    def period_of_day(self) -> NDArray[np.int64]:
        return np.array(self.period_of_days, dtype=np.int64)

    @cached_property
    def period_of_days(self) -> list[int]:
        """The same as `period_of_day`, as a list, in which one day is quicker to look up."""
        return [self.period_of(day) for day in self.dates]

    def period_of(self, day: date) -> int:
        """The period of a date: negative before the horizon, `periods` or more after it."""
        return (day.year - self.start.year) * 12 + day.month - self.start.month

    def period_at(self, moment: float) -> int | None:
        """The period that holds `moment`, or None outside the horizon."""
        day = day_of(moment)
        return self.period_of_days[day] if 0 <= day < self.days else None

    def days_of(self, period: int) -> range:
        """The days of a period that lie inside the horizon."""
        first, after = (self.day_index(add_months(self.start, period + step)) for step in (0, 1))
        return range(max(first, 0), min(after, self.days))

    def days_between(self, first: date, last: date) -> slice:
        """The days of the horizon from one date to another, both included."""
        return slice(*(min(max(day, 0), self.days) for day in (self.day_index(first), self.day_index(last) + 1)))

    def first_and_last(self, days: range) -> tuple[date, date]:
        return self.date_of(days[0]), self.date_of(days[-1])

    def day_index(self, day: date) -> int:
        return day.toordinal() - self.start.toordinal()

    def date_of(self, day: int) -> date:
        return self.start + timedelta(days=day)

    def time_of(self, moment: datetime) -> float:
        return (moment - datetime.combine(self.start, time())) / timedelta(days=1)

    def datetime_of(self, moment: float) -> datetime:
        """The calendar instant, to the millisecond, which is what a spreadsheet keeps."""
        return datetime.combine(self.start, time()) + timedelta(milliseconds=round(moment * 86_400_000))

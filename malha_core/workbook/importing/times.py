"""The month or the moment of each of a source's numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Horizon
from malha_core.workbook.importing.request import ImportOptions, Remarks
from malha_core.workbook.importing.vocabulary import whole_number, year_of
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import month_number, parse_moment, parse_month
from malha_core.workbook.parsing.words import fold, is_blank, quoted

_NUMERIC_DATE = re.compile(r"\s*'?(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)\b")
_ZONE = re.compile(r"(?<=:\d\d)(\.\d+)? ?(z|utc|[-+]\d\d:?\d\d)$")
_YEAR_IN_PROSE = re.compile(r"(?<!\d)(?<!\d[/.-]\d\d[/.-])(20\d\d)(?!\d|-\d\d-)")
"""Not the year of a whole date, which in a title is usually that of the export."""
_MONTH_IN_PROSE = re.compile(r"\b(?:[a-z]{3,9}(?: de |[-/ ])|(?<![/.-])\d\d/)20\d\d\b")


class Period(NamedTuple):
    begins: datetime
    whole_month: bool

    @property
    def month(self) -> date:
        return date(self.begins.year, self.begins.month, 1)


def source_months(horizon: Horizon, year: int | None) -> dict[date, date]:
    """For each month that is wanted of the source, the horizon's month that it fills."""
    shift = 0 if year is None else year - horizon.start.year
    return {month.replace(year=month.year + shift): month for month in horizon.months}


def month_in(titles: Iterable[str]) -> date | None:
    """The one month that the titles name."""
    months = set()
    for words in (words for title in titles for words in _MONTH_IN_PROSE.findall(fold(title))):
        with suppress(Unreadable):
            months.add(parse_month(words))
    return months.pop() if len(months) == 1 else None


class Calendar:
    def __init__(
        self,
        cells: Iterable[object],
        titles: Iterable[str],
        wanted: Iterable[date],
        epoch: datetime,
        options: ImportOptions,
        remarks: Remarks,
    ) -> None:
        """`cells` are all the dates of the source, which together tell whether the day or the month comes first."""
        self._epoch, self._remarks, self._wanted = epoch, remarks, list(wanted)
        self._month_first = options.month_first if options.month_first is not None else self._order(cells)
        self._title_years = {int(year) for title in titles for year in _YEAR_IN_PROSE.findall(title)}
        self.assumed: set[date] = set()
        """The months that the source gave with no year."""

    def _order(self, cells: Iterable[object]) -> bool:
        found = (_NUMERIC_DATE.match(cell) for cell in cells if isinstance(cell, str))
        pairs = {(int(each[1]), int(each[3])) for each in found if each}
        firsts, seconds = {first for first, _ in pairs}, {second for _, second in pairs}
        if all(first == second for first, second in pairs) or max(firsts) > 12:
            return False
        if max(seconds) > 12:
            self._remarks.notes.append("As datas foram lidas como mês/dia/ano, a única ordem em que todas existem.")
            return True
        if seconds == {1} and len(firsts) > 1:
            message = "As datas podem ser dias de janeiro (dia/mês/ano) ou o dia 1 de cada mês (mês/dia/ano)."
            raise self._remarks.refusal(message, "Diga a ordem com --datas dma ou --datas mda.")
        if firsts != {1}:
            self._remarks.warn("As datas da fonte foram lidas como dia/mês/ano.", "Se não é isso, use --datas mda.")
        return False

    def period(self, when: object, year: object, day: object, hour: object) -> Period:
        """From a date or a month, and the cells that may complete it. Raises `Unreadable`."""
        if is_blank(when):
            raise Unreadable("Falta o mês ou a data.", "Preencha a célula.")
        number = self._month_alone(when)
        period = self._dated(when) if number is None else Period(datetime(self._year(year, number), number, 1), True)
        if number is None and not is_blank(year) and year_of(year) not in (None, period.begins.year):
            raise Unreadable(f"{quoted(when)} não é do ano {quoted(year)}.", "Corrija um dos dois.")
        if period.whole_month and not is_blank(day):
            try:
                period = Period(period.begins.replace(day=whole_number(day) or 0), False)
            except ValueError:
                raise Unreadable(f"{quoted(day)} não é um dia de {text.month(period.month)}.", "Corrija-o.") from None
        if not period.whole_month and not is_blank(hour):
            period = Period(datetime.combine(period.begins.date(), _clock(hour)), False)
        return period

    def _month_alone(self, when: object) -> int | None:
        if (number := whole_number(when)) is not None:
            return number if 1 <= number <= 12 else None
        return month_number(re.sub(r"^\d{1,2} ?[-.] ?(?=[^\W\d]+$)", "", when)) if isinstance(when, str) else None

    def _dated(self, when: object) -> Period:
        digits = str(whole_number(when))
        if re.fullmatch(r"(19|20)\d{4}", digits):
            when = f"{digits[4:]}/{digits[:4]}"
        elif re.fullmatch(r"(19|20)\d{6}", digits):
            when = digits
        elif isinstance(when, str) and len(digits) == 5:
            when = int(digits)
        elif isinstance(when, str):
            when = _ZONE.sub("", when.strip().lower())
            when = _NUMERIC_DATE.sub(r"\3\2\1\2\4", when, count=1) if self._month_first else when
        with suppress(Unreadable):
            return Period(parse_moment(when, self._epoch), False)
        return Period(datetime.combine(parse_month(when, self._epoch), time()), True)

    def _year(self, cell: object, month: int) -> int:
        if cell is not None:
            short = whole_number(cell)
            if year := year_of(cell) or (2000 + short if short is not None and short < 100 else None):
                return year
            raise Unreadable(f"{quoted(cell)} não é um ano.", "Escreva-o como 2026.")
        years = self._title_years or {each.year for each in self._wanted if each.month == month}
        if len(years) > 1:
            raise Unreadable("O mês não tem ano, e pode ser de mais de um.", "Escreva-o como ago/2026.")
        year = min(years, default=self._wanted[0].year)
        self.assumed.add(date(year, month, 1))
        return year


def _clock(cell: object) -> time:
    if isinstance(cell, time):
        return cell
    if isinstance(cell, timedelta):
        return (datetime.min + cell).time()
    hours = whole_number(cell)
    return parse_moment(f"01/01/2000 {cell if hours is None else f'{hours}h'}").time()

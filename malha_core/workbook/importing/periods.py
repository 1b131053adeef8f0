"""The month or the moment of each record, and which records the horizon needs.

It needs its own months of sales and production, and one reading of each tank's stock.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import pandas as pd

from malha_core import text
from malha_core.domain import Horizon
from malha_core.domain.horizon import add_months, month_length
from malha_core.errors import InputError
from malha_core.workbook.importing.labels import closes_a_period, names_a_tank, opens_a_period
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Lines, Reason
from malha_core.workbook.importing.questions import Choice
from malha_core.workbook.importing.records import attempt, is_live, leave_out, refuse_unreadable
from malha_core.workbook.importing.request import DAY_FIRST, MONTH_FIRST, Remarks
from malha_core.workbook.importing.source import distinct, each, where
from malha_core.workbook.importing.volume_columns import VolumeColumn
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import bare_month, parse_moment, parse_month, whole_number, year_number
from malha_core.workbook.parsing.words import fold, is_blank, quoted
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.headings import Figure

_NUMERIC_DATE = re.compile(r"\s*'?(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)\b")
_ZONE = re.compile(r"(?<=:\d\d)(\.\d+)? ?(z|utc|[-+]\d\d:?\d\d)$")
_YEAR_IN_PROSE = re.compile(r"(?<!\d)(?<!\d[/.-]\d\d[/.-])(20\d\d)(?!\d|-\d\d-)")
"""This leaves out the year of a whole date, which in a title is usually that of the export."""
_MONTH_IN_PROSE = re.compile(r"\b(?:[a-z]{3,9}(?: de |[-/ ])|(?<![/.-])\d\d/)20\d\d\b")
_SHORTEST_MONTH = 28
_SERIAL_DIGITS = 5
_IDLE_DAYS = 3
"""A month of daily figures may begin or end with a long weekend."""


class Period(NamedTuple):
    """A whole month, or a day with its time."""

    begins: datetime
    whole_month: bool

    @property
    def month(self) -> date:
        return date(self.begins.year, self.begins.month, 1)


def _source_months(horizon: Horizon, year: int | None) -> dict[date, date]:
    """For each month that is wanted of the source, give the horizon's month that it fills."""
    shift = 0 if year is None else year - horizon.start.year
    return {month.replace(year=month.year + shift): month for month in horizon.months}


def add_periods(records: pd.DataFrame, lines: Lines, volumes: list[VolumeColumn], horizon: Horizon) -> None:
    """Set each record's `period`. An unreadable date is an error, unless its number is blank or left out."""
    layout, remarks, options = lines.layout, lines.remarks, lines.layout.options
    wanted = list(_source_months(horizon, options.year))
    titles = [*lines.titles, layout.sheet.name]
    if Role.DATE not in layout.keys and not any(column.when for column in volumes):
        only = None if options.figure is Figure.STOCK else _only_month(layout, titles, wanted)
        records["period"] = _repeated(only, records)
        return
    if Role.YEAR in layout.keys:  # A blank among years is a fault, and not a month with no year.
        records["year"] = records["year"].where(records["year"].notna(), "")
    calendar = Calendar(distinct(records["when"]), titles, wanted, layout)
    time_cells = zip(records["when"], records["year"], records["day"], records["hour"], strict=True)
    periods = each(pd.Series(list(time_cells), records.index, object), lambda cells: attempt(calendar.period, *cells))
    needed = is_live(records) & where(records["cell"], lambda cell: not is_blank(cell))
    refuse_unreadable(records, periods[needed], remarks, layout.keys.get(Role.DATE))
    records["period"] = each(periods, lambda period: period if isinstance(period, Period) else None)
    leave_out(records, records["period"].isna(), Reason.OTHER_MONTH)
    if calendar.assumed:
        years = " e ".join(sorted({str(month.year) for month in calendar.assumed}))
        remarks.warn(f"Os meses da fonte não têm ano, e foram lidos como de {years}.", "Se não é isso, escreva o ano.")


def _repeated(value: object, records: pd.DataFrame) -> pd.Series:
    return pd.Series([value] * len(records), index=records.index, dtype=object)


def _only_month(layout: SourceLayout, titles: list[str], wanted: list[date]) -> Period:
    """Find the month of a source that has no column for it: the one in its titles, or else the horizon's only one."""
    named = set()
    for title in titles:
        for words in _MONTH_IN_PROSE.findall(fold(title)):
            with suppress(Unreadable):
                named.add(parse_month(words))
    if len(named) == 1:
        month = named.pop()
    elif len(wanted) == 1 and Role.YEAR not in layout.keys:
        month = wanted[0]
    else:
        fix = f"Indique a coluna com {layout.remarks.option('coluna-data')}."
        raise layout.refusal("Não achei o mês dos volumes.", fix)
    layout.remarks.warn(f"A fonte não tem coluna de mês: os volumes foram lidos como de {text.month(month)}.")
    return Period(datetime.combine(month, time()), whole_month=True)


class Calendar:
    """Reads the cells that date a source's numbers."""

    def __init__(self, cells: list[object], titles: list[str], wanted: list[date], layout: SourceLayout) -> None:
        """`cells` are all the dates of the source, which together tell whether the day or the month comes first."""
        self._epoch, self._remarks, self._wanted = layout.sheet.epoch, layout.remarks, wanted
        given = layout.options.month_first
        self._month_first = self._has_month_first(cells, layout) if given is None else given
        self._title_years = {int(year) for title in titles for year in _YEAR_IN_PROSE.findall(title)}
        self.assumed: set[date] = set()
        """The months that the source gave with no year."""

    def _has_month_first(self, cells: Iterable[object], layout: SourceLayout) -> bool:
        """Tell the order by a number over 12. Where there is none, the day comes first, with a warning."""
        option = self._remarks.option("datas")
        found = (_NUMERIC_DATE.match(cell) for cell in cells if isinstance(cell, str))
        pairs = {(int(each[1]), int(each[3])) for each in found if each}
        firsts, seconds = {first for first, _ in pairs}, {second for _, second in pairs}
        if all(first == second for first, second in pairs) or max(firsts) > 12:
            return False
        if max(seconds) > 12:
            self._remarks.notes.append("As datas foram lidas como mês/dia/ano, a única ordem em que todas existem.")
            return True
        if kept := layout.kept_answer("datas", (DAY_FIRST, MONTH_FIRST)):
            return kept == MONTH_FIRST
        if seconds == {1} and len(firsts) > 1:
            message = "As datas podem ser dias de janeiro (dia/mês/ano) ou o dia 1 de cada mês (mês/dia/ano)."
            choices = [Choice("Dia/mês/ano", "datas", (DAY_FIRST,)), Choice("Mês/dia/ano", "datas", (MONTH_FIRST,))]
            fix = f"Diga a ordem com {option} {DAY_FIRST} ou {option} {MONTH_FIRST}."
            raise self._remarks.question(message, "Qual é a ordem?", choices, fix)
        if firsts != {1}:
            self._remarks.warn("As datas da fonte foram lidas como dia/mês/ano.", f"Se não é isso, use {option} mda.")
        return False

    def period(self, when: object, year: object, day: object, hour: object) -> Period:
        """Read a date or a month, with the cells that may complete it, or raise `Unreadable`."""
        if is_blank(when):
            raise Unreadable("Falta o mês ou a data.", "Preencha a célula.")
        if month := _month_alone(when):
            period = Period(datetime(self._year(year, month), month, 1), whole_month=True)
        else:
            period = self._dated(when)
            if year_number(year) not in (None, period.begins.year):
                raise Unreadable(f"{quoted(when)} não é do ano {quoted(year)}.", "Corrija um dos dois.")
        if period.whole_month and not is_blank(day):
            try:
                period = Period(period.begins.replace(day=whole_number(day) or 0), whole_month=False)
            except ValueError:
                raise Unreadable(f"{quoted(day)} não é um dia de {text.month(period.month)}.", "Corrija-o.") from None
        if not period.whole_month and not is_blank(hour):
            period = Period(datetime.combine(period.begins.date(), _clock(hour)), whole_month=False)
        return period

    def _dated(self, when: object) -> Period:
        """Read a cell that has its own year. Systems also write 20250713, a serial number or a time zone."""
        digits = str(whole_number(when))
        if re.fullmatch(r"(19|20)\d{6}", digits):
            when = digits
        elif isinstance(when, str) and len(digits) == _SERIAL_DIGITS:
            when = int(digits)
        elif isinstance(when, str):
            when = _ZONE.sub("", when.strip().lower())
            when = _NUMERIC_DATE.sub(r"\3\2\1\2\4", when, count=1) if self._month_first else when
        with suppress(Unreadable):
            return Period(parse_moment(when, self._epoch), whole_month=False)
        return Period(datetime.combine(parse_month(when, self._epoch), time()), whole_month=True)

    def _year(self, cell: object, month: int) -> int:
        """Read the year of a month that has none: its own cell's, else the titles', else the horizon's."""
        if cell is not None:
            if year := year_number(cell):
                return year
            short = whole_number(cell)
            if short is not None and short < 100:
                return 2000 + short
            raise Unreadable(f"{quoted(cell)} não é um ano.", "Escreva-o como 2026.")
        years = self._title_years or {each.year for each in self._wanted if each.month == month}
        if len(years) > 1:
            raise Unreadable("O mês não tem ano, e pode ser de mais de um.", "Escreva-o como ago/2026.")
        year = min(years, default=self._wanted[0].year)
        self.assumed.add(date(year, month, 1))
        return year


def _month_alone(when: object) -> int | None:
    """Read a month that has no year, also when its number precedes its name, as in `07 - Julho`."""
    if isinstance(when, str):
        when = re.sub(r"^\d{1,2} ?[-.] ?(?=[^\W\d]+$)", "", when)
    return bare_month(when)


def _clock(cell: object) -> time:
    if isinstance(cell, time):
        return cell
    if isinstance(cell, timedelta):
        return (datetime.min + cell).time()
    hours = whole_number(cell)
    typed = cell if hours is None else f"{hours}h"
    return parse_moment(f"01/01/2000 {typed}").time()


def select_months(records: pd.DataFrame, horizon: Horizon, layout: SourceLayout) -> None:
    """Set each record's `month` and `days`, and leave out those of the months that the horizon does not need."""
    remarks, year = layout.remarks, layout.options.year
    wanted = _source_months(horizon, year)
    periods = distinct(records.loc[is_live(records), "period"])
    records["month"] = each(records["period"], lambda period: wanted.get(period.month))
    leave_out(records, records["month"].isna(), Reason.OTHER_MONTH)
    if periods and not any(period.month in wanted for period in periods):
        raise _which_year({period.month for period in periods}, horizon, year, remarks)
    if year not in (None, horizon.start.year):
        note = f"Como previsão para {month_span(horizon.months)}, valem os volumes de {month_span(wanted)}."
        remarks.notes.append(note)

    days = {period.begins.date() for period in periods if not period.whole_month}
    is_daily = len(days) > len({day.replace(day=1) for day in days})  # Otherwise each date stands for its month.

    def length(period: Period) -> int:
        return 1 if is_daily and not period.whole_month else month_length(period.month)

    records["days"] = each(records["period"], length)
    if is_daily:
        for month in wanted:
            _warn_if_partial(month, days, remarks)
    elif midway := [day for day in days if day.replace(day=1) in wanted and 1 < day.day < _SHORTEST_MONTH]:
        remarks.warn(f"Os volumes de {text.day(min(midway))} foram lidos como os do mês inteiro.")


def _which_year(months: set[date], horizon: Horizon, year: int | None, remarks: Remarks) -> InputError:
    """Make the error for a source that has only other `months`, with each year that could serve as a forecast."""
    message = f"A fonte traz {month_span(months)}, e o plano pede {month_span(_source_months(horizon, year))}."
    fix = f"Para usar os mesmos meses de outro ano como previsão, use {remarks.option('ano')}."
    fix += " Confira também a Data inicial."
    choices = []
    for other in range(max(months).year, min(months).year - 2, -1):
        if shared := months.intersection(_source_months(horizon, other)):
            choices.append(Choice(month_span(shared), "ano", (str(other),)))
    if not choices:
        return remarks.refusal(message, fix)
    return remarks.question(message, "Usar os meses de outro ano como previsão?", choices, fix)


def month_span(months: Iterable[date]) -> str:
    """Word the first and the last of some months, as in `jul/2025 a set/2025`."""
    ordered = sorted(months)
    ends = dict.fromkeys(ordered[:1] + ordered[-1:])
    return " a ".join(map(text.month, ends))


def _warn_if_partial(month: date, days: set[date], remarks: Remarks) -> None:
    inside = sorted(day for day in days if day.replace(day=1) == month)
    begins_late = inside and inside[0] == min(days) and inside[0].day > 1 + _IDLE_DAYS
    ends_early = inside and inside[-1] == max(days) and inside[-1].day < month_length(month) - _IDLE_DAYS
    if begins_late or ends_early:
        message = f"Em {text.month(month)}, a fonte só vai do dia {inside[0].day} ao dia {inside[-1].day}."
        remarks.warn(message, "A soma desses dias ficou como o volume do mês inteiro: complete-a, se faltam dias.")


def _moments(periods: pd.Series, title: str) -> pd.Series:
    """Give the moment of each reading in a column of stocks, whose header is `title`."""
    opens, closes = opens_a_period(title), closes_a_period(title)

    def measured(period: Period) -> datetime:
        if period.whole_month:
            return period.begins if opens else datetime.combine(add_months(period.month, 1), time())
        return period.begins + timedelta(days=1 if closes else 0)

    return pd.to_datetime(each(periods, measured))


def select_readings(records: pd.DataFrame, horizon: Horizon, lines: Lines, volumes: list[VolumeColumn]) -> None:
    """Keep each tank's last reading up to the first day, since stocks of different dates do not add up.

    The header of each column of `volumes` may say whether it opens or closes its day or month.
    """
    layout, remarks, start = lines.layout, lines.remarks, horizon.start
    if layout.options.year is not None:
        message = f"{remarks.option('ano').capitalize()} vale para demanda e produção, e não para estoques medidos."
        raise remarks.refusal(message, "Tire a opção.")
    records["month"] = _repeated(horizon.months[0], records)
    records["days"] = None
    live = records[is_live(records) & records["period"].notna() & records["cell"].notna()]
    if live.empty:
        return
    moments = pd.concat([_moments(live.loc[live["at"] == column.at, "period"], column.title) for column in volumes])
    early = moments[moments < pd.Timestamp(start + timedelta(days=1))]
    if early.empty:
        message = f"A primeira medição é de {text.day(moments.min())}, e o plano começa em {text.day(start)}."
        raise remarks.refusal(message, "Mude a Data inicial, ou traga os estoques desse dia ou da véspera.")
    live = live.loc[early.index]
    pair = [live["place"], live["product"]]
    tanks = [live[at] for at in lines.extras if names_a_tank(layout.titles.get(at))]
    latest = early.groupby([*pair, *tanks], dropna=False).transform("max")
    column = live["at"].where(early == latest)
    # One period's close and the next one's opening are the same reading, so only one column counts for a tank.
    counts = column == column.groupby([*pair, *tanks], dropna=False).transform("min")
    kept = early[counts]
    earlier_that_day = (early < latest) & (early.dt.normalize() == latest.dt.normalize())
    if not tanks and earlier_that_day.any():
        message = "Há medições de horas diferentes no mesmo dia, e só a última de cada local e produto entrou."
        remarks.warn(message, "Se elas são de tanques diferentes, dê à coluna que os distingue o nome Tanque.")
    leave_out(records, ~records.index.isin(kept.index), Reason.OTHER_READING)
    dates = " a ".join(dict.fromkeys(map(text.day, (kept.min(), kept.max()))))
    remarks.notes.append(f"Vale a última medição de cada tanque até a data inicial: {dates}.")
    if kept.min().date() < start - timedelta(days=1):
        message = f"Há estoques medidos em {text.day(kept.min())}, e o plano começa em {text.day(start)}."
        remarks.warn(message, "Eles entraram como estão: confira se ainda valem.")

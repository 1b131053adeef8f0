"""Which records the horizon needs: its months for sales and production, and one reading a tank for stocks."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta

import pandas as pd

from malha_core import text
from malha_core.domain import Horizon
from malha_core.domain.horizon import add_months, month_length
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.request import Remarks, listed
from malha_core.workbook.importing.source import distinct, each
from malha_core.workbook.importing.times import Period, source_months
from malha_core.workbook.importing.vocabulary import holds_alternatives, names_a_tank
from malha_core.workbook.parsing.words import label, quoted

_IDLE_DAYS = 3
"""A month of daily figures may begin or end with a long weekend."""
_MOST_KINDS = 12


def extras_of(records: pd.DataFrame) -> list[int]:
    return [name for name in records.columns if not isinstance(name, str)]


def select_months(records: pd.DataFrame, horizon: Horizon, layout: SourceLayout) -> None:
    """Sets `month`, the horizon's month that a record fills, and `days`, the days that it stands for."""
    remarks, year = layout.remarks, layout.options.year
    wanted = source_months(horizon, year)
    periods = distinct(records.loc[records["reason"].isna(), "period"])
    records["month"] = each(records["period"], lambda period: wanted.get(period.month))
    records.loc[records["reason"].isna() & records["month"].isna(), "reason"] = Reason.OTHER_MONTH
    if periods and not any(period.month in wanted for period in periods):
        has, needs = _span([period.month for period in periods]), _span(list(wanted))
        fix = "Para usar os mesmos meses de outro ano como previsão, use --ano. Confira também a Data inicial."
        raise remarks.refusal(f"A fonte traz {has}, e o plano pede {needs}.", fix)
    if year not in (None, horizon.start.year):
        remarks.notes.append(
            f"Como previsão para {_span(list(horizon.months))}, valem os volumes de {_span(list(wanted))}."
        )
    days = {period.begins.date() for period in periods if not period.whole_month}
    daily = len(days) > len({day.replace(day=1) for day in days})
    records["days"] = each(records["period"], lambda p: 1 if daily and not p.whole_month else month_length(p.month))
    for month in wanted if daily else ():
        _warn_if_partial(month, days, remarks)
    if not daily and (midway := [day for day in days if day.replace(day=1) in wanted and 1 < day.day < 28]):
        remarks.warn(f"Os volumes de {text.day(min(midway))} foram lidos como os do mês inteiro.")


def _span(months: list[date]) -> str:
    return " a ".join(dict.fromkeys(map(text.month, (min(months), max(months)))))


def _warn_if_partial(month: date, days: set[date], remarks: Remarks) -> None:
    inside = sorted(day for day in days if day.replace(day=1) == month)
    begins_late = inside and inside[0] == min(days) and inside[0].day > 1 + _IDLE_DAYS
    ends_early = inside and inside[-1] == max(days) and inside[-1].day < month_length(month) - _IDLE_DAYS
    if begins_late or ends_early:
        message = f"Em {text.month(month)}, a fonte só vai do dia {inside[0].day} ao dia {inside[-1].day}."
        remarks.warn(message, "A soma desses dias ficou como o volume do mês inteiro: complete-a, se faltam dias.")


def select_readings(records: pd.DataFrame, horizon: Horizon, layout: SourceLayout, title: str) -> None:
    """Keeps each tank's last reading up to the first day, since stocks of different dates do not add up.

    `title` is the header of the volumes, which may say whether they open or close their day or month.
    """
    remarks, start = layout.remarks, horizon.start
    records["month"] = pd.Series([horizon.months[0]] * len(records), index=records.index, dtype=object)
    records["days"] = None
    live = records[records["reason"].isna() & records["period"].notna() & records["cell"].notna()]
    if live.empty:
        return
    opens, closes = (bool(re.search(words, label(title))) for words in ("inicial|abertura", "final|fechamento"))

    def measured(period: Period) -> datetime:
        if period.whole_month:
            return period.begins if opens else datetime.combine(add_months(period.month, 1), time())
        return period.begins + timedelta(days=closes)

    moments = pd.to_datetime(each(live["period"], measured))
    early = moments[moments < pd.Timestamp(start + timedelta(days=1))]
    if early.empty:
        message = f"A primeira medição é de {text.day(moments.min())}, e o plano começa em {text.day(start)}."
        raise remarks.refusal(message, "Mude a Data inicial, ou traga os estoques desse dia ou da véspera.")
    live = live.loc[early.index]
    pair = [live["place"], live["product"]]
    tanks = [live[at] for at in extras_of(records) if names_a_tank(layout.titles.get(at))]
    latest = early.groupby([*pair, *tanks], dropna=False).transform("max")
    kept = early[early == latest]
    if not tanks and ((early < latest) & (early.dt.normalize() == latest.dt.normalize())).any():
        message = "Há medições de horas diferentes no mesmo dia, e só a última de cada local e produto entrou."
        remarks.warn(message, "Se elas são de tanques diferentes, dê à coluna que os distingue o nome Tanque.")
    records.loc[records["reason"].isna() & ~records.index.isin(kept.index), "reason"] = Reason.OTHER_READING
    dates = " a ".join(dict.fromkeys(map(text.day, (kept.min(), kept.max()))))
    remarks.notes.append(f"Vale a última medição de cada tanque até a data inicial: {dates}.")
    if kept.min().date() < start - timedelta(days=1):
        message = f"Há estoques medidos em {text.day(kept.min())}, e o plano começa em {text.day(start)}."
        remarks.warn(message, "Eles entraram como estão: confira se ainda valem.")


def check_sums(used: pd.DataFrame, layout: SourceLayout) -> None:
    """Say which lines were added up, and refuse those that are alternatives to each other."""
    remarks, key = layout.remarks, ["place", "product", "month"]
    for at in extras_of(used):
        values, title = distinct(used[at]), layout.titles.get(at, "")
        if len(values) < 2:
            continue
        splits = used.groupby(key, sort=False)[at].nunique().max() > 1
        chosen = any(layout.column_titled(each) == at for each in layout.options.filters)
        if splits and not chosen and holds_alternatives(title, values[:_MOST_KINDS]):
            message = f"A coluna {quoted(title)} tem {listed(values)}, e somá-los contaria o mesmo volume duas vezes."
            raise remarks.refusal(message, f'Escolha o que vale com --filtro "{title}={values[0]}".', layout.header, at)
        if splits:
            remarks.notes.append(f"Foram somadas as linhas de cada {quoted(title)}: {listed(values)}.")
    lines = layout.body.loc[used.loc[used["amount"] != 0, "line"].unique()]
    if len(twins := lines.index[lines.duplicated()]):
        count = text.count(len(twins), "linha da fonte repete outra", "linhas da fonte repetem outras")
        remarks.warn(f"{count} em todas as colunas, como a linha {twins[0] + 1}.", "Tudo foi somado: confira.")

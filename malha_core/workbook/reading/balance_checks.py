"""What the rows of Balanços must be: each for a month or between two dates, and every month with some."""

from __future__ import annotations

from datetime import date, timedelta

from malha_core import text
from malha_core.domain import Horizon
from malha_core.domain.horizon import add_months
from malha_core.errors import Finding
from malha_core.workbook import sheets
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row, group_by

IDENTITY = ("place", "product", "month", "first", "last")
_SIDES = {"production": "A produção", "demand": "A demanda"}


def check_balances(draft: Draft) -> None:
    table = draft.tables[sheets.BALANCES]
    for row in table.rows if not table.broken else ():
        if row.bad.isdisjoint(("month", "first", "last")):
            _check_days(draft, row, across=table.months_across)


def _check_days(draft: Draft, row: Row, *, across: bool) -> None:
    month, first, last = row["month"], row["first"], row["last"]
    if first and last:
        if month:
            _check_dates_against_month(draft, row, across=across)
    elif first or last:
        given, missing = ("first", "last") if first else ("last", "first")
        message = f"A linha tem {sheets.BALANCES.column(given).name}, mas não {sheets.BALANCES.column(missing).name}"
        if month:
            fix = "Para valer só entre duas datas, preencha as duas."
            draft.log.warn(row, given, f"{message}, e foi lida para o mês inteiro.", fix)
            del row.values[given]
        else:
            fix = "Preencha as duas datas. Para um dia só, repita a data."
            draft.log.error(row, missing if missing in row.columns else given, f"{message}.", fix)
    elif not month:
        draft.log.error(row, "month", "Falta preencher “Período”.", "Digite o mês, ou preencha Início e Fim.")


def _check_dates_against_month(draft: Draft, row: Row, *, across: bool) -> None:
    """The dates decide. But under a month's column a volume is that month's, so it keeps only the month's days."""
    first, last = max(row["first"], row["month"]), min(row["last"], _last_day(row["month"]))
    message = f"O período {text.month(row['month'])} fica fora das datas da linha"
    if first <= last:
        row.values |= {"first": first, "last": last} if across else {}
    elif across:
        draft.log.error(row, "month", f"{message}.", "Passe o volume para a coluna do mês certo, ou corrija as datas.")
    else:
        draft.log.warn(row, "month", f"{message}. Valem as datas.", "Confira-as, e deixe o Período em branco.")


def _last_day(month: date) -> date:
    return add_months(month, 1) - timedelta(days=1)


def warn_of_months_without_balances(draft: Draft, horizon: Horizon) -> None:
    table = draft.tables[sheets.BALANCES]
    if table.broken or table.absent or any(row.bad & {"month", "first", "last"} for row in table.rows):
        return
    rows = [row for row in table.rows if row.raw.keys() & _SIDES.keys()]
    spans = {(row["first"] or row["month"], row["last"] or row["month"]) for row in rows}
    gaps = [m for m in horizon.months if not any(first <= _last_day(m) and m <= last for first, last in spans)]
    if gaps:
        message = f"Não há balanços para {', '.join(map(text.month, gaps))}: produção e demanda ficam em zero."
        fix = "Preencha a aba Balanços, ou reduza o parâmetro Períodos."
        row = table.rows[0] if table.rows else draft.parameter_rows["periods"]
        draft.log.add(Finding(message, fix, row.sheet, row.cell("month" if table.rows else "value"), warning=True))


def warn_of_repeated_balances(draft: Draft) -> None:
    """One warning for production and one for demand, since a table by customer repeats on most of its rows."""
    for side, subject in _SIDES.items():
        groups = group_by((row for row in draft.good(sheets.BALANCES) if row[side]), *IDENTITY).values()
        repeats = [(row, first) for first, *others in groups for row in others]
        if repeats:
            row, first = min(repeats, key=lambda pair: pair[0].index)
            when = (
                f"de {text.day(row['first'])} a {text.day(row['last'])}" if row["first"] else text.month(row["month"])
            )
            message = f"{subject} de {row['product']} em {row['place']}, {when}, já está na linha {first.number}."
            if len(repeats) > 1:
                message += f" Há mais {text.count(len(repeats) - 1, 'linha repetida', 'linhas repetidas')}."
            fix = "Os volumes foram somados. Se é uma cópia, apague-a."
            draft.log.warn(row, "first" if row["first"] else "month", message, fix)

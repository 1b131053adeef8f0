"""The checks that need the meaning of the tables: committed lots that clash, and trips that never end."""

from __future__ import annotations

from collections.abc import Iterable

from malha_core import text
from malha_core.domain import Problem
from malha_core.domain.breach import shared_breaches
from malha_core.domain.ledger import Ledger
from malha_core.workbook import limits, sheets
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Log, Row


def check_committed(draft: Draft, problem: Problem) -> None:
    """R6: where committed lots alone break R3 to R5, the input is wrong."""
    rows = {row.number: row for row in draft.rows(sheets.COMMITTED)}
    ledger = Ledger(problem)
    for lot in sorted(problem.committed, key=lambda lot: lot.departure):
        row = rows[lot.row or 0]
        if breach := next(shared_breaches(ledger, lot), None):
            other = next((f" O outro lote está na linha {other.row}." for _, other, _ in ledger.clashes(lot)), "")
            message = f"Os lotes comprometidos, sozinhos, já não cabem. {breach.message}{other}"
            name = "volume" if breach.rule == "R3" else "departure"
            draft.log.error(row, name, message, "Corrija a data ou o volume, ou aumente o limite.")
        else:
            ledger.book(lot, committed=True)
        if lot.product not in problem.carried(lot.route):
            message = f"{lot.product} não é permitido em todos os arcos da rota {lot.route}."
            draft.log.warn(row, "product", message, "O lote foi mantido, por ser comprometido.")


def refuse_endless_trips(rows: Iterable[Row], problem: Problem, log: Log) -> None:
    """A lot that would arrive decades later is a slip of units, and in the end has no date at all."""
    for row in rows:
        if row["route"] in problem.routes and problem.trip(row["route"], row["volume"]).duration > limits.TRIP_DAYS:
            message = f"Este lote levaria mais de {text.number(limits.TRIP_DAYS)} dias na rota {row['route']}."
            log.error(row, "volume", message, "Confira o volume do lote, e a vazão e o volume dos dutos.")

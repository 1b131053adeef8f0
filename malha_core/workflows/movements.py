"""Importar movimentos: the workbook again, with what happened to its published lots."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.facts import by_code, is_same, published_lots, with_coded_facts
from malha_core.cycle.movements import fact_warnings, is_measured, shortage_warnings, with_movements
from malha_core.domain import VOLUME_TOLERANCE, Problem
from malha_core.errors import Finding
from malha_core.workbook.importing.movements import MovementOptions, Movements, read_movements
from malha_core.workbook.importing.request import ADD_IN, COMMAND_LINE
from malha_core.workbook.reader import read_workbook
from malha_core.workflows.copies import CopyRequest, save_copy
from malha_core.workflows.files import Files
from malha_core.workflows.session import Report, Session

MOVEMENTS = "movimentos"
"""The word of Importar's `--como`."""
MOST_STOCKS_SHOWN = 8


class Recorded(NamedTuple):
    """A problem that has taken in a source of movements, and what to tell the planner of that."""

    problem: Problem
    headline: str
    notes: list[str]
    warnings: list[Finding]


def options_for(session: Session) -> MovementOptions:
    return MovementOptions(ADD_IN if session.embedded else COMMAND_LINE)


def record_movements(problem: Problem, source: Path, today: int, options: MovementOptions) -> Recorded:
    """Take in what a source reports. `today` is the day of the horizon before which orders are past."""
    problem = with_coded_facts(problem)
    movements = read_movements(source, problem, published_lots(problem), today, options)
    updated = with_movements(problem, movements.lots, movements.cancelled)
    return Recorded(updated, _headline(problem, movements), movements.remarks.notes, movements.remarks.warnings)


def import_movements(workbook: Path, source: Path, output: Path, options: MovementOptions, session: Session) -> Report:
    """Write to `output`, which is checked already, a copy of a workbook with the movements of a source."""
    session.say("Lendo a planilha e a fonte...")
    reading = read_workbook(workbook)
    before = reading.problem
    after, headline, notes, warnings = record_movements(before, source, 0, options)
    summary = "\n".join([headline, *_stock_lines(before, after), *notes])
    warnings += [*shortage_warnings(after), *fact_warnings(after)]

    session.say("Gravando a nova planilha...")
    moved = [pair for pair, stock in after.opening_stocks.items() if stock != before.opening_stocks.get(pair)]
    known = set(before.committed)
    review = [*moved, *(lot for lot in after.committed if lot not in known)]
    request = CopyRequest(after, review, tables_alone=session.embedded)
    copy = save_copy(Files(workbook, source), reading, request, output)
    return Report(copy.path, summary, (*warnings, *copy.warnings))


def _headline(problem: Problem, movements: Movements) -> str:
    published = published_lots(problem)
    changed = sum(not is_same(problem, lot, published[code]) for code, lot in by_code(movements.lots).items())
    return (
        f"Movimentos: {text.count(len(movements.lots) - changed, 'lote')} conforme o publicado, "
        f"{text.number(changed)} com outra data ou volume e {text.count(len(movements.cancelled), 'cancelado')}."
    )


def _stock_lines(before: Problem, after: Problem) -> list[str]:
    lines = list(_stock_changes(before, after))
    if len(lines) > MOST_STOCKS_SHOWN:
        lines[MOST_STOCKS_SHOWN:] = [f"- Mais {text.count(len(lines) - MOST_STOCKS_SHOWN, 'estoque')}."]
    return ["Os fatos mexem nos estoques iniciais:", *lines] if lines else []


def _stock_changes(before: Problem, after: Problem) -> Iterator[str]:
    for (place, product), expected in after.expected_stocks.items():
        earlier = before.expected_stocks.get((place, product), 0.0)
        if abs(expected - earlier) < VOLUME_TOLERANCE:
            continue
        if is_measured(after, (place, product)):
            stock = text.volume(after.opening_stocks[place, product])
            yield f"- {product} em {place}: fica em {stock}, pois foi medido."
        else:
            yield f"- {product} em {place}: de {text.volume(earlier)} para {text.volume(expected)}."

"""The sheet `Lotes dos cenários`."""

from __future__ import annotations

from collections.abc import Iterator

from malha_core.analysis.scenarios import Comparison, ScenarioResult
from malha_core.domain import find_lots
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Table, Value

LOTS = "Lotes dos cenários"


def write_scenario_lots(book: Book, comparison: Comparison) -> None:
    columns = [
        *map(Column, ("Cenário", "Produto", "Rota")),
        Column("Saída", styles.MOMENT),
        Column("Volume (m³)", styles.DECIMAL),
        Column("Chegada", styles.MOMENT),
        Column("Custo (R$)", styles.INTEGER),
        Column("Está na base?"),
    ]
    rows = [row for each in (comparison.base, *comparison.scenarios) for row in _lot_rows(comparison, each)]
    note = "O plano de cada cenário. Filtre a última coluna para ver só o que muda."
    book.table_sheet(LOTS, LOTS, note, Table(columns, rows, "Nenhum cenário tem lotes."))


def _lot_rows(comparison: Comparison, result: ScenarioResult) -> Iterator[list[Value]]:
    outcome, when = result.outcome, result.outcome.problem.horizon.datetime_of
    matches = find_lots(outcome.plan.lots, comparison.base.outcome.plan.lots)
    for run, match in sorted(zip(outcome.runs, matches, strict=True), key=lambda each: each[0].lot.departure):
        lot, in_base = run.lot, "Não" if match is None else "Sim"
        yield [
            result.scenario.name,
            lot.product,
            lot.route,
            when(lot.departure),
            lot.volume,
            when(run.arrival),
            run.cost,
            in_base,
        ]

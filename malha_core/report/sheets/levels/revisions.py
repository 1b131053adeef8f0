"""Mudanças: each decision of an upper level that a lower one changed."""

from __future__ import annotations

from collections import Counter

from malha_core import text
from malha_core.cycle.levels import LevelPlan
from malha_core.cycle.levels.revisions import Revision
from malha_core.cycle.levels.scope import Level, level_of
from malha_core.domain import Lot, Problem
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value
from malha_core.simulation import Outcome

WHO = {Level.REGIONS: "Nível 2", Level.DETAIL: "Nível 3"}
WORDS = {"route": "rota", "departure": "data", "volume": "volume"}
COLUMNS = (
    Column("Quem mudou"),
    Column("Decisão do nível", styles.CENTRED, 11),
    Column("Mudança"),
    Column("Produto"),
    Column("Rota antes"),
    Column("Rota depois"),
    Column("Saída antes", styles.MOMENT),
    Column("Saída depois", styles.MOMENT),
    Column("Volume antes (m³)", styles.INTEGER),
    Column("Volume depois (m³)", styles.INTEGER),
    Column("Por quê"),
)


def write_revisions(book: Book, levels: LevelPlan, final: Outcome) -> None:
    rows = [_row(final.problem, revision) for revision in levels.revisions]
    table = Table(COLUMNS, rows, "Os níveis de baixo cumpriram todas as decisões dos de cima.")
    book.table_sheet("Mudanças", "O que os níveis de baixo mudaram", _summary(levels, final), table)


def _summary(levels: LevelPlan, final: Outcome) -> str:
    counts = Counter(revision.by for revision in levels.revisions)
    return (
        f"O nível 2 fez {text.count(counts[Level.REGIONS], 'mudança')} para atender cada região. "
        f"O nível 3, ao conciliar a malha, fez {text.count(counts[Level.DETAIL], 'mudança')}, "
        f"e o custo foi de {text.money(levels.joined.total_cost)} para {text.money(final.total_cost)}."
    )


def _row(problem: Problem, revision: Revision) -> list[Value]:
    def cells(lot: Lot | None) -> tuple[Plain, Plain, Plain]:
        return (lot.route, problem.horizon.datetime_of(lot.departure), lot.volume) if lot else (None, None, None)

    owner = revision.before.level if revision.before else level_of(problem, revision.lot.route)
    row: list[Value] = [WHO[revision.by], int(owner or 0), _what(revision), revision.lot.product]
    for name, before, after in zip(WORDS, cells(revision.before), cells(revision.after), strict=True):
        row += [before, Styled(after, styles.WARNING) if name in revision.differences else after]
    return [*row, _why(revision)]


def _why(revision: Revision) -> str:
    if revision.by is Level.REGIONS:
        return "Ajuste às regiões e aos portos"
    if revision.saving is None:
        return "Desfazer só esta quebraria uma regra"
    return f"Desfazer só esta custaria {text.money(revision.saving)}"


def _what(revision: Revision) -> str:
    if revision.before is None:
        return "Lote acrescentado"
    if revision.after is None:
        return "Lote retirado"
    *others, last = (WORDS[name] for name in revision.differences)
    return f"Mudou {', '.join(others)} e {last}" if others else f"Mudou {last}"

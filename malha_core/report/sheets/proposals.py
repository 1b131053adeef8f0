"""The sheet of what Completar rede proposes, and on what grounds."""

from __future__ import annotations

from malha_core import text
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.workbook.completing import Proposal

PROPOSALS = "Propostas"


def write_proposals(book: Book, proposal: Proposal) -> None:
    note = "São estimativas. Corrija ou apague as linhas amarelas nas abas Rotas, Lotes e Arcos."
    sheet = book.sheet(PROPOSALS, "O que foi proposto para completar a rede", note)
    sheet.set_widths((40, 24, 52, 52))
    for warning in proposal.warnings:
        sheet.paragraph(Styled(str(warning), styles.WARNING), 4)
    if proposal.times:
        sheet.heading("Tempos de viagem")
        rows: list[list[Value]] = [
            [arc, Styled("Sem proposta", styles.BAD) if days is None else days, reason]
            for arc, days, reason in proposal.times
        ]
        columns = [Column("Arco"), Column("Dias", styles.DECIMAL), Column("Base", styles.PROSE, 52)]
        sheet.table(Table(columns, rows))
    sheet.heading("Rotas e lotes")
    sheet.row += not (proposal.routes or proposal.sizes)
    sheet.table(_routes(proposal))


def _routes(proposal: Proposal) -> Table:
    kinds = {each.route.name: str(each.kind) for each in proposal.routes}
    sizes = {each.route: each for each in proposal.sizes}
    rows: list[list[Value]] = []
    for name in {**kinds, **sizes}:
        volumes = "; ".join(map(text.number, sizes[name].volumes)) if name in sizes else "Qualquer volume"
        rows.append([name, kinds.get(name, "Já existia"), volumes, sizes[name].reason if name in sizes else None])
    columns = [Column("Rota"), Column("Tipo"), Column("Lotes (m³)"), Column("Base", styles.PROSE, 52)]
    return Table(columns, rows, "Não falta nenhuma rota nem tamanho de lote.")

"""The sheets about a planner's input workbook: what must be mended in it, and what a command changed in it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import date

from malha_core import text
from malha_core.cycle.next_month.own_workbook import FrozenFormula
from malha_core.errors import Finding
from malha_core.report import names
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Link, Styled, Table, Value
from malha_core.workbook import sheets
from malha_core.workbook.completing import Proposal
from malha_core.workbook.editing.changes import NOTE_HEADER, SheetEdit
from malha_core.workbook.editing.revision import RevisedWorkbook
from malha_core.workbook.formats.grid import address
from malha_core.workbook.importing.importer import Imported
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.mapping import LEAVE_OUT, PENDING_SHEET
from malha_core.workbook.importing.reconciliation import Reconciliation

# Problemas

MOST_LINKS = 60_000
"""Excel allows 65,530 on a sheet."""
CELLS = re.compile(r"[A-Z]{1,3}[0-9]{1,7}(:[A-Z]{1,3}[0-9]{1,7})?")


def problems_sheet(findings: Sequence[Finding], source: str | None = None) -> SheetWriter:
    """Errors first. Links lead into the file `source`, or into the sheet's own workbook when it is None."""
    columns = [
        Column("Tipo", styles.CENTRED | {"bold": True}),
        Column("Aba"),
        Column("Célula", styles.CENTRED),
        Column("Problema", styles.PROSE, 72),
        Column("Como corrigir", styles.PROSE, 56),
    ]
    ordered = sorted(findings, key=lambda finding: finding.warning)
    rows = [_finding_row(finding, source, linked=index < MOST_LINKS) for index, finding in enumerate(ordered)]
    table = Table(columns, rows, "Nenhum problema encontrado: a planilha está pronta para otimizar.")

    def write(book: Book) -> None:
        sheet = book.table_sheet(names.PROBLEMS, "Problemas na planilha", _findings_note(findings), table)
        sheet.raw.set_tab_color(styles.GREEN if all(finding.warning for finding in findings) else styles.VERMILION)

    return write


def _findings_note(findings: Sequence[Finding]) -> str:
    warnings = sum(finding.warning for finding in findings)
    counts = f"{text.count(len(findings) - warnings, 'erro')} e {text.count(warnings, 'aviso')}."
    return (
        f"{counts} Erros impedem a otimização; avisos, não. Clique na célula para ir até ela." if findings else counts
    )


def _finding_row(finding: Finding, source: str | None, *, linked: bool) -> list[Value]:
    kind = Styled("Aviso", styles.WARNING) if finding.warning else Styled("Erro", styles.BAD)
    cell: Value = finding.cell
    if linked and finding.sheet and finding.cell and (found := CELLS.match(finding.cell)):
        cell = Link(finding.cell, finding.sheet, found.group(), source)
    return [kind, finding.sheet, cell, finding.message, finding.fix]


# Alterações

EDITS = "Alterações"
WHOLE_SHEET, NEW_COLUMN, NEW_ROWS, NEW_VALUE = "Aba nova", "Coluna nova", "Linhas novas", "Valor trocado"


def write_edits(book: Book, revision: RevisedWorkbook) -> None:
    columns = [Column("Aba"), Column("Mudança"), Column("Células"), Column("Linha", width=44)]
    columns += [Column("Antes", styles.PRECISE), Column("Depois", styles.PRECISE), Column("Fórmula que havia")]
    rows = [row for edit in revision.edits for row in _edit_rows(edit, revision)]
    note = f"Nas abas, o que mudou está em amarelo, e a coluna {NOTE_HEADER} diz de onde veio."
    book.table_sheet(EDITS, "O que mudou nas suas tabelas", note, Table(columns, rows, "Nenhuma célula mudou."))


def _edit_rows(edit: SheetEdit, revision: RevisedWorkbook) -> Iterator[list[Value]]:
    def line(kind: str, cells: str, about: str | None = None) -> list[Value]:
        return [edit.sheet, kind, cells, about, None, None, None]

    columns = [at for _, at in edit.entries]
    if edit.fresh:
        yield line(WHOLE_SHEET, f"A1:{address(max(row for row, _ in edit.entries), max(columns))}")
    else:
        yield from (line(NEW_COLUMN, address(*at), each.value) for at, each in edit.entries.items() if each.header)
    if added := edit.added:
        cells = f"{address(added[0], min(columns))}:{address(added[-1], max(columns))}"
        yield line(NEW_ROWS, cells, text.count(len(added), "linha"))
    rows = {index: change.row for index, change in edit.placed if change.row is not None}
    for spot, before in edit.overwritten.items():
        key = (rows[spot[0]][name] for name in edit.spec.key)
        about = ", ".join(text.month(each) if isinstance(each, date) else each for each in key if each)
        shown = before if before is None or isinstance(before, int | float) else str(before)
        formula = revision.editor.formulas.get((edit.sheet, spot))
        yield [edit.sheet, NEW_VALUE, address(*spot), about, shown, edit.entries[spot].value, formula]


# Propostas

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


# Conciliação and Nomes a mapear

RECONCILIATION = "Conciliação"
RECONCILIATION_WIDTHS = (28, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14)
PROSE_COLUMNS = 8


def write_reconciliation(book: Book, imported: Imported) -> None:
    found, remarks = imported.reconciliation, imported.remarks
    note = f"{imported.figure.noun.capitalize()}, de {remarks.source}."
    sheet = book.sheet(RECONCILIATION, "Conciliação da fonte com a planilha", note)
    sheet.set_widths(RECONCILIATION_WIDTHS)
    for warning in remarks.warnings:
        sheet.paragraph(Styled(str(warning), styles.WARNING), PROSE_COLUMNS)
    for words in remarks.notes:
        sheet.paragraph(words, PROSE_COLUMNS)
    _section(sheet, "O que mudou na planilha", _effects(found))
    _section(sheet, "Da fonte à planilha, nos meses do horizonte", _accounts(found))
    _section(sheet, "O destino de cada número da fonte", _tallies(found))
    if found.dropped:
        columns = [Column("Local"), Column("Produto"), Column("Mês", styles.MONTH), _volume("Antes (m³)")]
        rows: list[list[Value]] = [[*key, volume] for key, volume in found.dropped.items()]
        _section(sheet, "Zerados, por não estarem na fonte", Table(columns, rows))


def _section(sheet: Sheet, heading: str, table: Table) -> None:
    sheet.heading(heading)
    sheet.row += not table.rows
    sheet.table(table)


def _volume(header: str) -> Column:
    return Column(header, styles.DECIMAL)


def _effects(found: Reconciliation) -> Table:
    columns = [Column("Produto"), Column("Mês", styles.MONTH), *map(_volume, ("Antes (m³)", "Depois (m³)"))]
    columns += [_volume("Diferença (m³)"), Column("Variação", styles.PERCENT)]
    rows: list[list[Value]] = [
        [product, month, before, after, round(after - before, 6), round(after / before - 1, 9) if before else None]
        for product, month, before, after in found.effects
    ]
    return Table(columns, rows, "Nada foi importado.")


def _accounts(found: Reconciliation) -> Table:
    """Read, less each reason for leaving out, is what was used."""
    reasons = [reason for reason in Reason if any(reason in account.left_out for account in found.accounts)]
    columns = [Column("Produto na fonte"), Column("Mês", styles.MONTH), Column("Unidade", styles.CENTRED)]
    columns += map(_volume, ("Lido", *(f"(−) {reason}" for reason in reasons), "(=) Aproveitado"))
    columns += [Column("(×) Fatores e densidade", styles.PRECISE), _volume("Importado (m³)")]
    rows: list[list[Value]] = [
        [
            *(each.product or "(sem produto)", each.month, each.unit, each.read),
            *(each.left_out.get(reason) for reason in reasons),
            *(each.used, each.imported / each.used if each.used else None, each.imported),
        ]
        for each in found.accounts
    ]
    return Table(columns, rows)


def _tallies(found: Reconciliation) -> Table:
    columns = [Column("Destino"), Column("Números", styles.INTEGER), Column("Primeira linha", styles.INTEGER)]
    return Table(columns, [[str(reason or "Importado"), count, line] for reason, count, line in found.tallies])


def write_pending(book: Book, imported: Imported) -> None:
    """Its first four columns are De-Para's."""
    field, source, target, factor = (column.header for column in sheets.NAME_MAPPINGS.columns)
    columns = [
        *(Column(field), Column(source), Column(target, styles.TEXT | styles.EDITABLE | {"num_format": "@"}, 28)),
        *(Column(factor, styles.EDITABLE, 10), _volume("Volume de fora"), Column("Em", styles.CENTRED)),
        Column("Nome parecido na planilha", width=28),
    ]
    pending = imported.reconciliation.pending
    rows = [[str(each.field), each.name, None, None, each.amount, each.unit, each.lookalike] for each in pending]
    note = (
        f"Em Para, escreva o nome da planilha, ou {LEAVE_OUT}. Para repartir, repita a linha. Depois, importe de novo."
    )
    sheet = book.table_sheet(PENDING_SHEET, "Nomes que o De-Para não tem", note, Table(columns, rows))
    sheet.raw.set_tab_color(styles.VERMILION if pending else styles.GREEN)


# Virada do mês

ROLLED = "Virada do mês"
FROZEN_COLUMNS = (
    Column("Aba", width=24),
    Column("Célula", width=10),
    Column("Fórmula que havia", styles.PROSE, 48),
    Column("Por que virou valor", styles.PROSE, 52),
)


def write_rolled(book: Book, title: str, notes: Sequence[str], frozen: Sequence[FrozenFormula]) -> None:
    sheet = book.sheet(ROLLED, title, "Esta é uma cópia da sua planilha. A do mês anterior não mudou.")
    sheet.set_widths([column.width or 14 for column in FROZEN_COLUMNS])
    for note in notes:
        sheet.paragraph(note, len(FROZEN_COLUMNS))
    sheet.row += 1
    sheet.heading("Fórmulas que viraram valores")
    rows = [[each.sheet, address(*each.spot), each.formula, each.reason] for each in sorted(frozen)]
    if rows:
        sheet.table(Table(FROZEN_COLUMNS, rows))
    else:
        sheet.paragraph("Nenhuma.", len(FROZEN_COLUMNS))

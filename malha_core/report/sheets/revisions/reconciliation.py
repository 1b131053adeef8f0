"""The sheets of an import: the source reconciled with the result, and the names that De-Para lacks.

They stand apart from the other revisions because the importer loads pandas, which no other command should wait for.
"""

from __future__ import annotations

from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.workbook.importing.importer import Imported
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.mapping import LEAVE_OUT, PENDING_COLUMNS, PENDING_SHEET
from malha_core.workbook.importing.reconciliation import Reconciliation

RECONCILIATION = "Conciliação"
RECONCILIATION_WIDTHS = (28, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14)
PROSE_COLUMNS = 8


def write_reconciliation(book: Book, imported: Imported) -> None:
    """Account for every figure of an import's source, and show what it changed in the workbook."""
    found, remarks = imported.reconciliation, imported.remarks
    note = f"{imported.figure.noun.capitalize()}, de {remarks.source}."
    sheet = book.sheet(RECONCILIATION, "Conciliação da fonte com a planilha", note)
    sheet.set_widths(RECONCILIATION_WIDTHS)
    for warning in remarks.warnings:
        sheet.paragraph(Styled(str(warning), styles.WARNING), PROSE_COLUMNS)
    for words in remarks.notes:
        sheet.paragraph(words, PROSE_COLUMNS)
    sheet.section("O que mudou na planilha", _effects(found))
    sheet.section("Da fonte à planilha, nos meses do horizonte", _accounts(found))
    sheet.section("O destino de cada número da fonte", _tallies(found))
    if found.dropped:
        columns = [Column("Local"), Column("Produto"), Column("Mês", styles.MONTH), _volume("Antes (m³)")]
        rows: list[list[Value]] = [[*key, volume] for key, volume in found.dropped.items()]
        sheet.section("Zerados, por não estarem na fonte", Table(columns, rows))


def _volume(header: str) -> Column:
    return Column(header, styles.DECIMAL)


def _effects(found: Reconciliation) -> Table:
    columns = [
        Column("Produto"),
        Column("Mês", styles.MONTH),
        _volume("Antes (m³)"),
        _volume("Depois (m³)"),
        _volume("Diferença (m³)"),
        Column("Variação", styles.PERCENT),
    ]
    rows: list[list[Value]] = []
    for product, month, before, after in found.effects:
        variation = round(after / before - 1, 9) if before else None
        rows.append([product, month, before, after, round(after - before, 6), variation])
    return Table(columns, rows, "Nada foi importado.")


def _accounts(found: Reconciliation) -> Table:
    """What was read, less each reason for leaving some out, is what was used."""
    given = set().union(*(account.left_out for account in found.accounts))
    reasons = [reason for reason in Reason if reason in given]
    columns = [
        Column("Produto na fonte"),
        Column("Mês", styles.MONTH),
        Column("Unidade", styles.CENTRED),
        _volume("Lido"),
        *(_volume(f"(−) {reason}") for reason in reasons),
        _volume("(=) Aproveitado"),
        Column("(×) Fatores e densidade", styles.PRECISE),
        _volume("Importado (m³)"),
    ]
    rows: list[list[Value]] = []
    for each in found.accounts:
        product = each.product or "(sem produto)"
        left_out = [each.left_out.get(reason) for reason in reasons]
        factor = each.imported / each.used if each.used else None
        rows.append([product, each.month, each.unit, each.read, *left_out, each.used, factor, each.imported])
    return Table(columns, rows)


def _tallies(found: Reconciliation) -> Table:
    columns = [Column("Destino"), Column("Números", styles.INTEGER), Column("Primeira linha", styles.INTEGER)]
    return Table(columns, [[str(reason or "Importado"), count, line] for reason, count, line in found.tallies])


def write_pending(book: Book, imported: Imported) -> None:
    """List the source's names that De-Para lacks. The first four columns are De-Para's own."""
    field, source, target, factor = (column.header for column in PENDING_COLUMNS)
    columns = [
        Column(field),
        Column(source),
        Column(target, styles.TEXT | styles.EDITABLE | {"num_format": "@"}, 28),
        Column(factor, styles.EDITABLE, 10),
        _volume("Volume de fora"),
        Column("Em", styles.CENTRED),
        Column("Nome parecido na planilha", width=28),
    ]
    pending = imported.reconciliation.pending
    rows = [[str(each.field), each.name, None, None, each.amount, each.unit, each.lookalike] for each in pending]
    note = (
        f"Em Para, escreva o nome da planilha, ou {LEAVE_OUT}. Para repartir, repita a linha. Depois, importe de novo."
    )
    sheet = book.table_sheet(PENDING_SHEET, "Nomes que o De-Para não tem", note, Table(columns, rows))
    sheet.raw.set_tab_color(styles.VERMILION if pending else styles.GREEN)

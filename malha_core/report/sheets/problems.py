"""The sheet of problems in an input workbook, each a link to its cell."""

from __future__ import annotations

import re
from collections.abc import Sequence

from malha_core import text
from malha_core.errors import Finding
from malha_core.report import names
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.table import Column, Link, Styled, Table, Value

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
    rows = [_row(finding, source, linked=index < MOST_LINKS) for index, finding in enumerate(ordered)]
    table = Table(columns, rows, "Nenhum problema encontrado: a planilha está pronta para otimizar.")

    def write(book: Book) -> None:
        sheet = book.table_sheet(names.PROBLEMS, "Problemas na planilha", _note(findings), table)
        sheet.raw.set_tab_color(styles.GREEN if all(finding.warning for finding in findings) else styles.VERMILION)

    return write


def _note(findings: Sequence[Finding]) -> str:
    warnings = sum(finding.warning for finding in findings)
    counts = f"{text.count(len(findings) - warnings, 'erro')} e {text.count(warnings, 'aviso')}."
    return (
        f"{counts} Erros impedem a otimização; avisos, não. Clique na célula para ir até ela." if findings else counts
    )


def _row(finding: Finding, source: str | None, *, linked: bool) -> list[Value]:
    kind = Styled("Aviso", styles.WARNING) if finding.warning else Styled("Erro", styles.BAD)
    cell: Value = finding.cell
    if linked and finding.sheet and finding.cell and (found := CELLS.match(finding.cell)):
        cell = Link(finding.cell, finding.sheet, found.group(), source)
    return [kind, finding.sheet, cell, finding.message, finding.fix]

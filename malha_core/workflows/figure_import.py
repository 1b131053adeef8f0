"""Importar: the workbook again, with the sales, production or stocks of another system's export."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from malha_core import text
from malha_core.errors import Finding, InputError
from malha_core.report.sheets.revisions.reconciliation import RECONCILIATION, write_pending, write_reconciliation
from malha_core.report.toolkit.book import SheetWriter
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.importing.importer import Imported, import_source
from malha_core.workbook.importing.mapping import PENDING_SHEET
from malha_core.workbook.importing.movements import MovementOptions
from malha_core.workbook.importing.periods import month_span
from malha_core.workbook.importing.reconciliation import Effect
from malha_core.workbook.importing.request import ADD_IN, COMMAND_LINE, DECIMAL_MARKS, ImportOptions, check_choice
from malha_core.workbook.parsing.words import fold
from malha_core.workbook.saving import FilePath
from malha_core.workbook.tables.headings import Figure
from malha_core.workflows.files import new_workbook_path
from malha_core.workflows.movements import MOVEMENTS, import_movements, options_for
from malha_core.workflows.revision import deliver_revision, earlier_report
from malha_core.workflows.session import Report, Session

IMPORTED_LABEL = "importada"
KINDS = (*(figure.value for figure in Figure), MOVEMENTS)
_MOST_PRODUCTS_SHOWN = 8


def import_figures(
    workbook: FilePath,
    source: FilePath,
    kind: str,
    output: FilePath | None = None,
    *,
    year: int | None = None,
    keep_others: bool = False,
    filters: Mapping[str, str | Sequence[str]] | None = None,
    product: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    month_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    sign: str | None = None,
    session: Session | None = None,
) -> Report:
    """Write a copy of a workbook with the sales, production or stocks of another system's export.

    Args:
        workbook: The planner's workbook, which may be unfinished. It is never changed.
        source: The CSV or spreadsheet to import.
        kind: What the source holds: "demanda", "producao", "estoque", or "movimentos" for what happened to the
            published lots. Movements take only `sheet`, `decimal` and `month_first`.
        output: Where to write the copy. By default it goes beside `workbook`, with "-importada" in its name.
        year: The source's year that stands for the horizon's first, to use the same months as a forecast.
        keep_others: Whether the places that the source lacks keep their figures. By default they get zero.
        filters: By header, the value that a line must have to be imported, or several of which it must have one.
        product: The product of a source that names none.
        unit: The unit of the numbers, such as "mil m³" or "t". It prevails over what the source says.
        sheet: The sheet to read, where several hold a table.
        decimal: The decimal mark, "," or ".", where no number of the source shows it.
        month_first: Whether 01/02/2025 is 2 January. By default the source's dates decide, or else the day is first.
        columns: The header of the column of "local", "produto", "volume" or "data", where that is in doubt.
        sign: "invertido" if the source writes the figure as negative, or "direto" if its many negatives are returns.
        session: Who is told of progress. By default nobody is.

    Returns:
        A report with the path of the copy, a summary in Portuguese, and the warnings.

    Raises:
        InputError: An argument, the workbook or the source is wrong, or leaves a doubt. If the fault is only that no
            name of the source is known, the copy is still written, with the names to map. A doubt has a `question`,
            whose `choices` each give the `option` and the `values` that settle it.

    Example:
        >>> report = import_figures("rede.xlsx", "vendas.csv", "demanda", year=2025)
        >>> report.output.name
        'rede-importada.xlsx'
    """
    session, inputs = session or Session(), [Path(workbook), Path(source)]
    check_choice("kind", fold(kind), KINDS)
    if fold(kind) == MOVEMENTS:
        for_figures: dict[str, object] = {"filtro": filters, "produto": product, "unidade": unit, "sinal": sign}
        for_figures |= {"ano": year, "manter-outros": keep_others}
        for_figures |= {f"coluna-{role}": title for role, title in (columns or {}).items()}
        movement_options = options_for(session)._replace(sheet=sheet, decimal=decimal, month_first=month_first)
        _check_movement_options(movement_options, [name for name, value in for_figures.items() if value])
        path = new_workbook_path(output, IMPORTED_LABEL, inputs, session)
        return import_movements(Path(workbook), Path(source), path, movement_options, session)

    options = ImportOptions(
        Figure(fold(kind)),
        year=year,
        product=product,
        unit=unit,
        sheet=sheet,
        decimal=decimal,
        month_first=month_first,
        columns=columns or {},
        filters=filters or {},
        keep_others=keep_others,
        sign=sign,
        wording=ADD_IN if session.embedded else COMMAND_LINE,
    )
    path = new_workbook_path(output, IMPORTED_LABEL, inputs, session)
    return _import_volumes(Path(workbook), Path(source), path, options, session)


def _check_movement_options(options: MovementOptions, not_taken: Sequence[str]) -> None:
    """`not_taken` names the options that were given, and serve only sales, production and stocks."""
    check_choice("decimal", options.decimal or ",", list(DECIMAL_MARKS.values()))
    if not_taken:
        option = options.wording.option(not_taken[0]).capitalize()
        raise InputError([Finding(f"{option} não vale para movimentos.", "Tire a opção.")])


def _import_volumes(workbook: Path, source: Path, output: Path, options: ImportOptions, session: Session) -> Report:
    session.say("Lendo a planilha e a fonte...")
    book = Unfinished(workbook)
    pending_sheet = earlier_report(book, PENDING_SHEET)
    imported = import_source(book, source, options, pending_sheet)

    reports: dict[str, SheetWriter] = {RECONCILIATION: partial(write_reconciliation, imported=imported)}
    if imported.reconciliation.pending or pending_sheet:
        reports[PENDING_SHEET] = partial(write_pending, imported=imported)
    draft = Report(output, _summary(imported), tuple(imported.remarks.warnings))
    report = deliver_revision(book, imported.changes, reports, draft, [workbook, source], session)
    if not imported.volumes:
        where = "" if session.embedded else f" de {report.output}"
        fix = f"Preencha a coluna Para da aba {PENDING_SHEET}{where}, e importe de novo nessa planilha."
        nothing = Finding("Nada foi importado: toda linha da fonte tem um nome que o De-Para não conhece.", fix)
        raise InputError([nothing, *report.findings])
    return report


def _summary(imported: Imported) -> str:
    found = imported.reconciliation
    lines = [_headline(imported), *_changes_by_product(found.effects)]
    if left_out := [f"{tally.reason} ({text.number(tally.numbers)})" for tally in found.tallies if tally.reason]:
        lines.append(f"Números da fonte que ficaram de fora: {'; '.join(left_out)}.")
    return "\n".join([*lines, *imported.remarks.notes])


def _headline(imported: Imported) -> str:
    volumes, pending = imported.volumes, imported.reconciliation.pending
    places = text.count(len({place for place, _, _ in volumes}), "local", "locais")
    months = "" if imported.figure is Figure.STOCK else f", {month_span(month for _, _, month in volumes)}"
    incomplete = f" Incompleta: {text.count(len(pending), 'nome')} sem De-Para." if pending else ""
    doubtful = " Há números a conferir: veja os primeiros avisos." if imported.remarks.alerts else ""
    total = text.volume(sum(volumes.values()))
    return f"Importação de {imported.figure.noun}: {total} em {places}{months}.{incomplete}{doubtful}"


def _changes_by_product(effects: Sequence[Effect]) -> list[str]:
    before: defaultdict[str, float] = defaultdict(float)
    after: defaultdict[str, float] = defaultdict(float)
    for effect in effects:
        before[effect.product] += effect.before
        after[effect.product] += effect.after
    lines = [
        f"- {product}: de {text.volume(before[product])} para {text.volume(after[product])}." for product in before
    ]
    if len(lines) > _MOST_PRODUCTS_SHOWN:
        lines[_MOST_PRODUCTS_SHOWN:] = [f"- Os outros produtos estão na aba {RECONCILIATION}."]
    return lines
